//! The terms that a formulation puts in the matrix.

/// The wavenumber and the weights of the kernel's terms.
#[derive(Debug, Clone, Copy)]
pub struct Equation {
    pub k: f64,
    /// The weight of fₘ·fₙ.
    pub current: f64,
    /// The weight of −∇·fₘ ∇·fₙ.
    pub charge: f64,
    /// The weight of M.
    pub magnetic: f64,
}

impl Equation {
    /// α = 1 is the EFIE.
    pub fn new(k: f64, alpha: f64) -> Self {
        Self { k, current: alpha * k * k, charge: alpha, magnetic: 1.0 - alpha }
    }

    /// A loop of current has no charge. This is its own term over that of a function with charge, where edges are `h` long.
    pub fn loop_share(&self, h: f64) -> f64 {
        (self.current * h * h + self.magnetic * self.k * h) / self.charge
    }

    /// Whether M has a part, which makes the matrix non-symmetric.
    pub fn is_combined(&self) -> bool {
        self.magnetic > 0.0
    }
}
