//! MLFMA for the [forces](crate::bem::gradient::forces) that the currents exert on each other, from which the shape's gradient follows.
//!
//! With W = leftᵀ·right, each row of `right` is radiated as in a product. Its fields and their curls are received at the quadrature points, where
//! they act on the current of the same row of `left`. Functions in touching boxes [act directly](crate::bem::gradient::near).

use std::f64::consts::TAU;

use num_complex::{Complex32, Complex64};

use super::leaf::{PointFields, in_batches};
use super::region::RegionFar;
use super::tree_plan::{RegionPlan, TreePlan};
use crate::bem::assembly::assembler::Assembler;
use crate::bem::fields::Phasor;
use crate::bem::gradient::Factors;
use crate::bem::gradient::forces::{Forces, ListedHalf, TriangleForces, by_triangle, halves_of, position};
use crate::bem::gradient::near::near_forces;
use crate::bem::integrals::quadrature::Rule;
use crate::bem::kernels::batches::{Vectors, rounded};
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::CurrentKind;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::krylov::block::dense::{self, View};
use crate::parallel::Parallel;
use crate::progress::Progress;

/// The digits of the far interactions. The forces nearly cancel, so with two digits a gradient can be 10% off.
const DIGITS: u8 = 3;
/// The most test unknowns in one task of the near interactions.
const TASK: usize = 192;
/// The most tasks whose results are held at once.
const ROUND: usize = 256;
/// The most memory of the patterns, which limits the number of rows that are radiated at once.
const PATTERN_BYTES: f64 = 4e8;
const MOST_ROWS: usize = 16;

/// For each matrix W, the forces on the test functions of tr(W·A). Those on the source functions are the same, since W and A are symmetric. The
/// assembler needs no near integrals, and the mesh has this many `vertices`.
pub fn mutual_forces(
    assembler: &Assembler<'_>,
    vertices: usize,
    factors: &[Factors],
    progress: &Progress<'_>,
) -> Result<Vec<Forces>> {
    let (basis, k) = (assembler.basis, assembler.equation.k);
    let TreePlan { tree, regions } = TreePlan::new(basis, k, DIGITS);
    let mut sums = vec![Forces::new(basis, vertices); factors.len()];

    let mut tasks = Vec::new();
    for (level, boxes) in tree.levels.iter().enumerate() {
        for index in (0..boxes.cells.len()).filter(|&index| !boxes.members(index).is_empty()) {
            let members = &tree.order[boxes.members(index)];
            let size = members.len().div_ceil(members.len().div_ceil(TASK));
            tasks.extend(members.chunks(size).map(|tests| (level, index, tests)));
        }
    }
    for round in tasks.chunks(ROUND) {
        let of_task = |&(level, index, tests): &(usize, usize, &[u32])| {
            let near = tree.near_members(level, index, true).into_iter();
            let sources: Vec<u32> = near.flat_map(|members| &tree.order[members]).copied().collect();
            progress
                .advance_with_grace()
                .map(|()| near_forces((basis, k, &assembler.media), factors, tests, &sources))
        };
        for forces in round.iter().par_tasks().try_map(of_task)? {
            for (sum, forces) in sums.iter_mut().zip(forces) {
                forces.iter().for_each(|forces| sum.add(basis, forces));
            }
        }
    }

    let rank = factors.iter().map(Factors::rank).max().unwrap_or(0);
    for plan in regions.iter().filter(|_| rank > 0) {
        let width =
            ((PATTERN_BYTES / plan.pattern_bytes().sum::<f64>()) as usize).clamp(1, MOST_ROWS.min(rank));
        let far = RegionFar::new(assembler, Split::whole(basis.len()), plan, width)?;
        let received = far.received;
        let of_level = |level: usize| {
            (0..plan.tree.levels[level].cells.len()).par_map(|index| Receiver::new(basis, plan, level, index))
        };
        let receivers: Vec<Vec<Receiver<'_>>> = (0..plan.orders.len()).map(of_level).collect();
        for (factors, sum) in factors.iter().zip(&mut sums) {
            for first in (0..factors.rank()).step_by(width) {
                progress.advance_with_grace()?;
                let rows = width.min(factors.rank() - first);
                let sources = factors.right.subrows(first, rows).transpose().to_owned();
                let tests = factors.left.subrows(first, rows);
                let forces = far.sample(
                    &dense::columns(sources.as_ref()),
                    &|level, index| &receivers[level][index].points,
                    &|level, index, fields| {
                        receivers[level][index].forces(basis, plan, received, tests, fields)
                    },
                );
                forces.iter().flatten().for_each(|forces| sum.add(basis, forces));
            }
        }
    }
    Ok(sums)
}

/// The test functions that one box has in one region.
struct Receiver<'a> {
    members: &'a [u32],
    halves: Vec<ListedHalf>,
    /// The quadrature points of each triangle in turn, measured from the box's centre in wavelengths.
    points: Vec<Vectors<f32>>,
}

impl<'a> Receiver<'a> {
    fn new(basis: &Basis, plan: &'a RegionPlan, level: usize, index: usize) -> Self {
        let members = &plan.tree.order[plan.tree.levels[level].members(index)];
        let mut functions = basis.functions_of(members);
        functions.retain(|listed| listed.function.region == plan.region);
        let halves = halves_of(basis, &functions, members.len(), false);
        let (centre, per_wavelength) = (plan.tree.centre(level, index), plan.medium.k.norm() / TAU);
        let of_triangle = |halves: &[ListedHalf]| {
            let triangle = &basis.triangles[halves[0].triangle];
            let rule = Rule::for_triangle(triangle, plan.medium.resolution);
            rule.0.iter().map(move |node| rounded((position(triangle, node.0) - centre) * per_wavelength))
        };
        let points = in_batches(&Vec::from_iter(by_triangle(&halves).flat_map(of_triangle)));
        Self { members, halves, points }
    }

    /// The forces of the `fields` on the currents whose coefficients are the rows of `tests`. An electric current tests P times the first of the
    /// `received` factors, and a magnetic one k̂ × P times the second. The curl of P is −jk·k̂ × P, and that of k̂ × P is jk·P.
    fn forces(
        &self,
        basis: &Basis,
        plan: &RegionPlan,
        received: [Complex64; 2],
        tests: View<'_>,
        fields: PointFields<'_>,
    ) -> Vec<TriangleForces> {
        let jk = Complex64::I * plan.medium.k;
        // The coefficients are scaled into the range of single precision.
        let of_member = |&unknown: &u32| tests.col(unknown as usize).iter().copied();
        let scale =
            self.members.iter().flat_map(of_member).map(|x| x.l1_norm()).fold(f64::MIN_POSITIVE, f64::max);
        let single = |x: Complex64| Complex32::new((x.re / scale) as f32, (x.im / scale) as f32);
        let coefficients: Vec<Complex32> = self.members.iter().flat_map(of_member).map(single).collect();
        let mut point = 0;
        let of_triangle = |halves: &[ListedHalf]| {
            let mut own = TriangleForces::new(&halves[0]);
            for &node in &Rule::for_triangle(&basis.triangles[own.triangle], plan.medium.resolution).0 {
                let mut values = [[[0.0; 6]; 2]; MOST_ROWS];
                (0..tests.nrows()).for_each(|row| values[row] = fields.at(row, point));
                for (half, kind) in halves.iter().flat_map(|half| CurrentKind::BOTH.map(|kind| (half, kind)))
                {
                    let Some((place, flux)) = half.terms[kind as usize] else { continue };
                    let [p, turned] =
                        weighted(&values, &coefficients[place * tests.nrows()..][..tests.nrows()]);
                    let factor = received[kind as usize] * (flux * scale);
                    let tested = match kind {
                        CurrentKind::Electric => [p * factor, turned * (-jk * factor)],
                        CurrentKind::Magnetic => [turned * factor, p * (jk * factor)],
                    };
                    own.add(basis, (kind, half.corner), node, tested);
                }
                point += 1;
            }
            own
        };
        by_triangle(&self.halves).map(of_triangle).collect()
    }
}

/// The sum of [two fields](PointFields::at) over the rows, with `weights`.
fn weighted(values: &[[[f32; 6]; 2]], weights: &[Complex32]) -> [Phasor; 2] {
    let [mut re, mut im] = [[0f32; 6]; 2];
    for ([of_re, of_im], weight) in values.iter().zip(weights) {
        for component in 0..6 {
            re[component] += weight.re * of_re[component] - weight.im * of_im[component];
            im[component] += weight.re * of_im[component] + weight.im * of_re[component];
        }
    }
    [0, 3].map(|first| {
        Phasor::from_fn(|axis, _| Complex64::new(re[first + axis].into(), im[first + axis].into()))
    })
}
