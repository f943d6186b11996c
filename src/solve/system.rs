//! A problem's linear system in physical units, for a solver of the caller's own.

use std::f64::consts::PI;
use std::ops::Range;
use std::rc::Rc;

use num_complex::Complex64;

use super::job::Job;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::assembly::block::Workspace;
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::functions::HalfRwg;
use crate::comm::{SingleProcess, Split};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::krylov::block::dense;
use crate::krylov::vector::set;
use crate::krylov::{NoAdjoint, Operator};
use crate::linalg::dense::tile::TILE;
use crate::material::ETA;
use crate::memory::Allowance;
use crate::operator::backend::{BuildContext, StoredOperator};
use crate::parallel::Parallel;
use crate::plan::description::{Engine, SystemPlan};
use crate::plan::planner::Planner;
use crate::problem::builder::Problem;
use crate::problem::excitation::require_free_sources;
use crate::problem::options::{Options, SolverChoice};
use crate::problem::polarization::Polarization;
use crate::problem::waves::Wave;
use crate::progress::{Observer, Progress};
use crate::solution::fields::{Scene, Solved};
use crate::solution::sample::Sample;

/// The linear system Z·x = b at one frequency, with the impedance matrix Z in Ω·m² and the tested incident field b in V·m.
/// Each entry of x is the current density across an [edge](Unknown), in A/m.
///
/// On a dielectric or an impedance, some unknowns are [magnetic](Unknown::is_magnetic). Their entries of x are M/η, and their
/// rows test −ηH, which gives them the same units and keeps Z symmetric.
///
/// ```
/// use efie_solve::krylov::{Method, Solver};
/// use efie_solve::{Mesh, Mie, Polarization, Problem, SILENT};
///
/// let problem = Problem::new(Mesh::sphere(0.3, 0.06)?).observe([90.0], [0.0]);
/// let system = problem.system(300e6, SILENT)?;
/// let outcome = Solver::new(Method::Cors).tol(1e-4).solve(&*system.operator()?, &system.right_hand_sides()[0])?;
///
/// let ours = system.far_field(Polarization::V, &outcome.x)?[0];
/// let exact = Mie::new(0.3, 300e6)?.sample(Polarization::V, ours.incident, ours.observed);
/// assert!((ours.rcs_dbsm() - exact.rcs_dbsm()).abs() < 0.5);
///
/// // The EFIE's matrix is symmetric.
/// let corner = system.entries(0..2, 0..2)?;
/// assert!((corner[1] - corner[2]).norm() < 1e-6 * corner[0].norm());
/// # Ok::<(), efie_solve::Error>(())
/// ```
pub struct System<'a> {
    pub(crate) problem: &'a Problem,
    frequency: f64,
    pub(crate) progress: Progress<'a>,
    pub(crate) assembler: Assembler<'a>,
}

/// The edge that an unknown current crosses. Vertices and triangles are indices into the [`Mesh`](crate::Mesh)'s lists.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unknown {
    /// The vertices at the edge's ends.
    pub ends: [u32; 2],
    /// A positive current flows out of the first of these triangles and into the second.
    pub triangles: [u32; 2],
    /// The vertex of each triangle that is opposite the edge.
    pub opposite: [u32; 2],
    /// Whether the unknown is the magnetic current E × n̂ divided by η, and not the electric current n̂ × H.
    pub is_magnetic: bool,
    /// The region on whose side of the triangles the current has the stated direction: 0 for the open air, and otherwise
    /// numbered as in `currents.vtu`. It is the lowest region in which the unknown has a basis function. On the other side
    /// of a face between two media, the current is reversed.
    pub region: u32,
}

impl Unknown {
    /// The index that replaces a triangle and its opposite vertex, where a current flows into the ground or out of it.
    pub const GROUND: u32 = u32::MAX;
}

impl Problem {
    /// The linear system at a frequency in hertz. Only the integrals between close triangles are found now.
    ///
    /// # Errors
    /// As for [`solve_observed`](Self::solve_observed), or if the problem is monostatic.
    pub fn system<'a>(&'a self, frequency: f64, observer: Observer<'a>) -> Result<System<'a>> {
        require!(
            !self.options.waves.monostatic,
            else Failure::input("a system is for one incident wave").cure(Cure::LeaveOut(Setting::Monostatic))
        );
        self.options.require_given_mesh("a linear system")?;
        require_free_sources(&self.target, &self.options.waves, &[frequency])?;
        let progress = Progress::new(observer);
        let job = Job::of(self, &progress);
        job.planner(frequency).admit()?;
        let assembler = self.target.assembler(job.equation(frequency), job.memory_limit(), &progress)?;
        Ok(System { problem: self, frequency, progress, assembler })
    }
}

impl System<'_> {
    fn scene(&self) -> Scene<'_> {
        Job::of(self.problem, &self.progress).scene(self.frequency)
    }

    /// The basis's unit of area in m², which converts the internal right-hand side to V·m.
    fn area(&self) -> f64 {
        self.assembler.basis.unit.powi(2)
    }

    /// The factor from the assembler's entries to Z in Ω·m²: jη/(4πk) times the unit of area.
    fn ohms(&self) -> Complex64 {
        Complex64::new(0.0, self.area() * ETA / (4.0 * PI * self.assembler.equation.k))
    }

    /// The edge of each row and column.
    pub fn unknowns(&self) -> Vec<Unknown> {
        let basis = self.assembler.basis;
        let unknown = |unknown: u32| {
            let function = basis.table.of(unknown).min_by_key(|function| function.region)?;
            let vertex = |half: HalfRwg, step: usize| {
                basis.triangles[half.triangle as usize].vertices[(usize::from(half.corner) + step) % 3]
            };
            let halves = function.halves.map(|(half, factor)| (factor != 0.0).then_some(half));
            Some(Unknown {
                ends: [1, 2].map(|step| vertex(function.halves[0].0, step)),
                triangles: halves.map(|half| half.map_or(Unknown::GROUND, |half| half.triangle)),
                opposite: halves.map(|half| half.map_or(Unknown::GROUND, |half| vertex(half, 0))),
                is_magnetic: basis.kind(unknown) == CurrentKind::Magnetic,
                region: function.region,
            })
        };
        basis.all().into_iter().filter_map(unknown).collect()
    }

    /// The right-hand side b of each polarisation from each incident direction, or the one of its dipoles.
    pub fn right_hand_sides(&self) -> Vec<Vec<Complex64>> {
        let scaled = |b: &[Complex64]| b.iter().map(|b| b * self.area()).collect();
        dense::columns(self.scene().right_hand_sides().as_ref()).into_iter().map(scaled).collect()
    }

    /// A block of Z in double precision, row after row.
    ///
    /// # Errors
    /// If the block lies outside the matrix or does not fit in memory, or if the observer stops the work.
    pub fn entries(&self, rows: Range<usize>, columns: Range<usize>) -> Result<Vec<Complex64>> {
        let n = self.assembler.basis.len();
        require!(
            rows.end <= n && columns.end <= n,
            "rows {rows:?} and columns {columns:?} are not within the matrix's {n}"
        );
        let count = rows.len() * columns.len();
        let limit = self.problem.options.solver.memory.bytes();
        crate::memory::ensure_fits(
            16 * count as u64,
            limit,
            "this block of the matrix",
            "take it in smaller blocks",
        )?;
        let mut entries = vec![Complex64::ZERO; count];
        if count == 0 {
            return Ok(entries);
        }
        let ohms = self.ohms();
        let source = self.assembler.patch::<f64>(columns.clone());
        let tests: Vec<u32> = rows.map(|row| row as u32).collect();
        let group = tests.len().div_ceil(rayon::current_num_threads()).min(TILE);
        let groups = entries.chunks_mut(group * columns.len()).zip(tests.chunks(group));
        groups.par_tasks().try_for_each_with(Workspace::default, |workspace, (entries, tests)| {
            self.assembler.block(workspace, tests, &source, &mut |row, [re, im]| {
                for (entry, (&re, &im)) in entries[row * columns.len()..].iter_mut().zip(re.iter().zip(im)) {
                    *entry = Complex64::new(re, im) * ohms;
                }
            });
            self.progress.advance()
        })?;
        Ok(entries)
    }

    /// Builds Z as an operator for matrix-vector products, with the problem's choice of operator and precision. Where those
    /// are `auto`, it is only as accurate as the problem's tolerance needs.
    ///
    /// # Errors
    /// If the operator does not fit in memory, or if the observer stops the work.
    pub fn operator(&self) -> Result<Box<dyn Operator<Complex64>>> {
        let mut options: Options = self.problem.options.clone();
        options.solver.choice = SolverChoice::Auto;
        options.symmetry = Some(false);
        options.studies_matrix = true;
        let planner =
            Planner { options: &options, ..Job::of(self.problem, &self.progress).planner(self.frequency) };
        let plans = planner.fitting(planner.iterative(&[Engine::BlockGmres])?)?;
        let cheapest = plans.iter().min_by(|a, b| a.budget.score.total_cmp(&b.budget.score));
        let Some(SystemPlan::Stored { operator, storage_accuracy, .. }) = cheapest.map(|plan| plan.system)
        else {
            return Err(Failure::input("no operator suits these options"));
        };
        let context = BuildContext {
            assembler: self.assembler.clone(),
            parities: None,
            comm: &SingleProcess,
            allowance: Allowance::new(planner.memory_limit),
            progress: &self.progress,
        };
        let inner =
            operator.backend().build(&context, Split::whole(self.assembler.basis.len()), storage_accuracy)?;
        Ok(Box::new(Scaled { inner, factor: self.ohms() }))
    }

    /// The far field of a solution for one polarisation, toward the problem's angles. The samples are always marked as
    /// converged, since only the caller knows whether `x` is.
    ///
    /// # Errors
    /// If `x` does not have one entry for each unknown, or if the observer stops the work.
    pub fn far_field(&self, polarization: Polarization, x: &[Complex64]) -> Result<Vec<Sample>> {
        let n = self.assembler.basis.len();
        require!(x.len() == n, "the solution has {} entries but the system has {n} unknowns", x.len());
        let factor = self.ohms() / self.area();
        let x: Vec<Complex64> = x.iter().map(|x| x * factor).collect();
        let waves = &self.problem.options.waves;
        let wave = Wave { incident: waves.incident, state: polarization.into() };
        self.scene().bistatic(&waves.directions(), &[Solved { wave, converged: true, x: &x }])
    }
}

/// An operator times a number.
struct Scaled {
    inner: Rc<dyn StoredOperator>,
    factor: Complex64,
}

impl Operator<Complex64> for Scaled {
    fn dim(&self) -> usize {
        self.inner.dim()
    }

    fn apply(&self, x: &[Complex64], y: &mut [Complex64]) {
        self.apply_many(&[x], &mut [y]);
    }

    fn apply_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) {
        let factor = self.factor;
        self.inner.apply_many(x, y);
        y.iter_mut().for_each(|y| set(y, [], |y, []| y * factor));
    }

    fn apply_adjoint(&self, x: &[Complex64], y: &mut [Complex64]) -> Result<(), NoAdjoint> {
        self.apply_adjoint_many(&[x], &mut [y])
    }

    fn apply_adjoint_many(&self, x: &[&[Complex64]], y: &mut [&mut [Complex64]]) -> Result<(), NoAdjoint> {
        let factor = self.factor.conj();
        self.inner.apply_adjoint_many(x, y)?;
        y.iter_mut().for_each(|y| set(y, [], |y, []| y * factor));
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.inner.is_symmetric()
    }
}
