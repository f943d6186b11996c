//! The fields of linear currents on many source triangles, at the quadrature points of one test triangle.
//!
//! A current whose product with its triangle's area is s·y/2 + m has the charge s. With g = e^{−jkR}/R and ⟨ ⟩ the mean over the source's y,
//! the fields that the operators L and K test at a point x are
//!
//! E = s·P + m·k²⟨g⟩ and C = s·T + G × m, where G = ⟨∇g⟩, P = k²⟨y·g⟩/2 + G and T = G × x/2.
//!
//! Between near triangles, the [singular terms](super::static_fields) of g are integrated in closed form.

use std::f64::consts::TAU;

use num_complex::Complex64;
use pulp::{Arch, Simd, WithSimd};

use super::forces::{halves_at, position};
use super::static_fields::{LINEAR, Projection, QUADRATIC, linear_factor};
use crate::bem::fields::Phasor;
use crate::bem::integrals::near_pairs::NEAR_RADII;
use crate::bem::integrals::potential::SourceTriangle;
use crate::bem::integrals::quadrature::{MOST_POINTS, Rule};
use crate::bem::kernels::batches::Vectors;
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::regions::RegionMedium;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::Point;
use crate::simd::{ComplexRow, Lanes, Lanes3, MAX_LANES, Real};

/// The first of the complex values that a point has for each source: k²⟨g⟩, and the three components of P, G and T.
pub const KERNEL: usize = 0;
pub const P: usize = 1;
pub const G: usize = 4;
pub const T: usize = 7;
pub const VALUES: usize = 10;

/// `N` complex quantities of a batch of sources, which start on a cache line.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Rows<R, const N: usize>([ComplexRow<R>; N]);

impl<R: Real, const N: usize> Default for Rows<R, N> {
    fn default() -> Self {
        Self([ComplexRow::default(); N])
    }
}

/// The place of a source's half RWG function in a list of all of them, which has each batch's corners in turn.
pub fn place_of(source: usize, corner: usize) -> usize {
    (source / MAX_LANES * 3 + corner) * MAX_LANES + source % MAX_LANES
}

/// Source triangles in SIMD batches, with the work arrays of their fields.
pub struct PairFields<'a, R> {
    arch: Arch,
    medium: RegionMedium,
    sources: Vec<&'a Triangle>,
    /// Each source's centroid and radius.
    spheres: Vec<(Point, f64)>,
    /// Each source in the form for its closed-form potentials, once it has been near a test triangle.
    prepared: Vec<Option<SourceTriangle>>,
    /// The point that all coordinates are measured from.
    origin: Point,
    /// The sources' regular rule.
    rule: &'static Rule,
    /// For each batch, the points of that rule.
    points: Vec<Vectors<R>>,
    /// For each batch, the m of the half RWG function of unit flux at each corner, which is −corner/2.
    offsets: Vec<[Vectors<R>; 3]>,
    /// 1 for a source that is near the test triangle, and else 0.
    is_near: Vec<[R; MAX_LANES]>,
    /// The values by test point and then by batch.
    values: Vec<Rows<R, VALUES>>,
    /// For each batch, s and the components of m.
    currents: Vec<Rows<R, 4>>,
}

impl<'a, R: Real> PairFields<'a, R> {
    /// There must be at least one source.
    pub fn new(arch: Arch, medium: RegionMedium, sources: Vec<&'a Triangle>) -> Self {
        let origin = sources[sources.len() / 2].centroid;
        let largest =
            sources.iter().fold(sources[0], |a, b| if b.longest_side > a.longest_side { b } else { a });
        let rule = Rule::for_triangle(largest, medium.resolution);
        let in_lanes = |batch: &[&Triangle], vector: &dyn Fn(&Triangle) -> Point| {
            let vectors: [Point; MAX_LANES] =
                std::array::from_fn(|lane| vector(batch[lane.min(batch.len() - 1)]));
            [0, 1, 2].map(|axis| vectors.map(|vector| R::of(vector[axis])))
        };
        let batches = || sources.chunks(MAX_LANES);
        let points_of =
            |batch| rule.0.iter().map(move |node| in_lanes(batch, &|own| position(own, node.0) - origin));
        let offsets_of =
            |batch| [0, 1, 2].map(|corner| in_lanes(batch, &|own| (origin - own.corners[corner]) / 2.0));
        Self {
            arch,
            medium,
            origin,
            rule,
            points: batches().flat_map(points_of).collect(),
            offsets: batches().map(offsets_of).collect(),
            is_near: vec![Default::default(); batches().len()],
            values: Vec::new(),
            currents: vec![Rows::default(); batches().len()],
            spheres: sources.iter().map(|own| (own.centroid, own.radius)).collect(),
            prepared: sources.iter().map(|_| None).collect(),
            sources,
        }
    }

    /// The length of a [list](place_of) of the sources' half RWG functions.
    pub fn half_count(&self) -> usize {
        3 * MAX_LANES * self.offsets.len()
    }

    /// Computes the values at the points of a `rule` on the `test` triangle.
    pub fn observe(&mut self, test: &Triangle, rule: &Rule) {
        let is_near = |(centroid, radius): (Point, f64)| {
            let reach = NEAR_RADII * test.radius.max(radius);
            (centroid - test.centroid).norm_squared() < reach * reach
        };
        let near: Vec<usize> = (0..self.sources.len()).filter(|&own| is_near(self.spheres[own])).collect();
        self.is_near.fill(Default::default());
        near.iter().for_each(|&own| self.is_near.as_flattened_mut()[own] = R::of(1.0));

        let batches = self.offsets.len();
        self.values.resize(rule.0.len() * batches, Rows::default());
        for (values, &(barycentric, _)) in self.values.chunks_mut(batches).zip(&rule.0) {
            self.arch.dispatch(Regular {
                k: self.medium.k,
                x: position(test, barycentric) - self.origin,
                least_squared: test.radius * test.radius * R::ROUNDING.sqrt(),
                rule: self.rule,
                points: &self.points,
                is_near: &self.is_near,
                values,
            });
        }
        if rule.0.len() < QUADRATIC {
            self.add_static::<LINEAR>(test, rule, &near);
        } else {
            self.add_static::<QUADRATIC>(test, rule, &near);
        }
    }

    /// Adds the fields of the closed-form terms of the `near` sources, projected onto `N` polynomials.
    fn add_static<const N: usize>(&mut self, test: &Triangle, rule: &Rule, near: &[usize]) {
        let projection = Projection::<N>::new(self.arch, self.medium.k, test, self.origin, rule);
        for &source in near {
            let (batch, lane) = (source / MAX_LANES, source % MAX_LANES);
            let triangle = self.sources[source];
            let inner = self.prepared[source].get_or_insert_with(|| {
                SourceTriangle::new(triangle.corners.map(|corner| corner - self.origin))
            });
            let terms = projection.values(triangle, inner);
            for (values, terms) in self.values.chunks_mut(self.offsets.len()).zip(terms) {
                for ([re, im], term) in values[batch].0.iter_mut().zip(terms) {
                    re[lane] += R::of(term.re);
                    im[lane] += R::of(term.im);
                }
            }
        }
    }

    /// Sets the sources' currents from [lists](place_of) of the real and the imaginary parts of their halves' fluxes.
    pub fn set_currents(&mut self, fluxes: [&[R]; 2]) {
        self.arch.dispatch(Currents { offsets: &self.offsets, fluxes, currents: &mut self.currents });
    }

    /// E and C of those currents at one of the test triangle's points.
    pub fn fields(&self, point: usize) -> [Phasor; 2] {
        let values = &self.values[point * self.offsets.len()..];
        self.arch.dispatch(Summed { values, currents: &self.currents })
    }

    /// Tests the field of each source's halves with those of the observed triangle: C for an electric source, and E for a magnetic one. `entries`
    /// gets a [list](place_of) of real parts and one of imaginary parts for each test corner in turn.
    pub fn test(&self, test: &Triangle, rule: &Rule, source: CurrentKind, entries: &mut [R]) {
        let weighted =
            |&(barycentric, weight): &_| halves_at(test, barycentric).map(|half: Point| half * weight);
        let halves: Vec<[Point; 3]> = rule.0.iter().map(weighted).collect();
        self.arch.dispatch(Tested {
            halves: &halves,
            source,
            values: &self.values,
            offsets: &self.offsets,
            entries,
        });
    }
}

/// The SIMD kernel of the regular rule, at one point x. It leaves out the closed-form terms for near sources.
struct Regular<'a, R> {
    k: Complex64,
    x: Point,
    /// Points are taken to be at least the root of this apart. What is left of g without those terms is then at its limit, and not yet lost in
    /// their rounding errors.
    least_squared: f64,
    rule: &'a Rule,
    points: &'a [Vectors<R>],
    is_near: &'a [[R; MAX_LANES]],
    values: &'a mut [Rows<R, VALUES>],
}

impl<R: Real> WithSimd for Regular<'_, R> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self { k, rule, .. } = self;
        let zero = Lanes::<R, S>::zero(simd);
        let [one, half] = [Lanes::constant(simd, 1.0), Lanes::constant(simd, 0.5)];
        let ([k_re, k_im], k_squared) =
            (Lanes::complex_constant(simd, k), Lanes::complex_constant(simd, k * k));
        let [to_turns, of_squared] =
            [Lanes::constant(simd, -k.re / TAU), Lanes::constant(simd, linear_factor(k))];
        let (x, least_squared) =
            (Lanes3::constant(simd, self.x.into()), Lanes::constant(simd, self.least_squared));
        for ((points, is_near), Rows(values)) in
            self.points.chunks(rule.0.len()).zip(self.is_near).zip(self.values)
        {
            for lane in (0..MAX_LANES).step_by(Lanes::<R, S>::N) {
                let subtracted = Lanes::load(simd, is_near, lane);
                let mut plain = [zero; 2];
                let mut moment = [Lanes3::zero(simd); 2];
                let mut gradient = [Lanes3::zero(simd); 2];
                // Every rule's points come in threes, whose chains of operations hide each other's latency.
                for (points, nodes) in points.as_chunks::<3>().0.iter().zip(rule.0.as_chunks::<3>().0) {
                    let (mut squared, mut inverse, mut turns) = ([zero; 3], [zero; 3], [zero; 3]);
                    for i in 0..3 {
                        let between = x - Lanes3::load(simd, &points[i], lane);
                        squared[i] = between.dot(between).max(least_squared);
                        inverse[i] = squared[i].rsqrt();
                        turns[i] = squared[i] * inverse[i] * to_turns;
                    }
                    let waves = Lanes::cis_turns(turns);
                    for i in 0..3 {
                        let (y, r, mut wave) =
                            (Lanes3::load(simd, &points[i], lane), squared[i] * inverse[i], waves[i]);
                        if k.im != 0.0 {
                            let decay = (r * k_im).decay();
                            wave = [wave[0] * decay, wave[1] * decay];
                        }
                        // ∇g = −(1 + jkR)·e^{−jkR}·(x − y)/R³.
                        let linear = subtracted * squared[i] * of_squared;
                        let slope = Lanes::add_complex_mul(
                            [subtracted - linear, zero],
                            [r * k_im - one, zero - r * k_re],
                            wave,
                        );
                        let weighted = inverse[i] * Lanes::constant(simd, nodes[i].1);
                        let g = [(wave[0] - subtracted - linear) * weighted, wave[1] * weighted];
                        let cubed = weighted * inverse[i] * inverse[i];
                        for part in 0..2 {
                            plain[part] = plain[part] + g[part];
                            moment[part] = moment[part].add_mul(g[part], y);
                            gradient[part] = gradient[part].add_mul(slope[part] * cubed, x - y);
                        }
                    }
                }
                Lanes::store_complex(
                    Lanes::add_complex_mul([zero; 2], k_squared, plain),
                    &mut values[KERNEL],
                    lane,
                );
                let turned = [gradient[0].cross(x), gradient[1].cross(x)];
                for axis in 0..3 {
                    let own = [gradient[0].0[axis], gradient[1].0[axis]];
                    let halved = [moment[0].0[axis] * half, moment[1].0[axis] * half];
                    Lanes::store_complex(
                        Lanes::add_complex_mul(own, k_squared, halved),
                        &mut values[P + axis],
                        lane,
                    );
                    Lanes::store_complex(own, &mut values[G + axis], lane);
                    Lanes::store_complex(
                        [turned[0].0[axis] * half, turned[1].0[axis] * half],
                        &mut values[T + axis],
                        lane,
                    );
                }
            }
        }
    }
}

/// The SIMD kernel that turns the halves' fluxes into each source's s and m.
struct Currents<'a, R> {
    offsets: &'a [[Vectors<R>; 3]],
    fluxes: [&'a [R]; 2],
    currents: &'a mut [Rows<R, 4>],
}

impl<R: Real> WithSimd for Currents<'_, R> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        for (batch, (offsets, Rows(currents))) in self.offsets.iter().zip(self.currents).enumerate() {
            for lane in (0..MAX_LANES).step_by(Lanes::<R, S>::N) {
                for part in 0..2 {
                    let (mut charge, mut offset) = (Lanes::zero(simd), Lanes3::zero(simd));
                    for corner in 0..3 {
                        let flux =
                            Lanes::load(simd, self.fluxes[part], place_of(batch * MAX_LANES, corner) + lane);
                        charge = charge + flux;
                        offset = offset.add_mul(flux, Lanes3::load(simd, &offsets[corner], lane));
                    }
                    charge.store(&mut currents[0][part], lane);
                    for axis in 0..3 {
                        offset.0[axis].store(&mut currents[1 + axis][part], lane);
                    }
                }
            }
        }
    }
}

/// The SIMD kernel that sums E and C over the sources.
struct Summed<'a, R> {
    values: &'a [Rows<R, VALUES>],
    currents: &'a [Rows<R, 4>],
}

impl<R: Real> WithSimd for Summed<'_, R> {
    type Output = [Phasor; 2];

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) -> [Phasor; 2] {
        let zero = [Lanes::<R, S>::zero(simd); 2];
        // G × m is the difference of two products, which are summed apart.
        let (mut e, mut c, mut minus_c) = ([zero; 3], [zero; 3], [zero; 3]);
        for (Rows(values), Rows(currents)) in self.values.iter().zip(self.currents) {
            for lane in (0..MAX_LANES).step_by(Lanes::<R, S>::N) {
                let charge = Lanes::load_complex(simd, &currents[0], lane);
                let kernel = Lanes::load_complex(simd, &values[KERNEL], lane);
                for axis in 0..3 {
                    let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
                    let offset = Lanes::load_complex(simd, &currents[1 + axis], lane);
                    e[axis] = Lanes::add_complex_mul(
                        e[axis],
                        charge,
                        Lanes::load_complex(simd, &values[P + axis], lane),
                    );
                    e[axis] = Lanes::add_complex_mul(e[axis], kernel, offset);
                    c[axis] = Lanes::add_complex_mul(
                        c[axis],
                        charge,
                        Lanes::load_complex(simd, &values[T + axis], lane),
                    );
                    c[next] = Lanes::add_complex_mul(
                        c[next],
                        Lanes::load_complex(simd, &values[G + last], lane),
                        offset,
                    );
                    minus_c[last] = Lanes::add_complex_mul(
                        minus_c[last],
                        Lanes::load_complex(simd, &values[G + next], lane),
                        offset,
                    );
                }
            }
        }
        let mut fields = [Phasor::zeros(); 2];
        for axis in 0..3 {
            fields[0][axis] = Lanes::complex_sum(e[axis]);
            fields[1][axis] =
                Lanes::complex_sum([c[axis][0] - minus_c[axis][0], c[axis][1] - minus_c[axis][1]]);
        }
        fields
    }
}

/// The SIMD kernel of the matrix entries between half RWG functions. With u a test function, u·C = s·(u·T) + m·(u × G), and
/// u·E = s·(u·P) + m·(u·k²⟨g⟩).
struct Tested<'a, R> {
    /// At each point, each corner's test function times the point's weight.
    halves: &'a [[Point; 3]],
    source: CurrentKind,
    values: &'a [Rows<R, VALUES>],
    offsets: &'a [[Vectors<R>; 3]],
    entries: &'a mut [R],
}

impl<R: Real> WithSimd for Tested<'_, R> {
    type Output = ();

    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "constant bounds unroll into registers")]
    fn with_simd<S: Simd>(self, simd: S) {
        let batches = self.offsets.len();
        let is_electric = self.source == CurrentKind::Electric;
        let mut halves = [[[R::default(); 3]; 3]; MOST_POINTS];
        for (to, from) in halves.iter_mut().zip(self.halves) {
            *to = from.map(|half| [half.x, half.y, half.z].map(R::of));
        }
        for (batch, offsets) in self.offsets.iter().enumerate() {
            for lane in (0..MAX_LANES).step_by(Lanes::<R, S>::N) {
                for part in 0..2 {
                    let (mut by_charge, mut by_offset) = ([Lanes::zero(simd); 3], [Lanes3::zero(simd); 3]);
                    for (point, halves) in halves[..self.halves.len()].iter().enumerate() {
                        let Rows(values) = &self.values[point * batches + batch];
                        let (mut of_charge, mut gradient) = (Lanes3::zero(simd), Lanes3::zero(simd));
                        for axis in 0..3 {
                            of_charge.0[axis] = Lanes::load(
                                simd,
                                &values[if is_electric { T } else { P } + axis][part],
                                lane,
                            );
                            gradient.0[axis] = Lanes::load(simd, &values[G + axis][part], lane);
                        }
                        for corner in 0..3 {
                            let u = Lanes3::splat(simd, halves[corner]);
                            by_charge[corner] = u.dot_onto(of_charge, by_charge[corner]);
                            by_offset[corner] = if is_electric {
                                by_offset[corner] + u.cross(gradient)
                            } else {
                                by_offset[corner].add_mul(Lanes::load(simd, &values[KERNEL][part], lane), u)
                            };
                        }
                    }
                    for own in 0..3 {
                        let offset = Lanes3::load(simd, &offsets[own], lane);
                        let at = place_of(batch * MAX_LANES, own) + lane;
                        for corner in 0..3 {
                            let list = (2 * corner + part) * 3 * MAX_LANES * batches;
                            by_offset[corner]
                                .dot_onto(offset, by_charge[corner])
                                .store(self.entries, list + at);
                        }
                    }
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bem::fields::complex;
    use crate::bem::integrals::quadrature::Resolution;
    use crate::material::Constants;

    /// A triangle with vertices of its own, about a place.
    fn triangle(number: u32, place: Point) -> Triangle {
        let corners = [Point::new(0.5, 0.0, 0.1), Point::new(-0.3, 0.4, 0.0), Point::new(-0.2, -0.5, -0.2)];
        Triangle::new([0, 1, 2].map(|own| 3 * number + own), corners.map(|corner| corner + place))
    }

    /// E = k²·⟨g·J⟩ + ⟨∇g⟩·ρ and C = ⟨∇g × J⟩ of one half RWG function, by the finest regular rule.
    fn by_quadrature(k: Complex64, x: Point, source: &Triangle, corner: usize) -> [Phasor; 2] {
        Rule::numbered(3).0.iter().fold([Phasor::zeros(); 2], |[e, c], &(barycentric, weight)| {
            let between = x - position(source, barycentric);
            let (jkr, current) =
                (Complex64::I * k * between.norm(), complex(halves_at(source, barycentric)[corner]));
            let g = (-jkr).exp() * weight / between.norm();
            let gradient = complex(between) * (-(1.0 + jkr) * g / between.norm_squared());
            [e + current * (k * k * g) + gradient, c + gradient.cross(&current)]
        })
    }

    fn assert_right<R: Real>(arch: Arch) {
        let k = Complex64::new(0.6, -0.1);
        let medium =
            RegionMedium { constants: Constants::AIR, k, resolution: Resolution { k: 0.6, least: 2 } };
        // The first sources are near, and there are more than fill one batch.
        let sources: Vec<Triangle> =
            (1..20).map(|own| triangle(own, Point::new(1.7 + 0.2 * f64::from(own), 0.3, 0.5))).collect();
        let (test, rule) = (triangle(0, Point::zeros()), Rule::numbered(2));
        let mut pairs = PairFields::<R>::new(arch, medium, sources.iter().collect());
        pairs.observe(&test, rule);
        let count = pairs.half_count();
        for (source, corner) in [(0, 1), (7, 0), (18, 2)] {
            let mut fluxes = vec![R::default(); count];
            fluxes[place_of(source, corner)] = R::of(1.0);
            pairs.set_currents([&fluxes, &vec![R::default(); count]]);
            for (kind, field) in [(CurrentKind::Magnetic, 0), (CurrentKind::Electric, 1)] {
                // The field, tested with the half RWG function at the test's last corner.
                let tested = |at: &dyn Fn(usize, Point) -> Phasor| -> Complex64 {
                    let term = |(point, &(barycentric, weight)): (usize, &([f64; 3], f64))| {
                        at(point, position(&test, barycentric))
                            .dot(&complex(halves_at(&test, barycentric)[2]))
                            * weight
                    };
                    rule.0.iter().enumerate().map(term).sum()
                };
                let expected = tested(&|_, x| by_quadrature(k, x, &sources[source], corner)[field]);
                let mut entries = vec![R::default(); 6 * count];
                pairs.test(&test, rule, kind, &mut entries);
                let [re, im] = [4, 5].map(|list| entries[list * count + place_of(source, corner)].into());
                for found in [tested(&|point, _| pairs.fields(point)[field]), Complex64::new(re, im)] {
                    assert!((found - expected).norm() < 1e-3 * expected.norm(), "{found} for {expected}");
                }
            }
        }
    }

    #[test]
    fn fields_and_entries_are_those_of_plain_quadrature_on_every_instruction_set() {
        for arch in crate::simd::levels() {
            assert_right::<f32>(arch);
            assert_right::<f64>(arch);
        }
    }
}
