//! Writes a solve's job file and its command line from the table of settings.

use std::path::{Component, Path, PathBuf};

use toml::Value;

use super::{CHECKSUM, MESH, checksum};
use crate::io::Folder;
use crate::io::folder::transaction::Repetition;
use crate::io::settings::given::Given;
use crate::io::settings::table::TABLE;
use crate::io::settings::values::with_tables_relocated;
use crate::io::settings::{DefaultValue, Entry, Kind};

const HEADING: &str = "# `efie-solve run job.toml` repeats this solve. Paths are relative to this file.\n\
                       # Once you edit it, no run replaces it.\n";

/// A solve as a front end was asked for it. Its paths are relative to the current folder.
#[derive(Clone)]
pub struct Job {
    /// The target's file.
    pub mesh: PathBuf,
    /// The options that are not in the table of settings, by name. One that is repeated has several entries.
    pub own: Vec<(&'static str, Given)>,
    /// The values of the table's options, in the order in which they are read.
    pub settings: Vec<(&'static Entry, Given)>,
}

impl Job {
    /// Has a folder write this job with its results. There is none if the target is no file, or its path is not text.
    pub fn attach_to(&self, folder: &mut Folder) {
        folder.job =
            folder.path().canonicalize().ok().and_then(|path| {
                Some(Repetition { job_file: self.text(&path)?, command: self.command(&path) })
            });
    }

    /// The command line of the job, to be run in a `folder` whose path is canonical.
    fn command(&self, folder: &Path) -> String {
        let mesh = relative(&self.mesh, folder);
        // A bare name could be taken for an option or a command.
        let mesh = if mesh.parent() == Some(Path::new("")) { Path::new(".").join(mesh) } else { mesh };
        let mut words = vec!["efie-solve".into(), mesh.display().to_string()];
        let is_default = |entry: &Entry, given: &Given| matches!((entry.default, given), (DefaultValue::Is(default), Given::Text(text)) if text == default && !entry.is_repeatable());
        let settings = self
            .settings
            .iter()
            .filter(|(entry, given)| !is_default(entry, given))
            .map(|(entry, given)| (entry.name, relocated(entry, given, folder)));
        for (name, given) in self.own.iter().cloned().chain(settings) {
            let value = match given {
                Given::Flag(is_on) => {
                    words.extend(is_on.then(|| format!("--{name}")));
                    continue;
                }
                Given::Number(number) => number.to_string(),
                Given::Numbers(numbers) => Vec::from_iter(numbers.iter().map(f64::to_string)).join(","),
                Given::Text(text) => text,
                Given::Path(path) => path.display().to_string(),
            };
            words.extend([format!("--{name}"), value]);
        }
        shell_words::join(words)
    }

    /// The text of the job file in a `folder`, whose path is canonical.
    fn text(&self, folder: &Path) -> Option<String> {
        let mesh = relative(&self.mesh, folder).into_os_string().into_string().ok()?;
        let mut lines = vec![
            line(MESH, mesh.into()),
            line(CHECKSUM, checksum(&self.mesh)?.into()),
            line("out", ".".into()),
        ];
        for values in self.own.chunk_by(|a, b| a.0 == b.0) {
            let name = values[0].0;
            let mut values: Vec<Value> = values.iter().map(|(_, given)| plain(given)).collect();
            lines.push(line(name, if values.len() == 1 { values.remove(0) } else { values.into() }));
        }
        let mut group = None;
        for entry in TABLE {
            lines.extend((group.replace(entry.group) != Some(entry.group)).then(|| "\n".into()));
            lines.push(self.setting(entry, folder));
        }
        Some(format!("{HEADING}{}", lines.concat()))
    }

    /// The line of one setting. It is a comment if the option was left out and has no fixed default.
    fn setting(&self, entry: &Entry, folder: &Path) -> String {
        let value = |given: &Given| match (entry.kind, given) {
            (Kind::Count, Given::Text(text)) => {
                text.parse::<i64>().map_or_else(|_| plain(given), Value::from)
            }
            (Kind::Count, Given::Number(number)) => (*number as i64).into(),
            (Kind::Number, Given::Text(text)) => {
                text.parse::<f64>().map_or_else(|_| plain(given), Value::from)
            }
            _ => plain(&relocated(entry, given, folder)),
        };
        let mut values: Vec<Value> = self.values_of(entry).iter().map(value).collect();
        match (values.len(), entry.default) {
            (0, _) if matches!(entry.kind, Kind::Flag) => line(entry.name, false.into()),
            (0, DefaultValue::Is(text)) => line(entry.name, value(&Given::Text(text.into()))),
            (0, DefaultValue::Follows(words)) => {
                format!("# {} = {}; by default {words}\n", entry.name, entry.placeholder)
            }
            (0, DefaultValue::Off) => format!("# {} = {}\n", entry.name, entry.placeholder),
            _ if entry.is_repeatable() => line(entry.name, values.into()),
            _ => line(entry.name, values.remove(0)),
        }
    }

    /// The values that an entry's line has. Motions that are not in the order of the table's entries all go to the list `pose`.
    fn values_of(&self, entry: &Entry) -> Vec<Given> {
        let motions = || self.settings.iter().filter(|(entry, _)| matches!(entry.kind, Kind::Motions));
        let place = |entry: &Entry| TABLE.iter().position(|own| own.name == entry.name);
        if matches!(entry.kind, Kind::Motions) && !motions().map(|(entry, _)| place(entry)).is_sorted() {
            let as_pose = |(own, given): &(&Entry, Given)| match given {
                Given::Text(text) if own.name != "pose" => Given::Text(format!("{} {text}", own.name)),
                _ => given.clone(),
            };
            return motions().filter(|_| entry.name == "pose").map(as_pose).collect();
        }
        self.settings
            .iter()
            .filter(|(own, _)| own.name == entry.name)
            .map(|(_, given)| given.clone())
            .collect()
    }
}

/// A setting's value, with its paths made relative to a canonical `folder`.
fn relocated(entry: &Entry, given: &Given, folder: &Path) -> Given {
    let in_folder = |path: &Path| relative(path, folder).display().to_string();
    match (entry.kind, given) {
        (_, Given::Path(path)) => Given::Text(in_folder(path)),
        (Kind::Materials, Given::Text(text)) => {
            Given::Text(with_tables_relocated(text, Path::new(""), &in_folder))
        }
        _ => given.clone(),
    }
}

fn line(key: &str, value: Value) -> String {
    format!("{key} = {value}\n")
}

fn plain(given: &Given) -> Value {
    match given {
        Given::Flag(is_on) => (*is_on).into(),
        Given::Number(number) => (*number).into(),
        Given::Numbers(numbers) => numbers.clone().into(),
        Given::Text(text) => text.as_str().into(),
        Given::Path(path) => path.display().to_string().into(),
    }
}

/// The path of a file from a canonical `folder`. It is absolute if the two have only the root in common.
fn relative(file: &Path, folder: &Path) -> PathBuf {
    let parent = Path::new(".").join(file.parent().unwrap_or(file)).canonicalize();
    let Some((parent, name)) = parent.ok().zip(file.file_name()) else { return file.to_owned() };
    let common = parent.components().zip(folder.components()).take_while(|(a, b)| a == b).count();
    if !parent.components().take(common).any(|component| matches!(component, Component::Normal(_))) {
        return parent.join(name);
    }
    let upward = folder.components().skip(common).map(|_| Component::ParentDir);
    upward.chain(parent.components().skip(common)).collect::<PathBuf>().join(name)
}
