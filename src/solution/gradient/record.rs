//! The gradients of one weighted sum of radar cross sections. A resumable sweep stores them with serde.

use serde::{Deserialize, Serialize};

/// The derivatives of a [weighted sum](crate::Problem::sensitivity) of radar cross sections, in m² for each unit of what is changed. They hold
/// for small changes. To have them in dB, multiply them by 10/ln 10 and divide by the [`value`](Self::value).
///
/// A list is empty where the solve has warned that it is left out, and wherever the solution has no [currents](crate::Solution::currents).
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Gradient {
    pub(crate) value: f64,
    pub(crate) parts: Vec<PartGradient>,
    pub(crate) impedance: Vec<Option<[f64; 2]>>,
    pub(crate) normal: Vec<f64>,
    pub(crate) vertices: Vec<[f64; 3]>,
}

/// The derivatives for a change of a whole part.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct PartGradient {
    pub name: String,
    /// The share of the sum that the part's currents radiate, as the projection of their field on the whole. The shares add up to 1.
    pub share: f64,
    /// By the surface resistance and the reactance, in ohms.
    pub impedance: Option<[f64; 2]>,
    /// By a movement outward, in metres.
    pub normal: Option<f64>,
    /// By ε′ and ε″.
    pub permittivity: Option<[f64; 2]>,
}

impl Gradient {
    /// The weighted sum itself, in m².
    pub fn value(&self) -> f64 {
        self.value
    }

    /// For each of the mesh's vertices, the derivatives by its x, y and z in metres. One that is on the ground has none by z.
    pub fn vertices(&self) -> &[[f64; 3]] {
        &self.vertices
    }

    /// For each triangle, the derivative by its movement outward along its normal, in metres. The sum over some triangles is the derivative
    /// by an offset of them all, with their sharp edges mitred.
    pub fn normal(&self) -> &[f64] {
        &self.normal
    }

    /// For each triangle, the derivatives by its surface resistance and its surface reactance, in ohms. An open sheet of metal and a bare
    /// dielectric have none.
    pub fn impedance(&self) -> &[Option<[f64; 2]>] {
        &self.impedance
    }

    /// The name of each dielectric part, with the derivatives by ε′ and ε″, where its relative permittivity is ε′ − jε″.
    pub fn permittivities(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        self.parts.iter().filter_map(|part| Some((part.name.as_str(), part.permittivity?)))
    }
}
