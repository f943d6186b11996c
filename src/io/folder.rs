//! The output folder.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::plot::Figure;
use crate::error::{Error, Result};
use crate::output::write_atomically;

/// Files that only some runs write, and that would mislead if a later run left them standing.
const OCCASIONAL: [&str; 5] =
    ["rcs_polar.svg", "rcs_polar.png", "rcs_frequency.svg", "rcs_frequency.png", "near_field.csv"];

pub struct Folder {
    path: PathBuf,
    /// Whether the folder is new, and so is removed again if it stays empty.
    made: bool,
}

impl Folder {
    /// Makes the folder and proves that it can be written, before any long work.
    pub fn open(path: &Path) -> Result<Self> {
        let folder = Self { path: path.to_owned(), made: !path.exists() };
        let probe = path.join(format!(".probe.{}", std::process::id()));
        let written = fs::create_dir_all(path).and_then(|()| fs::write(&probe, b"probe"));
        let _ = fs::remove_file(&probe);
        written.map_err(|error| {
            Error::file(
                path,
                format!("the output folder cannot be written: {error}; choose another with --out"),
            )
        })?;
        if let Some(name) = ["rcs.csv", "summary.json"].into_iter().find(|name| path.join(name).is_dir()) {
            return Err(Error::file(
                &path.join(name),
                "a folder stands where this result goes; move it, or choose another --out",
            ));
        }
        Ok(folder)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        write_atomically(&self.path.join(name), content)
    }

    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |out| out.write_all(bytes.as_ref()))
    }

    /// Writes each figure as `<stem>.svg` and `<stem>.png`, and returns the SVGs.
    pub(super) fn write_figures(&self, figures: &[(impl AsRef<str> + Sync, Figure)]) -> Result<Vec<String>> {
        let write = |(stem, figure): &(_, Figure)| {
            let (stem, mut svg): (&str, _) = (AsRef::as_ref(stem), String::new());
            self.write(&format!("{stem}.svg"), |out| {
                svg = figure.svg()?;
                out.write_all(svg.as_bytes())
            })?;
            self.write(&format!("{stem}.png"), |out| out.write_all(&figure.png()?)).map(|()| svg)
        };
        figures.par_iter().map(write).collect()
    }

    /// Removes the RCS files of an earlier comparison.
    pub(super) fn remove_compared_patterns(&self) {
        let is_ours = |name: &str| {
            let (stem, extension) = name.rsplit_once('.').unwrap_or_default();
            let is_plot = stem.starts_with("rcs_")
                && (stem.ends_with("_v") || stem.ends_with("_h"))
                && extension != "csv";
            (is_plot || ["rcs", "rcs_tolerance"].contains(&stem))
                && ["csv", "svg", "png"].contains(&extension)
        };
        let entries = fs::read_dir(&self.path)
            .into_iter()
            .filter(|_| self.path.join("compare.csv").exists())
            .flatten()
            .flatten();
        entries
            .filter(|entry| is_ours(&entry.file_name().to_string_lossy()))
            .for_each(|entry| drop(fs::remove_file(entry.path())));
    }

    pub(super) fn remove_stale(&self) {
        OCCASIONAL.iter().for_each(|name| drop(fs::remove_file(self.path.join(name))));
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.made {
            // This fails, as it should, unless the folder is empty.
            let _ = fs::remove_dir(&self.path);
        }
    }
}

/// A file's name, for titles.
pub fn display_name(path: &Path) -> String {
    path.file_name().unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// `<stem>-<suffix>`, in the current folder.
pub fn default_path(input: &Path, suffix: &str) -> PathBuf {
    let input = if input.extension().is_some_and(|extension| extension == "gz") {
        input.with_extension("")
    } else {
        input.to_owned()
    };
    let mut name = input.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{suffix}"));
    name.into()
}
