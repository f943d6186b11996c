//! Opens and locks the output folder, and commits each set of result files to it as one transaction.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use super::contents::{Contents, RESUME};
use super::draft::{Changes, Draft};
use super::lock::Lock;
use super::manifest::Manifest;
use crate::analysis::sector::Sector;
use crate::diagnostic::require;
use crate::diagnostic::{Cure, Failure, FailureKind, Result, Setting, Warning, Wording};
use crate::output::{put_in_place, unwritable};
use crate::problem::waves::Waves;
use crate::solution::run::Seconds;

/// A folder of results, which no other run can use while this is open. The [module](crate::io) has an example.
///
/// Only files that an earlier run wrote, and that are unchanged since, are ever replaced or removed. Each method
/// writes all of its files before any takes its place, so one that fails leaves the earlier results whole.
pub struct Folder {
    path: PathBuf,
    pub(crate) title: String,
    pub(crate) wording: Wording,
    pub(crate) sectors: Vec<Sector>,
    /// How to repeat a solve, if the front end has said so.
    pub(crate) job: Option<Repetition>,
    opened: Instant,
    manifest: Manifest,
    lock: Option<Lock>,
    /// Whether the folder is new, and so is removed again if it stays empty.
    made: bool,
}

/// Two ways to repeat a solve. Their paths are relative to its folder.
#[derive(Debug)]
#[cfg_attr(not(feature = "cli"), allow(dead_code, reason = "only a front end makes one"))]
pub struct Repetition {
    /// The text of `job.toml`.
    pub job_file: String,
    /// The command line, quoted for a POSIX shell.
    pub command: String,
}

impl Folder {
    /// Creates the folder if necessary, and locks it. `title` is the input's name, for plots and summaries. The total
    /// time that summaries report counts from this call.
    ///
    /// # Errors
    /// If it cannot be written, or another run has it open.
    pub fn open(path: impl AsRef<Path>, title: &str) -> Result<Self> {
        let path = path.as_ref();
        let made = !path.exists();
        let refuse = |kind: FailureKind, cause: String| Failure::new(kind, cause).at(path);
        let elsewhere = Cure::Change(Setting::Output);
        let lock = match fs::create_dir_all(path).and_then(|()| Lock::take(path)) {
            Ok(Some(lock)) => lock,
            Ok(None) => {
                let cause = "the output folder is in use by another run".into();
                return Err(refuse(FailureKind::FolderInUse, cause)
                    .cure("wait for it to end")
                    .cure(elsewhere));
            }
            Err(error) => {
                return Err(refuse(
                    FailureKind::File,
                    format!("the output folder cannot be written: {error}"),
                )
                .cure(elsewhere));
            }
        };
        let manifest = Manifest::read(path);
        manifest.remove_stale_temporaries();
        let folder = Self {
            path: path.to_owned(),
            title: title.into(),
            wording: Cure::to_string,
            sectors: Vec::new(),
            job: None,
            opened: Instant::now(),
            manifest,
            lock: Some(lock),
            made,
        };
        // A disk that is full already is refused before any work.
        folder.manifest.stage().map_err(|failure| failure.at(path))?;
        Ok(folder)
    }

    /// Sets the function that words each warning's suggested remedies in the files, in place of the library's wording.
    #[must_use]
    pub fn with_wording(mut self, wording: Wording) -> Self {
        self.wording = wording;
        self
    }

    /// Sets the sectors over which a solve's summary and report give the mean, the median and percentiles of the RCS.
    #[must_use]
    pub fn with_sectors(mut self, sectors: impl IntoIterator<Item = Sector>) -> Self {
        self.sectors = sectors.into_iter().collect();
        self
    }

    /// Refuses a sector that holds no observed direction, and returns a warning for each sector that is covered badly.
    pub(crate) fn check_sectors(&self, waves: &Waves) -> Result<Vec<Warning>> {
        require!(self.sectors.is_empty() || waves.is_plane_wave(),
 else Failure::input("a sector's statistics are of the RCS, which a dipole does not have").cure("leave out the sectors"));
        self.sectors.iter().try_for_each(|sector| sector.require_observed(waves))?;
        Ok(self.sectors.iter().filter_map(|sector| sector.warning(waves)).collect())
    }

    /// The folder's path, as it was given to `open`.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Checks that the files of these contents may be written. Call it before any long work.
    ///
    /// # Errors
    /// If one of their paths is taken by a folder, or by a file that is not as an earlier run wrote it.
    pub fn reserve(&self, contents: &[Contents]) -> Result<()> {
        contents.iter().try_for_each(|&contents| self.manifest.require_replaceable(contents))
    }

    /// Returns `seconds` with its total raised to the time since the folder was opened, if that is longer.
    pub(crate) fn with_total(&self, seconds: Seconds) -> Seconds {
        Seconds { total: self.opened.elapsed().as_secs_f64().max(seconds.total), ..seconds }
    }

    pub(crate) fn draft(&self) -> Draft {
        Draft::new(&self.path)
    }

    /// Puts a draft's files in place. Earlier results of the `replaced` contents that the draft neither rewrites nor
    /// keeps are removed, since they would mislead.
    pub(crate) fn commit(&mut self, draft: Draft, replaced: &[Contents]) -> Result<()> {
        let Changes { files, mut discarded, kept } = draft.into_changes();
        let listed = || files.iter().filter_map(|(name, staged)| Some((name.as_deref()?, staged)));
        let stays = |name: &str| kept.contains(&name) || listed().any(|(new, _)| new == name);
        discarded.extend(self.manifest.own_files(replaced, stays));
        if listed().next().is_some() {
            let mut manifest = self.manifest.clone();
            listed().try_for_each(|(name, staged)| manifest.enter(name, staged))?;
            put_in_place(vec![manifest.stage()?])?;
            self.manifest = manifest;
        }
        for path in discarded {
            match fs::remove_file(&path) {
                Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
                    return Err(unwritable(&path, &error));
                }
                _ => {}
            }
        }
        put_in_place(files.into_iter().map(|(_, staged)| staged).collect())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        drop(self.lock.take());
        if self.made {
            // These fail, as they should, unless the folders are empty.
            let _ = fs::remove_dir(self.path.join(RESUME));
            let _ = fs::remove_dir(&self.path);
        }
    }
}
