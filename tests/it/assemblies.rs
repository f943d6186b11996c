//! Parts that cross or touch scatter as the same body does when it is meshed in one piece.

use efie_solve::krylov::Method;
use efie_solve::{Mesh, OperatorChoice, Preconditioning, Problem, Solution, SolverChoice};

use crate::support::{degrees, joined, mean_db_difference, moved, solve};

fn cors(mesh: Mesh) -> Problem {
    Problem::new(mesh)
        .solver(SolverChoice::Krylov(Method::Cors))
        .incident(70.0, 20.0)
        .observe([70.0], degrees(10, 350))
}

fn assert_same_curve(solution: &Solution, reference: &Solution, decibels: f64) {
    let difference = mean_db_difference(solution.samples(), reference.samples());
    assert!(difference < decibels, "{difference} dB");
}

fn shifted(mesh: Result<Mesh, efie_solve::Error>, by: [f64; 3]) -> Mesh {
    moved(&mesh.unwrap(), |point| std::array::from_fn(|i| point[i] + by[i]))
}

#[test]
fn overlapping_boxes_scatter_like_the_one_box_that_they_make() {
    let whole = solve(cors(Mesh::cuboid([0.8, 0.3, 0.2], 0.05).unwrap()), 300e6);
    let halves = [(0.5, -0.15, 0.047), (0.44, 0.18, 0.056)];
    let [left, right] =
        halves.map(|(length, x, edge)| shifted(Mesh::cuboid([length, 0.3, 0.2], edge), [x, 0.0, 0.0]));
    let mesh = joined(&[&left, &right]);
    assert_same_curve(&solve(cors(mesh.clone()), 300e6), &whole, 0.05);
    assert_same_curve(&solve(cors(mesh.clone().remeshed(0.05).unwrap()), 300e6), &whole, 0.05);
    // The union is closed, so it takes the CFIE too.
    assert_same_curve(&solve(cors(mesh.clone()).cfie(0.5), 300e6), &whole, 0.5);
    assert_same_curve(&solve(cors(mesh).operator(OperatorChoice::Mlfma).tol(1e-4), 300e6), &whole, 0.06);
}

#[test]
fn a_resonant_fin_conducts_wherever_it_stands_on_the_plates_triangles() {
    let fin = |edge: f64| moved(&Mesh::plate([0.2, 0.25], edge).unwrap(), |[x, z, _]| [x, 0.1, z + 0.125]);
    let conforming = joined(&[&Mesh::plate([1.0, 0.8], 0.05).unwrap(), &fin(0.05)]);
    assert!(conforming.warnings().iter().all(|warning| !warning.contains("joined")));
    let crossing = joined(&[&Mesh::plate([1.0, 0.8], 0.047).unwrap(), &fin(0.052)]);
    assert!(crossing.warnings().iter().any(|warning| warning.contains("2 bodies became 1")));
    assert_same_curve(&solve(cors(crossing), 300e6), &solve(cors(conforming), 300e6), 0.05);
}

#[test]
fn a_dipole_in_two_halves_resonates_once_they_are_joined() {
    let half = |x: f64| shifted(Mesh::plate([0.2295, 0.046], 0.023), [x, 0.0, 0.0]);
    let apart = joined(&[&half(-0.11525), &half(0.11525)]);
    let broadside = |mesh: Mesh| {
        solve(Problem::new(mesh).incident(0.0, 0.0).observe([0.0], [0.0]), 300e6).samples()[0].rcs_dbsm()
    };
    // A resonant dipole's backscatter is about 0.86 λ².
    let resonant = 10.0 * 0.86f64.log10();
    assert!(broadside(apart.clone()) < resonant - 6.0);
    assert!((broadside(apart.joined(0.002).unwrap()) - resonant).abs() < 0.5);
}

#[test]
fn a_finely_meshed_part_takes_about_the_iterations_that_it_and_the_rest_do_alone() {
    let plate = Mesh::plate([4.0, 4.0], 0.1).unwrap();
    let ball = shifted(Mesh::sphere(0.12, 0.01), [0.1, 0.2, 0.5]);
    let both = joined(&[&plate, &ball]);
    let reference = solve(cors(both.clone()).operator(OperatorChoice::Dense), 300e6);
    for preconditioning in [Preconditioning::Spai, Preconditioning::Schwarz] {
        let [first, second, together] = [&plate, &ball, &both].map(|mesh| {
            let problem = cors(mesh.clone()).operator(OperatorChoice::Mlfma).preconditioning(preconditioning);
            solve(problem.tol(1e-3).max_iter(60), 300e6)
        });
        let counts = [&first, &second, &together].map(|solution| solution.runs()[0].iterations);
        assert!(counts[2] <= counts[0] + counts[1], "{preconditioning:?}: {counts:?}");
        assert_same_curve(&together, &reference, 0.1);
    }
}

#[test]
fn the_cfie_by_mlfma_keeps_the_loops_of_current_on_a_fine_mesh() {
    // At kh = 0.044 the stored entries have only just 16 bits, and a third of the echo is from the magnetic dipole.
    let problem = || cors(Mesh::sphere(0.06, 0.007).unwrap()).cfie(0.5).tol(1e-5);
    let [dense, fast] = [OperatorChoice::Dense, OperatorChoice::Mlfma]
        .map(|operator| solve(problem().operator(operator), 300e6));
    assert_same_curve(&fast, &dense, 0.01);
}
