//! What a job was and how it went: `summary.json`, and the same for people.

use serde_json::{Map, Value, json};

use crate::solve::options::OperatorChoice;
use crate::solve::options::{Options, Precision, Preconditioning, SolverChoice, spelled};
use crate::solve::record::{Run, Seconds, wave_names};
use crate::solve::target::Target;
use crate::units::{LIGHT_SPEED, format_frequency, format_size, significant};

/// The version of `summary.json` and of a sweep to resume.
pub const FORMAT_VERSION: u32 = 1;

/// The distinct values, in order of first appearance, joined by `separator`.
pub fn distinct<'a>(runs: &[&'a Run], value: impl Fn(&'a Run) -> String, separator: &str) -> String {
    let mut values: Vec<String> = Vec::new();
    for value in runs.iter().map(|run| value(run)) {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    values.join(separator)
}

pub struct Summary(Map<String, Value>);

impl Summary {
    /// The part that every command has. Where an option was `auto`, the settings hold what it chose.
    pub fn new(
        command: &str,
        input: &str,
        options: &Options,
        runs: &[&Run],
        seconds: Seconds,
        warnings: &[String],
    ) -> Self {
        let auto = [
            ("solver", options.solver == SolverChoice::Auto && command != "compare"),
            ("precond", options.preconditioning == Preconditioning::Auto),
            ("precision", options.precision == Precision::Auto),
            ("operator", options.operator == OperatorChoice::Auto),
        ];
        let krylov = &options.krylov;
        let mut summary = Self(Map::new());
        summary.add(json!({
            "format_version": FORMAT_VERSION,
            "program": concat!("efie-solve ", env!("CARGO_PKG_VERSION")),
            "command": command,
            "input": input,
            "converged": runs.iter().all(|run| run.converged),
            "settings": {
                "solver": distinct(runs, |run| run.solver.clone(), ","),
                "precond": distinct(runs, |run| run.precond.clone(), ","),
                "precision": distinct(runs, |run| run.precision.clone(), ","),
                "operator": distinct(runs, |run| run.operator.clone(), ","),
                "chosen_by_auto": auto.iter().filter(|option| option.1).map(|option| option.0).collect::<Vec<_>>(),
                "tol": krylov.tol,
                "max_iter": krylov.max_iter,
                "restart": krylov.restart,
                "idr_s": krylov.idr_s,
                "shadow": spelled(krylov.shadow),
                "threads": rayon::current_num_threads(),
                "simd": crate::simd::level_name(),
            },
            "warnings": warnings,
            "seconds": seconds,
            "peak_memory_bytes": crate::memory::peak(),
            "runs": runs.iter().map(|&run| Run { history: Vec::new(), ..run.clone() }).collect::<Vec<_>>(),
        }));
        summary
    }

    /// Adds an object's fields.
    pub fn add(&mut self, fields: Value) {
        merge(&mut self.0, fields);
    }

    /// Adds the mesh and the scattering options.
    pub fn add_target(&mut self, target: &Target, options: &Options, frequencies: &[f64]) {
        let wavelength = LIGHT_SPEED / frequencies[frequencies.len() - 1];
        self.add(json!({
            "settings": {
                "freq_hz": frequencies,
                "metres_per_file_unit": target.mesh.file_unit,
                "join": join_setting(target),
                "remesh_m": target.mesh.remeshing.as_ref().map(|remeshing| remeshing.edge),
                "formulation": if options.cfie.is_some() { "cfie" } else { "efie" },
                "alpha": options.cfie,
                "digits": options.digits,
                "monostatic": options.monostatic,
                "incident_deg": (!options.monostatic).then_some(options.incident),
                "theta_deg": options.theta,
                "phi_deg": options.phi,
                "pol": if options.polarizations.len() == 2 { "both".into() } else { wave_names(&options.polarizations).to_lowercase() },
            },
            "unknowns": target.unknowns(),
            "triangles": target.mesh.triangles().len(),
            "size_m": target.size(),
            "size_wavelengths": target.size().map(|side| side / wavelength),
            "edge_length_m": target.edges,
            "edges_per_wavelength": wavelength / target.edges.mean,
        }));
        self.add(preparation(target));
    }

    /// The settings for people to read, with long lists cut short.
    pub fn settings(&self) -> Vec<(&str, String)> {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let shown = |value: &Value| match value.as_array().map(Vec::as_slice) {
            Some(all @ [first, second, _, _, _, _, .., last]) => {
                format!("{first}, {second}, … {last} ({} values)", all.len())
            }
            Some(all) => all.iter().map(plain).collect::<Vec<_>>().join(", "),
            None => plain(value),
        };
        let settings = self.0.get("settings").and_then(Value::as_object).into_iter().flatten();
        settings
            .filter(|(_, value)| !value.is_null())
            .map(|(name, value)| (name.as_str(), shown(value)))
            .collect()
    }

    pub fn text(&self) -> String {
        pretty(&self.0)
    }
}

/// `auto`, `off` or the widest gap to close, in metres.
pub fn join_setting(target: &Target) -> Value {
    match target.mesh.joins.gap {
        None => "off".into(),
        Some(0.0) => "auto".into(),
        Some(gap) => gap.into(),
    }
}

/// What was done to the file's triangles, and the parts that they are in.
pub fn preparation(target: &Target) -> Value {
    let mesh = &target.mesh;
    json!({
        "repairs": mesh.repairs,
        "joins": mesh.joins.gap.map(|_| &mesh.joins),
        "remeshing": mesh.remeshing,
        "parts": mesh.part_sizes(),
    })
}

pub fn merge(into: &mut Map<String, Value>, fields: Value) {
    let Value::Object(fields) = fields else { return };
    for (key, value) in fields {
        match into.get_mut(&key) {
            Some(Value::Object(known)) => merge(known, value),
            _ => drop(into.insert(key, value)),
        }
    }
}

/// Indented JSON with each list of numbers on one line.
pub fn pretty(value: &impl serde::Serialize) -> String {
    let mut text = String::new();
    let indented = serde_json::to_string_pretty(value).unwrap_or_default();
    let mut in_numbers = false;
    for line in indented.lines() {
        let is_number = line.trim_start().starts_with(|c: char| c == '-' || c.is_ascii_digit());
        if is_number || in_numbers {
            text.pop();
            text.push_str(if is_number && in_numbers { " " } else { "" });
        }
        text.push_str(if is_number || in_numbers { line.trim_start() } else { line });
        text.push('\n');
        in_numbers = is_number;
    }
    text
}

/// The mesh in words, at the highest frequency.
pub fn target_facts(name: &str, target: &Target, frequencies: &[f64]) -> Vec<(&'static str, String)> {
    let mut facts = vec![
        (
            "mesh",
            format!("{name}: {} triangles, {} unknowns", target.mesh.triangles().len(), target.unknowns()),
        ),
        ("size", format!("{} m", format_size(target.size()))),
    ];
    if let Some(&highest) = frequencies.last() {
        let wavelength = LIGHT_SPEED / highest;
        facts[1].1 += &format!(", {} wavelengths", format_size(target.size().map(|side| side / wavelength)));
        let band = match frequencies {
            [lowest, _, ..] => format!("{} from {} to ", frequencies.len(), format_frequency(*lowest)),
            _ => String::new(),
        };
        let [mean, longest] =
            [target.edges.mean, target.edges.max].map(|edge| significant(wavelength / edge, 3));
        facts.push((
            "frequency",
            format!(
                "{band}{}: {mean} edges per wavelength, the longest λ/{longest}",
                format_frequency(highest)
            ),
        ));
    }
    facts
}

pub fn time_fact(seconds: Seconds) -> (&'static str, String) {
    let Seconds { assembly, preconditioner, solve, far_field, total } = seconds;
    (
        "time",
        format!(
            "{total:.2} s: assembly {assembly:.2}, preconditioner {preconditioner:.2}, solve {solve:.2}, far field {far_field:.2}"
        ),
    )
}

/// What a command has to print.
pub struct Printed {
    pub text: String,
    pub json: String,
    pub converged: bool,
}
