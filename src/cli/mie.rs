//! `efie-solve mie`.

use std::path::PathBuf;

use crate::io::{Contents, Folder, parse_material};
use crate::units::parse_length;
use crate::{Material, Mie};

use super::common::Common;
use super::console::{Console, Printed};
use super::settings::{Scope, Settings};
use super::values::{self, List, Result, usage};
use crate::io::settings::{Entry, Group};

#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  efie-solve mie --radius 1 --freq 535MHz\n  efie-solve mie --radius 0.3 --material zs=376.73 --freq 1GHz\n  efie-solve mie --radius 0.25,0.3 --material pec --material eps=4-1j --freq 1GHz"
)]
pub struct Args {
    /// The sphere's radius: 1 (metres) or 300mm; or each layer's outer radius, from the core outward
    #[arg(long, default_value = "1", value_name = "LENGTH", value_delimiter = ',', value_parser = parse_length, allow_hyphen_values = true)]
    radius: Vec<f64>,
    /// Each layer's material, as for a solve, in the same order [default: pec]
    #[arg(long, value_name = "SPEC", value_parser = parse_material)]
    material: Vec<(Material, Vec<String>)>,
    /// The frequency, or a list or range
    #[arg(long, value_parser = values::frequencies, allow_hyphen_values = true)]
    freq: List,
    /// The output folder
    #[arg(long, short, default_value = "mie-rcs", value_name = "DIR")]
    out: PathBuf,
    #[command(flatten)]
    settings: Settings<PlaneWave>,
}

/// Selects the options in the table of settings that describe a plane wave and the observed directions.
struct PlaneWave;

impl Scope for PlaneWave {
    fn takes(entry: &Entry) -> bool {
        entry.group == Group::Waves && !["dipole", "range", "time"].contains(&entry.name)
    }
}

pub fn run(args: &Args, common: &Common, console: &Console) -> Result<Printed> {
    if args.material.len().max(1) != args.radius.len() {
        return Err(usage("give --material once for each --radius, from the core outward"));
    }
    let (materials, notes): (Vec<Material>, Vec<Vec<String>>) = args.material.iter().cloned().unzip();
    notes.iter().flatten().for_each(|note| console.warn(note));
    let layers: Vec<_> =
        args.radius.iter().copied().zip(materials.into_iter().chain([Material::Metal])).collect();
    let waves = args.settings.request(&common.settings)?.options.waves;
    let mut folder = Folder::open(&args.out, "mie")?;
    folder.reserve(&[Contents::Mie])?;
    let solutions = Mie::sweep(&layers, &waves, &args.freq.0)?;
    Ok(folder.write_mie(&layers, &waves, &solutions)?.into())
}
