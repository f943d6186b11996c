//! The derivative of a tested field ∫ u·F dS with respect to the mesh's vertices.
//!
//! Let the surface move by δr, while the current u keeps its flux across each edge. Integration by parts gives
//!
//! δ∫ u·F dS = ∫ δr·(u × curl F − F·div u) dS,
//!
//! which is the work of the Lorentz force on the current and its charge. A vertex gets the force weighted by its barycentric coordinate.
//! The formula holds for each RWG function alone, so it is the derivative of the discrete entries, and stays right at sharp edges.

use num_complex::Complex64;

use crate::bem::fields::{Phasor, complex};
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, ListedFunction};
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;

/// A half RWG function of some list of unknowns.
#[derive(Clone, Copy)]
pub struct ListedHalf {
    pub triangle: usize,
    pub corner: usize,
    pub region: u32,
    /// For each [`CurrentKind`] that it carries, the unknown's place in the list, and the flux that a coefficient of 1 gives.
    pub terms: [Option<(usize, f64)>; 2],
}

/// The halves of the `functions` of a list of `count` unknowns, with their images if these are wanted. They are sorted by triangle.
pub fn halves_of(
    basis: &Basis,
    functions: &[ListedFunction],
    count: usize,
    with_images: bool,
) -> Vec<ListedHalf> {
    let mut halves = Vec::with_capacity(2 * functions.len());
    for ListedFunction { function, places } in functions {
        for (own, signs) in basis.with_images(function.halves).take(if with_images { usize::MAX } else { 1 })
        {
            halves.extend(own.into_iter().filter(|half| half.1 != 0.0).map(|(half, factor)| ListedHalf {
                triangle: half.triangle as usize,
                corner: half.corner.into(),
                region: function.region,
                terms: [0, 1].map(|kind| {
                    ((places[kind] as usize) < count).then_some((places[kind] as usize, factor * signs[kind]))
                }),
            }));
        }
    }
    halves.sort_unstable_by_key(|half| (half.triangle, half.corner, half.region));
    halves
}

/// Splits sorted halves into those of each triangle.
pub fn by_triangle(halves: &[ListedHalf]) -> impl Iterator<Item = &[ListedHalf]> {
    halves.chunk_by(|a, b| a.triangle == b.triangle)
}

/// A quadrature point, by its barycentric coordinates and its weight.
pub type Node = ([f64; 3], f64);

pub fn position(triangle: &Triangle, barycentric: [f64; 3]) -> Point {
    (0..3).map(|corner| triangle.corners[corner] * barycentric[corner]).sum()
}

/// A tested field on one triangle in one region, and its derivatives with respect to the triangle's corners.
#[derive(Clone)]
pub struct TriangleForces {
    pub triangle: usize,
    pub region: u32,
    pub on_corners: [Phasor; 3],
    /// ∫ u·F dS for each [`CurrentKind`].
    pub tested: [Complex64; 2],
}

impl TriangleForces {
    pub fn new(half: &ListedHalf) -> Self {
        let ListedHalf { triangle, region, .. } = *half;
        Self { triangle, region, on_corners: [Phasor::zeros(); 3], tested: [Complex64::ZERO; 2] }
    }

    /// Adds one point's term for the half RWG function of unit flux at a `corner`, in a field with this curl. That function times the
    /// triangle's area is (r − corner)/2, and its divergence times the area is 1.
    #[inline]
    pub fn add(
        &mut self,
        basis: &Basis,
        (kind, corner): (CurrentKind, usize),
        node: Node,
        [field, curl]: [Phasor; 2],
    ) {
        let triangle = &basis.triangles[self.triangle];
        let (barycentric, weight) = node;
        let u = (position(triangle, barycentric) - triangle.corners[corner]) / 2.0;
        let turned = Phasor::new(
            curl.z * u.y - curl.y * u.z,
            curl.x * u.z - curl.z * u.x,
            curl.y * u.x - curl.x * u.y,
        );
        let force = turned - field;
        for (sum, share) in self.on_corners.iter_mut().zip(barycentric) {
            *sum += force.scale(share * weight);
        }
        self.tested[kind as usize] += (field.x * u.x + field.y * u.y + field.z * u.z) * weight;
    }
}

/// One region's sums over its triangles.
#[derive(Clone, Copy, Default)]
pub struct RegionSums {
    /// The virial Σ vertex·force, which is the derivative with respect to a scaling of the target.
    pub virial: Complex64,
    pub tested: [Complex64; 2],
}

/// The forces on the whole mesh, in the basis's unit.
#[derive(Clone)]
pub struct Forces {
    /// The real part of the force on each vertex.
    pub on_vertices: Vec<Point>,
    pub regions: Vec<RegionSums>,
}

impl Forces {
    pub fn new(basis: &Basis, vertices: usize) -> Self {
        Self {
            on_vertices: vec![Point::zeros(); vertices],
            regions: vec![RegionSums::default(); basis.regions.count()],
        }
    }

    pub fn add(&mut self, basis: &Basis, forces: &TriangleForces) {
        let Triangle { vertices, corners, .. } = &basis.triangles[forces.triangle];
        let sums = &mut self.regions[forces.region as usize];
        for ((&vertex, &corner), force) in vertices.iter().zip(corners).zip(&forces.on_corners) {
            self.on_vertices[vertex as usize] += force.map(|component| component.re);
            sums.virial += force.dot(&complex(corner));
        }
        sums.tested = [0, 1].map(|kind| sums.tested[kind] + forces.tested[kind]);
    }
}
