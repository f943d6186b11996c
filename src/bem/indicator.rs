//! Where a mesh fails to follow a current.
//!
//! The far field is a stationary functional, so its error is the product, in the energy norm, of the errors of two
//! currents. Over a cell of width d, a charge error δρ and a current error δJ have an energy of about
//! d·∫(|δρ|² + k²|δJ|²). The jumps between triangles stand for those errors, and at a singular edge the values do.

use std::f64::consts::PI;

use num_complex::Complex64;
use rayon::prelude::*;

use super::basis::Basis;
use super::current::Current;
use super::regional::currents::Currents;
use crate::mesh::geometry::{Point, angle_between, area_normal};
use crate::mesh::grade::Graded;
use crate::mesh::remesh::SHARP;
use crate::mesh::topology::{Edges, Side};

/// A linear function's variance over a cell is this times the square of its step from cell to cell.
const JUMP: f64 = 1.0 / 12.0;
/// A constant misses r^(−α) by about this times α³ of its own energy,
const SINGULAR: f64 = 3.5;
/// and a curved surface differs from facets that bend by θ by about this times (θ/π)².
const FACETED: f64 = 0.3;
/// A line of current that is spread over a cell m times as wide loses about this times ln m of what its jumps show.
const LINE: f64 = 10.0;
/// Triangles that are narrower than this share of their common edge are in a strip.
const STRIP: f64 = 0.45;

/// An edge is the end of something narrow if its triangle is this many times as high.
const NARROW: f64 = 1.5;

/// A spike is more than this many times what a fiftieth of the sites exceed.
const SPIKE: f64 = 2.0;

/// The energy of the error round one site, in metres, by what would lower it.
#[derive(Clone, Copy, Default)]
pub struct Excess {
    /// Shorter edges.
    pub smooth: f64,
    /// More strips.
    pub singular: f64,
}

impl Excess {
    pub fn total(&self) -> f64 {
        self.smooth + self.singular
    }

    pub fn sum(sites: &[Self]) -> Self {
        Self {
            smooth: sites.iter().map(|site| site.smooth).sum(),
            singular: sites.iter().map(|site| site.singular).sum(),
        }
    }
}

/// The mean over these solutions, at each site.
pub fn indicator<'a>(
    graded: &'a Graded,
    basis: &'a Basis,
    k: f64,
    solutions: &[&'a [Complex64]],
) -> Vec<Excess> {
    let of_solution = |&x: &&'a [Complex64]| match &basis.strands {
        Some(strands) => Currents::new(basis, strands, k, x).weighted(),
        None => vec![(Current::new(basis, k, x), Vec::new())],
    };
    let currents = solutions.iter().flat_map(of_solution).collect();
    let edges = Edges::new(graded.mesh.triangles());
    let edges: Vec<&[Side]> = edges.iter().collect();
    let gauge = Gauge { graded, basis, k, currents };
    let found: Vec<[Excess; 2]> = edges.par_iter().map(|sides| gauge.on_edge(sides)).collect();

    // The expansion is J/k, and the far field is k² times the energy.
    let scale = k * k * basis.unit / solutions.len() as f64;
    let mut sites = vec![Excess::default(); graded.sizes.len()];
    for (sides, excesses) in edges.iter().zip(found) {
        for (end, excess) in sides[0].ends.into_iter().zip(excesses) {
            let site = &mut sites[graded.site_of[end as usize] as usize];
            site.smooth += scale * excess.smooth;
            site.singular += scale * excess.singular;
        }
    }
    for (site, overhang) in sites.iter_mut().zip(&graded.overhangs) {
        site.smooth *= 1.0 + LINE * overhang.ln();
    }
    sites
}

/// The same without its spikes. They are at narrow necks, where they matter, and between faces that nearly touch, where
/// huge currents may cancel and radiate nothing. Either way they must not hide the rest.
pub fn bulk(sites: &[Excess]) -> Vec<Excess> {
    let mut totals: Vec<f64> = sites.iter().map(Excess::total).collect();
    let cap = SPIKE * *totals.select_nth_unstable_by(sites.len() / 50, |a, b| b.total_cmp(a)).1;
    let capped = |site: &Excess| {
        let share = if site.total() > cap { cap / site.total() } else { 1.0 };
        Excess { smooth: site.smooth * share, singular: site.singular * share }
    };
    sites.iter().map(capped).collect()
}

struct Gauge<'a> {
    graded: &'a Graded,
    basis: &'a Basis,
    k: f64,
    /// Each with the weights of its flow and its divergence at each triangle, unless it is in free space.
    currents: Vec<(Current<'a>, Vec<[f64; 2]>)>,
}

impl Gauge<'_> {
    /// The share of each end.
    fn on_edge(&self, sides: &[Side]) -> [Excess; 2] {
        let triangle = |side: &Side| &self.basis.triangles[side.triangle as usize];
        let [a, b] =
            [1, 2].map(|step| triangle(&sides[0]).corners[(usize::from(sides[0].corner) + step) % 3]);
        let length = (b - a).norm();
        let along = (b - a) / length;
        let height = |side: &Side| area_normal(&triangle(side).corners).norm() / length;
        let least_height = sides.iter().map(height).fold(f64::INFINITY, f64::min);
        // Across a strip's rung, the errors of the strips beside it add in phase.
        let width = least_height.min((least_height * length).sqrt());
        // Σ |Σ sign·ρ|² + k²·|Σ sign·J·t̂|², over the currents.
        let square = |terms: &[(&Side, f64)]| self.square(terms, (a + b) / 2.0, along);
        let own = |side: &Side| length * height(side) * height(side).min(length) * square(&[(side, 1.0)]);

        let ends = sides[0].ends;
        let sharpness = &self.graded.sharpness;
        let mut excess = Excess::default();
        match (sharpness.of_edge(ends[0], ends[1]), sides) {
            (Some(exponent), _) => {
                for side in sides {
                    // At the end of something narrow, only a shorter length helps.
                    let kind = if height(side) > NARROW * length {
                        &mut excess.smooth
                    } else {
                        &mut excess.singular
                    };
                    *kind += SINGULAR * exponent.powi(3) * own(side);
                }
            }
            (None, [one, other]) => {
                let bend = angle_between(triangle(one).normal(), triangle(other).normal());
                let jump = JUMP * length * least_height * width * square(&[(one, 1.0), (other, -1.0)]);
                // A sharper bend that is not singular is a hollow crease, which the mesh has exactly.
                let faceted =
                    FACETED * (bend / PI).powi(2) * f64::from(bend < 2.0 * SHARP) * (own(one) + own(other));
                let is_graded = |end: u32| self.graded.site_of[end as usize] != end;
                if least_height < STRIP * length && ends.into_iter().any(is_graded) {
                    excess.singular = jump;
                } else {
                    excess.smooth = jump + faceted;
                }
            }
            _ => {}
        }
        ends.map(|end| {
            let is_singular = sharpness.of_vertex[self.graded.site_of[end as usize] as usize] > 0.0;
            let mut share = Excess { smooth: excess.smooth / 2.0, singular: excess.singular / 2.0 };
            if !is_singular {
                share = Excess { smooth: share.total(), singular: 0.0 };
            } else if let Some(exponent) = sharpness.of_tip(end) {
                share.singular += SINGULAR * exponent.powi(3) * sides.iter().map(own).sum::<f64>() / 4.0;
            }
            share
        })
    }

    fn square(&self, terms: &[(&Side, f64)], point: Point, along: Point) -> f64 {
        let of_current = |(current, weights): &(Current<'_>, Vec<[f64; 2]>)| {
            let mut sums = [Complex64::ZERO; 2];
            for &(side, sign) in terms {
                let (flow, divergence) = current.along(side.triangle as usize, point, along);
                sums[0] += flow * sign;
                sums[1] += divergence * sign;
            }
            let [of_flow, of_divergence] =
                weights.get(terms[0].0.triangle as usize).copied().unwrap_or([1.0; 2]);
            of_flow * self.k * self.k * sums[0].norm_sqr() + of_divergence * sums[1].norm_sqr()
        };
        self.currents.iter().map(of_current).sum()
    }
}
