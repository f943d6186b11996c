//! Assesses a problem without solving it: the mesh's health, and the memory and time that a solve would take.

use crate::adapt::accuracy::{first_sizing, first_target};
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::mesh::health::{Health, SLIVER_DEGREES};
use crate::mesh::history::Gap;
use crate::mesh::remesh::{MAX_REMESHED_TRIANGLES, Sizing, require_affordable};
use crate::mesh::symmetry::Plane;
use crate::mesh::symmetry::mismatch::{Mismatch, near_symmetries};
use crate::mesh::{Mesh, Preparation, Symmetry};
use crate::operator::OperatorChoice;
use crate::operator::backend::Precision;
use crate::plan::admission::lowest_kh;
use crate::plan::description::{Engine, Plan};
use crate::plan::planner::Planner;
use crate::plan::validity::validity_warnings;
use crate::problem::builder::Problem;
use crate::problem::excitation::require_free_sources;
use crate::problem::options::{Options, SolverChoice};
use crate::problem::spinning::{aliasing_warning, require_sound_motion};
use crate::problem::target::Projection;
use crate::problem::target::{LONGEST_EDGE, Target};
use crate::progress::{Progress, SILENT};
use crate::solution::run::Setup;
use crate::solve::job::Job;
use crate::units::{LIGHT_SPEED, check_frequency};

/// The most triangles in the output and in the input for which remeshing takes only a few seconds. Beyond either, an
/// assessment projects the mesh instead of making it.
const QUICKLY_MADE: [usize; 2] = [25_000, 150_000];

/// A problem's mesh and costs: see [`Problem::assess`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Assessment {
    /// The frequencies that were assessed, in hertz and in ascending order.
    pub frequencies: Vec<f64>,
    /// The mesh's topology and triangle quality.
    pub health: Health,
    /// The lowest frequency at which the mesh can be solved, and the frequency at which its longest edge is λ/5, in hertz.
    pub usable_band: [f64; 2],
    /// The narrow gaps, the longest first.
    pub gaps: Vec<Gap>,
    /// The name of each way to store or solve the matrix, with its cost or the reason why it cannot be used. A lack of
    /// memory does not count as a reason.
    pub estimates: Vec<(&'static str, Result<Estimate>)>,
    /// The method that a solve would choose, or `None` if the solve would be refused. The warnings then say why.
    pub choice: Option<Estimate>,
    /// The memory that a solve would plan within, in bytes.
    pub memory_limit: u64,
    /// The warnings that a solve would start with, and any warning about slivers.
    pub warnings: Vec<Warning>,
    /// The mesh that was assessed, if it is not the problem's own: the first mesh of a solve to an accuracy, or the
    /// mesh that [remeshing](Problem::assess_remeshed) made.
    pub first_mesh: Option<Mesh>,
    /// The projected size of the mesh that the estimates are for, if that mesh was too large to make.
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only the files tell of it"))]
    pub(crate) projection: Option<Projection>,
    /// The planes in which the input is nearly symmetric, and which a solve would not use.
    #[cfg_attr(not(feature = "files"), expect(dead_code, reason = "only the files tell of it"))]
    pub(crate) near_symmetries: Vec<Mismatch>,
}

/// One way to solve, and what it would take.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Estimate {
    /// The solver, preconditioner, operator and precision that would be used.
    pub setup: Setup,
    /// The least memory that the solve needs, in bytes.
    pub bytes: u64,
    /// A rough estimate of the solve's time, in seconds.
    pub seconds: f64,
}

impl Problem {
    /// The mesh's health, and the memory and rough time of a solve at the highest of these frequencies. With none,
    /// the estimates are for ten edges to a wavelength.
    ///
    /// ```
    /// use efie_solve::{Mesh, Problem};
    ///
    /// let assessment = Problem::new(Mesh::sphere(1.0, 0.06)?).assess(&[535e6])?;
    /// assert!(assessment.health.open_edges.is_empty() && assessment.usable_band[1] > 535e6);
    /// for (name, estimate) in &assessment.estimates {
    ///     println!("{name}: {:?} bytes", estimate.as_ref().map(|estimate| estimate.bytes));
    /// }
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    ///
    /// # Errors
    /// If an option or a frequency is out of range. What does not suit the mesh or fit in memory is a warning.
    pub fn assess(&self, frequencies: &[f64]) -> Result<Assessment> {
        let frequencies = self.checked(frequencies)?;
        let first = self.options.accuracy.zip(frequencies.last()).map(|(accuracy, &highest)| {
            first_target(&self.target.mesh, highest, accuracy, self.options.uses_symmetry())
        });
        Ok(self.assessment_of(first.transpose()?, frequencies))
    }

    /// [`assess`](Self::assess) for the mesh that a preparation's remeshing, or the problem's accuracy, would make of the
    /// problem's own. It takes seconds at any size: a large mesh is not made, and its estimates are projected from the area.
    ///
    /// ```
    /// use efie_solve::{Mesh, Preparation, Problem};
    ///
    /// let mut preparation = Preparation::default();
    /// preparation.remesh = Some(0.001);
    /// let problem = Problem::new(Mesh::cuboid([1.0; 3], 1.0)?).symmetry(false);
    /// let assessment = problem.assess_remeshed(&preparation, &[30e9])?;
    /// // It would have 20 million unknowns.
    /// assert!(assessment.first_mesh.is_none() && assessment.estimates[0].1.as_ref().is_ok_and(|dense| dense.bytes > 1 << 50));
    /// # Ok::<(), efie_solve::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`assess`](Self::assess) and [`Mesh::remeshed`].
    pub fn assess_remeshed(&self, preparation: &Preparation, frequencies: &[f64]) -> Result<Assessment> {
        let frequencies = self.checked(frequencies)?;
        let input = &self.target.mesh;
        if input.rigid_bodies.is_some() {
            return self.assess(&frequencies);
        }
        let preparation = &preparation.with_edge_for(input);
        let densities = preparation.refinement_factors(input);
        let sizing = match (self.options.accuracy.and(frequencies.last()), preparation.remesh) {
            (Some(&highest), _) => first_sizing(input, highest, 1.0, None),
            (None, Some(edge)) => Sizing::of_length(edge, &densities)?,
            (None, None) => return self.assess(&frequencies),
        };
        let projection = Projection::new(
            &self.target,
            &sizing,
            self.options.uses_symmetry() && preparation.symmetry != Symmetry::Off,
        );
        if projection.triangles > QUICKLY_MADE[0] || input.triangles().len() > QUICKLY_MADE[1] {
            return self.projected_assessment(projection, frequencies);
        }
        match preparation.remesh.filter(|_| self.options.accuracy.is_none()) {
            Some(edge) => Ok(self
                .assessment_of(Some(Target::new(preparation.remeshed(input.clone(), edge)?)), frequencies)),
            None => self.assess(&frequencies),
        }
    }

    /// Validates the options and the frequencies, and returns the frequencies in ascending order.
    fn checked(&self, frequencies: &[f64]) -> Result<Vec<f64>> {
        self.options.validate()?;
        frequencies.iter().try_for_each(|&frequency| check_frequency(frequency))?;
        require_free_sources(&self.target, &self.options.waves, frequencies)?;
        if !self.options.times.is_empty() {
            require_sound_motion(&self.target.mesh, &self.options, frequencies.len())?;
        }
        require!(
            self.options.accuracy.is_none() || !frequencies.is_empty(),
            else Failure::input("an accuracy needs a frequency").cure(Cure::Give(Setting::Frequency))
        );
        let mut frequencies = frequencies.to_vec();
        frequencies.sort_by(f64::total_cmp);
        Ok(frequencies)
    }

    /// Assesses a mesh that is too large to make. The health and the mesh's warnings are the input's, and the costs are
    /// those of the projected mesh.
    fn projected_assessment(&self, projection: Projection, frequencies: Vec<f64>) -> Result<Assessment> {
        let input = &self.target;
        let frequency = frequencies.last().copied().unwrap_or(LIGHT_SPEED / (10.0 * projection.mean_edge));
        let target = projection.target(input)?;
        let progress = Progress::new(SILENT);
        let job = Job { target: &target, ..Job::of(self, &progress) };
        let planner = job.planner(frequency);
        let cure = if self.options.accuracy.is_some() { "check the frequency" } else { "use longer edges" };
        let chosen = require_affordable(&input.mesh, 0.0, projection.mean_edge, cure.into())
            .and_then(|()| planner.choose())
            .map(|(first, _)| first);
        let gaps = input.mesh.narrow_gaps(projection.mean_edge);
        let mut warnings = input.mesh.warning_details();
        warnings.extend(input.gap_warning(&gaps));
        warnings.extend(plan_warnings(&job, &planner, &chosen));
        Ok(Assessment {
            usable_band: usable_band(input, frequency),
            frequencies,
            health: input.mesh.health(),
            gaps,
            // Beyond the limit, a count of bytes could overflow.
            estimates: if projection.triangles <= MAX_REMESHED_TRIANGLES {
                estimates(&planner)
            } else {
                Vec::new()
            },
            choice: chosen.ok().map(|plan| estimate(&plan, &self.options)),
            memory_limit: planner.memory_limit,
            warnings,
            first_mesh: None,
            projection: Some(projection),
            near_symmetries: self.near_symmetries(&target.mirror_planes()),
        })
    }

    /// Assesses the `first` mesh if there is one, and otherwise the problem's own mesh.
    fn assessment_of(&self, first: Option<Target>, frequencies: Vec<f64>) -> Assessment {
        let target = first.as_ref().unwrap_or(&self.target);
        let frequency = frequencies.last().copied().unwrap_or(LIGHT_SPEED / (10.0 * target.edges.mean));
        let progress = Progress::new(SILENT);
        let job = Job { target, ..Job::of(self, &progress) };
        let planner = job.planner(frequency);
        let health = target.mesh.health();
        let gaps = target.gaps(frequency);

        let mut warnings = target.mesh.warning_details();
        warnings.extend(target.gap_warning(&gaps));
        // With no frequency given, the default one suits the mean edge, so no warning of a coarse mesh is given.
        warnings.extend(
            frequencies.last().and_then(|_| target.coarse_warning(target.most_demanding(&frequencies))),
        );
        warnings.extend(
            frequencies.last().and_then(|_| aliasing_warning(&target.mesh, &self.options, frequency)),
        );
        warnings.extend(sliver_warning(health.slivers.len(), target.mesh.remeshing.is_some()));
        let chosen = planner.choose().map(|(first, _)| first);
        warnings.extend(plan_warnings(&job, &planner, &chosen));
        Assessment {
            frequencies,
            health,
            usable_band: usable_band(target, frequency),
            gaps,
            estimates: estimates(&planner),
            choice: chosen.ok().map(|plan| estimate(&plan, &self.options)),
            memory_limit: planner.memory_limit,
            warnings,
            first_mesh: first.as_ref().map(|first| first.mesh.clone()),
            projection: None,
            near_symmetries: self.near_symmetries(&target.mirror_planes()),
        }
    }

    /// The planes that the user might declare, beside those that were `found`.
    fn near_symmetries(&self, found: &[Plane]) -> Vec<Mismatch> {
        if self.options.uses_symmetry() && self.target.mesh.rigid_bodies.is_none() {
            near_symmetries(&self.target.mesh, found)
        } else {
            Vec::new()
        }
    }
}

/// The warnings from the chosen plan's validity checks, or a warning that says why no plan could be chosen.
fn plan_warnings(job: &Job<'_>, planner: &Planner<'_>, chosen: &Result<Plan>) -> Vec<Warning> {
    match chosen {
        Ok(plan) => validity_warnings(planner, plan, job.free_memory()),
        Err(failure) => vec![failure.clone().recast(WarningKind::Unsolvable, str::to_owned)],
    }
}

/// The lowest and the highest frequency that suit the mesh, in hertz, with the materials' constants taken at `frequency`.
fn usable_band(target: &Target, frequency: f64) -> [f64; 2] {
    [
        target.basis.frequency_of(lowest_kh(target)),
        LIGHT_SPEED * LONGEST_EDGE / target.longest_edge(frequency),
    ]
}

fn sliver_warning(triangles: usize, is_remeshed: bool) -> Option<Warning> {
    (triangles > 0).then(|| {
        let cause =
            format!("{triangles} triangles have an angle under {SLIVER_DEGREES}°, which slows convergence");
        Warning::new(WarningKind::Slivers { triangles }, cause).cure(if is_remeshed {
            "the model is thinner there than remeshing can follow".into()
        } else {
            Cure::set(Setting::Remesh, "lambda/10")
        })
    })
}

fn estimate(plan: &Plan, options: &Options) -> Estimate {
    Estimate { setup: plan.setup(&options.solver), bytes: plan.budget.bytes, seconds: plan.budget.seconds }
}

/// Estimates each operator at each precision that it lists, with the direct solve after the dense operator. The other
/// options stay as they were given.
fn estimates(planner: &Planner<'_>) -> Vec<(&'static str, Result<Estimate>)> {
    let with = |operator, precision, choice| {
        let mut options = planner.options.clone();
        options.storage.operator = operator;
        options.storage.precision = precision;
        options.solver.choice = choice;
        let plans = Planner { options: &options, ..*planner }.candidates()?;
        let is_that =
            |plan: &&Plan| (plan.iteration.engine == Engine::Direct) == (choice == SolverChoice::Direct);
        let plan = plans
            .iter()
            .find(is_that)
            .ok_or_else(|| Failure::input("the frequency is too low to iterate"))?;
        Ok(estimate(plan, &options))
    };
    let iterative = match planner.options.solver.choice {
        SolverChoice::Direct => SolverChoice::Auto,
        choice => choice,
    };
    let mut estimates = Vec::new();
    for (operator, backend) in OperatorChoice::Auto.allowed() {
        estimates.extend(
            backend.listings().iter().map(|&(name, precision)| (name, with(operator, precision, iterative))),
        );
        if operator == OperatorChoice::Dense {
            estimates.push(("direct", with(operator, Precision::Double, SolverChoice::Direct)));
        }
    }
    estimates
}
