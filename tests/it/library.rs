//! What the library gives beside the far field: progress and stopping, diagnostics, sweeps and the linear system.

use std::ops::ControlFlow;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use efie_solve::diagnostic::{Cure, FailureKind, Setting, WarningKind};
use efie_solve::krylov::Method;
use efie_solve::study::{Contender, RightHandSide, Study};
use efie_solve::{
    Complex64, Event, Mesh, OperatorChoice, Polarization, Precision, Preconditioning, Problem, SILENT,
    SolverChoice, Stage,
};
use nalgebra::{DMatrix, Vector3};

use crate::support::{Dense, degrees, distance, fields, finned_plate, random_vector, solve};

const CORS: SolverChoice = SolverChoice::Krylov(Method::Cors);

#[test]
fn arrays_are_prepared_with_their_parts_and_a_sweep_can_keep_only_its_last_currents() {
    let cube = Mesh::cuboid([100.0; 3], 50.0).unwrap();
    let is_on_top = |corners: &[u32; 3]| corners.iter().all(|&at| cube.vertices()[at as usize][2] > 49.0);
    let parts: Vec<&str> =
        cube.triangles().iter().map(|corners| if is_on_top(corners) { "lid" } else { "box" }).collect();
    let mut preparation = efie_solve::Preparation::default();
    preparation.unit = Some(1e-3);
    let build = |parts: &[&str]| {
        preparation.build(cube.vertices().to_vec(), cube.triangles().to_vec(), parts, SILENT)
    };
    assert!(build(&parts[1..]).unwrap_err().to_string().contains("parts"));
    let mesh = build(&parts).unwrap();
    assert!((mesh.health().area - 0.06).abs() < 1e-12);
    assert_eq!(6 * (0..parts.len()).filter(|&at| mesh.part_name(at) == "lid").count(), parts.len());

    let mut has_currents = Vec::new();
    let note = |solution: efie_solve::Solution| {
        has_currents.push(!solution.currents().is_empty());
        Ok(())
    };
    Problem::new(mesh).sweep(&[1e8, 2e8]).last_currents_only().for_each(note).unwrap();
    assert_eq!(has_currents, [false, true]);
}

fn ball() -> Problem {
    Problem::new(Mesh::sphere(0.3, 0.06).unwrap()).observe([90.0], degrees(30, 180))
}

/// The ways to solve, each with the stages that it has.
fn ways() -> [(Problem, &'static [Stage]); 6] {
    let iterative = &[Stage::Integrating, Stage::Assembling, Stage::Preconditioning, Stage::Solving];
    [
        (ball().solver(CORS), iterative),
        (ball().solver(CORS).monostatic().cfie(0.5), iterative),
        (ball().preconditioning(Preconditioning::Spai).monostatic(), iterative),
        (
            ball()
                .preconditioning(Preconditioning::LowRank)
                .operator(OperatorChoice::Compressed)
                .monostatic(),
            iterative,
        ),
        (ball().operator(OperatorChoice::Mlfma), iterative),
        (ball().solver(SolverChoice::Direct), &[Stage::Integrating, Stage::Assembling, Stage::Factorising]),
    ]
}

#[test]
fn an_observer_stops_a_solve_within_any_stage_and_the_problem_is_none_the_worse() {
    for (way, (problem, stages)) in ways().into_iter().enumerate() {
        for &wanted in stages {
            let stage = Mutex::new(Stage::Reading);
            let steps = AtomicUsize::new(0);
            let stopped = problem.solve_observed(300e6, &|event| {
                match event {
                    Event::Stage(next, _) => *stage.lock().unwrap() = next,
                    // It breaks only once.
                    _ if *stage.lock().unwrap() == wanted && steps.fetch_add(1, Ordering::Relaxed) == 0 => {
                        return ControlFlow::Break(());
                    }
                    _ => {}
                }
                ControlFlow::Continue(())
            });
            assert_eq!(*stopped.unwrap_err().kind(), FailureKind::Stopped, "way {way}, {wanted}");
            assert_eq!(*stage.lock().unwrap(), wanted, "way {way}");
        }
        assert!(problem.solve(300e6).unwrap().converged(), "way {way}");
    }
}

#[test]
fn a_stage_takes_as_many_steps_as_it_announces() {
    for (way, (problem, _)) in ways().into_iter().enumerate() {
        let stages = Mutex::new(Vec::new());
        let count = |event: Event<'_>| {
            match event {
                Event::Stage(_, steps) => stages.lock().unwrap().push([steps, 0]),
                Event::Advance => stages.lock().unwrap().last_mut().unwrap()[1] += 1,
                _ => {}
            }
            ControlFlow::Continue(())
        };
        problem.solve_observed(300e6, &count).unwrap();
        let known: Vec<_> =
            stages.into_inner().unwrap().into_iter().filter(|[steps, _]| *steps > 0).collect();
        assert!(!known.is_empty() && known.iter().all(|[steps, done]| steps == done), "way {way}: {known:?}");
    }
}

#[test]
fn a_stopped_sweep_has_handed_over_what_it_finished() {
    let problem = ball().solver(CORS);
    let stop_at_third = |event: Event<'_>| match event {
        Event::Frequency { done: 2, .. } => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let mut solutions = Vec::new();
    let outcome = problem.sweep(&[3e8, 1e8, 2e8, 1e8]).observer(&stop_at_third).for_each(|solution| {
        solutions.push(solution);
        Ok(())
    });
    assert_eq!(*outcome.unwrap_err().kind(), FailureKind::Stopped);
    assert_eq!(solutions.iter().map(|solution| solution.frequency()).collect::<Vec<_>>(), [1e8, 2e8]);
    assert_eq!(solutions[1].samples(), problem.solve(2e8).unwrap().samples());
    for bad in [&[][..], &[1e8, f64::NAN], &[-1.0]] {
        assert!(problem.sweep(bad).for_each(|_| panic!("nothing can be solved")).is_err());
    }
}

#[test]
fn a_stopped_comparison_keeps_its_finished_runs() {
    let mut study = Study::default();
    study.contenders = vec![Contender::Krylov(Method::Cors), Contender::Idr { s: 2 }, Contender::Direct];
    study.rhs = RightHandSide::Wave;
    let starts = AtomicUsize::new(0);
    let stop_in_second = |event: Event<'_>| match event {
        Event::Iteration(step) if step.iteration == 0 && starts.fetch_add(1, Ordering::Relaxed) == 1 => {
            ControlFlow::Break(())
        }
        _ => ControlFlow::Continue(()),
    };
    let comparison = ball().polarization(Polarization::V).compare(3e8, &study, &stop_in_second).unwrap();
    let runs: Vec<_> =
        comparison.solution.runs().iter().map(|run| (run.setup.label.as_str(), run.converged)).collect();
    assert!(comparison.stopped);
    assert_eq!(runs, [("CORS", true), ("CORS", true), ("IDR(2)", false), ("IDR(2)", false)]);
}

#[test]
fn failures_and_warnings_carry_their_figures_and_cures() {
    let failure = Problem::new(finned_plate(1.0, 0.1)).cfie(0.5).solve_observed(1e8, SILENT).unwrap_err();
    // The plate's rim has 36 edges, the fin's 14, and its foot 6.
    assert!(matches!(failure.kind(), FailureKind::NotClosed { open_edges: 50, junction_edges: 6, .. }));
    assert_eq!(failure.cures()[0], Cure::Set(Setting::Formulation, "efie".into()));

    let failure = ball().max_memory(5_000_000).solve_observed(3e8, SILENT).unwrap_err();
    let FailureKind::Memory { needed, available: 5_000_000, .. } = *failure.kind() else {
        panic!("{failure}")
    };
    assert!(
        ball().max_memory(needed).solve(3e8).is_ok() && ball().max_memory(needed - 1).solve(3e8).is_err()
    );

    let failure = ball()
        .operator(OperatorChoice::Mlfma)
        .precision(Precision::Double)
        .solve_observed(3e8, SILENT)
        .unwrap_err();
    assert_eq!(*failure.kind(), FailureKind::Conflict(Setting::Operator, Setting::Precision));

    let coarse = Problem::new(Mesh::plate([3.0, 4.0], 9.0).unwrap()).solve(1e8).unwrap();
    let warning = &coarse.warning_details()[0];
    assert!(matches!(warning.kind(), WarningKind::CoarseMesh { frequency: 1e8, longest_edge: 5.0, .. }));
    assert_eq!(warning.cures(), [Cure::Set(Setting::Remesh, "lambda/10".into()), Cure::Give(Setting::Unit)]);
    assert_eq!(coarse.warnings(), [warning.to_string()]);
}

#[test]
fn the_library_names_no_option_of_the_program() {
    let mut folders = vec![std::path::PathBuf::from(concat!(env!("CARGO_MANIFEST_DIR"), "/src"))];
    let mut files = 0;
    while let Some(path) = folders.pop() {
        if path.is_file() {
            // The page's style sheet has variables, whose names start as an option's does.
            let text = std::fs::read_to_string(&path).unwrap().replace("var(--", "");
            let text = if path.ends_with("style.css") { text.replace("  --", "") } else { text };
            assert!(!text.split("--").skip(1).any(|after| after.starts_with(char::is_lowercase)), "{path:?}");
            files += 1;
        } else if !path.ends_with("cli") {
            folders.extend(std::fs::read_dir(path).unwrap().map(|entry| entry.unwrap().path()));
        }
    }
    assert!(files > 100);
}

#[test]
fn the_systems_entries_operator_and_edges_give_the_solves_currents_and_far_field() {
    for problem in
        [Problem::new(finned_plate(1.0, 0.1)), Problem::new(Mesh::almond(1.0, 0.08).unwrap()).cfie(0.5)]
    {
        let problem =
            problem.incident(50.0, 20.0).observe([70.0], degrees(60, 300)).precision(Precision::Double);
        let system = problem.system(3e8, SILENT).unwrap();
        let n = problem.mesh().unknowns();
        let z = Dense::new(DMatrix::from_row_slice(n, n, &system.entries(0..n, 0..n).unwrap()));
        let operator = system.operator().unwrap();
        let probe = random_vector::<Complex64>(n, 1);
        let mut product = probe.clone();
        operator.apply(&probe, &mut product);
        assert!(z.residual(&probe, &product) < 1e-7);
        operator.apply_adjoint(&probe, &mut product).unwrap();
        assert!(Dense::new(z.matrix.adjoint()).residual(&probe, &product) < 1e-7);
        assert!(system.entries(0..n + 1, 0..1).is_err() && system.far_field(Polarization::H, &[]).is_err());

        let x = z.lu_solve(&system.right_hand_sides()[1]);
        let samples = system.far_field(Polarization::H, &x).unwrap();
        // An RWG function is ±length/(2·area)·(r − opposite vertex).
        let mesh = problem.mesh();
        let point = |vertex: u32| Vector3::from(mesh.vertices()[vertex as usize]);
        let mut currents = vec![Vector3::<Complex64>::zeros(); mesh.triangles().len()];
        for (unknown, x) in system.unknowns().iter().zip(&x) {
            let length = (point(unknown.ends[0]) - point(unknown.ends[1])).norm();
            for (half, sign) in [(0, 1.0), (1, -1.0)] {
                let triangle = unknown.triangles[half] as usize;
                let [a, b, c] = mesh.triangles()[triangle].map(point);
                let lever = ((a + b + c) / 3.0 - point(unknown.opposite[half]))
                    * (sign * length / (b - a).cross(&(c - a)).norm());
                currents[triangle] += lever.map(|part| x * part);
            }
        }
        let currents: Vec<Complex64> = currents.iter().flatten().copied().collect();
        drop((operator, system));
        let solution = solve(problem.solver(SolverChoice::Direct).polarization(Polarization::H), 3e8);
        assert!(distance(&fields(&samples), &fields(solution.samples())) < 1e-6);
        assert!(distance(&currents, solution.currents()[0].as_flattened()) < 1e-5);
    }
}
