//! The sides of the triangles. A side is one triangle in one region, with the half RWG functions that it has there.
//!
//! Where mirror planes leave a weighted sum as it is, they take the forces on a side to those on its images. So only one side of each such set
//! is tested.

use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, ListedFunction};
use crate::bem::space::parity::reflections_of;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;
use crate::mesh::symmetry::mirror::Mirror;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, Real};

/// Two faces make a knife edge, whose currents are nearly as singular as an open edge's, if the cosine of the angle between them is above this.
const KNIFE_EDGE: f64 = 0.5;

/// A half RWG function of some list of unknowns.
#[derive(Clone, Copy)]
pub struct ListedHalf {
    pub triangle: usize,
    pub corner: usize,
    pub region: u32,
    /// For each [`CurrentKind`] that it carries, the unknown's place in the list, and the flux that a coefficient of 1 gives.
    pub terms: [Option<(usize, f64)>; 2],
}

/// The halves of the `functions` of a list of `count` unknowns, with their images in the ground if these are wanted. They are sorted by triangle
/// and then by region.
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
    halves.sort_unstable_by_key(|half| (half.triangle, half.region, half.corner));
    halves
}

/// Splits sorted halves into those of each triangle.
pub fn by_triangle(halves: &[ListedHalf]) -> impl Iterator<Item = &[ListedHalf]> {
    halves.chunk_by(|a, b| a.triangle == b.triangle)
}

/// One side of a triangle.
#[derive(Clone, Copy)]
pub struct Side<'a> {
    pub triangle: &'a Triangle,
    /// The triangle's index in the mesh.
    pub index: usize,
    pub region: u32,
    /// Its halves, of which there is at least one. Their places are the unknowns' own indices.
    pub halves: &'a [ListedHalf],
}

impl Side<'_> {
    /// The flux of one kind of current out through the edge opposite each corner, for the unknowns' `rows`. It is `None` if the side has no
    /// such current.
    #[inline(always)]
    pub fn fluxes<T: Real>(&self, kind: CurrentKind, rows: &[ComplexRow<T>]) -> Option<[ComplexRow<T>; 3]> {
        let mut fluxes = None;
        for half in self.halves {
            if let Some((unknown, flux)) = half.terms[kind as usize] {
                let sums: &mut [ComplexRow<T>; 3] = fluxes.get_or_insert_default();
                super::add_row(&mut sums[half.corner], T::of(flux), &rows[unknown]);
            }
        }
        fluxes
    }
}

/// How a side's results follow from those of a tested side.
#[derive(Clone, Copy)]
pub struct Original {
    /// The tested side's place among the [tested](Sides::tested) ones.
    pub slot: usize,
    /// A bit for each mirror plane that it is reflected in.
    pub reflections: usize,
    /// Its corner for each of the image's.
    pub corners: [usize; 3],
}

/// All the sides of a mesh.
pub struct Sides<'a> {
    pub basis: &'a Basis,
    mirrors: &'a [Mirror],
    pub halves: Vec<ListedHalf>,
    /// The place of each side's first half, and then the number of halves.
    starts: Vec<usize>,
    /// The index of each triangle's first side, and then the number of sides.
    first_sides: Vec<usize>,
    /// The indices of the sides on which the fields are computed.
    pub tested: Vec<usize>,
    /// The original of each side.
    pub originals: Vec<Original>,
    /// For each vertex, whether it is on an open edge or a knife edge.
    is_on_rim: Vec<bool>,
}

impl<'a> Sides<'a> {
    /// Lists the sides of a basis with this many `vertices`. `planes` has a bit for each of the mesh's `mirrors` that is to be used.
    pub fn new(basis: &'a Basis, vertices: usize, mirrors: &'a [Mirror], planes: usize) -> Self {
        let halves = halves_of(basis, &basis.functions_of(&basis.all()), basis.len(), false);
        let (mut starts, mut first_sides) = (vec![0], Vec::new());
        for side in halves.chunk_by(|a, b| (a.triangle, a.region) == (b.triangle, b.region)) {
            first_sides.resize(side[0].triangle + 1, starts.len() - 1);
            starts.push(starts[starts.len() - 1] + side.len());
        }
        first_sides.resize(basis.regions.triangle_count() + 1, starts.len() - 1);
        let (tested, originals, is_on_rim) = Default::default();
        let mut sides = Self { basis, mirrors, halves, starts, first_sides, tested, originals, is_on_rim };

        let chosen = (0..sides.len()).par_map(|side| sides.representative(side, planes));
        sides.tested = chosen.iter().map(|own| own.0).collect();
        sides.tested.sort_unstable();
        sides.tested.dedup();
        sides.originals = chosen.iter().enumerate().par_map(|(side, &(original, reflections))| {
            let corners = sides.side(side).triangle.vertices.map(|vertex| {
                let image =
                    sides.planes_of(reflections).fold(vertex, |own, mirror| mirror.vertices[own as usize]);
                sides.side(original).triangle.vertices.iter().take_while(|&&own| own != image).count()
            });
            Original { slot: sides.tested.partition_point(|&own| own < original), reflections, corners }
        });
        sides.is_on_rim = sides.rim_vertices(vertices);
        sides
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn side(&self, index: usize) -> Side<'_> {
        let halves = &self.halves[self.starts[index]..self.starts[index + 1]];
        let ListedHalf { triangle, region, .. } = halves[0];
        Side { triangle: &self.basis.triangles[triangle], index: triangle, region, halves }
    }

    /// The tested side in a slot.
    pub fn in_slot(&self, slot: usize) -> Side<'_> {
        self.side(self.tested[slot])
    }

    /// The index of a triangle's side in a region, if it has one.
    pub fn find(&self, triangle: usize, region: u32) -> Option<usize> {
        (self.first_sides[triangle]..self.first_sides[triangle + 1])
            .find(|&own| self.side(own).region == region)
    }

    /// The mirror planes that have a bit in `reflections`.
    pub fn planes_of(&self, reflections: usize) -> impl Iterator<Item = &Mirror> {
        reflections_of(self.mirrors, reflections)
    }

    /// Whether a triangle has a corner on an open edge or a knife edge.
    pub fn touches_rim(&self, triangle: &Triangle) -> bool {
        triangle.vertices.iter().any(|&vertex| self.is_on_rim[vertex as usize])
    }

    /// The image of a side that is farthest toward the positive sides of the `planes`, with the reflections that lead to it.
    fn representative(&self, side: usize, planes: usize) -> (usize, usize) {
        let Side { index, region, .. } = self.side(side);
        let image = |reflections: usize| {
            let (triangle, region) = self.planes_of(reflections).fold((index, region), |own, mirror| {
                (mirror.triangles[own.0] as usize, mirror.regions[own.1 as usize])
            });
            Some((self.find(triangle, region)?, reflections))
        };
        let toward: Point = self.planes_of(planes).map(|mirror| mirror.plane.normal).sum();
        let height = |side: usize| (toward.dot(&self.side(side).triangle.centroid), side);
        let images = (1..=planes).filter(|own| own & !planes == 0).filter_map(image);
        images.fold((side, 0), |best, own| if height(own.0) > height(best.0) { own } else { best })
    }

    fn rim_vertices(&self, count: usize) -> Vec<bool> {
        let mut is_on_rim = vec![false; count];
        let mut mark = |triangle: &Triangle, corner: usize| {
            [1, 2].iter().for_each(|step| is_on_rim[triangle.vertices[(corner + step) % 3] as usize] = true);
        };
        for Side { triangle, halves, .. } in (0..self.len()).map(|side| self.side(side)) {
            (0..3)
                .filter(|&corner| halves.iter().all(|half| half.corner != corner))
                .for_each(|own| mark(triangle, own));
        }
        for function in self.basis.table.all.iter().filter(|own| own.halves.iter().all(|half| half.1 != 0.0))
        {
            let halves = function
                .halves
                .map(|(half, _)| (&self.basis.triangles[half.triangle as usize], half.corner as usize));
            // The direction from the edge into each face, at right angles to the edge.
            let [first, second] = halves.map(|(triangle, corner)| {
                let [apex, start, end] = [0, 1, 2].map(|step| triangle.corners[(corner + step) % 3]);
                (end - start).cross(&(apex - start)).cross(&(end - start))
            });
            if first.dot(&second) > KNIFE_EDGE * first.norm() * second.norm() {
                mark(halves[0].0, halves[0].1);
            }
        }
        is_on_rim
    }
}
