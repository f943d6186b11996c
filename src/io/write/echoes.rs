//! What the summary and the report say of a radar's echoes: the backscatter, the cross-polar RCS, the absorbed power and the range.

use serde_json::{Value, json};

use crate::format::{format_direction, format_frequency, format_length, format_time, significant};
use crate::material::ETA;
use crate::mesh::Mesh;
use crate::problem::waves::Waves;
use crate::solution::record::Solution;
use crate::solution::sample::Sample;
use crate::units::LIGHT_SPEED;

/// A cross-polar echo is not reported if it is this many decibels under the strongest co-polar one. It then only fills a null.
const NEGLIGIBLE_DB: f64 = 30.0;

/// The summary's lists of the backscatter and of any absorbed power, by frequency and wave.
pub fn fields(solutions: &[Solution]) -> Value {
    let mut backscatter = Vec::new();
    for solution in solutions {
        backscatter.extend(solution.backscatter.iter().map(|sample| {
            let mut entry = json!({
                "freq_hz": solution.frequency,
                "pol": sample.transmitted(),
                "theta_deg": sample.observed[0],
                "phi_deg": sample.observed[1],
                "rcs_dbsm": sample.rcs_dbsm(),
                "rcs_cross_dbsm": sample.cross_rcs_dbsm(),
            });
            solution.time.inspect(|&time| entry["time_s"] = time.into());
            entry
        }));
    }
    json!({"backscatter": backscatter, "absorbed": absorbed(solutions)})
}

pub fn absorbed(solutions: &[Solution]) -> Vec<Value> {
    let mut list = Vec::new();
    for solution in solutions {
        list.extend(solution.backscatter.iter().zip(&solution.absorbed_power).map(|(wave, power)| {
            json!({
                "freq_hz": solution.frequency,
                "pol": wave.transmitted(),
                "incident_deg": wave.incident,
                "power_w": power,
                "cross_section_m2": 2.0 * ETA * power,
            })
        }));
    }
    list
}

/// The report's lines on one frequency.
pub fn facts(waves: &Waves, solution: &Solution) -> Vec<(&'static str, String)> {
    let each = waves.transmitted().len();
    let backscatter =
        solution.backscatter.chunks(each).map(|samples| ("backscatter", backscatter(samples, solution)));
    let cross_polar = solution
        .samples
        .chunks(waves.direction_count())
        .filter_map(|curve| Some(("cross-polar", cross_polar(waves, curve)?)));
    let absorbed = solution.backscatter.chunks(each).zip(solution.absorbed_power.chunks(each)).map(
        |(samples, powers)| {
            let of_wave = |(wave, power): (&Sample, &f64)| {
                format!("{} {power:.4e} W ({:.4e} m²)", wave.transmitted(), 2.0 * ETA * power)
            };
            let powers: Vec<String> = samples.iter().zip(powers).map(of_wave).collect();
            (
                "absorbed",
                format!(
                    "{} of 1 V/m incident{}",
                    powers.join(", "),
                    waves.origin_in_words(samples[0].incident)
                ),
            )
        },
    );
    backscatter.chain(cross_polar).chain(absorbed).collect()
}

fn is_mostly_cross_polar(sample: &Sample) -> bool {
    sample.cross_rcs_dbsm() > sample.rcs_dbsm()
}

/// The backscatter of the waves from one direction.
fn backscatter(samples: &[Sample], solution: &Solution) -> String {
    let level = |sample: &Sample| {
        let cross =
            is_mostly_cross_polar(sample).then(|| format!(" (cross-polar {:.3})", sample.cross_rcs_dbsm()));
        let doubt = solution.doubt(std::slice::from_ref(sample));
        format!("{} {:.3} dBsm{}{doubt}", sample.transmitted(), sample.rcs_dbsm(), cross.unwrap_or_default())
    };
    let levels: Vec<String> = samples.iter().map(level).collect();
    format!(
        "{} at {}, {}{}",
        levels.join(", "),
        format_direction(samples[0].observed),
        format_frequency(solution.frequency),
        solution.time.map(|time| format!(", t = {}", format_time(time))).unwrap_or_default()
    )
}

/// Says where a wave's cross-polar RCS is the stronger, if it is so anywhere that matters.
fn cross_polar(waves: &Waves, curve: &[Sample]) -> Option<String> {
    let stronger = || curve.iter().filter(|sample| is_mostly_cross_polar(sample));
    let peak = stronger().max_by(|a, b| a.cross_rcs_dbsm().total_cmp(&b.cross_rcs_dbsm()))?;
    curve.iter().all(|sample| sample.rcs_dbsm() < peak.cross_rcs_dbsm() + NEGLIGIBLE_DB).then(|| {
        format!(
            "for {}{} it is the stronger in {} of {} directions, with up to {:.3} dBsm at {}",
            peak.transmitted(),
            waves.origin_in_words(peak.incident),
            stronger().count(),
            curve.len(),
            peak.cross_rcs_dbsm(),
            format_direction(peak.observed)
        )
    })
}

/// A radar's range, beside the distance at which the target's far field begins.
pub struct Range {
    metres: f64,
    /// The Fraunhofer distance 2D²/λ, or the wavelength if that is more. D is the diameter of the sphere about the origin that holds the target.
    far_field: f64,
    /// The most by which the incident wave's phase departs from a plane wave's over that sphere, in degrees.
    phase_error: f64,
}

impl Range {
    pub fn of(mesh: &Mesh, waves: &Waves, frequency: f64) -> Option<Self> {
        let (metres, wavelength) = (waves.range?, LIGHT_SPEED / frequency);
        let reach = mesh.reach();
        let phase_error = 360.0 * reach.powi(2) / (2.0 * metres * wavelength);
        Some(Self { metres, far_field: (8.0 * reach.powi(2) / wavelength).max(wavelength), phase_error })
    }

    pub fn fields(&self) -> Value {
        json!({"far_field_distance_m": self.far_field, "phase_error_deg": self.phase_error})
    }

    pub fn fact(&self) -> (&'static str, String) {
        let text = format!(
            "{}, which is {} times the far-field distance of {}; the wave's phase departs from a plane's by up to {}°",
            format_length(self.metres, 4),
            significant(self.metres / self.far_field, 2),
            format_length(self.far_field, 3),
            significant(self.phase_error, 2)
        );
        ("radar range", text)
    }
}
