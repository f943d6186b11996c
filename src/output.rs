//! Writing files so that a reader, or a kill, never meets half of one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Result};

/// Writes a file beside `path` and renames it into place.
pub fn write_atomically(path: &Path, content: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let write = |to: &Path| {
        let mut file = BufWriter::with_capacity(1 << 16, File::create(to)?);
        content(&mut file)?;
        file.flush()
    };
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    let temporary = path.with_file_name(format!(".{name}.{}.tmp", std::process::id()));
    // A device or a pipe must be written to, not replaced.
    let written = if fs::metadata(path).is_ok_and(|old| !old.is_file()) {
        write(path)
    } else {
        write(&temporary).and_then(|()| fs::rename(&temporary, path))
    };
    written.map_err(|error| {
        let _ = fs::remove_file(&temporary);
        Error::file(path, format!("cannot be written: {error}; choose another place or free some space"))
    })
}
