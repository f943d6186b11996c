//! Job files: the options of a solve as TOML, which every solve writes and `efie-solve run` repeats.
//!
//! A key is an option's long name, `mesh` names the target, and `checksum` is that file's. Paths are relative to the job file.

mod read;
mod write;

pub use read::arguments_of;
pub use write::Job;

use std::io::Read;
use std::path::Path;

use sha2::{Digest, Sha256};

const MESH: &str = "mesh";
const CHECKSUM: &str = "checksum";

/// The SHA-256 of a file, as `sha256:` and the digits that `sha256sum` prints. A pipe has none, since reading would use it up.
fn checksum(path: &Path) -> Option<String> {
    let mut file = path.is_file().then(|| std::fs::File::open(path).ok())??;
    let (mut hash, mut buffer) = (Sha256::new(), vec![0; 1 << 18]);
    while let count @ 1.. = file.read(&mut buffer).ok()? {
        hash.update(&buffer[..count]);
    }
    Some(hash.finalize().iter().fold("sha256:".into(), |text, byte| format!("{text}{byte:02x}")))
}
