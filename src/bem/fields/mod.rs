//! Post-processing of a solution: its [far field](far), its [fields at points](currents), and the power that it absorbs.

pub mod absorption;
pub mod current;
pub mod currents;
pub mod far;

use num_complex::Complex64;

use crate::mesh::geometry::Point;

/// A time-harmonic vector, by its complex x, y and z components.
pub type Phasor = nalgebra::Vector3<Complex64>;

/// A real vector as a phasor.
pub fn complex(vector: Point) -> Phasor {
    vector.map(Complex64::from)
}

/// The mirror image of a polar vector's phasor, in a plane with this unit normal.
pub fn reflected(phasor: Phasor, normal: Point) -> Phasor {
    let normal = complex(normal);
    phasor - normal * (2.0 * normal.dot(&phasor))
}
