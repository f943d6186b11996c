//! The magnetic current that a small impedance would give to bare metal, and its part in the gradient by that impedance.
//!
//! A surface of impedance z has unknowns for a magnetic current, which bare metal lacks. Their [load](Load) is a
//! Gram matrix G times jπk/2z, and as z goes to zero it outweighs the rest of their block. Eliminating them adds −2z·hᵀG⁻¹h/(jπk) to xᵀA·x,
//! where h is the magnetic field of x, tested with their functions.
//!
//! On a fine mesh this term is half of ∫ z·J·J dS, and the electric load is the other half. On a practical mesh the two halves differ by several
//! per cent, and only their sum is the derivative of a solve.

use std::collections::HashMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::forces::{Batch, Totals};
use super::gram::{Element, Solver, gram};
use super::sides::Sides;
use super::{add_row, set_lane};
use crate::bem::assembly::{Load, loads};
use crate::bem::space::functions::{CurrentKind, RegionFunction};
use crate::material::Material;
use crate::mesh::topology::Groups;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, MAX_LANES, Real};

/// A side that has a half of some of the magnetic functions.
struct Carrier {
    side: usize,
    is_metal: bool,
    /// Each half's corner, unknown and flux. A side of metal has at most one at each corner.
    halves: Vec<(usize, usize, f64)>,
}

/// The magnetic unknowns that each part of bare metal would have if it alone were an impedance. Their functions are scaled so that G has a
/// diagonal of ones.
pub struct MagneticBasis {
    unknowns: usize,
    carriers: Vec<Carrier>,
}

impl MagneticBasis {
    /// `part_of` gives the part of a triangle of bare metal that may be given an impedance, and `None` for any other.
    ///
    /// The rules are those by which [a model's unknowns](crate::mesh::model::Wedge) are assigned. The wedges on an edge share a magnetic unknown
    /// across any face that is not opaque, and have none if one of them is beside the ground or metal that stays bare.
    pub fn new(sides: &Sides<'_>, part_of: impl Fn(usize) -> Option<usize>) -> Self {
        let regions = &sides.basis.regions;
        let is_metal = |triangle: usize| regions.boundary_condition(triangle).is_some_and(Material::is_metal);
        let lacks_one =
            |function: &&RegionFunction| function.unknowns[CurrentKind::Magnetic as usize].is_none();
        let wedges: Vec<&RegionFunction> = sides.basis.table.all.iter().filter(lacks_one).collect();
        let mut groups = Groups::new(wedges.len());
        let mut across: HashMap<(u32, u8), u32> = HashMap::new();
        for (wedge, index) in wedges.iter().zip(0..) {
            for (half, _) in wedge.halves {
                if !regions.boundary_condition(half.triangle as usize).is_some_and(Material::is_opaque) {
                    groups.join(index, *across.entry((half.triangle, half.corner)).or_insert(index));
                }
            }
        }
        let group_of = groups.labels();

        // For each group, its one part of metal, and whether anything bars its unknown.
        let mut found: Vec<(Option<usize>, bool)> = vec![(None, false); wedges.len()];
        let mut halves = Vec::with_capacity(2 * wedges.len());
        for (wedge, &group) in wedges.iter().zip(&group_of) {
            let (part, is_barred) = &mut found[group as usize];
            for (half, flux) in wedge.halves {
                let (triangle, corner) = (half.triangle as usize, usize::from(half.corner));
                let side = sides.find(triangle, wedge.region).filter(|_| flux != 0.0);
                // Without a model, a chain of functions runs through a junction, where a fin may meet a body.
                let is_junction =
                    |side| sides.side(side).halves.iter().filter(|own| own.corner == corner).count() > 1;
                *is_barred |= side.is_none_or(|side| {
                    is_metal(triangle)
                        && (is_junction(side)
                            || part_of(triangle).is_none_or(|own| own != *part.get_or_insert(own)))
                });
                halves.extend(side.map(|side| (side, corner, group as usize, flux)));
            }
        }
        halves.retain(|half| matches!(found[half.2], (Some(_), false)));
        halves.sort_unstable_by_key(|half| (half.0, half.1, half.2));

        let mut diagonal = vec![0.0; wedges.len()];
        for halves in halves.chunk_by(|a, b| a.0 == b.0).filter(|own| is_metal(sides.side(own[0].0).index)) {
            let gram = gram(sides.side(halves[0].0).triangle);
            halves
                .iter()
                .for_each(|&(_, corner, group, flux)| diagonal[group] += gram[corner][corner] * flux * flux);
        }
        let (mut numbers, mut unknowns) = (vec![None; wedges.len()], 0);
        let mut number_of = |group: usize| *numbers[group].get_or_insert_with(|| (unknowns, unknowns += 1).0);
        let carrier = |halves: &[(usize, usize, usize, f64)]| Carrier {
            side: halves[0].0,
            is_metal: is_metal(sides.side(halves[0].0).index),
            halves: halves
                .iter()
                .map(|&(_, corner, group, flux)| (corner, number_of(group), flux / diagonal[group].sqrt()))
                .collect(),
        };
        let carriers = halves.chunk_by(|a, b| a.0 == b.0).map(carrier).collect();
        Self { unknowns, carriers }
    }

    /// For each tested side, whether the magnetic field on it or on one of its images is needed.
    pub fn needs(&self, sides: &Sides<'_>) -> Vec<bool> {
        let mut needs = vec![false; sides.tested.len()];
        self.carriers.iter().for_each(|own| needs[sides.originals[own.side].slot] = true);
        needs
    }

    /// For each factor and each triangle, this term of the derivative of tr(W·A) by the triangle's impedance, relative to that of free space.
    /// The `totals` must hold the whole field.
    pub fn derivatives<T: Real>(&self, totals: &Totals<'_, T>) -> Vec<Vec<Complex64>> {
        let sides = totals.sides;
        let on_metal: Vec<&Carrier> = self.carriers.iter().filter(|own| own.is_metal).collect();
        let elements: Vec<Element<T>> =
            on_metal.iter().par_map(|own| Element::new(sides.side(own.side).triangle, &own.halves));
        let of_batch = |solver: &mut Solver<T>, batch: &Batch<'_, T>| -> Vec<Complex64> {
            self.add_tested_field(totals, batch, solver.right_hand_sides(self.unknowns));
            let currents = solver.solve(totals.arch, &elements);
            elements.iter().map(|element| element.form(currents)).collect()
        };
        // Each thread takes its batches in one run, and so reuses its vectors.
        let run = (totals.batches.len() / rayon::current_num_threads()).max(1);
        let forms = totals.batches.iter().par_tasks().at_least(run).map_with(Solver::default, of_batch);
        let mut sums =
            vec![vec![Complex64::ZERO; sides.basis.regions.triangle_count()]; totals.factors.len()];
        for (batch, forms) in totals.batches.iter().zip(forms) {
            let scale = Complex64::new(0.0, 2.0 * totals.factors[batch.factor].scale / (PI * totals.k));
            for (carrier, form) in on_metal.iter().zip(forms) {
                sums[batch.factor][sides.side(carrier.side).index] += form * scale;
            }
        }
        sums
    }

    /// Adds the vector h of each of a batch's currents to the `field`. Where a function reaches onto an impedance, it has that surface's load too.
    fn add_tested_field<T: Real>(
        &self,
        totals: &Totals<'_, T>,
        batch: &Batch<'_, T>,
        field: &mut [ComplexRow<T>],
    ) {
        let basis = totals.sides.basis;
        let loads = loads(&basis.regions.model, basis.frequency_of(totals.k));
        for carrier in &self.carriers {
            let side = totals.sides.side(carrier.side);
            let mut tested = totals.magnetic(batch, carrier.side);
            let is_acting = |load: &&Load| {
                load.kind == CurrentKind::Magnetic && load.sides[basis.regions.side(side.index, side.region)]
            };
            for load in loads[basis.regions.interface_of[side.index] as usize].iter().filter(is_acting) {
                let fluxes = side.fluxes(CurrentKind::Magnetic, &batch.currents.rows).unwrap_or_default();
                let in_lane = |row: &ComplexRow<T>, lane: usize| {
                    Complex64::new(row[0][lane].into(), row[1][lane].into())
                };
                for (row, gram) in tested.iter_mut().zip(gram(side.triangle)) {
                    for lane in 0..MAX_LANES {
                        let loaded: Complex64 =
                            (0..3).map(|own| in_lane(&fluxes[own], lane) * gram[own]).sum();
                        set_lane(row, lane, in_lane(row, lane) - load.scale(totals.k) * loaded);
                    }
                }
            }
            for &(corner, unknown, flux) in &carrier.halves {
                add_row(&mut field[unknown], T::of(flux), &tested[corner]);
            }
        }
    }
}
