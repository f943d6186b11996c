//! Stored RCS curves: reading them, measuring their difference and overlaying them.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::plot::Series;
use super::rcs_plots::{ANGLE_NAMES, angle_axis, frequency_axis, rcs_chart};
use super::sheet::Sheet;
use super::summary::{Printed, pretty};
use crate::error::{Error, Result, require};
use crate::output::write_atomically;
use crate::solve::Polarization;
use crate::text::{self, Parsed, Reals, quoted};
use crate::units::{format_frequency, significant};

/// Both curves are clipped this far below the reference's peak, as in the Austin RCS Benchmark Suite.
const CLIP_DB: f64 = 80.0;
const MOST_CURVES: usize = 20;

/// The coordinates of a row are θ, φ and the frequency.
const FREQUENCY: usize = 2;

#[derive(Debug, Clone, Copy)]
pub struct Row {
    pub at: [f64; 3],
    pub polarization: Option<Polarization>,
    /// Where the wave comes from, if the file says.
    pub incident: Option<[f64; 2]>,
    pub dbsm: f64,
    pub converged: bool,
}

/// Reads an `rcs.csv`, or a folder that holds one, or a reference with the columns frequency in Hz, θ, φ
/// and dBsm. A reference's polarisation is a part of its name such as `.V.` or `_HH`.
pub fn read_rows(path: &Path) -> Result<Vec<Row>> {
    let file = if path.is_dir() { path.join("rcs.csv") } else { path.to_owned() };
    let name = super::folder::display_name(&file).to_uppercase();
    let named = name.rsplit(|c: char| !c.is_alphanumeric()).find_map(polarization);
    parse_rows(&text::read_bytes(&file)?, named).map_err(|message| Error::file(&file, message))
}

fn polarization(word: &str) -> Option<Polarization> {
    match word {
        "V" | "VV" => Some(Polarization::V),
        "H" | "HH" => Some(Polarization::H),
        _ => None,
    }
}

pub(super) fn parse_rows(bytes: &[u8], named: Option<Polarization>) -> Parsed<Vec<Row>> {
    let sheet = Sheet::parse(bytes)?;
    let find = |name: &str| sheet.column(|column| column.replace([' ', '-'], "_").starts_with(name));
    let columns = match ["theta_deg", "phi_deg", "freq_hz", "rcs_dbsm"].map(find) {
        [Some(theta), Some(phi), Some(frequency), Some(dbsm)] => [theta, phi, frequency, dbsm],
        _ if sheet.width() == 4 => [1, 2, 0, 3],
        _ => {
            return Err(format!(
                "line {}: expected the header of an rcs.csv, or four columns (frequency in Hz, θ, φ, dBsm), but found {} columns",
                sheet.rows[0].0,
                sheet.width()
            ));
        }
    };
    let pol = find("pol");
    let converged = find("converged");
    let mut reals = Reals::default();
    let incident = find("theta_inc_deg").zip(find("phi_inc_deg"));
    let mut row = |(line, cells): &(usize, Vec<String>)| {
        let mut numbers = columns.iter().map(|&column| cells[column].as_str());
        let at = reals.point(&mut numbers, *line)?;
        let dbsm = reals.parse(numbers.next(), *line)?;
        if at[FREQUENCY] <= 0.0 || at.iter().any(|x| x.abs() > 1e30) || dbsm.abs() > 1e4 {
            return Err(format!(
                "line {line}: the columns must be a positive frequency in Hz, θ and φ in degrees, and dBsm"
            ));
        }
        let stated = |column: usize| {
            polarization(&cells[column].to_uppercase()).ok_or_else(|| {
                format!("line {line}: the polarisation is {}, not V or H", quoted(&cells[column]))
            })
        };
        let failed =
            converged.is_some_and(|column| cells[column] == "0" || cells[column].starts_with(['f', 'F']));
        let incident = incident
            .map(|(theta, phi)| {
                Parsed::Ok([reals.parse(Some(&cells[theta]), *line)?, reals.parse(Some(&cells[phi]), *line)?])
            })
            .transpose()?;
        Ok(Row {
            at,
            incident,
            polarization: pol.map(stated).transpose()?.or(named),
            dbsm,
            converged: !failed,
        })
    };
    let rows = sheet.rows.iter().map(&mut row).collect::<Parsed<_>>()?;
    reals.finish().map(|()| rows)
}

/// The mean absolute difference in dB, and the number of points it is over: those of the coarser curve
/// where the two overlap, with the finer one interpolated. Both must ascend in x.
pub fn mean_difference(curve: &[[f64; 2]], reference: &[[f64; 2]]) -> Option<(f64, usize)> {
    let floor = reference.iter().map(|point| point[1]).fold(f64::MIN, f64::max) - CLIP_DB;
    let spacing = |points: &[[f64; 2]]| {
        let mut steps: Vec<f64> = points.windows(2).map(|pair| pair[1][0] - pair[0][0]).collect();
        steps.sort_by(f64::total_cmp);
        steps.get(steps.len() / 2).copied().unwrap_or(f64::MAX)
    };
    let (coarse, fine) =
        if spacing(curve) >= spacing(reference) { (curve, reference) } else { (reference, curve) };
    let difference = |&[x, y]: &[f64; 2]| {
        let slack = 1e-9 * x.abs();
        let next = fine.partition_point(|point| point[0] < x - slack);
        let [x1, y1] = *fine.get(next)?;
        let other = if x1 <= x + slack {
            y1
        } else {
            let [x0, y0] = fine[next.checked_sub(1)?];
            y0.max(floor) + (y1.max(floor) - y0.max(floor)) * (x - x0) / (x1 - x0)
        };
        Some((y.max(floor) - other.max(floor)).abs())
    };
    let differences: Vec<f64> = coarse.iter().filter_map(difference).collect();
    (!differences.is_empty())
        .then(|| (differences.iter().sum::<f64>() / differences.len() as f64, differences.len()))
}

/// The rows of one file that differ only in the plotted coordinate.
struct RcsCurve {
    file: usize,
    label: String,
    fixed: [f64; 2],
    polarization: Option<Polarization>,
    points: Vec<[f64; 2]>,
}

#[derive(Serialize)]
struct Difference {
    curve: String,
    reference: String,
    mean_db_difference: f64,
    points: usize,
}

/// Which rows of the files to overlay.
pub struct Selection<'a> {
    pub polarizations: &'a [Polarization],
    /// The θ, φ and frequency to keep, where given.
    pub at: [Option<f64>; 3],
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a.abs().max(b.abs()).max(1e-3)
}

/// Plots the files over each other, and compares each with the later ones, which are its references.
pub fn overlay(
    paths: &[PathBuf],
    selection: &Selection<'_>,
    output: &Path,
    warn: &dyn Fn(&str),
) -> Result<Printed> {
    let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    require!(
        ["svg", "png"].contains(&extension.as_str()),
        "{}: the plot's name must end in .svg or .png",
        output.display()
    );
    let mut files = Vec::new();
    for path in paths {
        let mut rows = read_rows(path)?;
        rows.retain(|row| {
            row.polarization.is_none_or(|p| selection.polarizations.contains(&p))
                && (0..3).all(|i| selection.at[i].is_none_or(|x| same(x, row.at[i])))
        });
        require!(
            !rows.is_empty(),
            "{}: no row has the chosen polarisation, frequency and angles",
            path.display()
        );
        if rows.iter().any(|row| !row.converged) {
            warn(&format!("{} holds results that did not converge", path.display()));
        }
        files.push(rows);
    }
    let waves: Vec<_> = files
        .iter()
        .filter_map(|rows| {
            Some((rows[0].incident?, rows.iter().all(|row| row.incident == Some([row.at[0], row.at[1]]))))
        })
        .collect();
    if waves
        .iter()
        .any(|&(incident, monostatic)| monostatic != waves[0].1 || (!monostatic && incident != waves[0].0))
    {
        warn(
            "the files are for different incident waves, or only some are monostatic, so their curves need not agree",
        );
    }
    let variety = |rows: &[Row], axis: usize| {
        rows.iter().map(|row| row.at[axis].to_bits()).collect::<std::collections::HashSet<_>>().len()
    };
    let axis = [FREQUENCY, 0, 1]
        .into_iter()
        .max_by_key(|&axis| files.iter().map(|rows| variety(rows, axis)).sum::<usize>())
        .unwrap_or(1);
    let curves = split_into_curves(paths, &files, axis);
    require!(
        curves.len() <= MOST_CURVES,
        "the files hold {} curves and a plot takes {MOST_CURVES}; choose some with --freq, --theta, --phi or --pol",
        curves.len()
    );

    let differences = differences(&curves, axis == 1);
    if differences.is_empty() && paths.len() > 1 {
        warn("the files share no polarisation, frequency and angles, so there is no difference to give");
    }
    let along = || curves.iter().flat_map(|curve| &curve.points).map(|point| point[0]);
    let (x, place): (_, Box<dyn Fn(f64) -> f64>) = if axis == FREQUENCY {
        let (x, place) = frequency_axis(&along().collect::<Vec<_>>());
        (x, Box::new(place))
    } else {
        (angle_axis(axis, along()), Box::new(|angle| angle))
    };
    let series = |(index, curve): (usize, &RcsCurve)| Series {
        dashed: curve.file % 2 == 1,
        ..Series::new(index, curve.label.clone(), curve.points.iter().map(|&[x, y]| [place(x), y]).collect())
    };
    let common = (0..2).filter(|&i| curves.iter().all(|curve| same(curve.fixed[i], curves[0].fixed[i])));
    let title = common.fold("Radar cross section".into(), |title, i| {
        format!("{title}, {}", fixed_text(axis, i, curves[0].fixed[i]))
    });
    let figure = rcs_chart(title, x, curves.iter().enumerate().map(series).collect()).figure();
    write_atomically(output, |out| {
        out.write_all(&if extension == "png" { figure.png()? } else { figure.svg()?.into_bytes() })
    })?;

    let line = |d: &Difference| {
        text::printable(&format!(
            "mean difference {:.4} dB over {} points: {} against {}",
            d.mean_db_difference, d.points, d.curve, d.reference
        )) + "\n"
    };
    let json = pretty(&serde_json::json!({"plot": output.to_string_lossy(), "differences": differences}));
    Ok(Printed {
        text: differences.iter().map(line).collect::<String>() + &format!("wrote {}\n", output.display()),
        json,
        converged: true,
    })
}

/// The two coordinates that are not plotted.
fn others(axis: usize) -> [usize; 2] {
    [[FREQUENCY, 1], [FREQUENCY, 0], [0, 1]][axis]
}

fn fixed_text(axis: usize, which: usize, value: f64) -> String {
    match others(axis)[which] {
        FREQUENCY => format_frequency(value),
        angle => format!("{} = {}°", ANGLE_NAMES[angle], significant(value, 6)),
    }
}

fn split_into_curves(paths: &[PathBuf], files: &[Vec<Row>], axis: usize) -> Vec<RcsCurve> {
    let fixed = |row: &Row| others(axis).map(|other| row.at[other] + 0.0);
    let varies =
        [0, 1].map(|i| files.iter().flatten().any(|row| !same(fixed(row)[i], fixed(&files[0][0])[i])));
    let mut curves = Vec::new();
    for (file, (path, rows)) in paths.iter().zip(files).enumerate() {
        let mut groups = BTreeMap::<_, Vec<[f64; 2]>>::new();
        rows.iter().for_each(|row| {
            groups
                .entry((fixed(row).map(f64::to_bits), row.polarization))
                .or_default()
                .push([row.at[axis], row.dbsm])
        });
        // Our tables all have one name, so their folder tells them apart.
        let name: PathBuf = path
            .iter()
            .skip(path.iter().count().saturating_sub(if path.ends_with("rcs.csv") { 2 } else { 1 }))
            .collect();
        for ((fixed, polarization), mut points) in groups {
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let fixed = fixed.map(f64::from_bits);
            let details = polarization
                .map(|p| format!("{p}{p}"))
                .into_iter()
                .chain((0..2).filter(|&i| varies[i]).map(|i| fixed_text(axis, i, fixed[i])));
            curves.push(RcsCurve {
                file,
                label: details.fold(name.display().to_string(), |label, detail| format!("{label}, {detail}")),
                fixed,
                polarization,
                points,
            });
        }
    }
    curves
}

/// Each curve against every like curve of a later file.
fn differences(curves: &[RcsCurve], periodic: bool) -> Vec<Difference> {
    let mut found = Vec::new();
    for curve in curves {
        let alike = |other: &&RcsCurve| {
            let polarizations = curve.polarization.zip(other.polarization);
            other.file > curve.file
                && polarizations.is_none_or(|(a, b)| a == b)
                && (0..2).all(|i| same(curve.fixed[i], other.fixed[i]))
        };
        for reference in curves.iter().filter(alike) {
            // A φ outside the reference's range may be inside it a turn away.
            let range = reference.points[0][0]..=reference.points[reference.points.len() - 1][0];
            let turned = |x: f64| {
                [x, x + 360.0, x - 360.0].into_iter().find(|x| periodic && range.contains(x)).unwrap_or(x)
            };
            let mut points: Vec<[f64; 2]> = curve.points.iter().map(|&[x, y]| [turned(x), y]).collect();
            points.sort_by(|a, b| a[0].total_cmp(&b[0]));
            let Some((mean_db_difference, points)) = mean_difference(&points, &reference.points) else {
                continue;
            };
            found.push(Difference {
                curve: curve.label.clone(),
                reference: reference.label.clone(),
                mean_db_difference,
                points,
            });
        }
    }
    found
}
