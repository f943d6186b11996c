//! A sweep's finished frequencies on disk: `resume/settings.json`, and one [`Record`] each beside it.

use std::fs;
use std::path::PathBuf;

use serde_json::{Value, json};

use super::folder::Folder;
use super::summary::FORMAT_VERSION;
use crate::error::{Error, Result};
use crate::output::write_atomically;
use crate::solve::options::Options;
use crate::solve::record::Record;
use crate::solve::target::Target;

pub struct Checkpoint<'a> {
    folder: PathBuf,
    /// What the results depend on, under the names of the command line's options.
    identity: Value,
    frequencies: &'a [f64],
    options: &'a Options,
    target: &'a Target,
    /// The mesh file's name.
    name: &'a str,
    /// Whether the stored records are for a mesh that an earlier release made from the same input.
    pub mesh_differs: bool,
    /// Whether the folder holds this sweep's records and no other's.
    claimed: bool,
}

/// FNV-1a, which unlike the standard library's hash is the same in every release.
fn fingerprint(words: impl Iterator<Item = u64>) -> String {
    let hash = words.flat_map(u64::to_le_bytes).fold(0xcbf2_9ce4_8422_2325, |hash: u64, byte| {
        (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3)
    });
    format!("{hash:016x}")
}

impl<'a> Checkpoint<'a> {
    pub fn new(
        folder: &Folder,
        name: &'a str,
        target: &'a Target,
        options: &'a Options,
        frequencies: &'a [f64],
    ) -> Self {
        let bits = |points: &[[f64; 3]]| {
            points.as_flattened().iter().map(|x| (x + 0.0).to_bits()).collect::<Vec<_>>()
        };
        let indices = target.mesh.triangles().as_flattened().iter().map(|&index| u64::from(index));
        let identity = json!({
            "format_version": FORMAT_VERSION,
            "mesh": fingerprint(bits(target.mesh.vertices()).into_iter().chain(indices)),
            "lineage": format!("{:016x}", target.mesh.lineage),
            "freq": frequencies,
            "incident": options.incident,
            "theta": options.theta,
            "phi": options.phi,
            "monostatic": options.monostatic,
            "pol": options.polarizations,
            "solver": options.solver,
            "tol": options.krylov.tol,
            "max-iter": options.krylov.max_iter,
            "restart": options.krylov.restart,
            "idr-s": options.krylov.idr_s,
            "shadow": options.krylov.shadow,
            "precond": options.preconditioning,
            "precision": options.precision,
            "operator": options.operator,
            "digits": options.digits,
            "formulation": options.cfie,
            "near-field": fingerprint(bits(&options.points).into_iter()),
        });
        Self {
            folder: folder.path().join("resume"),
            identity,
            frequencies,
            options,
            target,
            name,
            mesh_differs: false,
            claimed: false,
        }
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
        let refuse = |why: String| {
            Error::file(
                &path,
                format!("cannot resume: {why}; run without --resume to start again, or use another --out"),
            )
        };
        let Ok(bytes) = fs::read(&path) else { return Ok(false) };
        let stored: Value = serde_json::from_slice(&bytes)
            .map_err(|error| refuse(format!("the file is damaged ({error})")))?;
        self.mesh_differs = stored["mesh"] != self.identity["mesh"];
        let is_same_input = !self.mesh_differs
            || stored
                .get("lineage")
                .map_or_else(|| self.summary_fits(), |lineage| *lineage == self.identity["lineage"]);
        let is_same = |key: &str, value: &Value| match key {
            "mesh" | "lineage" => is_same_input,
            _ => stored.get(key) == Some(value),
        };
        let differs =
            self.identity.as_object().into_iter().flatten().find(|(key, value)| !is_same(key, value));
        match differs.map(|(key, _)| key.as_str()) {
            None => Ok(true),
            Some("format_version") => Err(refuse("a newer release wrote this sweep".into())),
            Some("mesh") => Err(refuse(
                "the mesh, or its --unit, --scale, --join or --remesh, differs from the stored sweep's"
                    .into(),
            )),
            Some(option) => Err(refuse(format!("the setting --{option} differs from the stored sweep's"))),
        }
    }

    /// A sweep without a lineage knows only the mesh that it was solved on, which joining and remeshing no longer
    /// give. Its summary must then tell: the same file name and unit, the same size, and edges as long.
    fn summary_fits(&self) -> bool {
        let mesh = &self.target.mesh;
        let was_joined = mesh.joins.summary().is_some() || !mesh.joins.tabs.is_empty();
        // A run that resumes such a sweep writes the summary again.
        let counts = [mesh.joins.triangles_before, mesh.triangles().len()];
        let fits = || {
            let summary: Value =
                serde_json::from_slice(&fs::read(self.folder.with_file_name("summary.json")).ok()?).ok()?;
            let size: [f64; 3] = serde_json::from_value(summary["size_m"].clone()).ok()?;
            let longest = summary["edge_length_m"]["max"].as_f64()?;
            let slack = match &mesh.remeshing {
                Some(remeshing) if (0.75..1.33).contains(&(longest / self.target.edges.max)) => {
                    0.05 * longest + 2.0 * remeshing.largest_dropped
                }
                None if was_joined && counts.iter().any(|&count| summary["triangles"] == count) => {
                    1e-5 * longest
                }
                _ => return None,
            };
            let is_as_large =
                size.iter().zip(self.target.size()).all(|(stored, own)| (stored - own).abs() <= slack);
            let is_same_file = summary["input"] == self.name
                && summary["settings"]["metres_per_file_unit"] == mesh.file_unit;
            Some(is_as_large && is_same_file && mesh.joins.gap.unwrap_or(0.0) == 0.0)
        };
        fits().unwrap_or(false)
    }

    /// How many frequencies of an unfinished sweep the folder holds, this sweep's or another's.
    pub fn unfinished(&self) -> Option<usize> {
        let stored: Value = serde_json::from_slice(&fs::read(self.settings_path()).ok()?).ok()?;
        let total = stored["freq"].as_array()?.len();
        Some((0..total).filter(|&index| self.record_path(index).exists()).count())
            .filter(|done| (1..total).contains(done))
    }

    /// The stored records, in ascending frequency. A damaged one is left out, and so solved again.
    pub fn load(&mut self) -> Result<Vec<Record>> {
        self.claimed = self.is_stored()?;
        let waves = self.options.polarizations.len();
        let load = |(index, &frequency): (usize, &f64)| {
            let mut record: Record = serde_json::from_slice(&fs::read(self.record_path(index)).ok()?).ok()?;
            if self.mesh_differs {
                record.currents.clear();
            }
            let whole = record.samples.len() == waves * self.options.direction_count()
                && record.backscatter.len() == waves
                && record.currents.len() <= waves
                && record.currents.iter().all(|current| current.len() == self.target.mesh.triangles().len());
            (whole && record.frequency == frequency).then_some(record)
        };
        Ok(self.frequencies.iter().enumerate().filter(|_| self.claimed).filter_map(load).collect())
    }

    pub fn save(&mut self, record: &Record) -> Result<()> {
        if !self.claimed {
            // Another sweep's records go before its settings, so that a kill never leaves the two mixed.
            let is_record =
                |name: &str| name.strip_suffix(".json").is_some_and(|stem| stem.parse::<u32>().is_ok());
            let cleared = fs::create_dir_all(&self.folder).and_then(|()| {
                let mut old = fs::read_dir(&self.folder)?
                    .flatten()
                    .filter(|entry| is_record(&entry.file_name().to_string_lossy()));
                old.try_for_each(|entry| fs::remove_file(entry.path()))
            });
            cleared.map_err(|error| Error::file(&self.folder, format!("cannot be written: {error}")))?;
            write_atomically(&self.settings_path(), |out| Ok(serde_json::to_writer(out, &self.identity)?))?;
            self.claimed = true;
        }
        let index = self.frequencies.partition_point(|&frequency| frequency < record.frequency);
        write_atomically(&self.record_path(index), |out| Ok(serde_json::to_writer(out, record)?))
    }
}
