//! Writers of result files.

pub mod accuracy;
pub mod adaptive;
pub mod assessment;
pub mod comparison;
pub mod doppler;
mod echoes;
pub mod images;
pub mod near_field;
pub mod pattern;
pub mod sectors;
mod sensitivity;
pub mod solutions;
pub mod summary;
mod symmetry;
pub mod system;
pub mod tables;
pub mod text_table;
pub mod tolerance_study;
pub mod vtu;
