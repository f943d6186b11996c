//! The derivatives of the matrix's [impedance terms](crate::bem::assembly::loads), with respect to the impedances and to the vertices.
//!
//! Bare metal has no such terms. A small impedance z on it adds z/2·∫ J·J′ dS on each side that has a field, and [a magnetic
//! current](super::bare_metal).

use num_complex::Complex64;

use super::gram::gram;
use super::sides::{ListedHalf, Sides, by_triangle};
use super::takagi::Factor;
use super::{add_row, bilinear};
use crate::bem::assembly::{Load, loads};
use crate::bem::space::functions::CurrentKind;
use crate::bem::space::triangle::Triangle;
use crate::mesh::geometry::{Point, area};
use crate::mesh::model::Interface;
use crate::parallel::Parallel;
use crate::simd::{ComplexRow, Real};

/// The derivatives of tr(W·A) by one triangle's impedance terms.
#[derive(Clone, Default)]
pub struct LoadDerivatives {
    /// With respect to the triangle's surface impedance, relative to that of free space. A plain face between two media has none.
    pub by_impedance: Option<Complex64>,
    /// The real part of those with respect to the corners.
    pub by_corners: [Point; 3],
}

/// The Gram form Σ Wᵢⱼ·⟨(r − aᵢ)·(r − aⱼ)⟩/area of the half RWG functions at the corners aᵢ, and its derivatives by the corners.
fn gram_form(triangle: &Triangle, weights: [[Complex64; 3]; 3]) -> (Complex64, [Point; 3]) {
    let (a, area, gram) = (triangle.offsets(), area(&triangle.corners), gram(triangle));
    let pairs = || (0..3).flat_map(|i| (0..3).map(move |j| (i, j)));
    let form: Complex64 = pairs().map(|(i, j)| weights[i][j] * gram[i][j]).sum();
    let by_corner = |c: usize| {
        // The derivative of r − aᵢ is λ_c − δᵢc, and ⟨λ_c·(r − aⱼ)⟩ = a_c/12 − aⱼ/3.
        let one_side = |i: usize, j: usize| a[c] / 12.0 - a[j] / 3.0 + a[j] * f64::from(i == c);
        let of_products: Point =
            pairs().map(|(i, j)| (one_side(i, j) + one_side(j, i)) * weights[i][j].re).sum();
        let of_area = triangle.normal().cross(&(a[(c + 2) % 3] - a[(c + 1) % 3])) / 2.0;
        (of_products - of_area * form.re) / area
    };
    (form, [0, 1, 2].map(by_corner))
}

/// For each triangle, the derivatives of tr(W·A) with W = U·Uᵀ. `k` is the free-space wavenumber.
///
/// `of_magnetic` has each triangle's term of the magnetic current on bare metal. Without it, that term is taken to equal the electric one.
pub fn load_derivatives<T: Real>(
    sides: &Sides<'_>,
    k: f64,
    factor: &Factor<'_, T>,
    of_magnetic: Option<&[Complex64]>,
) -> Vec<LoadDerivatives> {
    let basis = sides.basis;
    let regions = &basis.regions;
    let frequency = basis.frequency_of(k);
    let loads = loads(&regions.model, frequency);
    let unit_loads = |interface: &Interface| {
        let of_side = |(side, _)| Load {
            kind: CurrentKind::Electric,
            sides: [side == 0, side == 1],
            impedance: 0.5.into(),
        };
        interface.sides().map(of_side).collect::<Vec<_>>()
    };
    let on_metal: Vec<Vec<Load>> = regions.model.interfaces.iter().map(unit_loads).collect();

    let of_triangle = |halves: &[ListedHalf]| {
        let index = halves[0].triangle;
        let form_of = |load: &Load| {
            let on_side = halves.iter().filter(|half| load.sides[regions.side(index, half.region)]);
            let loaded = on_side.filter_map(|half| Some((half.corner, half.terms[load.kind as usize]?)));
            let mut weights = [[Complex64::ZERO; 3]; 3];
            for batch in &factor.batches {
                let mut fluxes = [ComplexRow::default(); 3];
                for (corner, (unknown, flux)) in loaded.clone() {
                    add_row(&mut fluxes[corner], T::of(flux), &batch.rows[unknown]);
                }
                for (i, j) in [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)] {
                    weights[i][j] += bilinear(&fluxes[i], &fluxes[j]) * load.scale(k) * factor.scale;
                    weights[j][i] = weights[i][j];
                }
            }
            gram_form(&basis.triangles[index], weights)
        };
        let interface = regions.interface_of[index] as usize;
        let mut own = LoadDerivatives::default();
        match regions.boundary_condition(index).map(|material| material.impedance(frequency)) {
            None => {}
            Some(None) => {
                let electric: Complex64 = on_metal[interface].iter().map(|load| form_of(load).0).sum();
                own.by_impedance = Some(electric + of_magnetic.map_or(electric, |terms| terms[index]));
            }
            Some(Some(z)) => {
                for load in &loads[interface] {
                    // An electric load is proportional to z, and a magnetic one to 1/z.
                    let (form, by_corners) = form_of(load);
                    let power = if load.kind == CurrentKind::Electric { 1.0 } else { -1.0 };
                    *own.by_impedance.get_or_insert_default() += form * power / z;
                    own.by_corners = [0, 1, 2].map(|corner| own.by_corners[corner] + by_corners[corner]);
                }
            }
        }
        (index, own)
    };
    let mut derivatives = vec![LoadDerivatives::default(); regions.triangle_count()];
    by_triangle(&sides.halves)
        .par_tasks()
        .at_least(256)
        .map(of_triangle)
        .into_iter()
        .for_each(|(index, own)| derivatives[index] = own);
    derivatives
}
