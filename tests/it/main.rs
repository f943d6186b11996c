//! Tests through the public API and the program. They are one binary, which links once.

mod accuracy;
mod adaptive;
mod assemblies;
#[cfg(feature = "cli")]
mod cli;
mod conductors;
mod dipole;
mod gradients;
mod ground;
mod half_space;
mod hybrid;
mod image;
mod krylov;
mod lanczos;
mod library;
mod lowrank;
mod materials;
mod mie;
mod mlfma;
mod physics;
mod planning;
#[cfg(feature = "cli")]
mod python_stub;
mod radars;
mod released;
mod resonances;
#[cfg(feature = "files")]
mod resuming;
mod spheres;
mod spinning;
mod support;
mod symmetry;
mod trust;
