//! Writes Feko's far-field text (Altair, "Feko User Guide", Far Fields (.FFE)).
//!
//! There is a block for each polarisation, frequency and incident direction, in which θ varies fastest. Feko has our time factor and our
//! angles. Its polarisation angle η starts at −θ̂ and turns about the direction of travel, so V is η = 180° and H is η = 90°.

use std::f64::consts::PI;
use std::io::{self, Write};

use crate::io::read::far_fields::FarFields;
use crate::io::read::rcs_table::FieldRow;
use crate::problem::polarization::{Polarization, PolarizationState};

const COLUMNS: [&str; 9] = [
    "Theta",
    "Phi",
    "Re(Etheta)",
    "Im(Etheta)",
    "Re(Ephi)",
    "Im(Ephi)",
    "RCS(Theta)",
    "RCS(Phi)",
    "RCS(Total)",
];
const COLUMN_WIDTH: usize = 19;

pub fn write(out: &mut dyn Write, fields: &FarFields, source: &str) -> io::Result<()> {
    writeln!(
        out,
        "##File Type: Far Field\n##File Format: 4\n##Source: {source}\n** File exported by efie-solve"
    )?;
    writeln!(
        out,
        "** The incident wave has 1 V/m. V has the polarisation angle eta = 180 degrees, and H has 90. The RCS is in m^2."
    )?;
    let (thetas, phis) = (fields.theta.len(), fields.phi.len());
    for (sent, wave) in fields.waves.iter().enumerate() {
        for pattern in fields.rows.chunks(thetas * phis).skip(sent).step_by(fields.waves.len()) {
            let rows: Vec<&FieldRow> =
                (0..pattern.len()).map(|at| &pattern[at % thetas * phis + at / thetas]).collect();
            if fields.is_monostatic {
                rows.iter()
                    .try_for_each(|&row| block(out, wave.state, row.level.observed, [1, 1], &[row]))?;
            } else {
                block(out, wave.state, wave.incident, [thetas, phis], &rows)?;
            }
        }
    }
    Ok(())
}

fn block(
    out: &mut dyn Write,
    polarization: PolarizationState,
    incident: [f64; 2],
    samples: [usize; 2],
    rows: &[&FieldRow],
) -> io::Result<()> {
    // A circular wave has its θ̂ component in phase with V.
    let eta = match polarization {
        PolarizationState::Linear(Polarization::H) => 90.0,
        PolarizationState::Slant(degrees) => 180.0 - degrees,
        _ => 180.0,
    };
    writeln!(out)?;
    if rows.iter().any(|row| !row.level.converged) {
        writeln!(out, "** The solve of this block did not converge.")?;
    }
    writeln!(out, "#Configuration Name: {polarization}_eta{eta}\n#Request Name: FarField_{polarization}")?;
    writeln!(
        out,
        "#Frequency:   {}\n#Coordinate System: Spherical",
        exponential(rows[0].level.frequency, 14)
    )?;
    writeln!(
        out,
        "#No. of Theta Samples: {}\n#No. of Phi Samples: {}\n#Result Type: RCS",
        samples[0], samples[1]
    )?;
    writeln!(out, "#Incident Wave Direction: ({}, {})\n#No. of Header Lines: 1", incident[0], incident[1])?;
    writeln!(out, "#{}", COLUMNS.map(|name| format!("{:>COLUMN_WIDTH$}", format!("\"{name}\""))).concat())?;
    for FieldRow { level, field: [e_theta, e_phi], .. } in rows {
        let [of_theta, of_phi] = [e_theta, e_phi].map(|field| 4.0 * PI * field.norm_sqr());
        let [theta, phi] = level.observed;
        let values =
            [theta, phi, e_theta.re, e_theta.im, e_phi.re, e_phi.im, of_theta, of_phi, of_theta + of_phi];
        writeln!(
            out,
            " {}",
            values.map(|value| format!("{:>COLUMN_WIDTH$}", exponential(value, 10))).concat()
        )?;
    }
    Ok(())
}

/// A number as Fortran prints it, such as `1.25E-03`.
fn exponential(value: f64, decimals: usize) -> String {
    let text = format!("{value:.decimals$E}");
    let (mantissa, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{mantissa}E{:+03}", exponent.parse::<i32>().unwrap_or(0))
}
