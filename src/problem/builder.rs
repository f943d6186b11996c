//! The library's entry point: a [`Problem`] gives a [`Solution`](crate::Solution) for each frequency.

use super::formulation::Formulation;
use super::objective::Objective;
use super::options::{Options, SolverChoice};
use super::polarization::{Polarization, PolarizationState};
use super::target::Target;
use super::waves::Dipole;
use crate::memory::MemoryLimit;
use crate::mesh::Mesh;
use crate::operator::OperatorChoice;
use crate::operator::backend::Precision;
use crate::precondition::Preconditioning;

/// A body, the waves that strike it and where it is observed from. The [crate](crate) has an
/// example and the conventions.
///
/// The defaults are the command line's: a wave from θ = 90°, φ = 0° in both polarisations, observed at
/// θ = 90° every half degree of φ, to a residual of 1e-5, or of up to 5e-3 on a large body. Options are checked by [`solve`](Self::solve).
#[must_use]
pub struct Problem {
    pub(crate) target: Target,
    pub(crate) options: Options,
}

impl Problem {
    /// A problem on this mesh, with the defaults.
    pub fn new(mesh: Mesh) -> Self {
        Self::with_options(mesh, Options::automatic())
    }

    /// A problem on this mesh, with these options.
    pub fn with_options(mesh: Mesh, options: Options) -> Self {
        Self { target: Target::new(mesh), options }.set(|_| ())
    }

    /// The mesh that the problem was given.
    pub fn mesh(&self) -> &Mesh {
        &self.target.mesh
    }

    pub(crate) fn set(mut self, change: impl FnOnce(&mut Options)) -> Self {
        change(&mut self.options);
        self.options.waves.normalise();
        self
    }

    /// Sets the direction that the incident wave comes from, in degrees.
    pub fn incident(self, theta: f64, phi: f64) -> Self {
        self.incidents([[theta, phi]])
    }

    /// Sets several directions that waves come from, as [θ, φ] in degrees. They share one system, and the solution has the
    /// [samples](crate::Solution::samples) of each in turn. An empty list changes nothing.
    pub fn incidents(self, directions: impl IntoIterator<Item = [f64; 2]>) -> Self {
        let mut directions = directions.into_iter();
        let Some(first) = directions.next() else { return self };
        self.set(|options| {
            (options.waves.incident, options.waves.further_incident) = (first, directions.collect())
        })
    }

    /// Puts the transmitter and the receiver this many metres from the origin, as short dipoles. A sample's RCS is then what the radar
    /// equation makes of the received field, and tends to the true RCS as the range grows.
    pub fn range(self, metres: f64) -> Self {
        self.set(|options| options.waves.range = Some(metres))
    }

    /// Observes at every pair of these angles, in degrees.
    pub fn observe(self, theta: impl IntoIterator<Item = f64>, phi: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| {
            options.waves.theta = theta.into_iter().collect();
            options.waves.phi = phi.into_iter().collect();
        })
    }

    /// Moves the radar with the observer: each observed direction has its own incident wave.
    pub fn monostatic(self) -> Self {
        self.set(|options| options.waves.monostatic = true)
    }

    /// Transmits this polarisation alone.
    pub fn polarization(self, polarization: Polarization) -> Self {
        self.transmit([polarization.into()])
    }

    /// Transmits each of these polarisations. Circular and slant ones are combined from the solutions for V and H, whose residuals the
    /// tolerance bounds.
    ///
    /// ```
    /// use efie_solve::{Mesh, PolarizationState, Problem};
    ///
    /// // A sphere reverses the sense of a circular wave.
    /// let problem = Problem::new(Mesh::sphere(0.3, 0.09)?).transmit([PolarizationState::RightCircular]);
    /// let echo = problem.observe([90.0], [0.0]).solve(300e6)?.samples()[0];
    /// assert!(echo.rcs_dbsm() < echo.cross_rcs_dbsm() - 40.0);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn transmit(self, states: impl IntoIterator<Item = PolarizationState>) -> Self {
        self.set(|options| options.waves.states = states.into_iter().collect())
    }

    /// Solves a target with [spinning parts](crate::Spin) at these ascending times, in seconds. A [sweep](Self::sweep) then has a
    /// solution for each frequency and [time](crate::Solution::time).
    pub fn times(self, seconds: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| options.times = seconds.into_iter().collect())
    }

    /// Adds a Hertzian dipole, at a position in metres and with a current moment in A·m. Dipoles radiate together, in place
    /// of the plane wave. The solution's [samples](crate::Solution::samples) then have the field of the dipoles and the
    /// target together, and their RCS, polarisation and incidence mean nothing. Its currents, near fields and absorbed
    /// power are those that the dipoles cause.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// // Far from a small target, a dipole has the gain of 1.5 that it has alone.
    /// let problem = Problem::new(Mesh::sphere(0.01, 0.005)?).dipole([2.0, 0.0, 0.0], [0.0, 0.0, 1.0]);
    /// let gains = problem.observe([90.0], [90.0]).solve(300e6)?.gains_dbi().unwrap_or_default();
    /// assert!((gains[0] - 1.761).abs() < 0.001);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn dipole(self, position: [f64; 3], moment: [f64; 3]) -> Self {
        self.set(|options| options.waves.dipoles.push(Dipole::new(position, moment)))
    }

    /// Uses the mesh only as the shape, and makes and refines new meshes until the estimated error is within this many dB.
    /// The error is the mean error of the co-polar RCS over the problem's angles and frequencies, for the worse
    /// polarisation.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// // Two triangles say all that there is to say about a plate.
    /// let solution = Problem::new(Mesh::plate([0.6, 0.4], 1.0)?).incident(30.0, 0.0).accuracy(0.2).solve(500e6)?;
    /// assert!(solution.error_estimate_db().is_some_and(|error| error <= 0.2));
    /// assert!(solution.mesh().is_some_and(|mesh| mesh.unknowns() > 100));
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    ///
    /// If memory runs out first, the solution is the best so far, with its error estimate and a warning.
    pub fn accuracy(self, decibels: f64) -> Self {
        self.set(|options| options.set_accuracy(decibels))
    }

    /// Makes an [accuracy](Self::accuracy) cover the cross-polar RCS too, wherever that is within 40 dB of the peak.
    pub fn cross_polar_accuracy(self) -> Self {
        self.set(|options| options.covers_cross_polar = true)
    }

    /// Makes a [sweep](Self::sweep) solve only a few of its frequencies, and
    /// [interpolate](crate::Solution::interpolation_error) the others.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// let band: Vec<f64> = (100..=400).map(|megahertz| f64::from(megahertz) * 1e6).collect();
    /// let mut solved = 0;
    /// Problem::new(Mesh::sphere(0.3, 0.09)?).adaptive().sweep(&band).for_each(|solution| {
    ///     solved += usize::from(solution.interpolation_error().is_none());
    ///     Ok(())
    /// })?;
    /// assert!(solved < 25);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn adaptive(self) -> Self {
        self.set(|options| options.adaptive = true)
    }

    /// Says whether to use the mesh's mirror planes. A solve does by default, and a [comparison](Self::compare) does not.
    ///
    /// Up to three planes at right angles are found, at any position and angle, if every triangle has a twin of the same material. Each
    /// splits the linear system into an even and an odd one of half the size, for any incidence. The results are those of the whole
    /// target. With an [accuracy](Self::accuracy), a symmetric shape gets symmetric meshes.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// let problem = || Ok::<_, efie_solve::Error>(Problem::new(Mesh::sphere(0.3, 0.06)?).incident(50.0, 20.0));
    /// let [split, whole] = [problem()?.solve(300e6)?, problem()?.symmetry(false).solve(300e6)?];
    /// assert_eq!([&split, &whole].map(|solution| solution.runs()[0].setup.mirror_planes), [3, 0]);
    /// assert!((split.samples()[0].rcs_dbsm() - whole.samples()[0].rcs_dbsm()).abs() < 1e-3);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn symmetry(self, is_used: bool) -> Self {
        self.set(|options| options.symmetry = Some(is_used))
    }

    /// Chooses the solver.
    pub fn solver(self, solver: SolverChoice) -> Self {
        self.set(|options| options.solver.choice = solver)
    }

    /// Sets the tolerance, which bounds each wave's true relative residual ‖b − Ax‖ / ‖b‖.
    pub fn tol(self, tol: f64) -> Self {
        self.set(|options| options.set_tol(tol))
    }

    /// Sets the iteration limit. The default is 3000.
    pub fn max_iter(self, max_iter: usize) -> Self {
        self.set(|options| options.solver.max_iter = max_iter)
    }

    /// Chooses the preconditioner.
    pub fn preconditioning(self, preconditioning: Preconditioning) -> Self {
        self.set(|options| options.solver.preconditioning = preconditioning)
    }

    /// Chooses the precision in which the matrix is stored.
    pub fn precision(self, precision: Precision) -> Self {
        self.set(|options| options.storage.precision = precision)
    }

    /// Chooses how the matrix is applied.
    pub fn operator(self, operator: OperatorChoice) -> Self {
        self.set(|options| options.storage.operator = operator)
    }

    /// Chooses the integral equation. The default is [`Formulation::Auto`].
    pub fn formulation(self, formulation: Formulation) -> Self {
        self.set(|options| options.formulation = formulation)
    }

    /// Solves the combined field equation α·EFIE + (1 − α)·MFIE, which needs a closed body. It has no
    /// interior resonances and takes far fewer iterations; 0.5 is the usual α.
    pub fn cfie(self, alpha: f64) -> Self {
        self.formulation(Formulation::Cfie(alpha))
    }

    /// Limits the solve's planned memory to this many bytes, if that is less than the machine has free.
    pub fn max_memory(self, bytes: u64) -> Self {
        self.set(|options| options.solver.memory = MemoryLimit::AtMost(bytes))
    }

    /// Asks for the [gradient](crate::Gradient) of Σ weight·σ, with the co-polar RCS σ in m² and a weight for each of a solution's
    /// [samples](crate::Solution::samples). Each call adds one to the solution's [`gradients`](crate::Solution::gradients).
    ///
    /// ```
    /// use efie_solve::{Mesh, Polarization, Problem};
    ///
    /// // The echo of a small sphere grows as the sixth power of its radius.
    /// let problem = Problem::new(Mesh::sphere(0.3, 0.09)?).observe([90.0], [0.0]).polarization(Polarization::V);
    /// let problem = problem.sensitivity([1.0]);
    /// let solution = problem.solve(10e6)?;
    /// let gradient = &solution.gradients()[0];
    /// let by_scale: f64 = problem.mesh().vertices().as_flattened().iter().zip(gradient.vertices().as_flattened()).map(|(x, g)| x * g).sum();
    /// assert!((by_scale / gradient.value() - 6.0).abs() < 0.05);
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    pub fn sensitivity(self, weights: impl IntoIterator<Item = f64>) -> Self {
        self.set(|options| options.objectives.push(Objective::new(weights)))
    }

    /// Asks for [near fields](crate::Solution::near_fields) at these points, in metres.
    pub fn near_field(self, points: impl IntoIterator<Item = [f64; 3]>) -> Self {
        self.set(|options| options.near_field = points.into_iter().collect())
    }
}
