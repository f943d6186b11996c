//! `efie-solve export`.

use std::path::PathBuf;

use super::common::{default_name, stem_of_results};
use super::console::{Console, Printed};
use super::values::{Result, one_of, usage};
use crate::io::settings::names::{EXPORT_FORMATS, look_up};
use crate::io::{ExportFormat, ensure_replaceable, export};

#[derive(clap::Args)]
#[command(after_help = "Example:\n  efie-solve export jet-rcs --to ffe -o jet.ffe")]
pub struct Args {
    /// A folder of results, or its rcs.csv
    results: PathBuf,
    /// Feko's far field, MATLAB or NetCDF [default: by the extension of --out]
    #[arg(long, value_name = "FORMAT", value_parser = one_of(EXPORT_FORMATS), ignore_case = true)]
    to: Option<ExportFormat>,
    /// The file to write [default: jet.ffe, jet.mat or jet.nc for jet-rcs]
    #[arg(long, short, alias = "output", value_name = "FILE")]
    out: Option<PathBuf>,
}

pub fn run(args: &Args, console: &Console) -> Result<Printed> {
    let of_extension = args.out.as_ref().and_then(|out| look_up(EXPORT_FORMATS, out.extension()?.to_str()?));
    let format = args
        .to
        .or(of_extension)
        .ok_or_else(|| usage("name the format with --to ffe, --to mat or --to nc"))?;
    if of_extension.is_some_and(|other| other != format) {
        return Err(usage("--to and the extension of --out name different formats; leave out one of them"));
    }
    let out = match &args.out {
        Some(out) => out.clone(),
        None => {
            let extension =
                EXPORT_FORMATS.iter().find(|choice| choice.1 == format).map_or("", |choice| choice.0);
            let out = default_name(stem_of_results(&args.results), &format!(".{extension}"));
            ensure_replaceable(&out).map(|()| out)?
        }
    };
    Ok(export(&args.results, format, out, &console.observer())?.into())
}
