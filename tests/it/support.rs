//! Matrices, meshes and measures that several tests use.

use std::cell::Cell;

use efie_solve::krylov::{Method, NoAdjoint, Operator, Preconditioner, Scalar};
use efie_solve::{Complex64, Mesh, Mie, Preparation, Problem, SILENT, Sample, Solution};
use nalgebra::{ComplexField, DMatrix, DVector};

pub const LIGHT_SPEED: f64 = 299_792_458.0;

/// The methods for any matrix.
pub const METHODS: [Method; 10] = [
    Method::Cors,
    Method::Bicor,
    Method::Gmres,
    Method::Qmr,
    Method::Tfqmr,
    Method::Bicgstab,
    Method::Bicg,
    Method::Cgs,
    Method::Bicr,
    Method::Idr,
];

/// A scalar that nalgebra knows too.
pub trait Number: Scalar + ComplexField<RealField = f64> + Copy {
    fn random(random: &mut fastrand::Rng) -> Self;
}

impl Number for f64 {
    fn random(random: &mut fastrand::Rng) -> Self {
        2.0 * random.f64() - 1.0
    }
}

impl Number for Complex64 {
    fn random(random: &mut fastrand::Rng) -> Self {
        Self::new(f64::random(random), f64::random(random))
    }
}

pub fn random_vector<T: Number>(n: usize, seed: u64) -> Vec<T> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| T::random(&mut random)).collect()
}

/// A dense matrix that counts its work. As a preconditioner, it is M⁻¹.
pub struct Dense<T: Number> {
    pub matrix: DMatrix<T>,
    pub products: Cell<usize>,
    pub adjoint_products: Cell<usize>,
    pub passes: Cell<usize>,
}

impl<T: Number> Dense<T> {
    pub fn new(matrix: DMatrix<T>) -> Self {
        Self { matrix, products: Cell::new(0), adjoint_products: Cell::new(0), passes: Cell::new(0) }
    }

    /// Non-symmetric, with eigenvalues spread over a disc that leaves out zero.
    pub fn random(n: usize, seed: u64) -> Self {
        let noise = DMatrix::from_vec(n, n, random_vector::<T>(n * n, seed)).unscale((n as f64).sqrt());
        Self::new(
            noise
                + DMatrix::from_fn(n, n, |i, j| {
                    T::from_real(if i == j { 1.5 + 3.0 * i as f64 / n as f64 } else { 0.0 })
                }),
        )
    }

    pub fn lu_solve(&self, b: &[T]) -> Vec<T> {
        self.matrix.clone().lu().solve(&DVector::from_column_slice(b)).unwrap().data.into()
    }

    pub fn residual(&self, x: &[T], b: &[T]) -> f64 {
        distance((&self.matrix * DVector::from_column_slice(x)).as_slice(), b)
    }
}

impl<T: Number> Operator<T> for Dense<T> {
    fn dim(&self) -> usize {
        self.matrix.nrows()
    }

    fn apply(&self, x: &[T], y: &mut [T]) {
        self.products.set(self.products.get() + 1);
        y.copy_from_slice((&self.matrix * DVector::from_column_slice(x)).as_slice());
    }

    fn apply_many(&self, x: &[&[T]], y: &mut [&mut [T]]) {
        self.passes.set(self.passes.get() + 1);
        x.iter().zip(y).for_each(|(x, y)| self.apply(x, y));
    }

    fn apply_adjoint(&self, x: &[T], y: &mut [T]) -> Result<(), NoAdjoint> {
        self.adjoint_products.set(self.adjoint_products.get() + 1);
        y.copy_from_slice(self.matrix.ad_mul(&DVector::from_column_slice(x)).as_slice());
        Ok(())
    }

    fn is_symmetric(&self) -> bool {
        self.matrix == self.matrix.transpose()
    }
}

impl<T: Number> Preconditioner<T> for Dense<T> {
    fn solve(&self, r: &[T], z: &mut [T]) {
        self.apply(r, z);
    }

    fn solve_adjoint(&self, r: &[T], z: &mut [T]) -> Result<(), NoAdjoint> {
        self.apply_adjoint(r, z)
    }

    fn is_symmetric(&self) -> bool {
        Operator::is_symmetric(self)
    }
}

/// ‖x − reference‖ / ‖reference‖.
pub fn distance<T: Number>(x: &[T], reference: &[T]) -> f64 {
    let reference = DVector::from_column_slice(reference);
    (DVector::from_column_slice(x) - &reference).norm() / reference.norm()
}

/// The largest of at least one value. A NaN fails, which `f64::max` would pass over.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().inspect(|value| assert!(!value.is_nan())).reduce(f64::max).unwrap()
}

pub fn degrees(step: usize, last: usize) -> Vec<f64> {
    (0..=last).step_by(step).map(|angle| angle as f64).collect()
}

/// Solves, and insists on convergence.
pub fn solve(problem: Problem, frequency: f64) -> Solution {
    let solution = problem.solve(frequency).unwrap();
    assert!(solution.converged(), "{:?}", solution.warnings());
    solution
}

pub fn fields(samples: &[Sample]) -> Vec<Complex64> {
    samples.iter().flat_map(|sample| sample.field).collect()
}

/// The relative distance between two solutions' complex far fields.
pub fn field_distance(solution: &Solution, reference: &Solution) -> f64 {
    distance(&fields(solution.samples()), &fields(reference.samples()))
}

pub fn mean_db_difference(samples: &[Sample], reference: &[Sample]) -> f64 {
    assert_eq!(samples.len(), reference.len());
    samples.iter().zip(reference).map(|(a, b)| (a.rcs_dbsm() - b.rcs_dbsm()).abs()).sum::<f64>()
        / samples.len() as f64
}

/// The Mie series at a solution's angles.
pub fn exact(solution: &Solution, radius: f64, frequency: f64) -> Vec<Sample> {
    let mie = Mie::new(radius, frequency).unwrap();
    solution
        .samples()
        .iter()
        .map(|sample| mie.sample(sample.polarization, sample.incident, sample.observed))
        .collect()
}

/// The radius of the sphere with a closed mesh's volume, which removes the facets' leading error.
pub fn volume_radius(mesh: &Mesh) -> f64 {
    let corners = |triangle: &[u32; 3]| {
        triangle.map(|vertex| nalgebra::Vector3::from(mesh.vertices()[vertex as usize]))
    };
    let volume: f64 = mesh.triangles().iter().map(corners).map(|[a, b, c]| a.dot(&b.cross(&c)) / 6.0).sum();
    (volume * 0.75 / std::f64::consts::PI).cbrt()
}

pub fn moved(mesh: &Mesh, map: impl Fn([f64; 3]) -> [f64; 3]) -> Mesh {
    Mesh::new(mesh.vertices().iter().copied().map(map).collect(), mesh.triangles().to_vec()).unwrap()
}

/// Several meshes as one, with the triangles shuffled and some turned over.
pub fn joined(parts: &[&Mesh]) -> Mesh {
    let (mut vertices, mut triangles, mut random) = (Vec::new(), Vec::new(), fastrand::Rng::with_seed(5));
    for part in parts {
        triangles.extend(
            part.triangles().iter().map(|triangle| triangle.map(|vertex| vertex + vertices.len() as u32)),
        );
        vertices.extend(part.vertices());
    }
    random.shuffle(&mut triangles);
    triangles.iter_mut().for_each(|triangle| random.shuffle(triangle));
    Mesh::new(vertices, triangles).unwrap()
}

/// A plate with a fin across it: open edges, junction edges, and no symmetry.
pub fn finned_plate(size: f64, edge: f64) -> Mesh {
    let fin = moved(&Mesh::plate([0.4 * size, 0.6 * size], edge).unwrap(), |[x, y, _]| {
        [0.1 * size, y + 0.1 * size, x + 0.2 * size]
    });
    joined(&[&Mesh::plate([size, 0.8 * size], edge).unwrap(), &fin])
}

/// Parts with their materials in words, on a ground or in free space.
pub fn made_of(parts: &[(Mesh, &str)], ground: bool) -> Mesh {
    let mut preparation = Preparation::default();
    preparation.ground = ground;
    assembled(parts, preparation)
}

/// The same in free space, remeshed to a tenth of the wavelength.
pub fn remeshed_for(parts: &[(Mesh, &str)], frequency: f64) -> Mesh {
    assembled(parts, tenth_of_a_wave(frequency))
}

/// The preparation that remeshes to a tenth of the waves on each face.
pub fn tenth_of_a_wave(frequency: f64) -> Preparation {
    let mut preparation = Preparation::default();
    preparation.remesh = Some(LIGHT_SPEED / frequency / 10.0);
    preparation.remesh_for = Some(frequency);
    preparation
}

/// Parts with their materials in words, under any preparation.
pub fn assembled(parts: &[(Mesh, &str)], mut preparation: Preparation) -> Mesh {
    let names: Vec<String> = (0..parts.len()).map(|place| format!("part {place}")).collect();
    preparation.materials =
        names.iter().zip(parts).map(|(name, part)| (Some(name.clone()), part.1.parse().unwrap())).collect();
    preparation
        .assemble(names.iter().zip(parts).map(|(name, part)| (name.as_str(), part.0.clone())), SILENT)
        .unwrap()
}

/// A box between two corners, or a sheet if they have the same z.
pub fn block(low: [f64; 3], high: [f64; 3], edge: f64) -> Mesh {
    let size = [0, 1, 2].map(|axis| high[axis] - low[axis]);
    let centred =
        if size[2] == 0.0 { Mesh::plate([size[0], size[1]], edge) } else { Mesh::cuboid(size, edge) };
    moved(&centred.unwrap(), |point| [0, 1, 2].map(|axis| point[axis] + (low[axis] + high[axis]) / 2.0))
}
