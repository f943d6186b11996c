//! Solves that are stopped part of the way, and what another run makes of the folder.

use std::ops::ControlFlow;

use efie_solve::diagnostic::{FailureKind, Setting};
use efie_solve::io::Folder;
use efie_solve::krylov::Method;
use efie_solve::{Event, Mesh, Preconditioning, Preparation, Problem, SILENT, SolverChoice};

const FREQUENCY: [f64; 1] = [3e8];

/// It takes over 20 iterations.
fn slow(phi: f64) -> Problem {
    Problem::new(Mesh::sphere(0.3, 0.09).unwrap())
        .cfie(0.5)
        .solver(SolverChoice::Krylov(Method::Gmres))
        .preconditioning(Preconditioning::None)
        .observe([90.0], [phi])
}

fn stop_at(iteration: usize) -> impl Fn(Event<'_>) -> ControlFlow<()> + Sync {
    move |event| match event {
        Event::Iteration(step) if step.iteration >= iteration => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    }
}

fn scratch_folder() -> (tempfile::TempDir, Folder) {
    let scratch = tempfile::tempdir().unwrap();
    let folder = Folder::open(scratch.path().join("ball-rcs"), "ball").unwrap();
    (scratch, folder)
}

#[test]
fn a_run_that_was_stopped_before_it_replaced_another_goes_on() {
    let (_scratch, mut folder) = scratch_folder();
    slow(0.0).sweep(&FREQUENCY).write(&mut folder).unwrap();
    slow(10.0).sweep(&FREQUENCY).observer(&stop_at(18)).write(&mut folder).unwrap_err();

    let third = slow(20.0).sweep(&FREQUENCY).resume(&mut folder).unwrap_err();
    assert_eq!(*third.kind(), FailureKind::OtherSetting(Setting::Phi));
    assert!(slow(10.0).max_iter(15).sweep(&FREQUENCY).resume(&mut folder).unwrap().converged);
    assert!(slow(0.0).sweep(&FREQUENCY).resume(&mut folder).is_err());
}

#[test]
fn short_turns_add_up() {
    for problem in [slow(0.0), slow(0.0).monostatic()] {
        let (_scratch, mut folder) = scratch_folder();
        problem.sweep(&FREQUENCY).observer(&stop_at(11)).write(&mut folder).unwrap_err();
        let mut turn = || problem.sweep(&FREQUENCY).observer(&stop_at(6)).resume(&mut folder);
        assert!(turn().is_err());
        assert!((0..8).any(|_| turn().is_ok_and(|report| report.converged)));
    }
}

#[test]
fn the_same_triangles_in_other_parts_are_another_mesh() {
    let plate = Mesh::plate([0.5, 0.5], 0.1).unwrap();
    let with_film_from = |first: usize| {
        let parts: Vec<&str> =
            (0..plate.triangles().len()).map(|at| if at < first { "metal" } else { "film" }).collect();
        let mut preparation = Preparation::default();
        preparation.materials.push((Some("film".into()), "sheet=200".parse().unwrap()));
        let mesh = preparation.build(plate.vertices().to_vec(), plate.triangles().to_vec(), &parts, SILENT);
        Problem::new(mesh.unwrap())
    };
    let (_scratch, mut folder) = scratch_folder();
    with_film_from(10).sweep(&FREQUENCY).write(&mut folder).unwrap();
    let refusal = with_film_from(30).sweep(&FREQUENCY).resume(&mut folder).unwrap_err();
    assert_eq!(*refusal.kind(), FailureKind::OtherMesh);
    let same = with_film_from(10).sweep(&FREQUENCY).resume(&mut folder).unwrap();
    assert!(same.text.contains("1 of 1 frequencies were already solved"));
}
