//! The far fields as named arrays, which is how MATLAB and NetCDF files hold them.

use num_complex::Complex64;

use crate::io::read::far_fields::FarFields;
use crate::io::read::rcs_table::FieldRow;

pub struct Array {
    pub name: &'static str,
    /// The name and the size of each axis. The last varies fastest among the values.
    pub axes: Vec<(&'static str, usize)>,
    pub units: &'static str,
    pub description: &'static str,
    pub values: Values,
}

pub enum Values {
    Real(Vec<f64>),
    Complex(Vec<Complex64>),
    /// An ASCII word for each entry.
    Words(Vec<String>),
}

/// The length of the longest word.
pub fn longest(words: &[String]) -> usize {
    words.iter().map(String::len).max().unwrap_or(1)
}

pub fn of(fields: &FarFields) -> Vec<Array> {
    let FarFields { frequencies, waves, theta, phi, is_monostatic, rows } = fields;
    let grid = [
        ("freq_hz", frequencies.len()),
        ("pol", waves.len()),
        ("theta_deg", theta.len()),
        ("phi_deg", phi.len()),
    ];
    let receive = ("receive", 2);
    let axis = |axis: (&'static str, usize), units, description, values| Array {
        name: axis.0,
        axes: vec![axis],
        units,
        description,
        values,
    };
    let on_grid = |name, units, description, value: fn(&FieldRow) -> f64| Array {
        name,
        axes: grid.to_vec(),
        units,
        description,
        values: Values::Real(rows.iter().map(value).collect()),
    };
    let scalar = |name, units, description, value: f64| Array {
        name,
        axes: Vec::new(),
        units,
        description,
        values: Values::Real(vec![value]),
    };
    let sent = waves.iter().map(|wave| wave.state.to_string()).collect();
    let mut arrays = vec![
        axis(grid[0], "Hz", "frequency", Values::Real(frequencies.clone())),
        axis(grid[1], "", "transmitted polarisation: V is along theta, H along phi", Values::Words(sent)),
        axis(grid[2], "degree", "angle of the observer from +z", Values::Real(theta.clone())),
        axis(grid[3], "degree", "angle of the observer from +x", Values::Real(phi.clone())),
        axis(receive, "", "received polarisation", Values::Words(vec!["V".into(), "H".into()])),
        on_grid("rcs_dbsm", "dBsm", "co-polar radar cross section", |row| row.level.dbsm),
        on_grid("rcs_cross_dbsm", "dBsm", "cross-polar radar cross section", |row| row.cross_dbsm),
        on_grid("converged", "", "1 if the solve met its tolerance", |row| row.level.converged.into()),
        Array {
            name: "s",
            axes: [&grid[..], &[receive]].concat(),
            units: "m",
            description: "scattering matrix r exp(jkr) E / E0 for the time factor exp(+jwt); the RCS is 4 pi |s|^2",
            values: Values::Complex(rows.iter().flat_map(|row| row.field).collect()),
        },
        scalar("monostatic", "", "1 if the wave comes from the observer", (*is_monostatic).into()),
    ];
    let angles = [
        ("theta_inc_deg", "angle from +z that the wave comes from"),
        ("phi_inc_deg", "angle from +x that the wave comes from"),
    ];
    for (angle, (name, description)) in angles.into_iter().enumerate().filter(|_| !is_monostatic) {
        let mut array = scalar(name, "degree", description, waves[0].incident[angle]);
        // Waves from several directions follow each other along the axis of the polarisations.
        if waves.iter().any(|wave| wave.incident != waves[0].incident) {
            array.axes = vec![grid[1]];
            array.values = Values::Real(waves.iter().map(|wave| wave.incident[angle]).collect());
        }
        arrays.push(array);
    }
    arrays
}
