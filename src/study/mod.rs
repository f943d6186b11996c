//! Solvers side by side on one system: an EFIE or a Matrix Market file.

mod bench;
mod efie;
mod market;

pub use bench::{Contender, PAPER_SOLVERS, RightHandSide, Study};
pub use efie::{Pattern, compare_on_mesh, export};
pub use market::{Solved, compare_on_matrix, solve_matrix};
