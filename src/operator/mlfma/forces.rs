//! MLFMA for the [forces](crate::bem::gradient::forces) that the currents exert on each other, from which the shape's gradient follows.
//!
//! Each current is radiated as in a product, and its fields are received at the triangles' quadrature points. A side of a triangle is in the box of
//! one of its functions. The functions in the boxes that touch that one [act directly](crate::bem::gradient::near).

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::leaf::{Discretisation, PointFields, in_batches};
use super::octree::Octree;
use super::region::RegionFar;
use super::tree_plan::{RegionPlan, TreePlan};
use crate::bem::equation::Equation;
use crate::bem::gradient::FieldRows;
use crate::bem::gradient::forces::{Batch, Totals, position};
use crate::bem::gradient::near::add_near;
use crate::bem::gradient::sides::Sides;
use crate::bem::integrals::quadrature::MOST_POINTS;
use crate::bem::kernels::batches::{Vectors, rounded};
use crate::bem::space::basis::Basis;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::parallel::Parallel;
use crate::progress::Progress;
use crate::simd::Real;

/// The digits of the far interactions. The forces nearly cancel, so with two digits a gradient can be 10% off.
const DIGITS: u8 = 3;
/// The most sides in one task of the near interactions.
const TASK: usize = 128;
/// The most memory of the patterns, which limits the number of currents that are radiated at once.
const PATTERN_BYTES: f64 = 4e8;

/// The box that holds each unknown, as its level and its index there.
fn boxes_of(tree: &Octree, unknowns: usize) -> Vec<(usize, usize)> {
    let mut boxes = vec![(0, 0); unknowns];
    for (level, own) in tree.levels.iter().enumerate() {
        for index in 0..own.cells.len() {
            tree.order[own.members(index)]
                .iter()
                .for_each(|&unknown| boxes[unknown as usize] = (level, index));
        }
    }
    boxes
}

/// The octrees of a mesh's forces.
pub struct ForceTree<'a> {
    basis: &'a Basis,
    plan: TreePlan,
    /// For each tested side, the unknown whose box it is in. Of its unknowns, that is the one whose box's centre is nearest.
    homes: Vec<usize>,
}

impl<'a> ForceTree<'a> {
    /// `k` is the free-space wavenumber, in the basis's unit.
    pub fn new(sides: &Sides<'a>, k: f64) -> Self {
        let basis = sides.basis;
        let plan = TreePlan::new(basis, k, DIGITS);
        let boxes = boxes_of(&plan.tree, basis.len());
        let home_of = |slot: usize| {
            let side = sides.in_slot(slot);
            let distance = |&unknown: &usize| {
                let (level, index) = boxes[unknown];
                (plan.tree.centre(level, index) - side.triangle.centroid).norm_squared()
            };
            let unknowns = side.halves.iter().flat_map(|half| half.terms).flatten().map(|term| term.0);
            unknowns.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
        };
        Self { basis, homes: (0..sides.tested.len()).par_map(home_of), plan }
    }

    /// For each level of a tree and each of its boxes, the slots of those tested sides in the box that are wanted.
    fn slots_by_box(&self, tree: &Octree, is_wanted: impl Fn(usize) -> bool) -> Vec<Vec<Vec<usize>>> {
        let boxes = boxes_of(tree, self.basis.len());
        let mut slots: Vec<_> = tree.levels.iter().map(|level| vec![Vec::new(); level.cells.len()]).collect();
        for (slot, &home) in self.homes.iter().enumerate().filter(|own| is_wanted(own.0)) {
            slots[boxes[home].0][boxes[home].1].push(slot);
        }
        slots
    }

    /// Adds the currents' own fields to the `totals`. The patterns take at most about `memory` bytes, unless one current's need more.
    pub fn add_fields<T: Real>(
        &self,
        totals: &Totals<'_, T>,
        memory: f64,
        progress: &Progress<'_>,
    ) -> Result<()> {
        let tree = &self.plan.tree;
        let slots = self.slots_by_box(tree, |_| true);
        let mut tasks = Vec::new();
        for (level, boxes) in slots.iter().enumerate() {
            for (index, slots) in boxes.iter().enumerate().filter(|own| !own.1.is_empty()) {
                let size = slots.len().div_ceil(slots.len().div_ceil(TASK));
                tasks.extend(slots.chunks(size).map(|slots| (level, index, slots)));
            }
        }
        tasks.into_iter().par_tasks().singly().try_for_each(|(level, index, slots)| {
            let near = tree.near_members(level, index, true).into_iter();
            let sources: Vec<u32> = near.flat_map(|members| &tree.order[members]).copied().collect();
            progress.advance_with_grace().map(|()| add_near(totals, slots, &sources))
        })?;
        self.plan
            .regions
            .iter()
            .try_for_each(|plan| self.add_far(totals, plan, memory.min(PATTERN_BYTES), progress))
    }

    fn add_far<T: Real>(
        &self,
        totals: &Totals<'_, T>,
        plan: &RegionPlan,
        memory: f64,
        progress: &Progress<'_>,
    ) -> Result<()> {
        let widest = totals.batches.iter().map(|batch| batch.currents.width()).max().unwrap_or(1);
        let width = ((memory / plan.pattern_bytes().sum::<f64>()) as usize).clamp(1, widest);
        let slots = self.slots_by_box(&plan.tree, |slot| totals.sides.in_slot(slot).region == plan.region);
        let of_level = |(level, boxes): (usize, &Vec<Vec<usize>>)| {
            boxes.iter().enumerate().par_map(|(index, slots)| points_of(totals, plan, (level, index), slots))
        };
        let points: Vec<Vec<Vec<Vectors<f32>>>> = slots.iter().enumerate().map(of_level).collect();
        let discretisation =
            Discretisation { basis: self.basis, equation: Equation::new(totals.k, 1.0), arch: totals.arch };
        let mut far = RegionFar::new(discretisation, Split::whole(self.basis.len()), plan, width)?;
        far.confine(plan, |level, index| !slots[level][index].is_empty());
        // The matrix's terms count against the incident field.
        let scales = far.received.map(|factor| -factor);
        for batch in &totals.batches {
            for first in (0..batch.currents.width()).step_by(width) {
                progress.advance_with_grace()?;
                let lanes = first..batch.currents.width().min(first + width);
                far.sample(
                    (&batch.currents.rows, lanes.clone()),
                    &|level, index| &points[level][index],
                    &|level, index, fields| {
                        receive(totals, (batch, first), &slots[level][index], fields, scales)
                    },
                );
            }
        }
        Ok(())
    }
}

/// The quadrature points of each of a box's sides in turn, measured from its centre in wavelengths.
fn points_of<T: Real>(
    totals: &Totals<'_, T>,
    plan: &RegionPlan,
    (level, index): (usize, usize),
    slots: &[usize],
) -> Vec<Vectors<f32>> {
    let (centre, per_wavelength) = (plan.tree.centre(level, index), plan.medium.k.norm() / TAU);
    let of_side = |&slot: &usize| {
        let side = totals.sides.in_slot(slot);
        totals
            .rule(side)
            .0
            .iter()
            .map(move |node| rounded((position(side.triangle, node.0) - centre) * per_wavelength))
    };
    in_batches(&Vec::from_iter(slots.iter().flat_map(of_side)))
}

/// Adds the `fields` on the sides in one box, for a batch's currents from the lane `first` on.
fn receive<T: Real>(
    totals: &Totals<'_, T>,
    (batch, first): (&Batch<'_, T>, usize),
    slots: &[usize],
    fields: PointFields<'_>,
    scales: [Complex64; 2],
) {
    let mut rows = [FieldRows::<T>::default(); MOST_POINTS];
    let mut point = 0;
    for &slot in slots {
        let count = totals.rule(totals.sides.in_slot(slot)).0.len();
        for rows in &mut rows[..count] {
            fields.copy_to_lanes(point, rows, first);
            point += 1;
        }
        totals.add_fields(batch, slot, &rows[..count], scales);
    }
}
