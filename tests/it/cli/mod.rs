//! The program, run as users run it.

mod accuracy;
mod adaptive;
mod assemblies;
#[cfg(unix)]
mod cad;
mod compare;
mod dipole;
mod export;
mod folder;
mod image;
mod inputs;
#[cfg(unix)]
mod interrupt;
mod job;
mod large;
mod limits;
mod materials;
#[cfg(feature = "mpi")]
mod mpi;
mod pinned;
mod pose;
mod radars;
mod refusals;
mod sector;
mod sensitivity;
mod solve;
mod spinning;
mod stored;
mod sweep;
mod symmetry;
mod variants;

use std::collections::HashMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use efie_solve::Complex64;
use serde_json::Value;

use crate::support::largest;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_efie-solve");

/// A scratch folder to run in. It starts with `ball.stl`: 480 unknowns, radius 0.3 m, good to 600 MHz.
pub struct Desk(tempfile::TempDir);

pub struct Ran {
    pub stdout: String,
    pub stderr: String,
}

pub type Row = HashMap<String, String>;

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].parse().unwrap()
}

pub fn fields(rows: &[Row]) -> Vec<Complex64> {
    let component = |row: &Row, name: &str| {
        Complex64::new(number(row, &format!("{name}_re")), number(row, &format!("{name}_im")))
    };
    rows.iter().flat_map(|row| [component(row, "e_theta"), component(row, "e_phi")]).collect()
}

/// The largest difference between two lists of fields, as a share of the second's peak.
pub fn field_change(fields: &[Complex64], reference: &[Complex64]) -> f64 {
    assert_eq!(fields.len(), reference.len());
    let peak = largest(reference.iter().map(|field| field.norm()));
    largest(fields.iter().zip(reference).map(|(a, b)| (a - b).norm())) / peak
}

impl Desk {
    pub fn new() -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        desk.run("mesh sphere --radius 300mm --edge 0.09 -o ball.stl", 0);
        desk
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let mut command = Command::new(program);
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command
    }

    pub fn finish(command: Command, status: i32) -> Ran {
        let assertion = assert_cmd::Command::from_std(command)
            .timeout(std::time::Duration::from_secs(150))
            .assert()
            .code(status);
        let [stdout, stderr] = [&assertion.get_output().stdout, &assertion.get_output().stderr]
            .map(|bytes| String::from_utf8_lossy(bytes).into_owned());
        Ran { stdout, stderr }
    }

    /// Runs the program and checks its exit status.
    pub fn run(&self, arguments: &str, status: i32) -> Ran {
        Self::finish(self.command(PROGRAM, arguments), status)
    }

    /// Starts the program, and returns once it has written a file. It must still be running then.
    pub fn start(&self, arguments: &str, file: &str) -> Child {
        let mut child =
            self.command(PROGRAM, arguments).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        while !self.path(file).exists() {
            assert!(child.try_wait().unwrap().is_none(), "`{arguments}` ended before it wrote {file}");
            std::thread::sleep(std::time::Duration::from_millis(2));
        }
        child
    }

    /// Runs the program with arguments that may hold spaces, and checks its exit status.
    pub fn run_with(&self, arguments: &str, more: &[&str], status: i32) -> Ran {
        let mut command = self.command(PROGRAM, arguments);
        command.args(more);
        Self::finish(command, status)
    }

    /// Writes an OBJ file with a named box between each pair of corners, as twelve triangles.
    pub fn write_boxes(&self, name: &str, boxes: &[(&str, [f64; 3], [f64; 3])]) {
        let mut text = String::new();
        for (part, low, high) in boxes {
            text += &format!("g {part}\n");
            for corner in 0..8 {
                let [x, y, z] =
                    [0, 1, 2].map(|axis| if corner >> axis & 1 == 1 { high[axis] } else { low[axis] });
                text += &format!("v {x} {y} {z}\n");
            }
            for face in [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]] {
                let [a, b, c, d] = face.map(|corner: i32| corner - 8);
                text += &format!("f {a} {b} {c}\nf {a} {c} {d}\n");
            }
        }
        self.write(name, text);
    }

    /// The θ and φ components of the far field in each row of a folder's RCS table.
    pub fn fields(&self, folder: &str) -> Vec<Complex64> {
        fields(&self.table(&format!("{folder}/rcs.csv")))
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    pub fn text(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn json(&self, name: &str) -> Value {
        serde_json::from_str(&self.text(name)).unwrap()
    }

    pub fn table(&self, name: &str) -> Vec<Row> {
        csv::Reader::from_path(self.path(name)).unwrap().deserialize().map(Result::unwrap).collect()
    }

    /// The largest difference in dB between two folders' RCS tables, which must have the same rows.
    pub fn largest_difference(&self, a: &str, b: &str) -> f64 {
        let [a, b] = [a, b].map(|folder| self.table(&format!("{folder}/rcs.csv")));
        let keys = |rows: &[Row]| {
            rows.iter()
                .map(|row| ["freq_hz", "pol", "theta_deg", "phi_deg"].map(|key| row[key].clone()))
                .collect::<Vec<_>>()
        };
        assert_eq!(keys(&a), keys(&b));
        largest(a.iter().zip(&b).map(|(a, b)| (number(a, "rcs_dbsm") - number(b, "rcs_dbsm")).abs()))
    }
}
