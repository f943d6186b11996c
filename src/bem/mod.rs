//! The method of moments (the boundary element method) for surface integral equations, for the time factor e^{+jωt}.
//!
//! | module | has |
//! |---|---|
//! | [`environment`] | what surrounds the target: free space, or a ground with its images |
//! | [`half_space`] | the Green's function of a lossy ground |
//! | [`space`] | the unknowns, and each region's RWG functions and wavenumber |
//! | [`integrals`], [`kernels`] | the integrals over near pairs of triangles, and the SIMD loops for all other pairs |
//! | [`assembly`] | blocks of the matrix, from which every operator and preconditioner takes its entries |
//! | [`excitation`] | incident fields, and the right-hand sides that they give |
//! | [`fields`] | what a solution radiates and absorbs |
//! | [`gradient`] | how an echo changes with the shape and the materials |
//! | [`indicator`] | where a solution shows that the mesh is too coarse |

pub mod assembly;
pub mod direction;
pub mod environment;
pub mod equation;
pub mod excitation;
pub mod fields;
pub mod gradient;
pub mod half_space;
pub mod indicator;
pub mod integrals;
pub mod kernels;
pub mod space;
#[cfg(test)]
mod tests;
