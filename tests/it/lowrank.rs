//! The low-rank factorisation and the compressed matrix, with everything else.

use std::f64::consts::TAU;

use efie_solve::krylov::{Method, Solver};
use efie_solve::{
    Error, Mesh, OperatorChoice, Polarization, Precision, Preconditioning, Problem, SILENT, SolverChoice,
};

use crate::support::{
    LIGHT_SPEED, METHODS, degrees, distance, exact, field_distance, fields, finned_plate, solve,
    volume_radius,
};

const CORS: SolverChoice = SolverChoice::Krylov(Method::Cors);
const OPERATORS: [OperatorChoice; 3] =
    [OperatorChoice::Dense, OperatorChoice::Compressed, OperatorChoice::Mlfma];

fn lit(mesh: &Mesh) -> Problem {
    Problem::new(mesh.clone()).incident(50.0, 20.0).observe([70.0], degrees(20, 340))
}

fn factored(mesh: &Mesh) -> Problem {
    lit(mesh).preconditioning(Preconditioning::LowRank)
}

/// A box with one end open, of about 1,500 unknowns at λ/10 for 300 MHz.
fn duct() -> Mesh {
    let cuboid = Mesh::cuboid([1.6, 0.7, 0.6], 0.1).unwrap();
    let is_kept =
        |triangle: &&[u32; 3]| triangle.iter().any(|&vertex| cuboid.vertices()[vertex as usize][0] < 0.79);
    Mesh::new(cuboid.vertices().to_vec(), cuboid.triangles().iter().filter(is_kept).copied().collect())
        .unwrap()
}

#[test]
fn every_method_converges_on_a_cavity_in_a_few_products() {
    let mesh = duct();
    let reference = solve(lit(&mesh).solver(SolverChoice::Direct), 3e8);
    let named = METHODS.into_iter().chain([Method::Cocr]).map(SolverChoice::Krylov);
    for (solver, operator) in named.chain([SolverChoice::Auto]).zip(OPERATORS[..2].iter().cycle()) {
        let solution = solve(factored(&mesh).solver(solver).operator(*operator), 3e8);
        let run = &solution.runs()[0];
        assert!(run.setup.precond == "lowrank" && run.iterations <= 12, "{run:?}");
        assert!(field_distance(&solution, &reference) < 1e-4, "{run:?}");
    }
    let fast = solve(factored(&mesh).solver(CORS).operator(OperatorChoice::Mlfma), 3e8);
    assert!(fast.iterations() <= 12 && field_distance(&fast, &reference) < 1e-2);
}

#[test]
fn the_cfie_has_the_lu_form_with_its_adjoint() {
    let mesh = Mesh::cylinder(0.35, 1.2, 0.1).unwrap();
    let reference = solve(lit(&mesh).cfie(0.5).solver(SolverChoice::Direct), 3e8);
    for (method, operator) in
        [Method::Cors, Method::Bicor, Method::Qmr].into_iter().zip(OPERATORS[..2].iter().cycle())
    {
        let solution =
            solve(factored(&mesh).cfie(0.5).solver(SolverChoice::Krylov(method)).operator(*operator), 3e8);
        assert!(solution.iterations() <= 8 && field_distance(&solution, &reference) < 1e-4, "{method}");
    }
}

#[test]
fn a_solution_on_the_compressed_matrix_nearly_meets_its_tolerance_on_the_dense_one() {
    for mesh in [duct(), finned_plate(2.2, 0.1)] {
        let dense = lit(&mesh).operator(OperatorChoice::Dense).precision(Precision::Double);
        let dense = dense.system(3e8, SILENT).unwrap().operator().unwrap();
        for tol in [1e-2, 1e-5, 1e-8] {
            let problem = lit(&mesh).operator(OperatorChoice::Compressed).tol(tol);
            let system = problem.system(3e8, SILENT).unwrap();
            let b = &system.right_hand_sides()[1];
            let solver = Solver::new(Method::Gmres).restart(0).tol(tol / 100.0).max_iter(600);
            let x = solver.solve(&*system.operator().unwrap(), b).unwrap().x;
            let mut ax = x.clone();
            dense.apply(&x, &mut ax);
            assert!(distance(&ax, b) < 0.6 * tol, "{tol}: {}", distance(&ax, b));
        }
    }
    let solution = solve(lit(&duct()).operator(OperatorChoice::Compressed).tol(1e-3), 3e8);
    assert!(solution.runs()[0].setup.residual_refers_to.contains("compressed"));
    let refusal = lit(&duct())
        .operator(OperatorChoice::Compressed)
        .solver(SolverChoice::Direct)
        .solve(3e8)
        .unwrap_err();
    assert!(refusal.to_string().contains("every entry"), "{refusal}");
}

#[test]
fn a_sphere_of_angles_equals_the_direct_solve() {
    let mesh = Mesh::almond(2.5, 0.1).unwrap();
    let round = |problem: Problem| problem.monostatic().observe(degrees(15, 180), degrees(15, 345));
    let variants: [fn(Problem) -> Problem; 3] =
        [|problem| problem, |problem| problem.polarization(Polarization::H), |problem| problem.cfie(0.7)];
    for (variant, operator) in variants.into_iter().zip(OPERATORS[..2].iter().cycle()) {
        let reference = solve(variant(round(lit(&mesh))).solver(SolverChoice::Direct).tol(1e-10), 3e8);
        for (solver, tol) in [(SolverChoice::Auto, 1e-3), (SolverChoice::Auto, 1e-8), (CORS, 1e-4)] {
            let solution =
                solve(variant(round(factored(&mesh))).solver(solver).operator(*operator).tol(tol), 3e8);
            let run = &solution.runs()[0];
            assert!(
                run.setup.precond == "lowrank" && run.rank.unwrap() < solution.samples().len(),
                "{run:?}"
            );
            assert!(field_distance(&solution, &reference) < 5.0 * tol, "{run:?}");
            let [ours, theirs] =
                [&solution, &reference].map(|solution| solution.currents().concat().concat());
            assert!(distance(&ours, &theirs) < 100.0 * tol, "{run:?}");
        }
    }
}

#[test]
fn waves_that_excite_nothing_give_exact_nulls() {
    let plate = Mesh::plate([1.5, 1.0], 0.1).unwrap();
    let grazing = || factored(&plate).solver(CORS).monostatic().observe([90.0], degrees(5, 355));
    for problem in [grazing(), grazing().polarization(Polarization::V)] {
        assert!(solve(problem, 3e8).samples()[..72].iter().all(|sample| sample.rcs_dbsm() == -300.0));
    }
}

#[test]
fn a_small_sphere_stays_right_at_low_frequency() {
    let mesh = Mesh::sphere(1.0, 0.2).unwrap();
    for (kh, operator) in [0.04, 0.02, 3e-3, 1e-3, 1e-4].into_iter().zip(OPERATORS[..2].iter().cycle()) {
        let frequency = kh / 0.2 * LIGHT_SPEED / TAU;
        let bistatic = factored(&mesh).operator(*operator).solver(CORS).tol(kh / 100.0);
        for problem in [bistatic, factored(&mesh).operator(*operator).monostatic()] {
            let solution = solve(problem, frequency);
            let error = distance(
                &fields(solution.samples()),
                &fields(&exact(&solution, volume_radius(&mesh), frequency)),
            );
            assert!(
                error < 2e-3 && solution.iterations() <= 8 && solution.warnings().is_empty(),
                "kh {kh}: {error}, {:?}",
                solution.runs()
            );
        }
    }
}

#[test]
fn a_sweep_keeps_its_factors_while_they_serve() {
    let mesh = duct();
    let problem = factored(&mesh).solver(CORS);
    let frequencies = [300e6, 300.5e6, 301e6, 360e6, 360.5e6];
    let mut solutions = Vec::new();
    problem
        .sweep(&frequencies)
        .for_each(|solution| {
            solutions.push(solution);
            Ok(())
        })
        .unwrap();
    let counts: Vec<usize> =
        solutions.iter().map(|solution| solution.runs()[0].factorisations.unwrap().count).collect();
    assert_eq!(counts, [1, 0, 0, 1, 0]);
    for at in [2, 4] {
        let alone = solve(lit(&mesh).solver(SolverChoice::Direct), frequencies[at]);
        assert!(solutions[at].converged() && field_distance(&solutions[at], &alone) < 1e-4);
    }
}

#[test]
fn any_limit_on_memory_gives_the_answer_or_a_refusal_with_its_cure() {
    let mesh = duct();
    let reference = solve(lit(&mesh).solver(SolverChoice::Direct), 3e8);
    let within = |megabytes: u64| {
        factored(&mesh).solver(CORS).operator(OperatorChoice::Compressed).max_memory(megabytes * 1_000_000)
    };
    let mut refusals = Vec::new();
    let solution = (20..)
        .step_by(2)
        .find_map(|megabytes| within(megabytes).solve(3e8).map_err(|error| refusals.push(error)).ok())
        .unwrap();
    assert!(solution.converged() && field_distance(&solution, &reference) < 1e-4);
    assert!(
        refusals.iter().all(|error| matches!(error, Error::Memory(words) if words.contains("spai"))),
        "{refusals:?}"
    );
    assert!(refusals.last().unwrap().to_string().contains("higher ranks"), "{refusals:?}");
}

#[test]
fn what_is_out_of_reach_is_refused_or_comes_as_near_as_it_can() {
    let mesh = Mesh::sphere(1.0, 0.3).unwrap();
    let refusal = lit(&mesh).operator(OperatorChoice::Compressed).solve(100.0).unwrap_err();
    assert!(refusal.to_string().contains("lowest frequency"), "{refusal}");
    let solution = factored(&mesh).solver(CORS).monostatic().tol(1e-17).solve(1e8).unwrap();
    assert!(!solution.converged() && solution.true_residual() < 1e-12, "{}", solution.true_residual());
}

#[test]
fn subdomains_give_the_whole_factors_curve_in_fewer_iterations_than_the_approximate_inverse() {
    // A thin slab of two subdomains, along which a wave runs between the faces.
    let slab = Mesh::cuboid([3.6, 2.0, 0.05], 0.1).unwrap();
    assert!(slab.unknowns() > 4096);
    let with = |preconditioning, method| {
        let problem = factored(&slab).operator(OperatorChoice::Mlfma).tol(1e-4);
        solve(problem.preconditioning(preconditioning).solver(SolverChoice::Krylov(method)), 3e8)
    };
    let whole = with(Preconditioning::LowRank, Method::Cors);
    for method in [Method::Cors, Method::Bicor] {
        let [ours, sparse] =
            [Preconditioning::Schwarz, Preconditioning::Spai].map(|choice| with(choice, method));
        assert!(field_distance(&ours, &whole) < 1e-3, "{method}");
        assert!(ours.runs()[0].iterations < sparse.runs()[0].iterations, "{method}");
    }
}
