//! Runs Gmsh as a process, in a temporary folder. However the run ends, neither the process nor the folder is left.

use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use super::script::{LISTING, TRIANGLES};
use crate::diagnostic::{Failure, FailureKind, Result};
use crate::progress::Progress;
use crate::text;

const SCRIPT: &str = "tessellate.geo";
const LOG: &str = "log.txt";
const POLL: Duration = Duration::from_millis(10);
/// The variable of the environment that sets the seconds after which Gmsh is taken to hang.
const TIMEOUT_VARIABLE: &str = "EFIE_SOLVE_GMSH_TIMEOUT";
/// The seconds that Gmsh has otherwise, and as many again for each megabyte of the file.
const USUAL_TIMEOUT: f64 = 120.0;
const INSTALL: &str = "install it with `pip install gmsh`";
/// The libraries that Gmsh's wheel loads even with no display, as Debian and Ubuntu name them.
const INSTALL_LIBRARIES: &str = "install its libraries, on Debian or Ubuntu with `sudo apt install libglu1-mesa libgl1 libxcursor1 libxft2 libxinerama1 libgomp1`";

static SPARE_COMMAND: OnceLock<Vec<OsString>> = OnceLock::new();

/// Names a program, with its first arguments, that runs Gmsh if there is no working `gmsh` on the path. Only the first call counts.
#[cfg_attr(not(feature = "cli"), allow(dead_code))]
pub fn set_spare_command(command: Vec<OsString>) {
    SPARE_COMMAND.get_or_init(|| command);
}

/// A temporary folder with a CAD file, in which scripts are run.
pub struct Gmsh<'a> {
    folder: tempfile::TempDir,
    timeout: Duration,
    progress: &'a Progress<'a>,
}

impl<'a> Gmsh<'a> {
    /// Writes the CAD file's `text` to a new temporary folder, under this `name`.
    pub fn new(name: &str, text: &str, progress: &'a Progress<'a>) -> Result<Self> {
        let folder = tempfile::Builder::new().prefix("efie-solve-cad-").tempdir().map_err(unwritable)?;
        fs::write(folder.path().join(name), text).map_err(unwritable)?;
        let given = std::env::var(TIMEOUT_VARIABLE).ok().and_then(|seconds| seconds.trim().parse().ok());
        let seconds = given.unwrap_or(USUAL_TIMEOUT * (1.0 + text.len() as f64 / 1e6));
        Ok(Self { folder, timeout: Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX), progress })
    }

    /// The text of a file that Gmsh wrote. It is empty if there is no such file.
    pub fn output(&self, name: &str) -> String {
        let bytes = fs::read(self.folder.path().join(name)).unwrap_or_default();
        String::from_utf8(bytes).unwrap_or_else(|error| text::decode(error.as_bytes()).into_owned())
    }

    /// Runs a script to its end, by the first command that starts Gmsh.
    pub fn run(&self, script: &str) -> Result<()> {
        fs::write(self.folder.path().join(SCRIPT), script).map_err(unwritable)?;
        let mut failure =
            failed("STEP and IGES files are read by Gmsh, and no `gmsh` is on the path".into()).cure(INSTALL);
        for command in [&vec!["gmsh".into()]].into_iter().chain(SPARE_COMMAND.get()) {
            let Some(status) = self.finish(command)? else { continue };
            let listing = self.output(LISTING);
            let log = self.output(LOG);
            let error = log.lines().find_map(|line| Some(line.split_once("Error   :")?.1));
            if error.is_none() && listing.lines().next_back() == Some("end") {
                return Ok(());
            }
            let last_words = error.or(log.lines().rfind(|line| !line.trim().is_empty()));
            let why = last_words.map_or_else(|| status.to_string(), |words| text::printable(words.trim()));
            if let Some(version) = listing.lines().next().and_then(|line| line.strip_prefix("version ")) {
                return Err(failed(format!("Gmsh {version} could not read this file ({why})"))
                    .cure("export it again, or as STL")
                    .cure("try the latest Gmsh, from `pip install -U gmsh`"));
            }
            let cure = if why.contains("shared object") { INSTALL_LIBRARIES } else { INSTALL };
            failure =
                failed(format!("Gmsh, which reads STEP and IGES files, failed to start ({why})")).cure(cure);
        }
        Err(failure)
    }

    /// Runs a command on the script and waits for it. Returns `None` if there is no such program.
    fn finish(&self, command: &[OsString]) -> Result<Option<ExitStatus>> {
        let folder = self.folder.path();
        [LISTING, TRIANGLES].iter().for_each(|name| drop(fs::remove_file(folder.join(name))));
        let log = File::create(folder.join(LOG)).map_err(unwritable)?;
        let mut process = Command::new(&command[0]);
        // With its home here, Gmsh reads none of the user's saved options.
        process
            .args(&command[1..])
            .args([SCRIPT, "-parse_and_exit", "-v", "2"])
            .current_dir(folder)
            .env("GMSH_HOME", folder);
        process.stdin(Stdio::null()).stdout(log.try_clone().map_err(unwritable)?).stderr(log);
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut process, 0);
        let not_run = |error: io::Error| failed(format!("Gmsh cannot be run ({error})")).cure(INSTALL);
        let mut running = match process.spawn() {
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
            child => Running(child.map_err(not_run)?),
        };
        let started = Instant::now();
        while started.elapsed() < self.timeout {
            self.progress.advance()?;
            if let Some(status) = running.0.try_wait().map_err(not_run)? {
                return Ok(Some(status));
            }
            std::thread::sleep(POLL);
        }
        Err(failed(format!(
            "Gmsh had not read this file after {:.0} s, and was stopped",
            self.timeout.as_secs_f64()
        ))
        .cure(format!("set {TIMEOUT_VARIABLE} to more seconds").as_str())
        .cure("export the model as STL"))
    }
}

/// A process that is killed when this is dropped, together with any that it has started.
struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        // These fail, as they should, if all have ended already.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.0),
            rustix::process::Signal::KILL,
        );
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn failed(cause: String) -> Failure {
    Failure::new(FailureKind::File, cause)
}

fn unwritable(error: io::Error) -> Failure {
    failed(format!("Gmsh needs a temporary copy of this file, which cannot be written: {error}"))
        .cure("free some space")
        .cure("set TMPDIR to another folder")
}
