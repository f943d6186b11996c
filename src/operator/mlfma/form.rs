//! MLFMA for the quadratic form of some regions, from which a large target's absorbed power follows.
//!
//! The form is evaluated only once, so its near entries are not stored. They are left to the caller, as a list of blocks.

use num_complex::Complex64;

use super::region::RegionFar;
use super::tree_plan::TreePlan;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::fields::absorption::{Chosen, NearBlock, SplitForm};
use crate::comm::Split;
use crate::diagnostic::Result;

/// The digits of the far interactions. The near and the far part of a weak loss nearly cancel, so it needs more than a solve does.
const DIGITS: u8 = 4;

/// Splits the chosen regions' matrix into its near blocks, and the products of its far part with the `solutions`. `members` are the
/// unknowns of those regions.
pub fn split_form(
    assembler: &Assembler<'_>,
    members: &[u32],
    is_chosen: &Chosen<'_>,
    solutions: &[&[Complex64]],
) -> Result<SplitForm> {
    let basis = assembler.basis;
    let media: Vec<_> = (0..)
        .zip(assembler.media.iter())
        .map(|(region, &medium)| is_chosen(region).then_some(medium))
        .collect();
    let TreePlan { tree, regions } = TreePlan::of_regions(basis, members, &media, DIGITS);

    let mut far = vec![vec![Complex64::ZERO; basis.len()]; solutions.len()];
    for plan in &regions {
        // One vector at a time keeps the patterns smaller than the solve's were.
        let region = RegionFar::new(assembler.into(), Split::whole(basis.len()), plan, 1)?;
        for (x, y) in solutions.iter().zip(&mut far) {
            region.add_product(&[x], &mut [y], false, &mut || ());
        }
    }

    let mut near = Vec::new();
    for (level, boxes) in tree.levels.iter().enumerate() {
        for index in (0..boxes.cells.len()).filter(|&index| !boxes.members(index).is_empty()) {
            let own = boxes.members(index);
            let later =
                tree.near_members(level, index, false).into_iter().filter(|other| other.start > own.start);
            near.push(NearBlock {
                later: later.flat_map(|other| &tree.order[other]).copied().collect(),
                own: tree.order[own].to_vec(),
            });
        }
    }
    Ok(SplitForm { near, far })
}
