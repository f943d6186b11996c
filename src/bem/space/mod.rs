//! The discretisation: the unknowns, and the RWG functions that each stands for in each homogeneous region.
//!
//! The target's surfaces divide space into regions. By the equivalence principle, the field in a region is that of an electric
//! current J = n̂ × H and a magnetic current M = E × n̂ on its faces, radiating in an infinite medium of its material. An unknown
//! is the J or the M across one edge, and has an RWG function in each region that shares that current.
//!
//! Bare metal is the case with one region, the open air, in which each unknown is one electric function.

pub mod basis;
pub mod functions;
pub mod parity;
pub mod regions;
pub mod sampling;
pub mod subdomains;
pub mod triangle;
