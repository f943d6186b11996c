//! Stages the files that are to replace a folder's results, so that either all of them do or none does.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::diagnostic::Result;
use crate::io::plot::{Drawn, Figure};
use crate::output::Staged;
use crate::parallel::Parallel;

/// A set of staged files that have not been committed yet. Any thread may add to it. Dropping it removes what it has written.
pub struct Draft {
    folder: PathBuf,
    changes: Mutex<Changes>,
}

/// The changes that committing a draft makes to the folder.
#[derive(Default)]
pub struct Changes {
    /// The staged files in the order in which they were written, each with its name if the manifest is to list it.
    pub files: Vec<(Option<String>, Staged)>,
    /// The files to remove before any staged file is put in place.
    pub discarded: Vec<PathBuf>,
    /// The names of earlier results that are still valid, and so must not be removed.
    pub kept: Vec<&'static str>,
}

impl Draft {
    pub fn new(folder: &Path) -> Self {
        Self { folder: folder.to_owned(), changes: Mutex::default() }
    }

    fn changes(&self) -> MutexGuard<'_, Changes> {
        self.changes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn into_changes(self) -> Changes {
        std::mem::take(&mut self.changes())
    }

    pub fn write(&self, name: &str, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
        let staged = Staged::new(&self.folder.join(name), content)?;
        self.changes().files.push((Some(name.into()), staged));
        Ok(())
    }

    pub fn write_bytes(&self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write(name, |out| out.write_all(bytes.as_ref()))
    }

    /// Stages a file that the manifest does not list. The stored frequencies are written so, since they are too many to list.
    pub fn write_unlisted(
        &self,
        path: &Path,
        content: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<()> {
        let staged = Staged::new(path, content)?;
        self.changes().files.push((None, staged));
        Ok(())
    }

    /// Writes each figure as `<stem>.svg` and `<stem>.png`, and returns the SVGs. If two figures have the same stem,
    /// the later one is returned but not written.
    pub fn write_figures(&self, figures: &[(impl AsRef<str> + Sync, Figure)]) -> Result<Vec<Drawn>> {
        let write = |(index, (stem, figure)): (usize, &(_, Figure))| {
            let stem: &str = AsRef::as_ref(stem);
            let name = format!("{stem}.svg");
            let svg =
                figure.svg().map_err(|error| crate::output::unwritable(&self.folder.join(&name), &error))?;
            if figures[..index].iter().all(|(earlier, _)| earlier.as_ref() != stem) {
                self.write_bytes(&name, &svg)?;
                self.write(&format!("{stem}.png"), |out| out.write_all(&figure.png()?))?;
            }
            Ok(Drawn { stem: stem.into(), name: figure.name.clone().unwrap_or_default(), svg })
        };
        figures.iter().enumerate().par_tasks().try_map(write)
    }

    pub fn discard(&self, path: PathBuf) {
        self.changes().discarded.push(path);
    }

    pub fn keep(&self, name: &'static str) {
        self.changes().kept.push(name);
    }
}
