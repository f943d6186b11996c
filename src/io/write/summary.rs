//! The summary of a job: `summary.json` for programs, and lines of text for people.

use serde_json::{Map, Value, json};

use super::text_table::fact_lines;
use crate::diagnostic::{Warning, Wording};
use crate::format::{format_frequency, format_length, format_size, significant};
use crate::io::folder::transaction::Folder;
use crate::io::settings::stored::given_materials;
use crate::io::settings::table::TABLE;
use crate::io::settings::{Entry, Group};
use crate::material::Material;
use crate::mesh::Mesh;
use crate::mesh::model::Treatment;
use crate::problem::formulation::Formulation;
use crate::problem::options::{Options, SolverOptions, Storage};
use crate::problem::target::Target;
use crate::solution::run::{Seconds, Setup, SolverRun};
use crate::units::LIGHT_SPEED;

/// The format version of `summary.json` and of a sweep's checkpoint.
pub const FORMAT_VERSION: u32 = 1;

/// The settings that may be `auto`, each with the name of what a run then used.
const CHOSEN_BY_PLANNER: [(&str, NameUsed); 4] = [
    ("solver", |setup| &setup.solver),
    ("precond", |setup| &setup.precond),
    ("precision", |setup| &setup.precision),
    ("operator", |setup| &setup.operator),
];
type NameUsed = fn(&Setup) -> &str;

/// The distinct values, in order of first appearance, joined by `separator`.
pub fn distinct<'a>(
    runs: &[&'a SolverRun],
    value: impl Fn(&'a SolverRun) -> String,
    separator: &str,
) -> String {
    let mut values: Vec<String> = Vec::new();
    for value in runs.iter().map(|run| value(run)) {
        if !values.contains(&value) {
            values.push(value);
        }
    }
    values.join(separator)
}

/// The contents of `summary.json`, built up field by field.
pub struct Summary(Map<String, Value>);

/// Warnings without repeats, both as text in the front end's wording and as JSON.
pub struct Worded {
    texts: Vec<String>,
    details: Vec<Value>,
}

impl Worded {
    pub fn new<'a>(warnings: impl IntoIterator<Item = &'a Warning>, wording: Wording) -> Self {
        let mut seen = std::collections::HashSet::new();
        let worded = warnings.into_iter().map(|warning| (warning.worded(wording), json!(warning.kind())));
        let (texts, details) = worded.filter(|(text, _)| seen.insert(text.clone())).unzip();
        Self { texts, details }
    }

    /// The texts, gathered by their kind in order of first appearance.
    pub fn by_kind(&self) -> Vec<Vec<&str>> {
        let mut groups: Vec<(&Value, Vec<&str>)> = Vec::new();
        for (text, detail) in self.texts.iter().zip(&self.details) {
            match groups.iter_mut().find(|group| *group.0 == detail["kind"]) {
                Some(group) => group.1.push(text),
                None => groups.push((&detail["kind"], vec![text])),
            }
        }
        groups.into_iter().map(|group| group.1).collect()
    }

    pub fn fields(&self) -> Value {
        json!({"warnings": self.texts, "warning_details": self.details})
    }
}

/// What `summary.json` says of any job that ran solvers.
pub struct RunsSummary<'a> {
    pub command: &'static str,
    pub input: &'a str,
    pub solver: &'a SolverOptions,
    pub storage: Storage,
    pub runs: &'a [&'a SolverRun],
    pub seconds: Seconds,
    pub warnings: &'a Worded,
}

impl Summary {
    /// Starts a summary with the fields that every command has. Where an option was `auto`, the settings hold what was
    /// chosen.
    pub fn new(given: RunsSummary<'_>) -> Self {
        let RunsSummary { command, input, solver, storage, runs, seconds, warnings } = given;
        let options = Options { solver: *solver, storage, ..Options::default() };
        let mut settings =
            recorded(&options, &Mesh::as_given(Vec::new(), Vec::new()), |entry| entry.group == Group::Solver);
        settings["operator"] = json!(storage.operator);
        let mut chosen_by_auto = Vec::new();
        for (key, used) in CHOSEN_BY_PLANNER {
            // A comparison names its solvers in a list of its own.
            if settings[key] == "auto" && (key, command) != ("solver", "compare") {
                chosen_by_auto.push(key);
            }
            settings[key] = distinct(runs, |run| used(&run.setup).into(), ",").into();
        }
        settings["chosen_by_auto"] = chosen_by_auto.into();
        settings["threads"] = rayon::current_num_threads().into();
        settings["simd"] = crate::simd::level_name().into();
        let mut summary = Self(Map::new());
        summary.add(json!({
            "format_version": FORMAT_VERSION,
            "program": concat!("efie-solve ", env!("CARGO_PKG_VERSION")),
            "command": command,
            "input": input,
            "converged": runs.iter().all(|run| run.converged),
            "settings": settings,
        }));
        summary.add(warnings.fields());
        summary.add(json!({
            "seconds": seconds,
            "peak_memory_bytes": crate::memory::peak(),
            "runs": runs.iter().map(|&run| SolverRun { history: Vec::new(), ..run.clone() }).collect::<Vec<_>>(),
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
        let is_new =
            |entry: &Entry| entry.summary.is_some_and(|(key, _)| self.0["settings"].get(key).is_none());
        let settings = recorded(options, &target.mesh, is_new);
        self.add(json!({"settings": {"freq_hz": frequencies}}));
        self.add(json!({
            "settings": settings,
            "unknowns": target.unknowns(),
            "triangles": target.mesh.triangles().len(),
            "size_m": target.size,
            "size_wavelengths": target.size.map(|side| side / wavelength),
            "edge_length_m": target.edges,
            "edges_per_wavelength": wavelength / target.edges.mean,
        }));
        self.add(preparation(target, frequencies));
    }

    /// Records the hybrid equation and a looser tolerance, if `auto` chose either for any of the runs.
    pub fn add_large_body_choices(&mut self, options: &Options, runs: &[&SolverRun]) {
        let name = |run: &SolverRun| {
            if run.setup.hybrid { Formulation::Hybrid } else { options.formulation }.name().into()
        };
        let loosest = runs.iter().map(|run| run.tol).fold(options.solver.tol, f64::max);
        let settings = &mut self.0["settings"];
        for (key, used) in [("formulation", json!(distinct(runs, name, ","))), ("tol", json!(loosest))] {
            if settings[key] != used && !runs.is_empty() {
                settings[key] = used;
                settings["chosen_by_auto"].as_array_mut().into_iter().for_each(|keys| keys.push(key.into()));
            }
        }
    }

    /// The settings for people to read, with an evenly stepped list as its range.
    pub fn settings(&self) -> Vec<(&str, String)> {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        let shown = |value: &Value| match value.as_array().map(Vec::as_slice) {
            Some(all) => {
                as_range(all).unwrap_or_else(|| all.iter().map(plain).collect::<Vec<_>>().join(", "))
            }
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

/// A long list of evenly stepped numbers, such as `0 to 360 in steps of 0.5 (721 values)`.
fn as_range(list: &[Value]) -> Option<String> {
    let numbers: Vec<f64> = list.iter().map(Value::as_f64).collect::<Option<_>>()?;
    let [first, _, _, _, _, _, .., last] = numbers[..] else { return None };
    let step = (last - first) / (numbers.len() - 1) as f64;
    let is_even = numbers.windows(2).all(|pair| (pair[1] - pair[0] - step).abs() <= 1e-6 * step.abs());
    is_even
        .then(|| format!("{first} to {last} in steps of {} ({} values)", significant(step, 9), numbers.len()))
}

/// The report of a `command` that analyses stored results, with its own `fields` for programs and `facts` for people.
pub fn report_of(
    folder: &Folder,
    command: &str,
    fields: Value,
    warnings: &[Warning],
    mut facts: Vec<(&'static str, String)>,
) -> Report {
    let mut summary = Summary(Map::new());
    summary.add(json!({"format_version": FORMAT_VERSION, "command": command, "input": folder.title}));
    summary.add(fields);
    summary.add(Worded::new(warnings, folder.wording).fields());
    facts.push(("results", folder.path().display().to_string()));
    Report { text: fact_lines(&facts), json: summary.text(), converged: true }
}

/// The `settings` of `summary.json` for those entries of the table that are wanted.
pub fn recorded(options: &Options, mesh: &Mesh, is_wanted: impl Fn(&Entry) -> bool) -> Value {
    let wanted = TABLE.iter().filter(|entry| is_wanted(entry)).filter_map(|entry| entry.summary);
    wanted.map(|(key, value)| (key, value(options, mesh))).collect()
}

/// The summary's fields on the repair, joining and remeshing of the mesh, and on its parts.
pub fn preparation(target: &Target, frequencies: &[f64]) -> Value {
    let mesh = &target.mesh;
    json!({
        "repairs": mesh.repairs,
        "joins": mesh.joins.is_joined.then_some(&mesh.joins),
        "remeshing": mesh.remeshing,
        "parts": mesh.part_sizes(frequencies.last().copied()),
    })
}

/// Merges the fields of a JSON object into a map. Nested objects are merged too, and any other value is replaced.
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

/// The report's lines on the mesh, its electrical size, its materials and any ground, at the highest frequency.
pub fn target_facts(name: &str, target: &Target, frequencies: &[f64]) -> Vec<(&'static str, String)> {
    let mut facts = vec![
        (
            "mesh",
            format!("{name}: {} triangles, {} unknowns", target.mesh.triangles().len(), target.unknowns()),
        ),
        ("size", format!("{} m", format_size(target.size))),
    ];
    if let Some(&highest) = frequencies.last() {
        let wavelength = LIGHT_SPEED / highest;
        facts[1].1 += &format!(", {} wavelengths", format_size(target.size.map(|side| side / wavelength)));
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
    facts.extend(
        given_materials(&target.mesh)
            .map(|materials| ("materials", crate::text::printable(&materials.join("; ")))),
    );
    facts.extend(frequencies.last().into_iter().flat_map(|&highest| treatment_facts(target, highest)));
    let lossy =
        target.mesh.ground_material().map(|material| format!("a half-space of {material} under z = 0"));
    facts.extend(
        target.mesh.has_ground().then(|| ("ground", lossy.unwrap_or("a conducting plane at z = 0".into()))),
    );
    facts
}

/// The report's lines on how each material is modelled. Metal and plain surface impedances need none.
fn treatment_facts(target: &Target, frequency: f64) -> Vec<(&'static str, String)> {
    let fact = |material: &Material| {
        let how = match Treatment::of(material, frequency)? {
            Treatment::Conductor { skin_depth_m } => format!(
                "a conductor with a skin depth of {}, which the integrals resolve, down to the limit of a surface impedance; \
                 the mesh follows the wavelength outside",
                format_length(skin_depth_m, 3)
            ),
            Treatment::Dielectric { index } => {
                format!(
                    "a dielectric; the mesh follows its waves, which are {} times as short as in air",
                    significant(index, 3)
                )
            }
            Treatment::SurfaceWave { index } => format!(
                "a reactive surface; the mesh follows the waves that it guides, which are {} times as short as in air",
                significant(index, 3)
            ),
            Treatment::Impedance => return None,
        };
        Some(("treatment", format!("{material} is {how}")))
    };
    target.mesh.model.iter().flat_map(|model| &model.makeup.materials).filter_map(fact).collect()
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

/// A summary of the results that were written, for a front end to show.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// A few lines of text for people to read.
    pub text: String,
    /// The full summary as JSON, for programs. For a solve it is the text of `summary.json`.
    pub json: String,
    /// Whether every solve converged and reached any accuracy that was asked for. A solver that fails in a comparison
    /// does not count, since that is one of the comparison's findings.
    pub converged: bool,
}
