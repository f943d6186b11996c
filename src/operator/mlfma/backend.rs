//! When MLFMA can serve, and what it would take.

use std::f64::consts::TAU;
use std::rc::Rc;

use super::near::Near;
use super::outline::Outline;
use super::product::Mlfma;
use super::sampling::Grid;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, LAST_RESORT, entry_seconds};
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::operator::backend::{
    Demand, Fidelity, Held, Needs, Offer, OperatorBackend, Precision, SINGLE_FLOOR, Workshop,
};

/// It only approximates the matrix, so `auto` takes it where it should be this many times as fast.
const HANDICAP: f64 = 1.5;
/// The same, where short edges make its single precision noisy enough to stall a solver.
const NOISY_HANDICAP: f64 = 8.0;
/// Below this tolerance, its single precision may keep the residual from getting there.
const TIGHTEST_TOL: f64 = 5e-6;
/// Its loops are short, and reach this share of the matrix product's rate.
const FAR_EFFICIENCY: f64 = 0.2;

pub struct Multipoles;

impl OperatorBackend for Multipoles {
    fn conflict(&self, needs: Needs) -> Option<Failure> {
        let conflict = |other: Setting, cause: &str| {
            Failure::conflict(Setting::Operator, other, cause).cure(Cure::set(Setting::Operator, "dense"))
        };
        if needs.every_entry {
            let cause = "the direct solve needs every entry and MLFMA has only the near ones";
            return Some(conflict(Setting::Solver, cause).cure("use an iterative solver"));
        }
        if needs.adjoint {
            let cause = "this solver needs the adjoint, which MLFMA has only for the symmetric EFIE";
            return Some(conflict(Setting::Solver, cause).cure(Cure::set(Setting::Solver, "cors")));
        }
        (needs.precision == Precision::Double).then(|| {
            conflict(Setting::Precision, "MLFMA is stored in single precision")
                .cure(Cure::LeaveOut(Setting::Precision))
        })
    }

    fn offers(&self, demand: &Demand<'_>) -> Result<Vec<Offer>> {
        let Demand { basis, k, .. } = *demand;
        if let Some(strands) = &basis.strands {
            let refusal = Failure::conflict(
                Setting::Operator,
                strands.model.setting(),
                "MLFMA is for metal in free space, and not for materials or a ground",
            );
            return Err(refusal
                .cure(Cure::set(Setting::Operator, "compressed"))
                .cure(Cure::set(Setting::Operator, "dense")));
        }
        require!(
            k >= SINGLE_FLOOR,
            else basis
                .low_frequency(k, SINGLE_FLOOR, "the mesh is far too fine for MLFMA's single precision")
                .cure(Cure::set(Setting::Operator, "dense"))
        );
        let outline = Outline::new(basis, k, demand.digits);
        let handicap = match demand.has_tiny_edges() {
            // Its rounding would be wrong, and not only slow.
            _ if k < 10.0 * SINGLE_FLOOR => f64::INFINITY,
            _ if demand.tol < TIGHTEST_TOL => LAST_RESORT,
            true => NOISY_HANDICAP,
            false => HANDICAP,
        };
        let noise_handicap = if demand.single_is_safe() { 1.0 } else { (NOISY_HANDICAP / handicap).max(1.0) };
        let remark = if outline.set_by_edge {
            Some("the longest edges force large boxes")
        } else {
            (k < TAU / 25.0).then_some(
                "the mesh is much finer than λ/10, and boxes cannot shrink below a fraction of a wavelength",
            )
        };
        let fidelity = Fidelity { single: true, round_vectors: true, digits: demand.digits, tol: demand.tol };
        Ok(vec![Offer {
            fidelity,
            cost: Cost { handicap, ..cost(&outline, demand) },
            noise_handicap,
            has_tiles: false,
            remark,
        }])
    }

    fn listings(&self) -> &'static [(&'static str, Precision)] {
        &[("mlfma", Precision::Single)]
    }

    fn is_distributed(&self) -> bool {
        false
    }

    fn describe(&self, fidelity: Fidelity) -> String {
        format!("the MLFMA operator, good to {} digits", fidelity.digits)
    }

    fn build(&self, workshop: &Workshop<'_>, fidelity: Fidelity) -> Result<Rc<dyn Held>> {
        Ok(Rc::new(Mlfma::new(&workshop.assembler, fidelity.digits, workshop.progress)?))
    }
}

impl Held for Mlfma {}

fn cost(outline: &Outline, demand: &Demand<'_>) -> Cost {
    let n = demand.basis.len() as f64;
    let near_entries = Near::entries(&outline.tree, demand.symmetric) as f64;
    let mut table_bytes = 0.0;
    let mut far_flops = 0.0;
    for (index, (&order, level)) in outline.orders.iter().zip(&outline.tree.levels).enumerate() {
        let directions = Grid::plane_len(order) as f64;
        let boxes = level.cells.len() as f64;
        table_bytes += 8.0 * directions * (boxes * boxes).min(330.0);
        // Translation from some forty boxes, and then radiation or interpolation, there and back.
        let transfer = if index == 0 { 130.0 * n } else { 50.0 * boxes * order as f64 };
        far_flops += directions * (16.0 * boxes * boxes.min(40.0) + transfer);
    }
    let bytes =
        8.5 * near_entries + table_bytes + outline.width() as f64 * outline.pattern_bytes() + 600.0 * n;
    let streaming = 8.0 / BYTES_PER_SECOND / demand.width.min(outline.width()) as f64;
    Cost {
        bytes: (bytes as u64).min(u64::MAX / 4),
        setup_seconds: 2.5 * near_entries * entry_seconds(demand.symmetric, true),
        apply_seconds: near_entries * streaming.max(32.0 / FLOPS) + far_flops / (FAR_EFFICIENCY * FLOPS),
        ..Cost::FREE
    }
}
