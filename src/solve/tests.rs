//! Tests of the automatic choice of plan, of fallbacks and checkpoints, and of solves on several processes.

use std::cell::RefCell;
use std::collections::BTreeMap;

use num_complex::Complex64;

use super::attempts::follow;
use super::checkpoint::{Checkpointer, IterateStore, PartialSweep};
use super::job::Job;
use super::partial_sweep::MonostaticResults;
use super::waves::{WaveSolutions, solve_waves};
use crate::comm::threads::on_threads;
use crate::comm::{Communicator, SingleProcess, Split};
use crate::krylov::Method;
use crate::mesh::Mesh;
use crate::operator::OperatorChoice;
use crate::operator::backend::{Precision, StorageAccuracy, single_rounding};
use crate::plan::description::{Plan, SharedPlan, SystemPlan};
use crate::plan::planner::Planner;
use crate::precondition::Preconditioning;
use crate::precondition::backend::Goal;
use crate::problem::options::{Options, SolverChoice};
use crate::problem::target::Target;
use crate::solution::record::Solution;
use crate::solution::run::{Seconds, Setup};
use crate::testing::{distance, silent};

#[test]
fn the_estimate_bounds_what_single_precision_does_to_the_residual() {
    let shapes = [
        Mesh::sphere(1.0, 0.2),
        Mesh::almond(1.0, 0.04),
        Mesh::plate([1.0, 0.7], 0.05),
        Mesh::cuboid([0.1, 0.06, 0.0016], 0.008),
    ];
    for (shape, target) in shapes.into_iter().map(|mesh| Target::new(mesh.unwrap())).enumerate() {
        for kh in [0.6, 0.2, 0.03] {
            let mut options = Options::default();
            options.waves.incident = [60.0, 20.0];
            let frequency = target.basis.frequency_of(kh);
            let progress = silent();
            let job = Job::new(&target, &options, &progress);
            let system = |plan| job.system(frequency, plan, &SingleProcess, &mut Seconds::default()).unwrap();
            let b = job.scene(frequency).right_hand_sides();
            let [mut x, mut product] = [(); 2].map(|()| vec![Complex64::ZERO; target.unknowns()]);
            system(job.planner(frequency).direct().system)
                .preconditioner
                .unwrap()
                .solve(b.col_as_slice(1), &mut x);
            let single = SystemPlan::Stored {
                operator: OperatorChoice::Dense,
                storage_accuracy: StorageAccuracy {
                    single: true,
                    round_vectors: true,
                    digits: 3,
                    tol: 1e-5,
                    pass: 0,
                },
                preconditioning: Preconditioning::None,
                goal: Goal {
                    width: 2,
                    tol: 1e-5,
                    needs_double: false,
                    is_intricate: false,
                    undamped_share: 1.0,
                    has_magnetic: false,
                    has_tiles: true,
                    product_seconds: 0.0,
                },
                allowance: 0,
                mirror_planes: 0,
            };
            system(single).operator.apply(&x, &mut product);
            let actual = distance(&product, b.col_as_slice(1));
            let estimate = single_rounding(&target.basis, kh);
            assert!(actual < estimate, "shape {shape}, kh {kh}: {actual:.1e} against {estimate:.1e}");
        }
    }
}

const GB: u64 = 1_000_000_000;
const CORS: SolverChoice = SolverChoice::Krylov(Method::Cors);

fn plans(target: &Target, kh: f64, memory: u64, change: fn(&mut Options)) -> (Plan, Option<Plan>) {
    let mut options = Options { symmetry: Some(false), ..Options::default() };
    change(&mut options);
    let frequency = target.basis.frequency_of(kh);
    let planner = Planner { target, options: &options, frequency, memory_limit: memory, mpi_ranks: 1 };
    // Each thread's buffers count against the memory.
    let (first, fitting) =
        rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap().install(|| planner.choose().unwrap());
    (first, crate::plan::fallback::after(&first, &fitting))
}

#[test]
fn auto_chooses_by_size_tolerance_memory_and_frequency() {
    let [small, medium, large] = [0.3, 0.06, 0.016].map(|edge| Target::new(Mesh::sphere(1.0, edge).unwrap()));
    let choice = |target: &Target, kh: f64, memory: u64, change: fn(&mut Options)| {
        let Setup { solver, precond, operator, precision, .. } =
            plans(target, kh, memory, change).0.setup(&Default::default());
        [solver, precond, operator, precision].join(" ")
    };
    assert_eq!(choice(&small, 0.67, 24 * GB, |_| ()), "direct none dense double");
    assert_eq!(choice(&medium, 0.67, 24 * GB, |_| ()), "block-gmres lowrank mlfma single");
    assert_eq!(
        choice(&medium, 0.67, 24 * GB, |options| options.solver.tol = 1e-8),
        "block-gmres lowrank dense double"
    );
    assert!(choice(&medium, 0.05, 24 * GB, |_| ()).ends_with("double"));
    assert_eq!(choice(&medium, 1e-4, 24 * GB, |_| ()), "direct none dense double");
    assert_eq!(
        choice(&medium, 0.67, 24 * GB, |options| options.waves.monostatic = true),
        "refinement lowrank compressed single"
    );
    assert_eq!(
        choice(&medium, 0.67, GB / 2, |options| options.solver.choice = CORS),
        "cors lowrank mlfma single"
    );
    assert_eq!(choice(&large, 0.67, 24 * GB, |_| ()), "block-gmres lowrank mlfma single");
    assert_eq!(choice(&large, 0.67, 3 * GB / 2, |_| ()), "block-gmres spai mlfma single");
    assert!(
        choice(&large, 0.67, 99 * GB, |options| options.storage.precision = Precision::Double)
            .ends_with("double")
    );
}

#[test]
fn auto_gives_mlfma_the_digits_to_match_the_tolerance() {
    let target = Target::new(Mesh::sphere(1.0, 0.06).unwrap());
    let operator = |change: fn(&mut Options)| {
        plans(&target, 0.67, 24 * GB, change).0.setup(&Default::default()).residual_refers_to
    };
    assert!(operator(|_| ()).contains("4 digits"));
    assert!(operator(|options| options.solver.tol = 1e-3).contains("3 digits"));
    assert!(operator(|options| options.storage.operator = OperatorChoice::Mlfma).contains("3 digits"));
    assert!(!operator(|options| options.studies_matrix = true).contains("4 digits"));
}

#[test]
fn the_approximate_inverse_gives_way_to_a_factorisation_in_time_even_for_a_named_solver() {
    let by_cfie = |options: &mut Options| {
        options.solver.choice = CORS;
        options.formulation = crate::problem::formulation::Formulation::Cfie(0.5);
    };
    let (first, fallback) = plans(&Target::new(Mesh::sphere(1.0, 0.06).unwrap()), 0.67, 24 * GB, by_cfie);
    assert!(
        first.system.preconditioning() == Preconditioning::Spai
            && (300..3000).contains(&first.iteration.max_iter)
    );
    assert!(fallback.is_some_and(
        |plan| plan.system.is_nearly_direct() && plan.iteration.engine == first.iteration.engine
    ));
}

#[test]
fn stalled_factors_give_way_to_double_precision_and_not_to_lu() {
    let (first, fallback) = plans(&Target::new(Mesh::sphere(1.0, 0.06).unwrap()), 0.67, 24 * GB, |_| ());
    assert!(first.system.is_single() && first.system.is_nearly_direct());
    assert!(fallback.is_some_and(|plan| plan.system.is_nearly_direct() && !plan.system.is_single()));
}

/// Solves a sphere by a plan with block low-rank factors that `spoil` has degraded. Returns the solution, and the relative
/// distance of its far field from the direct solve's.
fn spoilt(kh: f64, mut options: Options, spoil: fn(&mut Goal, &mut u64)) -> (Solution, f64) {
    let target = Target::new(Mesh::sphere(1.0, 0.2).unwrap());
    options.waves.phi = (0..36).map(|step| f64::from(10 * step)).collect();
    options.storage.operator = OperatorChoice::Dense;
    options.symmetry = Some(false);
    let progress = silent();
    let job = Job::new(&target, &options, &progress);
    let planner = job.planner(target.basis.frequency_of(kh));
    let mut plan =
        planner.candidates().unwrap().into_iter().find(|plan| plan.system.is_nearly_direct()).unwrap();
    if let SystemPlan::Stored { goal, allowance, .. } = &mut plan.system {
        spoil(goal, allowance);
    }
    let [solution, direct] = [plan, planner.direct()]
        .map(|plan| follow(&job, planner, plan, planner.choose().unwrap().1).unwrap().0);
    let fields =
        |solution: &Solution| solution.samples().iter().flat_map(|sample| sample.field).collect::<Vec<_>>();
    let error = distance(&fields(&solution), &fields(&direct));
    (solution, error)
}

#[test]
fn factors_that_are_too_rough_are_tightened_under_every_engine() {
    for (choice, monostatic) in
        [(CORS, false), (CORS, true), (SolverChoice::Auto, false), (SolverChoice::Auto, true)]
    {
        let mut options = Options::default();
        options.solver.choice = choice;
        options.waves.monostatic = monostatic;
        // At this frequency, factors in single precision are of no use.
        let (solution, error) = spoilt(0.006, options, |goal, _| goal.needs_double = false);
        let run = &solution.runs()[0];
        assert!(solution.converged() && error < 2e-3 && run.iterations < 80, "{error}, {run:?}");
        assert!(run.factorisations.unwrap().count > 1 && solution.warnings().is_empty(), "{run:?}");
        assert!(run.history.iter().map(|step| step.iteration).eq(0..=run.iterations), "{run:?}");
    }
}

#[test]
fn factors_that_outgrow_their_memory_give_way_to_another_plan() {
    let mut options = Options::default();
    options.solver.choice = CORS;
    let (solution, error) = spoilt(0.6, options, |_, allowance| *allowance = 1_000_000);
    assert!(solution.converged() && error < 1e-4);
    assert!(
        solution.warnings()[0].contains("higher ranks than were planned for")
            && solution.warnings()[0].contains("falling back to CORS")
    );
}

#[test]
fn two_ranks_are_never_given_a_slower_plan_than_one() {
    let options = Options::default();
    for edge in [0.06, 0.04, 0.035, 0.03, 0.027] {
        let target = Target::new(Mesh::sphere(1.0, edge).unwrap());
        let frequency = target.basis.frequency_of(0.63);
        let seconds = |ranks| {
            Planner { target: &target, options: &options, frequency, memory_limit: 24 * GB, mpi_ranks: ranks }
                .choose()
                .unwrap()
                .0
                .budget
                .seconds
        };
        assert!(seconds(2) <= seconds(1), "{edge}");
    }
}

/// An iterate store in memory that saves at every opportunity, and loads what it saved two thirds of the way through.
#[derive(Default)]
struct Eager {
    columns: RefCell<BTreeMap<usize, Vec<Vec<Complex64>>>>,
    sweeps: RefCell<Vec<PartialSweep>>,
}

fn two_thirds_of_the_way<T: Clone>(saved: &[T]) -> Option<T> {
    saved.get(2 * saved.len() / 3).cloned()
}

impl IterateStore for Eager {
    fn interval(&self) -> std::time::Duration {
        std::time::Duration::ZERO
    }

    fn load(&self, _: f64, column: usize) -> Option<Vec<Complex64>> {
        two_thirds_of_the_way(self.columns.borrow().get(&column)?)
    }

    fn save(&self, _: f64, column: usize, x: &[Complex64]) {
        self.columns.borrow_mut().entry(column).or_default().push(x.to_vec());
    }

    fn load_sweep(&self, _: f64) -> Option<PartialSweep> {
        two_thirds_of_the_way(&self.sweeps.borrow())
    }

    fn save_sweep(&self, _: f64, sweep: &PartialSweep) {
        self.sweeps.borrow_mut().push(sweep.clone());
    }
}

/// Solves a sphere with the MLFMA and the sparse approximate inverse, as one rank of a communicator.
fn lit_sphere(
    options: &Options,
    comm: &dyn Communicator,
    iterate_store: Option<&dyn IterateStore>,
) -> WaveSolutions {
    let target = Target::new(Mesh::sphere(1.0, 0.1).unwrap());
    let mut options = options.clone();
    options.formulation = crate::problem::formulation::Formulation::Cfie(0.5);
    options.storage.operator = OperatorChoice::Mlfma;
    options.solver.preconditioning = Preconditioning::Spai;
    options.solver.memory = crate::memory::MemoryLimit::Exactly(GB);
    options.waves.phi = (0..12).map(|step| f64::from(5 * step)).collect();
    let progress = silent();
    let job = Job { iterate_store, ..Job::new(&target, &options, &progress) };
    let planner = job.planner(3e8);
    let lit =
        solve_waves(&job, &planner.shared_plan(&planner.choose().unwrap().0), comm, &mut Seconds::default())
            .unwrap();
    assert!(lit.runs.iter().all(|run| run.converged));
    lit
}

fn far_fields(lit: &WaveSolutions) -> Vec<Complex64> {
    lit.samples.iter().flat_map(|sample| sample.field).collect()
}

#[test]
fn a_solve_is_kept_as_it_goes_and_another_goes_on_from_there() {
    for choice in [CORS, SolverChoice::Auto] {
        let mut options = Options::default();
        options.solver.choice = choice;
        let iterate_store = Eager::default();
        let [first, second] = [(); 2].map(|()| lit_sphere(&options, &SingleProcess, Some(&iterate_store)));
        assert!(2 * second.runs[0].iterations <= first.runs[0].iterations + 2, "{choice:?}");
        assert!(distance(&far_fields(&second), &far_fields(&first)) < 1e-4);
    }
}

#[test]
fn a_monostatic_sweep_is_kept_as_it_goes_and_another_solves_the_rest() {
    let target = Target::new(Mesh::cuboid([1.0, 0.7, 0.4], 0.1).unwrap());
    let progress = silent();
    for (choice, preconditioning) in [
        (CORS, Preconditioning::Spai),
        (SolverChoice::Auto, Preconditioning::Spai),
        (SolverChoice::Auto, Preconditioning::LowRank),
    ] {
        let mut options = Options::default();
        options.solver.choice = choice;
        options.solver.preconditioning = preconditioning;
        options.waves.monostatic = true;
        options.waves.theta = vec![70.0];
        options.waves.phi = (0..60).map(|step| f64::from(6 * step)).collect();
        let solve = |iterate_store: &Eager, tightening: f64| {
            let job = Job { iterate_store: Some(iterate_store), ..Job::new(&target, &options, &progress) };
            let planner = job.planner(3e8);
            // So small a budget of vectors forces many batches.
            let mut shared_plan =
                SharedPlan { vector_budget: 96, ..planner.shared_plan(&planner.choose().unwrap().0) };
            shared_plan.iteration.tol /= tightening;
            let lit = solve_waves(&job, &shared_plan, &SingleProcess, &mut Seconds::default()).unwrap();
            assert!(lit.runs[0].converged && lit.runs[0].true_residual <= shared_plan.iteration.tol);
            lit
        };
        let iterate_store = Eager::default();
        let [first, second] = [(); 2].map(|()| solve(&iterate_store, 1.0));
        let products = [&first, &second].map(|lit| lit.runs[0].products);
        assert!(3 * products[1] < 2 * products[0], "{choice:?}, {preconditioning:?}: {products:?}");
        assert!(distance(&far_fields(&second), &far_fields(&first)) < 1e-4);
        assert!(distance(second.solutions.col_as_slice(1), first.solutions.col_as_slice(1)) < 1e-3);
        // Saved samples that met a looser tolerance are not reused.
        assert!(5 * solve(&iterate_store, 1.1).runs[0].products > 4 * products[0]);
    }
}

#[test]
fn an_echo_that_converged_gives_way_to_none_that_did_not() {
    let target = Target::new(Mesh::sphere(0.3, 0.1).unwrap());
    let (mut options, progress) = (Options::default(), silent());
    options.waves.monostatic = true;
    options.waves.phi = vec![0.0];
    let job = Job::new(&target, &options, &progress);
    let planner = job.planner(3e8);
    let shared_plan = planner.shared_plan(&planner.choose().unwrap().0);
    let checkpointer = Checkpointer::new(None, Split::whole(target.unknowns()), 3e8, 2);
    let results = MonostaticResults::new(&options.waves, &shared_plan, &checkpointer);
    let field = |value: f64| [Complex64::from(value); 2];
    results.add(&[0], vec![field(1.0), field(2.0)], &[0.0, 0.5]);
    results.add(&[0], vec![field(3.0), field(4.0)], &[0.5, 0.0]);
    let kept: Vec<_> = results.finish().0.iter().map(|sample| (sample.field, sample.converged)).collect();
    assert_eq!(kept, [(field(1.0), true), (field(4.0), true)]);
}

#[test]
fn a_communicator_with_split_vectors_finds_what_one_process_does() {
    for (choice, monostatic, count) in
        [(CORS, false, 3), (SolverChoice::Auto, false, 4), (SolverChoice::Auto, true, 3)]
    {
        let mut options = Options::default();
        options.solver.choice = choice;
        options.waves.monostatic = monostatic;
        let alone = lit_sphere(&options, &SingleProcess, None);
        let first = on_threads(count, |comm| lit_sphere(&options, comm, None)).swap_remove(0);
        assert!(distance(&far_fields(&first), &far_fields(&alone)) < 1e-4);
        assert!(distance(first.solutions.col_as_slice(1), alone.solutions.col_as_slice(1)) < 1e-3);
    }
}
