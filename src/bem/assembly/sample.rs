//! Samples the interactions of a cluster with other clusters, so that its interpolative decomposition needs few entries.
//!
//! The sample is of the matrix's own rows, and not of a proxy surface, so it serves every medium, the ground and the mirror images alike.
//! A row's probability has two parts. For the static field it falls as the row's area over the square of its distance, so that the nearest
//! rows are all taken. For the waves it is in proportion to the number of modes that the cluster can send through that area. A row is divided
//! by the root of its probability, which makes the sample's Gram matrix an unbiased estimate of that of all the rows (Drineas, Kannan and
//! Mahoney, SIAM J. Comput. 36(1), 2006).

use faer::Mat;
use num_complex::Complex;
use pulp::Arch;

use super::assembler::Assembler;
use super::submatrix::{BlockWorkspace, Submatrix};
use crate::mesh::geometry::{Bounds, Point};
use crate::simd::{MAX_LANES, Real, vectorized};

/// The rows of a cluster are taken to be equally far from another, if the gap between the two is this share of the larger diameter.
const DISTANT_GAP: f64 = 0.5;

/// The least ratio of a row's probability to its importance. It takes every row whose triangles may touch the cluster's, since no other row
/// can stand for such a one.
const LEAST_SCALE: f64 = 1.5;

/// The rows that are drawn for the waves, over k² times their area and the solid angle of the cluster. It makes about three for each mode.
const FOR_WAVES: f64 = 0.05;
/// The sum of the squares of the unknowns' reaches, over the area of a well-shaped mesh.
const AREA_EXCESS: f64 = 3.8;

/// The unknowns of a cluster that have not been eliminated.
#[derive(Clone, Default)]
pub struct Active {
    /// Their rows in the submatrix.
    pub rows: Vec<u32>,
    /// The factor on the errors in each one's row and column.
    pub weights: Vec<f64>,
    /// The area of the surface that each stands for. That of an original unknown is the square of its [reach](crate::bem::space::basis::Basis::reach).
    pub areas: Vec<f64>,
}

/// The active unknowns of a cluster, or their mirror images, with where they lie.
pub struct Located<'a> {
    active: &'a Active,
    image: usize,
    bounds: Bounds,
    area: f64,
}

/// One row, or all the rows of a distant cluster.
struct Stratum<'a> {
    of: &'a Located<'a>,
    place: Option<usize>,
    /// The area over the square of the distance.
    importance: f64,
    /// The number of rows that are expected to be drawn for the waves.
    for_waves: f64,
}

/// A row of an image matrix that is in the sample, with the factor on it.
struct Drawn {
    image: usize,
    row: u32,
    factor: f64,
}

impl<'a> Located<'a> {
    /// Locates each mirror image of some active unknowns. The first is the unknowns themselves.
    pub fn images(matrix: &Submatrix<'_>, active: &'a Active) -> Vec<Self> {
        let of_image = |image: usize| Self {
            active,
            image,
            bounds: Bounds::of(active.rows.iter().map(|&row| matrix.function(image, row).midpoint)),
            area: active.areas.iter().sum(),
        };
        (0..matrix.image_count()).map(of_image).collect()
    }

    fn points(&self, matrix: &Submatrix<'_>) -> impl Iterator<Item = Point> {
        self.active.rows.iter().map(|&row| matrix.function(self.image, row).midpoint)
    }

    /// Assembles about `count` rows of the `others` in the columns of this cluster, with their weights. If the matrix is not symmetric,
    /// they are followed by the same columns of the others in the rows of this cluster. The result is the transpose of all that.
    pub fn transposed_sample<'b, T: Real>(
        &self,
        matrix: &Submatrix<'_>,
        workspace: &mut BlockWorkspace<T>,
        others: impl Iterator<Item = &'b Located<'b>>,
        count: usize,
    ) -> Mat<Complex<T>> {
        let own = &self.active.rows[..];
        let drawn = draw(&self.strata(matrix, others), count, u64::from(own[0]));
        let sides = if matrix.is_symmetric() { 1 } else { 2 };
        let mut sample = Mat::zeros(own.len(), sides * drawn.len());
        let mut first = 0;
        for drawn in drawn.chunk_by(|a, b| a.image == b.image) {
            let rows: Vec<u32> = drawn.iter().map(|drawn| drawn.row).collect();
            for side in 0..sides {
                let mut part = sample.subcols_mut(first, rows.len());
                if side == 0 {
                    matrix.fill(workspace, drawn[0].image, [&rows, own], part.as_mut().transpose_mut());
                } else {
                    matrix.fill(workspace, drawn[0].image, [own, &rows], part.as_mut());
                }
                first += rows.len();
                for (column, drawn) in part.col_iter_mut().zip(drawn) {
                    let factor = T::of(drawn.factor);
                    column
                        .iter_mut()
                        .for_each(|entry| *entry = Complex::new(entry.re * factor, entry.im * factor));
                }
            }
        }
        sample
    }

    /// Lists the rows of the `others` with their importance for this cluster.
    fn strata<'b>(
        &self,
        matrix: &Submatrix<'_>,
        others: impl Iterator<Item = &'b Located<'b>>,
    ) -> Vec<Stratum<'b>> {
        let own = PointSet::new(self.points(matrix), self.bounds.centre());
        let own_area = self.area / AREA_EXCESS;
        let density = FOR_WAVES * self.wavenumber(matrix).powi(2);
        let stratum = |of: &'b Located<'b>, place: Option<usize>, area: f64, squared_distance: f64| Stratum {
            of,
            place,
            importance: area / squared_distance,
            for_waves: density * area * own_area / (squared_distance + own_area),
        };
        let mut strata = Vec::new();
        for of in others {
            let diameter = self.bounds.size().norm().max(of.bounds.size().norm());
            if self.bounds.gap(&of.bounds) > DISTANT_GAP * diameter {
                strata.push(stratum(of, None, of.area, self.bounds.distance_squared(of.bounds.centre())));
                continue;
            }
            for (place, (point, &area)) in of.points(matrix).zip(&of.active.areas).enumerate() {
                // Two unknowns may share an edge.
                strata.push(stratum(of, Some(place), area, own.distance_squared(point).max(1e-3 * area)));
            }
        }
        strata
    }

    /// The largest wavenumber of the waves that this cluster sends. A wave that the mesh does not resolve dies out beside it.
    fn wavenumber(&self, matrix: &Submatrix<'_>) -> f64 {
        let Assembler { basis, media, .. } = matrix.assembler;
        let of_unknown = |unknown: u32| {
            let ks = basis.table.of(unknown).map(|function| media[function.region as usize].k.re.abs());
            ks.fold(0.0, f64::max).min(1.0 / basis.reach(&basis.functions[unknown as usize]))
        };
        matrix.unknowns_of(&self.active.rows).into_iter().map(of_unknown).fold(0.0, f64::max)
    }
}

impl Stratum<'_> {
    /// The places of the stratum's rows in their cluster.
    fn places(&self) -> std::ops::Range<usize> {
        self.place.map_or(0..self.of.active.rows.len(), |place| place..place + 1)
    }

    /// The number of rows that are expected to be drawn for the static field, if a row's probability is `scale` times its importance.
    fn expected(&self, scale: f64) -> f64 {
        (scale * self.importance).min(self.places().len() as f64)
    }
}

/// Draws about `count` rows for the static field, and those for the waves, by systematic sampling: the probabilities are laid end to end, and a row is drawn at each whole step from a
/// random start. The rows are in ascending order of image.
fn draw(strata: &[Stratum<'_>], count: usize, seed: u64) -> Vec<Drawn> {
    let scale = scale_for(strata, count as f64).max(LEAST_SCALE);
    let mut to_next = fastrand::Rng::with_seed(seed).f64();
    let mut drawn = Vec::new();
    for stratum in strata {
        let Located { active, image, area, .. } = *stratum.of;
        let expected = scale * stratum.importance + stratum.for_waves;
        if expected <= to_next {
            to_next -= expected;
            continue;
        }
        for place in stratum.places() {
            let share = if stratum.place.is_some() { 1.0 } else { active.areas[place] / area };
            let probability = (share * expected).min(1.0);
            to_next -= probability;
            if to_next < 0.0 {
                to_next += 1.0;
                drawn.push(Drawn {
                    image,
                    row: active.rows[place],
                    factor: active.weights[place] / probability.sqrt(),
                });
            }
        }
    }
    drawn.sort_by_key(|drawn| drawn.image);
    drawn
}

/// The factor from importance to probability at which `count` rows are expected to be drawn. It is infinite if there are no more.
fn scale_for(strata: &[Stratum<'_>], count: f64) -> f64 {
    let expected = |scale: f64| strata.iter().map(|stratum| stratum.expected(scale)).sum::<f64>();
    if expected(f64::INFINITY) <= count {
        return f64::INFINITY;
    }
    // The expected count is concave in the scale, so these steps rise toward the solution and never pass it.
    let mut scale = count / strata.iter().map(|stratum| stratum.importance).sum::<f64>();
    loop {
        let shortfall = count / expected(scale);
        if shortfall < 1.02 || shortfall.is_nan() {
            return scale;
        }
        scale *= shortfall;
    }
}

/// Points that are laid out for finding the nearest by SIMD. They are measured from a centre, so that single precision is enough.
struct PointSet {
    centre: Point,
    batches: Vec<[[f32; MAX_LANES]; 3]>,
}

impl PointSet {
    fn new(points: impl Iterator<Item = Point>, centre: Point) -> Self {
        let points: Vec<Point> = points.map(|point| point - centre).collect();
        let batch = |points: &[Point]| {
            std::array::from_fn(|axis| {
                std::array::from_fn(|lane| points[lane.min(points.len() - 1)][axis] as f32)
            })
        };
        Self { centre, batches: points.chunks(MAX_LANES).map(batch).collect() }
    }

    /// The square of the distance to the nearest point.
    fn distance_squared(&self, point: Point) -> f64 {
        let [x, y, z]: [f32; 3] = (point - self.centre).cast().into();
        let least = vectorized(
            Arch::new(),
            #[inline(always)]
            || {
                // Squares order as their bits do, and integers are compared in SIMD.
                let mut least = [u32::MAX; MAX_LANES];
                for [xs, ys, zs] in &self.batches {
                    for lane in 0..MAX_LANES {
                        let square = (xs[lane] - x).powi(2) + (ys[lane] - y).powi(2) + (zs[lane] - z).powi(2);
                        least[lane] = least[lane].min(square.to_bits());
                    }
                }
                least.into_iter().fold(u32::MAX, u32::min)
            },
        );
        f32::from_bits(least).into()
    }
}
