//! Mirror symmetry: finding the planes of a mesh or of a shape, and making a mesh that has them.
//!
//! | module | has |
//! |---|---|
//! | [`candidates`] | the few planes that could be mirror planes |
//! | [`mirror`] | the planes in which a mesh is symmetric triangle for triangle, which the solver can use |
//! | [`shape`] | the planes in which a surface is symmetric however it is triangulated, which remeshing keeps |
//! | [`mismatch`] | how far a surface is from its mirror image |
//! | [`cut`] | cutting a mesh along a plane, and replacing one half by the image of the other |
//! | [`declared`] | the planes that the user declares for a target that is only nearly symmetric |

mod candidates;
pub mod cut;
pub mod declared;
pub mod mirror;
pub mod mismatch;
mod plane;
mod regions;
pub mod shape;
#[cfg(test)]
mod tests;

pub use plane::AXES;
pub use plane::Plane;

/// What a [`Preparation`](crate::Preparation) does about mirror symmetry. A solve uses the planes of whatever mesh it is given,
/// unless [`Problem::symmetry`](crate::Problem::symmetry) turns that off.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Symmetry {
    /// Remeshing gives a symmetric shape a symmetric mesh.
    #[default]
    Auto,
    /// Remeshing takes no notice of symmetry.
    Off,
    /// The target is meant to be symmetric about its middle along each of the axes x, y and z that is `true`. Its negative half is
    /// replaced by the mirror image of its positive half, and a warning says how far the two were apart.
    Declared([bool; 3]),
}
