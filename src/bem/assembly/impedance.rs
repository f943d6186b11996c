//! The terms that impedance boundary conditions and resistive sheets add to the matrix. All are multiples of the Gram
//! matrix ∫ f·f′.
//!
//! On a face, the principal value of the total field is half the tangential field there. So where E = z·J on one side,
//! the electric equation gains z/2 and the magnetic one 1/(2z). A sheet within one region has E = z·J for its whole
//! current.

use std::f64::consts::PI;

use num_complex::Complex64;

use crate::bem::space::basis::Basis;
use crate::bem::space::functions::CurrentKind;
use crate::mesh::geometry::area;
use crate::mesh::model::{Interface, Model};

/// An impedance that acts on one kind of current on a triangle.
pub struct Load {
    pub kind: CurrentKind,
    /// Whether the impedance acts on the current of the triangle's front, and on that of its back. If both, it acts on their sum.
    pub sides: [bool; 2],
    /// The coefficient of the Gram term: an impedance, or for a magnetic current an admittance, relative to that of free space.
    pub impedance: Complex64,
}

impl Load {
    /// The matrix's entry between two half RWG functions of unit flux at the corners a and b, over ⟨(r − a)·(r − b)⟩/area. In the matrix's
    /// scaling, z·∫ f·f′ becomes −4πjk·z·∫ f·f′, and the magnetic rows have their sign changed.
    pub fn scale(&self, k: f64) -> Complex64 {
        let sign = if self.kind == CurrentKind::Magnetic { 1.0 } else { -1.0 };
        self.impedance * Complex64::new(0.0, sign * PI * k)
    }
}

/// The loads on the triangles of each of the model's interfaces.
pub fn loads(model: &Model, frequency: f64) -> Vec<Vec<Load>> {
    model.interfaces.iter().map(|interface| loads_of(model, interface, frequency)).collect()
}

/// The loads that an interface's boundary condition gives at `frequency`, in hertz. There are none unless it has an impedance.
fn loads_of(model: &Model, interface: &Interface, frequency: f64) -> Vec<Load> {
    let Some((boundary_condition, z)) = model
        .boundary_condition(interface)
        .and_then(|boundary_condition| Some((boundary_condition, boundary_condition.impedance(frequency)?)))
    else {
        return Vec::new();
    };
    let electric = |sides, impedance| Load { kind: CurrentKind::Electric, sides, impedance };
    let magnetic = |sides| Load { kind: CurrentKind::Magnetic, sides, impedance: 0.5 / z };
    if boundary_condition.is_opaque() {
        let sides = interface.sides().map(|(side, _)| [side == 0, side == 1]);
        sides.flat_map(|sides| [electric(sides, z / 2.0), magnetic(sides)]).collect()
    } else if interface.regions[0] == interface.regions[1] {
        vec![electric([true, false], z)]
    } else {
        vec![electric([true; 2], z / 2.0), magnetic([true, false])]
    }
}

/// The sparse matrix that the loads add, as (row, column, value) sorted by row. Entries at the same position are to be summed.
#[derive(Default)]
pub struct ImpedanceTerms(Vec<(u32, u32, Complex64)>);

impl ImpedanceTerms {
    pub fn new(basis: &Basis, k: f64) -> Self {
        let regions = &basis.regions;
        let loads = loads(&regions.model, basis.frequency_of(k));
        if loads.iter().all(Vec::is_empty) {
            return Self::default();
        }
        let loads_on = |triangle: u32| &loads[regions.interface_of[triangle as usize] as usize];
        let halves = basis
            .table
            .all
            .iter()
            .flat_map(|function| function.halves.map(|(half, factor)| (half, factor, function)));
        let mut halves: Vec<_> = halves.filter(|(half, ..)| !loads_on(half.triangle).is_empty()).collect();
        halves.sort_by_key(|(half, ..)| half.triangle);

        let mut entries = Vec::new();
        for halves in halves.chunk_by(|a, b| a.0.triangle == b.0.triangle) {
            let index = halves[0].0.triangle;
            let triangle = &basis.triangles[index as usize];
            let corners = triangle.offsets();
            for load in loads_on(index) {
                let scale = load.scale(k) / area(&triangle.corners);
                // Each half RWG function that the load acts on, as its unknown, its corner and its factor.
                let loaded = || {
                    let on_side = halves
                        .iter()
                        .filter(|(.., function)| load.sides[regions.side(index as usize, function.region)]);
                    on_side.filter_map(|&(half, factor, function)| {
                        Some((
                            function.unknowns[load.kind as usize]?,
                            corners[usize::from(half.corner)],
                            factor,
                        ))
                    })
                };
                for (row, a, row_factor) in loaded() {
                    entries.extend(loaded().map(|(column, b, factor)| {
                        (row, column, scale * (row_factor * factor * triangle.mean_product(a, b)))
                    }));
                }
            }
        }
        entries.sort_by_key(|entry| entry.0);
        Self(entries)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The columns and the values in one row.
    pub fn row(&self, row: u32) -> impl Iterator<Item = (u32, Complex64)> {
        let first = self.0.partition_point(|entry| entry.0 < row);
        self.0[first..].iter().take_while(move |entry| entry.0 == row).map(|entry| (entry.1, entry.2))
    }
}
