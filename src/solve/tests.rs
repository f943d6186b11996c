//! The facts that `auto` relies on.

use num_complex::Complex64;

use super::illuminate::incident_waves;
use super::job::Job;
use super::options::{OperatorChoice, Options, Precision, SolverChoice};
use super::plan::{Engine, Plan, Planner};
use super::progress::SILENT;
use super::record::Seconds;
use super::target::Target;
use crate::bem::plane_wave::PlaneWaves;
use crate::krylov::Method;
use crate::mesh::Mesh;
use crate::testing::distance;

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
            let options =
                Options { solver: SolverChoice::Direct, incident: [60.0, 20.0], ..Options::default() };
            let frequency = target.frequency_of(kh);
            let job = Job::new(&target, &options, SILENT);
            let direct = job.planner(frequency).plans().unwrap()[0];
            let n = target.unknowns();
            let b = incident_waves(&PlaneWaves::new(&target.basis, job.equation(frequency)), &options, n);
            let mut x = vec![Complex64::ZERO; n];
            let mut product = vec![Complex64::ZERO; n];
            job.factors(frequency, &direct).unwrap().solve(b.col_as_slice(1), &mut x);
            let single = Plan { engine: Engine::BlockGmres, single: true, round_vectors: true, ..direct };
            job.system(frequency, &single, &mut Seconds::default()).unwrap().operator.apply(&x, &mut product);
            let actual = distance(&product, b.col_as_slice(1));
            let estimate = job.planner(frequency).single_rounding();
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
        let plan = Planner::new(target, &options, target.frequency_of(kh), memory, 1).plans().unwrap()[0];
        (plan.engine, plan.operator, plan.single)
    };
    let dense = OperatorChoice::Dense;
    let fast = OperatorChoice::Mlfma;
    let block = Engine::BlockGmres;
    assert_eq!(choice(&small, 0.67, 24 * GB, |_| ()), (Engine::Direct, dense, false));
    assert_eq!(choice(&medium, 0.67, 24 * GB, |_| ()), (block, dense, true));
    assert_eq!(choice(&medium, 0.67, 24 * GB, |options| options.krylov.tol = 1e-8), (block, dense, false));
    assert_eq!(choice(&medium, 0.05, 24 * GB, |_| ()), (block, dense, false));
    assert_eq!(choice(&medium, 1e-4, 24 * GB, |_| ()), (Engine::Direct, dense, false));
    assert_eq!(
        choice(&medium, 0.67, GB / 2, |options| options.solver = SolverChoice::Krylov(Method::Cors)),
        (Engine::Krylov(Method::Cors), fast, true)
    );
    assert_eq!(choice(&large, 0.67, 24 * GB, |_| ()), (block, fast, true));
    assert_eq!(
        choice(&large, 0.67, 99 * GB, |options| options.precision = Precision::Double),
        (block, dense, false)
    );
}
