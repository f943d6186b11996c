//! `efie-solve mesh`.

use std::path::PathBuf;

use crate::diagnostic::{Warning, WarningKind};
use crate::io::ensure_replaceable;
use crate::units::parse_length;
use crate::{Mesh, Options, Problem};

use super::common::Common;
use super::console::{Console, Printed};
use super::settings::{Scope, Settings, Solve};
use super::values::{self, List, Result, usage};
use super::wording;
use crate::io::settings::Entry;
use crate::io::settings::values::Edge;

const NEEDS_FREQUENCY: &str =
    "an edge length such as lambda/10 needs a frequency; add --freq, or give a length such as 5mm";

#[derive(clap::Args)]
#[command(after_help = "\
Shapes are centred on the origin. Without a size or an edge length, they are:
  sphere    --radius 1 --edge 60mm (12,000 edges)
  plate     --size 1,1, in the plane z = 0
  box       --size 1,1,1
  cylinder  --radius 0.5 --height 1, along z
  almond    --length 9.936in, the NASA almond with its tip toward +x

Examples:
  efie-solve mesh sphere --radius 1 --edge 60mm -o sphere.stl
  efie-solve mesh plate --size 7in,4in --edge lambda/10 --freq 5.12GHz -o plate.stl
  efie-solve mesh cad.stl --unit mm --remesh 5mm -o solver.stl
  efie-solve mesh cad.stl --unit mm --freq 7GHz --monostatic --accuracy 0.1dB -o used.msh")]
pub struct Args {
    /// sphere, plate, box, cylinder or almond; or a mesh file
    #[arg(value_name = "SHAPE|FILE")]
    source: PathBuf,
    /// The file to write, in metres: .stl, .obj, .ply or .msh [default for a shape: <shape>.stl]
    #[arg(long, short, alias = "output", value_name = "FILE")]
    out: Option<PathBuf>,
    /// A shape's edge length: 60mm, or lambda/10 with --freq
    #[arg(long, value_name = "LENGTH", value_parser = values::edge, allow_hyphen_values = true)]
    edge: Option<Edge>,
    /// The frequency that lambda refers to
    #[arg(long, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: Option<List>,
    /// The radius of a sphere or a cylinder
    #[arg(long, value_name = "LENGTH", value_parser = parse_length, allow_hyphen_values = true)]
    radius: Option<f64>,
    /// The height of a cylinder
    #[arg(long, value_name = "LENGTH", value_parser = parse_length, allow_hyphen_values = true)]
    height: Option<f64>,
    /// The length of an almond
    #[arg(long, value_name = "LENGTH", value_parser = parse_length, allow_hyphen_values = true)]
    length: Option<f64>,
    /// The sides of a plate (X,Y) or a box (X,Y,Z); one length gives a square or a cube
    #[arg(long, value_name = "X,Y[,Z]", value_delimiter = ',', value_parser = parse_length, allow_hyphen_values = true)]
    size: Vec<f64>,
    #[command(flatten)]
    settings: Settings<ForAccuracy>,
}

/// Selects the options in the table of settings on which the mesh of a solve to an accuracy depends.
struct ForAccuracy;

impl Scope for ForAccuracy {
    fn takes(entry: &Entry) -> bool {
        Solve::takes(entry) && entry.name != "near-field"
    }
}

impl Args {
    fn sides<const N: usize>(&self) -> Result<[f64; N]> {
        match self.size[..] {
            [] => Ok([1.0; N]),
            [side] => Ok([side; N]),
            _ => self.size[..]
                .try_into()
                .map_err(|_| usage(format!("this shape's --size takes {N} lengths, or one"))),
        }
    }

    /// Refuses any size option that is not among those `allowed` for `what`, since it would otherwise be ignored.
    fn only(&self, what: &str, allowed: &[&str]) -> Result<()> {
        let given = [
            ("--radius", self.radius.is_some()),
            ("--height", self.height.is_some()),
            ("--length", self.length.is_some()),
            ("--size", !self.size.is_empty()),
            ("--edge", self.edge.is_some()),
            ("--unit", self.settings.is_typed("unit")),
        ];
        match given.iter().find(|option| option.1 && !allowed.contains(&option.0)) {
            Some((option, _)) => {
                Err(usage(format!("{option} does not apply to {what}, which takes {}", allowed.join(", "))))
            }
            None => Ok(()),
        }
    }

    /// Makes the built-in shape with this name, or returns `None` if there is no such shape.
    fn shape(&self, name: &str, frequencies: &[f64]) -> Result<Option<Mesh>> {
        let chosen = self
            .edge
            .or(frequencies.last().map(|_| Edge::PerWavelength(10.0)))
            .map(|edge| edge.metres(frequencies).ok_or_else(|| usage(NEEDS_FREQUENCY)))
            .transpose()?;
        let edge =
            |sizes: &[f64], share: f64| chosen.unwrap_or(share * sizes.iter().copied().fold(0.0, f64::max));
        let takes = |options: &[&str]| self.only(&format!("the {name}"), &[options, &["--edge"]].concat());
        let mesh = match name {
            "sphere" => {
                takes(&["--radius"])?;
                let radius = self.radius.unwrap_or(1.0);
                Mesh::sphere(radius, edge(&[radius], 0.06))
            }
            "plate" => {
                let sides = takes(&["--size"]).and_then(|()| self.sides())?;
                Mesh::plate(sides, edge(&sides, 0.05))
            }
            "box" => {
                let sides = takes(&["--size"]).and_then(|()| self.sides())?;
                Mesh::cuboid(sides, edge(&sides, 0.1))
            }
            "cylinder" => {
                takes(&["--radius", "--height"])?;
                let radius = self.radius.unwrap_or(0.5);
                let height = self.height.unwrap_or(1.0);
                Mesh::cylinder(radius, height, edge(&[2.0 * radius, height], 0.06))
            }
            "almond" => {
                takes(&["--length"])?;
                let length = self.length.unwrap_or(9.936 * 0.0254);
                Mesh::almond(length, edge(&[length], 0.02))
            }
            _ => return Ok(None),
        };
        Ok(Some(mesh?))
    }
}

/// The mesh to write.
struct Made {
    mesh: Mesh,
    warnings: Vec<Warning>,
    /// The estimated error in dB, if the mesh was made for an accuracy.
    estimate: Option<f64>,
    converged: bool,
}

/// Solves to an accuracy as the main command does, and returns the mesh that was used at the highest frequency.
fn for_accuracy(problem: &Problem, frequencies: &[f64], accuracy: f64, console: &Console) -> Result<Made> {
    let mut made = None;
    let mut converged = true;
    problem.sweep(frequencies).observer(&console.observer()).for_each(|solution| {
        let is_short = |warning: &Warning| matches!(warning.kind(), WarningKind::AccuracyNotMet { .. });
        converged &= solution.converged() && !solution.warning_details().iter().any(is_short);
        if frequencies.last() == Some(&solution.frequency()) {
            made = solution.mesh().map(|mesh| {
                (mesh.clone(), solution.warning_details().to_vec(), solution.error_estimate_db())
            });
        }
        Ok(())
    })?;
    let (mesh, warnings, estimate) =
        made.ok_or_else(|| usage(format!("no mesh was made for {accuracy} dB")))?;
    Ok(Made { mesh, warnings, estimate, converged })
}

pub fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    let name = args.source.to_string_lossy().to_lowercase();
    let frequencies = args.freq.as_ref().map_or(&[][..], |list| &list.0);
    let request = args.settings.request(&common.settings)?;
    let preparation = request.preparation(frequencies)?;
    let options = request.options()?;
    let of_mesh_alone =
        Options { symmetry: options.symmetry, ..common.settings.request(&common.settings)?.options };
    if options.accuracy.is_none() && options != of_mesh_alone {
        return Err(usage(
            "the options of a solve apply to `mesh` only with --accuracy; add that, or leave them out",
        ));
    }
    let (mesh, path) = match (args.shape(&name, frequencies)?, args.out.clone()) {
        (Some(shape), Some(out)) => (preparation.apply(shape, &console.observer())?, out),
        (Some(shape), None) => {
            let out = PathBuf::from(format!("{name}.stl"));
            ensure_replaceable(&out)?;
            (preparation.apply(shape, &console.observer())?, out)
        }
        (None, _) if !args.source.exists() => {
            let shapes = "the shapes are sphere, plate, box, cylinder and almond";
            return Err(usage(format!("{} is no file and no shape; {shapes}", args.source.display())));
        }
        (None, None) => return Err(usage("name the file to write with -o, such as -o remeshed.stl")),
        (None, Some(out)) => {
            args.only("a file", &["--unit", "--scale", "--join", "--symmetry", "--remesh", "--accuracy"])?;
            (preparation.read(&args.source, &console.observer())?, out)
        }
    };
    let Made { mesh, warnings, estimate, converged } = match options.accuracy {
        Some(accuracy) => {
            for_accuracy(&Problem::with_options(mesh, options), frequencies, accuracy, console)?
        }
        None => Made { warnings: mesh.warning_details(), mesh, estimate: None, converged: true },
    };
    let warnings: Vec<String> = warnings.iter().map(|warning| warning.worded(wording::cure)).collect();
    warnings.iter().for_each(|warning| console.warn(warning));
    mesh.write(&path)?;
    let health = mesh.health();
    let [x, y, z] = health.size;
    let triangles = mesh.triangles().len();
    let unknowns = mesh.unknowns();
    let text = format!(
        "wrote {}: {triangles} triangles, {unknowns} unknowns, {x:.4e} × {y:.4e} × {z:.4e} m, mean edge {:.3e} m{}\n",
        path.display(),
        health.edge_lengths.mean,
        estimate.map(|estimate| format!(", estimated error {estimate:.3} dB")).unwrap_or_default()
    );
    let json = serde_json::json!({
        "file": path.to_string_lossy(),
        "triangles": triangles,
        "unknowns": unknowns,
        "size_m": health.size,
        "edge_length_m": health.edge_lengths,
        "error_estimate_db": estimate,
        "warnings": warnings,
    });
    Ok(Printed { text, json: format!("{json:#}\n"), converged })
}
