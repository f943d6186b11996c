//! `near_field.csv`: E and H at the points that a user lists.

use std::io::{self, Write};

use crate::problem::options::Options;
use crate::problem::waves::Wave;
use crate::solution::record::{Solution, magnitude};

/// Writes a row for each frequency, wave and point: the total field, then the scattered one, with E in V/m and H in A/m.
pub fn write(out: &mut dyn Write, options: &Options, solutions: &[Solution]) -> io::Result<()> {
    write!(out, "freq_hz,pol,theta_inc_deg,phi_inc_deg,x_m,y_m,z_m,e_total_abs")?;
    for field in ["e_total", "e_scattered", "h_total", "h_scattered"] {
        ["x", "y", "z"].iter().try_for_each(|axis| write!(out, ",{field}_{axis}_re,{field}_{axis}_im"))?;
    }
    writeln!(out, ",converged")?;
    let name = |Wave { incident: [theta, phi], state }| {
        if options.waves.is_plane_wave() { format!("{state},{theta},{phi}") } else { "dipole,,".into() }
    };
    let labels: Vec<String> = options.waves.list().into_iter().map(name).collect();
    for solution in solutions {
        for ((label, wave), fields) in labels.iter().zip(&solution.backscatter).zip(&solution.near_fields) {
            for ([x, y, z], field) in options.near_field.iter().zip(fields) {
                write!(out, "{},{label},{x},{y},{z},{:.8e}", solution.frequency, magnitude(&field.e_total))?;
                let values = [field.e_total, field.e_scattered, field.h_total, field.h_scattered];
                values
                    .as_flattened()
                    .iter()
                    .try_for_each(|value| write!(out, ",{:.8e},{:.8e}", value.re, value.im))?;
                writeln!(out, ",{}", wave.converged)?;
            }
        }
    }
    Ok(())
}
