//! Every threshold on kh, the wavenumber times the mean edge, in descending order. At λ/10, kh is 0.63.
//!
//! Nearly all have one cause, the EFIE's low-frequency breakdown. A loop of current carries no charge, so it sees only
//! the vector potential, whose entries are (kh)² times the scalar potential's. Its contribution is lost in the rounding
//! of the larger entries, and is invisible in a residual that they dominate. A solve can then converge to an RCS that is
//! decibels off.

use std::f64::consts::TAU;

/// Below this kh, which is λ/25, MLFMA's smallest boxes hold so many functions that its stored entries outgrow its patterns.
pub const FINE_FOR_MLFMA: f64 = TAU / 25.0;

/// From this kh on, a large body is worth solving by the hybrid equation or the CFIE. Below it the MFIE's part is too small to help.
pub const MFIE_HELPS_FROM: f64 = 0.1;

/// The largest safe tolerance, as a fraction of kh. A residual reflects the magnetic part of the scattering only in
/// proportion to kh, so a looser tolerance gets a warning, up to the kh of [`LOOSE_TOL_UP_TO`].
pub const LOOSE_TOL_SHARE: f64 = 0.1;
/// Above this kh, the magnetic part of the scattering is large enough for any tolerance to see.
pub const LOOSE_TOL_UP_TO: f64 = 0.1;
/// `auto` tightens the tolerance to this share of kh, which leaves a margin of ten under [`LOOSE_TOL_SHARE`].
pub const AUTO_TOL_SHARE: f64 = 0.01;
/// Below this kh, `auto` tightens the tolerance no further, since double precision could not reach it.
pub const AUTO_TOL_FLOOR: f64 = 1e-6;

/// Below this k times the length that a tenth of the edges are under, single precision spoils block low-rank factors.
pub const SINGLE_FACTORS_FLOOR: f64 = 0.06;
/// Below this k times the length that a hundredth of the edges are under, single precision spoils block low-rank factors.
pub const SINGLE_FACTORS_TINY_FLOOR: f64 = 0.01;

/// Below this kh, `auto` stores nothing in single precision, and never takes MLFMA. It also applies to the length that a
/// hundredth of the edges are under, since a model's fine details lose their loops first and iterations then stall.
pub const AUTO_SINGLE_FLOOR: f64 = 3e-2;

/// Below this kh, a direct solve in single precision changes to the loop-tree basis.
pub const SINGLE_LOOP_TREE_BELOW: f64 = 3e-2;

/// Below this kh, `auto` solves directly if that fits in memory, since iterations converge very slowly and their residual
/// hides the error in the loops.
pub const DIRECT_BELOW: f64 = 5e-3;

/// Below this k times the length that a tenth of the edges are under, mirror planes are not used. The quadrature of a pair of triangles
/// differs slightly from that of its image, which the loops beside a plane feel. The far field is off by about 3e-5 here, and the error
/// grows as 1/(kh)².
pub const SYMMETRY_FLOOR: f64 = 5e-3;

/// Below this kh, single precision's rounding spoils the loops, so single precision gets a warning and MLFMA is refused.
pub const SINGLE_FLOOR: f64 = 3e-3;

/// Below this kh, a basis with magnetic currents uses at least the six-point quadrature rule. The operator K nearly
/// cancels between loops, and the error of the three-point rule would drive spurious loop currents.
pub const FINER_RULE_BELOW: f64 = 3e-3;

/// Below this kh, a direct solve in double precision changes to the loop-tree basis. The CFIE has no such basis, and is refused.
pub const LOOP_TREE_BELOW: f64 = 1e-3;

/// Below this kh, the error in K drives false loops of current, so magnetic currents get a warning.
pub const MAGNETIC_WARNING_BELOW: f64 = 1e-4;

/// Below this kh, rounding spoils the loops of an iterative solve, or of the compressed matrix, even in double precision.
pub const ITERATIVE_FLOOR: f64 = 1e-5;

/// Below this kh, a basis that cannot change to loops and trees is refused. The error grows as 1/(kh)⁴: on metal over a
/// ground it is about 0.1% here, and 9% at a third of it.
pub const NO_LOOP_TREE_FLOOR: f64 = 1e-5;

/// Below this kh, rounding spoils even the right-hand side in the loop-tree basis, and every solve is refused.
pub const LOWEST_KH: f64 = 1e-11;
