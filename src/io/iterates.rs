//! The iterates of unfinished solves, in `resume/`: a file for each frequency and polarisation.
//!
//! Each has a line that names the format and the system, and then every unknown's real and imaginary part as little-endian doubles.

use std::cell::Cell;
use std::fs;
use std::path::PathBuf;
use std::time::Duration;

use num_complex::Complex64;

use super::checkpoint::fingerprint;
use super::contents::RESUME;
use super::folder::Folder;
use crate::diagnostic::WarningKind;
use crate::progress::Progress;
use crate::solve::keeping::Keeper;

const START: &str = "efie-solve iterate 1";
const EXTENSION: &str = "iterate";
/// Block GMRES restarts to have an iterate, which this is long enough to pay for.
const INTERVAL: Duration = Duration::from_secs(300);

pub struct Iterates<'a> {
    folder: PathBuf,
    /// What the system depends on, but for the frequency.
    identity: String,
    /// Whether those on the disk are to be used.
    resume: bool,
    progress: &'a Progress<'a>,
    has_saved: Cell<bool>,
}

impl<'a> Iterates<'a> {
    pub fn new(folder: &Folder, identity: String, resume: bool, progress: &'a Progress<'a>) -> Self {
        Self { folder: folder.path().join(RESUME), identity, resume, progress, has_saved: Cell::new(false) }
    }

    pub fn has_saved(&self) -> bool {
        self.has_saved.get()
    }

    fn path(&self, frequency: f64, column: usize) -> PathBuf {
        self.folder.join(format!("{}-{column}.{EXTENSION}", fingerprint([frequency.to_bits()].into_iter())))
    }

    fn header(&self) -> String {
        format!("{START} {}\n", self.identity)
    }

    /// Removes those of a frequency that has converged.
    pub fn discard(&self, frequency: f64) {
        (0..2).for_each(|column| remove_ours(self.path(frequency, column)));
    }

    /// Removes all, once a whole sweep has converged.
    pub fn discard_all(&self) {
        let paths = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        paths.filter(|path| path.extension().is_some_and(|own| own == EXTENSION)).for_each(remove_ours);
    }
}

fn remove_ours(path: PathBuf) {
    let mut start = [0; START.len()];
    let read = fs::File::open(&path).and_then(|mut file| std::io::Read::read_exact(&mut file, &mut start));
    if read.is_ok() && start == START.as_bytes() {
        // One that stays does no harm.
        let _ = fs::remove_file(path);
    }
}

impl Keeper for Iterates<'_> {
    fn interval(&self) -> Duration {
        INTERVAL
    }

    fn load(&self, frequency: f64, column: usize) -> Option<Vec<Complex64>> {
        let bytes = self.resume.then(|| fs::read(self.path(frequency, column)).ok())??;
        let (parts, _) = bytes.strip_prefix(self.header().as_bytes())?.as_chunks::<8>();
        let value = |&[re, im]: &[[u8; 8]; 2]| Complex64::new(f64::from_le_bytes(re), f64::from_le_bytes(im));
        Some(parts.as_chunks().0.iter().map(value).collect())
    }

    fn save(&self, frequency: f64, column: usize, x: &[Complex64]) {
        // If that fails, so does the writing.
        let _ = fs::create_dir_all(&self.folder);
        let saved = crate::output::write_atomically(&self.path(frequency, column), |out| {
            out.write_all(self.header().as_bytes())?;
            x.iter().try_for_each(|value| {
                out.write_all([value.re, value.im].map(f64::to_le_bytes).as_flattened())
            })
        });
        match saved {
            Ok(()) => self.has_saved.set(true),
            Err(failure) => {
                let kind = WarningKind::StoredSweep { frequencies: 0 };
                self.progress
                    .warn([&failure.recast(kind, |cause| format!("the iterate is not saved: {cause}"))]);
            }
        }
    }
}
