//! A program written against the first release, 7f069b8, that uses every item which that made public. It must keep
//! compiling and passing as it is: add to it, but never change what is here.

use std::fmt::Debug;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::PathBuf;

use efie_solve::krylov::{
    Biorthonormalization, Method, NoAdjoint, Operator, Outcome, Preconditioner, Scalar, Shadow, Solver,
    Status, Step,
};
use efie_solve::{
    Complex64, Error, Mesh, Mie, OperatorChoice, Polarization, Precision, Preconditioning, Problem, Sample,
    Solution, SolverChoice,
};

fn is_shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_data<T: Clone + Debug + Send + Sync + Unpin + UnwindSafe + RefUnwindSafe + 'static>() {}
fn is_value<T: Copy + PartialEq + Debug + serde::Serialize + serde::de::DeserializeOwned>() {}
fn is_choice<T: Copy + Eq + Default + Debug + serde::Serialize + serde::de::DeserializeOwned>() {}

#[test]
fn types_keep_their_traits_and_names() {
    is_shareable::<Problem>();
    is_shareable::<Error>();
    is_data::<Mesh>();
    is_data::<Mie>();
    is_data::<Solution>();
    is_data::<Outcome<f64>>();
    is_data::<Biorthonormalization<Complex64>>();
    is_value::<Sample>();
    is_value::<Step>();
    is_value::<Status>();
    is_value::<Method>();
    is_choice::<Shadow>();
    is_choice::<SolverChoice>();
    is_choice::<Preconditioning>();
    is_choice::<Precision>();
    is_choice::<OperatorChoice>();
    assert_eq!(NoAdjoint, Default::default());
    assert!(Polarization::V < Polarization::H && Polarization::H.to_string() == "H");
    let statuses =
        [Status::Converged, Status::Breakdown, Status::Stagnation, Status::NotFinite, Status::IterationLimit];
    assert_eq!(statuses.map(|status| status.to_string())[4], "iteration limit");
    assert_eq!(
        [Preconditioning::Auto, Preconditioning::None, Preconditioning::Jacobi, Preconditioning::Spai]
            .map(|p| p as u8),
        [0, 1, 2, 3]
    );
    assert_eq!(
        [OperatorChoice::Auto, OperatorChoice::Dense, OperatorChoice::Mlfma].map(|o| o as u8),
        [0, 1, 2]
    );
    assert_eq!(
        format!("{:?}", [Precision::Auto, Precision::Single, Precision::Double]),
        "[Auto, Single, Double]"
    );
}

#[test]
fn meshes_are_made_written_and_read() -> Result<(), Error> {
    let corners = vec![[0.0, 0.0, 0.0], [1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [0.0, 1.0, 0.0]];
    let square = Mesh::new(corners, vec![[0, 1, 2], [0, 2, 3]])?;
    let (vertices, triangles): (&[[f64; 3]], &[[u32; 3]]) = (square.vertices(), square.triangles());
    let warnings: Vec<String> = square.warnings();
    assert_eq!((vertices.len(), triangles.len(), square.unknowns(), warnings.len()), (4, 2, 1, 0));
    assert!(square.clone().scaled(2.0).and_then(|mesh| mesh.remeshed(0.5))?.unknowns() > 30);

    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("square.obj");
    square.write(&path)?;
    assert_eq!(Mesh::read(&path)?.vertices(), vertices);
    assert_eq!(Mesh::read_with_unit(path, 0.5)?.vertices()[2], [0.5, 0.5, 0.0]);

    let shapes: [Result<Mesh, Error>; 5] = [
        Mesh::sphere(1.0, 0.6),
        Mesh::plate([1.0, 2.0], 1.0),
        Mesh::cuboid([1.0; 3], 1.0),
        Mesh::cylinder(1.0, 2.0, 0.5),
        Mesh::almond(1.0, 0.1),
    ];
    assert_eq!(shapes.map(|shape| shape.unwrap().unknowns())[..3], [120, 3, 18]);
    Ok(())
}

#[test]
fn a_sphere_scatters_as_the_mie_series_says() -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let problem = Problem::new(Mesh::sphere(0.3, 0.06)?)
        .incident(70.0, 10.0)
        .observe([70.0], vec![10.0, 100.0])
        .polarization(Polarization::H)
        .solver(SolverChoice::Krylov(Method::Cors))
        .tol(1e-4)
        .max_iter(500)
        .preconditioning(Preconditioning::Spai)
        .precision(Precision::Single)
        .operator(OperatorChoice::Dense)
        .cfie(0.5)
        .max_memory(1 << 40);
    assert_eq!(problem.mesh().unknowns(), 1080);
    let solution: Result<Solution, Error> = problem.solve(300e6);
    let solution = solution?;
    let warnings: &[String] = solution.warnings();
    assert!(
        solution.converged()
            && solution.true_residual() <= 1e-4
            && solution.iterations() > 0
            && warnings.is_empty()
    );
    // The radius of a sphere with the mesh's volume.
    let mie: Result<Mie, Error> = Mie::new(0.2985, 300e6);
    let mie = mie?;
    for sample in solution.samples() {
        let Sample { polarization, incident, observed, field, converged, .. } = *sample;
        let exact = mie.sample(polarization, incident, observed);
        assert!(converged && (field[1] / exact.field[1] - 1.0).norm() < 0.05);
        assert!(
            (sample.rcs_dbsm() - exact.rcs_dbsm()).abs() < 0.5 && sample.cross_rcs_dbsm() < sample.rcs_dbsm()
        );
    }
    let radar = problem.monostatic().solver(SolverChoice::Direct).solve(300e6)?;
    assert!(
        radar.iterations() == 0 && radar.samples().iter().all(|sample| sample.incident == sample.observed)
    );
    Ok(())
}

/// diag(1, 2, …, n), with every method of both traits. As a preconditioner it is its own inverse.
struct Ramp(usize);

impl<T: Scalar> Operator<T> for Ramp {
    fn dim(&self) -> usize {
        self.0
    }
    fn apply(&self, x: &[T], y: &mut [T]) {
        (0..self.0).for_each(|i| y[i] = x[i] * (i + 1) as f64);
    }
    fn apply_many(&self, x: &[&[T]], y: &mut [&mut [T]]) {
        x.iter().zip(y).for_each(|(x, y)| self.apply(x, y));
    }
    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), NoAdjoint> {
        self.apply_adjoint_many(&[x], &mut [y])
    }
    fn apply_adjoint_many(&self, x: &[&[T]], y: &mut [&mut [T]]) -> Result<(), NoAdjoint> {
        self.apply_many(x, y);
        Ok(())
    }
    fn is_symmetric(&self) -> bool {
        true
    }
}

impl<T: Scalar> Preconditioner<T> for Ramp {
    fn solve(&self, r: &[T], z: &mut [T]) {
        (0..self.0).for_each(|i| z[i] = r[i] * (1.0 / (i + 1) as f64));
    }
    fn solve_many(&self, r: &[&[T]], z: &mut [&mut [T]]) {
        r.iter().zip(z).for_each(|(r, z)| self.solve(r, z));
    }
    fn solve_adjoint(&self, r: &[T], z: &mut [T]) -> Result<(), NoAdjoint> {
        self.solve(r, z);
        Ok(())
    }
    fn is_symmetric(&self) -> bool {
        true
    }
}

#[test]
fn every_method_solves_a_diagonal_system() -> Result<(), Error> {
    use Method::*;
    let (a, b, x0) = (Ramp(4), [1.0; 4], [0.5; 4]);
    for method in [Cors, Bicor, Gmres, Qmr, Tfqmr, Bicgstab, Bicg, Cgs, Bicr, Idr, Cocr] {
        let solver: Solver<'_, f64> =
            Solver::new(method).tol(1e-10).max_iter(40).restart(9).idr_s(2).shadow(Shadow::R0);
        let outcome: Result<Outcome<f64>, Error> =
            solver.clone().shadow(Shadow::Ar0).initial_guess(&x0).solve(&a, &b);
        let Outcome { x, status, iterations, products, true_residual, history, .. } = outcome?;
        let Step { iteration, products: counted, seconds, residual, .. } = history[iterations];
        assert!(
            status == Status::Converged && (x[3] - 0.25).abs() < 1e-9 && true_residual <= 1e-10,
            "{method}"
        );
        assert!(
            iteration == iterations && counted <= products && seconds >= 0.0 && residual <= 1e-10,
            "{method}"
        );
        let many: Result<Vec<Outcome<f64>>, Error> = solver.preconditioner(&a).solve_many(&a, &[&b, &x0]);
        assert!(many?.iter().all(|outcome| outcome.converged() && outcome.iterations == 1), "{method}");
    }

    let basis: Result<Biorthonormalization<f64>, Error> = Biorthonormalization::new(&a, &b, &b, 2);
    let basis = basis?;
    let Biorthonormalization { v, w, alpha, beta, delta, .. } = &basis;
    assert!(!basis.broke_down() && [v.len(), w.len(), alpha.len() + 1, beta.len(), delta.len()] == [3; 5]);
    let x: Result<Vec<f64>, Error> = Biorthonormalization::solve(&a, &b, &x0, 4);
    assert!((x?[3] - 0.25).abs() < 1e-9);
    Ok(())
}

#[test]
fn errors_keep_their_variants_and_fields() {
    let Err(Error::File { path, message, .. }) = Mesh::read("no such mesh.stl") else {
        panic!("not a file's error")
    };
    let (path, message): (PathBuf, String) = (path, message);
    assert!(path.ends_with("no such mesh.stl") && message.starts_with("no such file"));

    let problem = || Problem::new(Mesh::sphere(1.0, 0.6).unwrap());
    let Err(Error::Input(message)) = problem().tol(2.0).solve(1e8) else { panic!("not the input's error") };
    assert!(String::into_boxed_str(message).contains("tolerance"));
    let Err(Error::Memory(message)) = problem().max_memory(1).solve(1e8) else {
        panic!("not a lack of memory")
    };
    assert!(String::into_boxed_str(message).contains("memory"));

    let made: [fn(String) -> Error; 3] = [Error::Input, Error::Memory, Error::Singular];
    assert!(made.iter().all(|variant| variant("mine".to_owned()).to_string() == "mine"));
}
