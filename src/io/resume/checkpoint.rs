//! A sweep's finished frequencies on disk: `resume/settings.json`, and one [`Solution`] each beside it. With spinning parts, each time
//! of each frequency has one.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::checksum;
use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting, Warning, WarningKind};
use crate::io::folder::contents::{RESUME, RESUME_SETTINGS, is_record};
use crate::io::folder::draft::Draft;
use crate::io::folder::transaction::Folder;
use crate::io::settings::stored::{bits, fingerprint};
use crate::io::settings::table::TABLE;
use crate::io::settings::{Entry, Recorded, Resume};
use crate::io::write::summary::FORMAT_VERSION;
use crate::mesh::Mesh;
use crate::problem::builder::Problem;
use crate::problem::formulation::Formulation;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::solution::record::Solution;

/// The keys of the settings that a frequency's linear system depends on, in the order in which they are hashed. Saved
/// iterates carry that hash, so this list must not change.
const SYSTEM_KEYS: [&str; 7] = ["mesh", "material", "ground", "formulation", "incident", "pol", "monostatic"];
/// The further keys that a whole sweep depends on, in the order in which they are hashed. Saved iterates carry that
/// hash, so this list must not change.
const SWEEP_KEYS: [&str; 13] = [
    "accuracy",
    "freq",
    "incident",
    "theta",
    "phi",
    "monostatic",
    "pol",
    "tol",
    "precision",
    "operator",
    "digits",
    "formulation",
    "near-field",
];

/// The checkpoint of one sweep in one folder.
pub struct Checkpoint<'a> {
    folder: PathBuf,
    /// The mesh file's name.
    name: String,
    target: &'a Target,
    options: &'a Options,
    /// The sweep's frequencies in hertz, in ascending order.
    frequencies: &'a [f64],
    /// The contents of this sweep's `settings.json`.
    identity: Value,
    /// Whether the stored solutions are for a mesh that an earlier release made from the same input.
    pub mesh_differs: bool,
    /// Whether the folder holds this sweep's solutions and no other's.
    pub claimed: bool,
}

/// The fingerprint of the vertices, the triangles and, with materials, what lies on each side of each triangle.
fn mesh_fingerprint(mesh: &Mesh) -> String {
    let model = mesh.model.as_ref().filter(|model| !model.makeup.is_metal());
    let parts = model.map_or(&[][..], |_| &mesh.part_of);
    let indices = mesh.triangles().as_flattened().iter().chain(parts).map(|&index| u64::from(index));
    let interfaces =
        model.map(|model| json!([model.interfaces, model.media]).to_string()).unwrap_or_default();
    fingerprint(bits(mesh.vertices()).chain(indices).chain(interfaces.bytes().map(u64::from)))
}

/// Each option that a resumed sweep must keep, with the value that is stored for it.
fn bindings() -> impl Iterator<Item = (&'static Entry, Recorded)> {
    TABLE.iter().filter_map(|entry| match entry.resume {
        Resume::Binding(value) => Some((entry, value)),
        Resume::Free(_) | Resume::NotStored => None,
    })
}

/// Whether an option must stay the same on resuming, but is in neither `SYSTEM_KEYS` nor `SWEEP_KEYS`.
fn is_newer_binding(entry: &Entry) -> bool {
    matches!(entry.resume, Resume::Binding(_))
        && !SYSTEM_KEYS.contains(&entry.name)
        && !SWEEP_KEYS.contains(&entry.name)
}

impl<'a> Checkpoint<'a> {
    pub fn new(folder: &Folder, problem: &'a Problem, frequencies: &'a [f64]) -> Self {
        let Problem { target, options } = problem;
        let mut identity = json!({
            "format_version": FORMAT_VERSION,
            "mesh": mesh_fingerprint(&target.mesh),
            "lineage": format!("{:016x}", target.mesh.lineage),
            "freq": frequencies,
        });
        for entry in TABLE {
            let (Resume::Binding(value) | Resume::Free(value)) = entry.resume else { continue };
            let own = value(options, &target.mesh);
            // A sweep that uses no newer option is stored just as the release before that option stored it.
            if !(is_newer_binding(entry) && own == Self::default_of(value)) {
                identity[entry.name] = own;
            }
        }
        Self {
            folder: folder.path().join(RESUME),
            name: folder.title.clone(),
            target,
            options,
            frequencies,
            identity,
            mesh_differs: false,
            claimed: false,
        }
    }

    /// The value that is assumed for a binding option which a stored sweep does not record: its value for bare metal
    /// with default options.
    fn default_of(value: Recorded) -> Value {
        value(&Options::default(), &Mesh::as_given(Vec::new(), Vec::new()))
    }

    /// The fingerprints of three sets of settings: those that a frequency's linear system depends on, those that its
    /// far fields depend on, and those of the whole sweep.
    ///
    /// A binding option that is newer than the frozen lists counts for all three, but only when it is not at its default. So the
    /// fingerprints of a sweep that an earlier release stored stay as they were.
    pub fn identities(&self) -> [String; 3] {
        let newer = TABLE
            .iter()
            .filter(|entry| is_newer_binding(entry))
            .map(|entry| entry.name)
            .filter(|name| self.identity.get(name).is_some());
        let system: Vec<_> = SYSTEM_KEYS.into_iter().chain(newer).collect();
        let sweep = [&system[..], &SWEEP_KEYS].concat();
        let far_fields = sweep.iter().copied().filter(|&key| key != "freq").collect();
        [system, far_fields, sweep].map(|keys| {
            let values: Vec<String> = keys.iter().map(|key| self.identity[key].to_string()).collect();
            fingerprint(values.join(" ").bytes().map(u64::from))
        })
    }

    fn settings_path(&self) -> PathBuf {
        self.folder.join("settings.json")
    }

    fn record_path(&self, index: usize) -> PathBuf {
        self.folder.join(format!("{index:05}.json"))
    }

    /// Whether the folder holds this sweep: `false` if it holds none, and an error if it holds another.
    fn is_stored(&mut self) -> Result<bool> {
        let path = self.settings_path();
        let refuse = |kind: FailureKind, why: &str| {
            let failure = Failure::new(kind, format!("cannot resume: {why}")).at(&path);
            failure.cure(Cure::LeaveOut(Setting::Resume)).cure(Cure::Change(Setting::Output))
        };
        let bytes = match fs::read(&path) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => return Ok(false),
            read => read
                .map_err(|error| refuse(FailureKind::File, &format!("the file cannot be read ({error})")))?,
        };
        let stored: Value = serde_json::from_slice(&bytes)
            .map_err(|error| refuse(FailureKind::File, &format!("the file is damaged ({error})")))?;
        if stored["format_version"].as_u64().is_some_and(|version| version > FORMAT_VERSION.into()) {
            return Err(refuse(FailureKind::File, "a newer release wrote this sweep"));
        }
        let differs = |setting: Setting| {
            refuse(FailureKind::OtherSetting(setting), &format!("{setting} differs from the stored sweep's"))
        };
        let changed = bindings().find(|&(entry, value)| {
            let [then, now] = [&stored, &self.identity]
                .map(|sweep| sweep.get(entry.name).cloned().unwrap_or_else(|| Self::default_of(value)));
            then != now
        });
        let changed = changed.and_then(|(entry, _)| entry.setting);
        // Other materials, spins, a ground or declared mirror planes give another mesh too, and are the more useful cause to name.
        if let Some(
            setting @ (Setting::Material
            | Setting::Ground
            | Setting::GroundMaterial
            | Setting::Symmetry
            | Setting::Spin),
        ) = changed
        {
            return Err(differs(setting));
        }
        self.mesh_differs = stored["mesh"] != self.identity["mesh"];
        let is_same_input = !self.mesh_differs
            || stored
                .get("lineage")
                .map_or_else(|| self.summary_fits(), |lineage| *lineage == self.identity["lineage"]);
        if !is_same_input {
            let why =
                "the mesh, or its parts, unit, scale, joining or remeshing, differs from the stored sweep's";
            return Err(refuse(FailureKind::OtherMesh, why));
        }
        if stored["freq"] != self.identity["freq"] {
            return Err(differs(Setting::Frequency));
        }
        changed.map_or(Ok(true), |setting| Err(differs(setting)))
    }

    fn summary(&self) -> Option<Value> {
        serde_json::from_slice(&fs::read(self.folder.with_file_name("summary.json")).ok()?).ok()
    }

    /// Whether the stored sweep came from the same input, for a checkpoint that has no `lineage`. Such a checkpoint
    /// identifies only the mesh that was solved, which this release may join or remesh differently. So its
    /// `summary.json` is compared instead: the file name, the unit, the size and the longest edge must match.
    fn summary_fits(&self) -> bool {
        let mesh = &self.target.mesh;
        let dropped = mesh.repairs.duplicate_triangles + mesh.repairs.zero_area_triangles;
        let was_changed = dropped > 0 || mesh.joins.summary().is_some() || !mesh.joins.tabs.is_empty();
        // The summary may count the triangles before joining, before repair, or as they are now, since a run that
        // resumes writes it again.
        let read = mesh.joins.triangles_before;
        let counts = [read, read + mesh.repairs.duplicate_triangles, read + dropped, mesh.triangles().len()];
        let fits = || {
            let summary = self.summary()?;
            let size: [f64; 3] = serde_json::from_value(summary["size_m"].clone()).ok()?;
            let longest = summary["edge_length_m"]["max"].as_f64()?;
            let slack = match &mesh.remeshing {
                // Where a surface curves, the edges stay short of the requested length, and more so than in the release
                // that stored the sweep.
                Some(remeshing)
                    if (0.75 * self.target.edges.max..1.33 * self.target.edges.max.max(remeshing.edge))
                        .contains(&longest) =>
                {
                    0.05 * longest + 2.0 * remeshing.largest_dropped
                }
                None if was_changed && counts.iter().any(|&count| summary["triangles"] == count) => {
                    1e-5 * longest
                }
                _ => return None,
            };
            let is_as_large =
                size.iter().zip(self.target.size).all(|(stored, own)| (stored - own).abs() <= slack);
            let is_same_file = summary["input"] == self.name.as_str()
                && summary["settings"]["metres_per_file_unit"] == mesh.file_unit;
            Some(is_as_large && is_same_file && mesh.joins.widest_gap == 0.0)
        };
        fits().unwrap_or(false)
    }

    /// Whether the folder holds a sweep, this one or another.
    pub fn holds_any(&self) -> bool {
        self.settings_path().exists()
    }

    /// How many frequencies of an unfinished sweep the folder holds, this sweep's or another's.
    pub fn unfinished(&self) -> Option<usize> {
        let stored: Value = serde_json::from_slice(&fs::read(self.settings_path()).ok()?).ok()?;
        // An adaptive sweep is complete although only some of its frequencies are stored.
        if self
            .summary()
            .is_some_and(|summary| summary["complete"] == true && summary["settings"]["adaptive"] == true)
        {
            return None;
        }
        let total = stored["freq"].as_array()?.len() * stored["time"].as_array().map_or(1, Vec::len);
        Some((0..total).filter(|&index| self.record_path(index).exists()).count())
            .filter(|done| (1..total).contains(done))
    }

    /// The stored solutions, in ascending frequency. A damaged or edited one is left out, and so solved again.
    pub fn load(&mut self) -> Result<Vec<Solution>> {
        self.claimed = self.is_stored()?;
        let each = self.options.solutions_per_frequency();
        let load = |index: usize| {
            let key = (self.frequencies[index / each], self.options.times.get(index % each).copied());
            let mut solution: Solution = checksum::read(&fs::read(self.record_path(index)).ok()?)?;
            if let Some(stored) = solution.mesh.take() {
                let mesh = match (&self.target.mesh.rigid_bodies, solution.time) {
                    (Some(bodies), Some(time)) => bodies.at(time).ok()?.mesh,
                    _ => self.target.mesh.restore(&stored)?,
                };
                solution.mesh = Some(mesh.into());
            } else if self.mesh_differs {
                solution.currents.clear();
                solution.magnetic_currents.clear();
            }
            if solution.warning_details().is_empty() {
                let warnings =
                    solution.warnings().iter().map(|text| Warning::new(WarningKind::Stored, text)).collect();
                solution = solution.with_warnings(warnings);
            }
            (crate::io::write::solutions::fits(&solution, self.target, self.options)
                && solution.key() == key
                && self.is_as_asked(&solution))
            .then_some(solution)
        };
        Ok((0..self.frequencies.len() * each).filter(|_| self.claimed).filter_map(load).collect())
    }

    /// Whether a stored solution has the formulation and the tolerance that are now named. Under `auto` it may have had others.
    fn is_as_asked(&self, solution: &Solution) -> bool {
        let options = self.options;
        (options.formulation != Formulation::Efie || !solution.is_hybrid())
            && (options.may_loosen_tol() || solution.runs.iter().all(|run| run.tol <= options.solver.tol))
    }

    /// Adds solutions to a draft. Unless the folder already holds this sweep, the draft also removes any other sweep's
    /// frequencies and writes this one's settings.
    pub fn add_to<'s>(&self, draft: &Draft, solutions: impl IntoIterator<Item = &'s Solution>) -> Result<()> {
        if !self.claimed {
            let old = fs::create_dir_all(&self.folder)
                .and_then(|()| fs::read_dir(&self.folder))
                .map_err(|error| crate::output::unwritable(&self.folder, &error))?;
            old.flatten()
                .filter(|entry| is_record(&entry.file_name().to_string_lossy()))
                .for_each(|entry| draft.discard(entry.path()));
            draft.write(RESUME_SETTINGS, |out| Ok(serde_json::to_writer(out, &self.identity)?))?;
        }
        solutions.into_iter().try_for_each(|solution| {
            let of_frequency = self.frequencies.partition_point(|&frequency| frequency < solution.frequency);
            let of_time = self.options.times.partition_point(|&time| Some(time) < solution.time);
            let index = of_frequency * self.options.solutions_per_frequency() + of_time;
            draft.write_unlisted(&self.record_path(index), |out| checksum::write(out, solution))
        })
    }
}
