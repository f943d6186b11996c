//! The facts that `auto` relies on.

use num_complex::Complex64;

use super::job::{Job, source};
use super::options::{Options, SolverChoice};
use super::plan::{Engine, SystemPlan};
use super::planner::Planner;
use super::run::Seconds;
use super::target::Target;
use crate::krylov::Method;
use crate::mesh::Mesh;
use crate::operator::OperatorChoice;
use crate::operator::backend::{Fidelity, Precision, single_rounding};
use crate::precondition::Preconditioning;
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
            let system = |plan| job.system(frequency, plan, &mut Seconds::default()).unwrap();
            let b = job.scene(frequency, &*source(&target, job.equation(frequency))).right_hand_sides();
            let [mut x, mut product] = [(); 2].map(|()| vec![Complex64::ZERO; target.unknowns()]);
            system(job.planner(frequency).direct().system)
                .preconditioner
                .unwrap()
                .solve(b.col_as_slice(1), &mut x);
            let single = SystemPlan::Stored {
                operator: OperatorChoice::Dense,
                fidelity: Fidelity { single: true, round_vectors: true, digits: 3 },
                preconditioning: Preconditioning::None,
            };
            system(single).operator.apply(&x, &mut product);
            let actual = distance(&product, b.col_as_slice(1));
            let estimate = single_rounding(&target.basis, kh);
            assert!(actual < estimate, "shape {shape}, kh {kh}: {actual:.1e} against {estimate:.1e}");
        }
    }
}

#[test]
fn auto_chooses_by_size_tolerance_memory_and_frequency() {
    const GB: u64 = 1_000_000_000;
    let [small, medium, large] = [0.3, 0.06, 0.025].map(|edge| Target::new(Mesh::sphere(1.0, edge).unwrap()));
    let choice = |target: &Target, kh: f64, memory: u64, change: fn(&mut Options)| {
        let mut options = Options::default();
        change(&mut options);
        let frequency = target.basis.frequency_of(kh);
        let (plan, _) = Planner { target, options: &options, frequency, memory_limit: memory, ranks: 1 }
            .choose()
            .unwrap();
        (plan.iteration.engine, plan.system.operator(), plan.system.is_single())
    };
    let dense = OperatorChoice::Dense;
    let fast = OperatorChoice::Mlfma;
    let block = Engine::BlockGmres;
    assert_eq!(choice(&small, 0.67, 24 * GB, |_| ()), (Engine::Direct, dense, false));
    assert_eq!(choice(&medium, 0.67, 24 * GB, |_| ()), (block, dense, true));
    assert_eq!(choice(&medium, 0.67, 24 * GB, |options| options.solver.tol = 1e-8), (block, dense, false));
    assert_eq!(choice(&medium, 0.05, 24 * GB, |_| ()), (block, dense, false));
    assert_eq!(choice(&medium, 1e-4, 24 * GB, |_| ()), (Engine::Direct, dense, false));
    assert_eq!(
        choice(&medium, 0.67, GB / 2, |options| options.solver.choice = SolverChoice::Krylov(Method::Cors)),
        (Engine::Krylov(Method::Cors), fast, true)
    );
    assert_eq!(choice(&large, 0.67, 24 * GB, |_| ()), (block, fast, true));
    assert_eq!(
        choice(&large, 0.67, 99 * GB, |options| options.storage.precision = Precision::Double),
        (block, dense, false)
    );
}
