//! What every command shares: the general options, and the output folder.

use std::path::{Path, PathBuf};

use super::settings::{General, Settings};
use super::values::{Result, usage};
use super::wording;
use crate::io::{Contents, Folder};
use crate::{Options, Precision};

#[derive(clap::Args)]
#[command(next_help_heading = "General")]
pub struct Common {
    /// Print the summary as JSON
    #[arg(long, global = true)]
    pub json: bool,
    /// Show no progress
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Threads to use [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    #[command(flatten)]
    pub settings: Settings<General>,
}

/// The path whose stem names the default output: `jet` for `jet-rcs/rcs.csv` or `jet-rcs`, and otherwise the
/// table itself.
pub fn stem_of_results(table: &Path) -> &Path {
    let named = table
        .parent()
        .filter(|folder| table.ends_with("rcs.csv") && folder.file_name().is_some())
        .unwrap_or(table);
    named
        .file_name()
        .and_then(|name| name.to_str()?.strip_suffix("-rcs"))
        .filter(|name| !name.is_empty())
        .map_or(named, Path::new)
}

/// The stem of an input's name, followed by an `ending`.
pub fn default_name(input: &Path, ending: &str) -> PathBuf {
    let is_packed = input.extension().is_some_and(|extension| extension == "gz");
    let unpacked = if is_packed { input.with_extension("") } else { input.to_owned() };
    let mut name = unpacked.file_stem().unwrap_or_default().to_owned();
    name.push(ending);
    name.into()
}

/// Opens `--out`, or else `<input stem>-<suffix>` in the current folder, and checks that these contents can be written there.
pub fn open_folder(out: Option<&Path>, input: &Path, suffix: &str, contents: &[Contents]) -> Result<Folder> {
    let default = || default_name(input, &format!("-{suffix}"));
    let title = input.file_name().unwrap_or(input.as_os_str()).to_string_lossy();
    let folder = Folder::open(out.map_or_else(default, PathBuf::from), &title)?.with_wording(wording::cure);
    folder.reserve(contents).map(|()| folder)
}

/// Refuses single precision, which only a mesh's matrix can have, for a Matrix Market file.
pub fn require_double(options: &Options) -> Result<()> {
    match options.storage.precision {
        Precision::Single => {
            Err(usage("a Matrix Market matrix is stored in double precision; leave out --precision"))
        }
        _ => Ok(()),
    }
}
