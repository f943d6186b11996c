//! Galerkin testing of an incident field with the basis.
//!
//! The right-hand side of an electric unknown is ∫ f·E dS, summed over its functions in the regions that hold a source. The CFIE
//! has α·E + (1 − α)·n̂ × ηH in place of E, and a magnetic unknown has −ηH.

use std::ops::Range;

use num_complex::Complex64;

use super::Illumination;
use crate::bem::equation::Equation;
use crate::bem::fields::{Phasor, complex};
use crate::bem::integrals::quadrature::graded_toward;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::by_region;
use crate::bem::space::sampling::{SamplePoint, SampledFunctions};
use crate::material::ETA;
use crate::mesh::geometry::Point;
use crate::parallel::Parallel;

/// The number of unknowns that one parallel task tests.
const TASK: usize = 512;

/// Computes the given `rows` of each wave's right-hand side.
pub fn right_hand_sides(
    basis: &Basis,
    equation: Equation,
    rows: Range<usize>,
    illumination: Illumination<'_>,
) -> Vec<Vec<Complex64>> {
    let Illumination { excitation, half_space, .. } = illumination;
    half_space.filter(|_| !excitation.singular_points().is_empty()).inspect(|ground| ground.prepare_fields());
    let unknowns: Vec<u32> = rows.map(|row| row as u32).collect();
    let tasks: Vec<Vec<Vec<Complex64>>> =
        unknowns.chunks(TASK).par_map(|unknowns| tested(basis, equation, unknowns, illumination));
    let of_wave = |wave: usize| tasks.iter().flat_map(|task| &task[wave]).copied().collect();
    (0..excitation.wave_count()).map(of_wave).collect()
}

/// Computes the right-hand side entries of some unknowns, as one vector for each wave.
fn tested(
    basis: &Basis,
    equation: Equation,
    unknowns: &[u32],
    illumination: Illumination<'_>,
) -> Vec<Vec<Complex64>> {
    let excitation = illumination.excitation;
    let media = basis.media(equation.k);
    let in_basis = |point: Point| (point - basis.origin) / basis.unit;
    // A source's image is never nearer to a triangle than the source is.
    let singular: Vec<Point> = excitation.singular_points().into_iter().map(in_basis).collect();
    let mut columns = vec![vec![Complex64::ZERO; unknowns.len()]; excitation.wave_count()];
    for (region, functions) in
        by_region(&basis.functions_of(unknowns)).filter(|&(region, _)| excitation.has_source_in(region))
    {
        let sampled = SampledFunctions::new(
            basis,
            functions.iter().map(|listed| listed.function.halves),
            |triangle, mut visit| {
                graded_toward(triangle, &singular, media[region as usize].resolution, &mut visit);
            },
        );
        for (wave, column) in columns.iter_mut().enumerate() {
            // The field that each kind of current is tested with.
            let tested_fields = |point: &SamplePoint| -> [Phasor; 2] {
                let in_metres = basis.origin + point.position * basis.unit;
                let [e, h] = illumination.fields(wave, region, in_metres);
                let eta_h = h.scale(ETA);
                if !equation.has_mfie() {
                    return [e, -eta_h];
                }
                let triangle = point.triangle as usize;
                let normal =
                    complex(basis.triangles[triangle].normal() * equation.mfie_side(basis, triangle));
                [e.scale(1.0 - equation.mfie) + normal.cross(&eta_h).scale(equation.mfie), -eta_h]
            };
            let fields: Vec<[Phasor; 2]> = sampled.points.iter().map(tested_fields).collect();
            for sample in &sampled.values {
                for (place, field) in
                    functions[sample.function as usize].places.into_iter().zip(&fields[sample.point as usize])
                {
                    if let Some(entry) = column.get_mut(place as usize) {
                        *entry +=
                            field.x * sample.value.x + field.y * sample.value.y + field.z * sample.value.z;
                    }
                }
            }
        }
    }
    columns
}
