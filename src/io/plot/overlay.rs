//! Plots RCS curves from several files on one chart, and reports their differences.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::rcs::{ANGLE_NAMES, angle_axis, frequency_axis, level_chart};
use super::variants::{SectorChange, sector_changes, stored_sectors};
use super::{Axis, Chart, Figure, Series};
use crate::analysis::sector::Sector;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::{format_direction, format_frequency, significant};
use crate::io::plot::quantity::Quantity;
use crate::io::read::curves::read_rcs;
use crate::io::read::rcs_table::{RcsRow, has_several_incident, mean_difference, signed_differences};
use crate::io::write::summary::{Report, pretty};
use crate::output::write_atomically;
use crate::problem::polarization::{Channel, Polarization, PolarizationState};
use crate::problem::spinning::require_one_time;
use crate::progress::{Observer, Progress};
use crate::sorting::IndirectSort;
use crate::text;

const MOST_CURVES: usize = 20;

/// The index of the frequency among a row's coordinates, which are θ, φ and the frequency.
const FREQUENCY: usize = 2;

fn at(row: &RcsRow) -> [f64; 3] {
    [row.observed[0], row.observed[1], row.frequency]
}

/// The rows of one file that differ only in the plotted coordinate.
struct RcsCurve {
    file: usize,
    label: String,
    /// What tells the curve from the others of its file, such as `VV, 2 GHz`.
    details: String,
    fixed: [f64; 2],
    polarization: Option<PolarizationState>,
    /// Where the wave comes from, if its file has waves from several directions.
    one_of_several: Option<[f64; 2]>,
    /// Where the wave comes from, if the file says and is not monostatic.
    incident: Option<[f64; 2]>,
    points: Vec<[f64; 2]>,
}

#[derive(Serialize)]
struct Difference {
    curve: String,
    reference: String,
    mean_db_difference: f64,
    /// The mean of the later file's curve less the earlier one's.
    mean_change_db: f64,
    points: usize,
    #[serde(skip)]
    details: String,
    /// That change at each point.
    #[serde(skip)]
    changes: Vec<[f64; 2]>,
}

/// Which rows of the files to overlay. The default is all.
#[derive(Debug, Clone, Copy, Default)]
#[non_exhaustive]
pub struct Selection {
    /// The polarisation to keep. Rows that do not state a polarisation are kept too.
    pub polarization: Option<Polarization>,
    /// The frequency to keep, in hertz.
    pub frequency: Option<f64>,
    /// The observation angle θ to keep, in degrees.
    pub theta: Option<f64>,
    /// The observation angle φ to keep, in degrees.
    pub phi: Option<f64>,
    /// The polarisation of any kind to keep, in the same way.
    pub state: Option<PolarizationState>,
}

impl Selection {
    fn keeps(&self, row: &RcsRow) -> bool {
        let mut coordinates = [self.theta, self.phi, self.frequency].into_iter().zip(at(row));
        let mut wanted = self.polarization.map(Into::into).into_iter().chain(self.state);
        wanted.all(|wanted| row.state.is_none_or(|own| wanted == own))
            && coordinates.all(|(wanted, own)| wanted.is_none_or(|wanted| same(wanted, own)))
    }
}

fn same(a: f64, b: f64) -> bool {
    (a - b).abs() <= 1e-6 * a.abs().max(b.abs()).max(1e-3)
}

/// Plots the files with the default [`Overlay`] of this selection.
///
/// # Errors
/// As for [`Overlay::plot`].
pub fn overlay(
    paths: &[PathBuf],
    selection: &Selection,
    output: &Path,
    observer: Observer<'_>,
) -> Result<Report> {
    Overlay { selection: *selection, ..Overlay::default() }.plot(paths, output, observer)
}

/// How the curves of several files are compared on one chart.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Overlay {
    /// The rows to keep.
    pub selection: Selection,
    /// The names of the first files, in place of their paths.
    pub labels: Vec<String>,
    /// The sectors whose change from one variant to another is reported. By default they are those that the two were solved with.
    pub sectors: Vec<Sector>,
}

impl Overlay {
    /// Plots the files that [`read_rcs`] reads on one chart, as SVG or PNG according to the extension of `output`. Reports
    /// the [`mean_difference`] of each file from the later files, which serve as its references.
    ///
    /// Two solves are taken for variants of a target. The second less the first is plotted too, and reported for each sector.
    ///
    /// # Errors
    /// If a file cannot be read or has no selected row, there are over 20 curves, or the plot cannot be written.
    pub fn plot(&self, paths: &[PathBuf], output: &Path, observer: Observer<'_>) -> Result<Report> {
        let progress = Progress::new(observer);
        let warn = |cause: &str| progress.warn([&Warning::new(WarningKind::UnlikeCurves, cause)]);
        let extension = output.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        require!(
            ["svg", "png"].contains(&extension.as_str()),
            "{}: the plot's name must end in .svg or .png",
            output.display()
        );
        require!(
            self.labels.len() <= paths.len(),
            "there are more labels than files; give one for each, in their order"
        );
        require!(
            self.sectors.is_empty() || paths.len() == 2,
            "a sector's change is from one file to another; give two"
        );
        let files = self.read(paths, &warn)?;
        for (rows, path) in files.iter().zip(paths) {
            require_one_time(rows.iter().map(|row| row.time), "an overlay")
                .map_err(|failure| failure.at(path))?;
        }
        let names: Vec<String> = paths
            .iter()
            .enumerate()
            .map(|(at, path)| self.labels.get(at).cloned().unwrap_or_else(|| name_of(path)))
            .collect();
        let axis = plotted_axis(&files);
        let curves = split_into_curves(&names, &files, axis);
        require!(
            curves.len() <= MOST_CURVES,
            else Failure::limit(curves.len(), MOST_CURVES, format!("the files hold {} curves and a plot takes {MOST_CURVES}", curves.len()))
                .cure(Cure::Give(Setting::Frequency))
                .cure(Cure::Give(Setting::Theta))
                .cure(Cure::Give(Setting::Phi))
                .cure(Cure::Give(Setting::Polarization))
        );
        let differences = differences(&curves, axis == 1);
        if differences.is_empty() && paths.len() > 1 {
            warn("the files share no polarisation, frequency and angles, so there is no difference to give");
        }

        let line = |d: &Difference| {
            format!(
                "mean difference {:.4} dB over {} points: {} against {}",
                d.mean_db_difference, d.points, d.curve, d.reference
            )
        };
        let mut lines: Vec<String> = differences.iter().map(line).collect();
        let mut json = serde_json::json!({"plot": output.to_string_lossy(), "differences": differences});
        let are_solves = files.iter().all(|rows| rows[0].incident.is_some());
        let mut change_title = None;
        if let ([first, second], [from, to]) = (&files[..], &names[..])
            && (are_solves || !self.sectors.is_empty())
            && !differences.is_empty()
        {
            let sectors = if self.sectors.is_empty() { stored_sectors(paths) } else { self.sectors.clone() };
            let changes = sector_changes([first, second], &sectors, !self.sectors.is_empty())?;
            lines.extend(change_lines([from, to], &differences, &changes));
            json["change"] = serde_json::json!({"from": from, "to": to, "sectors": changes});
            change_title = Some(format!("{to} less {from}"));
        }

        let figure = figure(&curves, axis, change_title.map(|title| (title, &differences[..])));
        write_atomically(output, |out| {
            out.write_all(&if extension == "png" { figure.png()? } else { figure.svg()?.into_bytes() })
        })?;
        lines.push(format!("wrote {}", output.display()));
        Ok(Report {
            text: lines.iter().map(|line| text::printable(line) + "\n").collect(),
            json: pretty(&json),
            converged: true,
        })
    }

    /// Reads the selected rows of each file, and warns of what makes them unlike.
    fn read(&self, paths: &[PathBuf], warn: &dyn Fn(&str)) -> Result<Vec<Vec<RcsRow>>> {
        let mut files = Vec::new();
        for path in paths {
            let mut rows = read_rcs(path)?;
            rows.retain(|row| self.selection.keeps(row));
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
        let wave_of = |rows: &Vec<RcsRow>| {
            Some((rows[0].incident?, rows.iter().all(|row| row.incident == Some(row.observed))))
        };
        let waves: Vec<_> = files
            .iter()
            .filter(|rows| !has_several_incident(rows.iter().copied()))
            .filter_map(wave_of)
            .collect();
        if waves.iter().any(|&(incident, monostatic)| {
            monostatic != waves[0].1 || (!monostatic && incident != waves[0].0)
        }) {
            warn(
                "the files are for different incident waves, or only some are monostatic, so their curves need not agree",
            );
        }
        Ok(files)
    }
}

/// The coordinate that takes the most values.
fn plotted_axis(files: &[Vec<RcsRow>]) -> usize {
    let variety = |rows: &[RcsRow], axis: usize| {
        rows.iter().map(|row| at(row)[axis].to_bits()).collect::<std::collections::HashSet<_>>().len()
    };
    let axes = [FREQUENCY, 0, 1].into_iter();
    axes.max_by_key(|&axis| files.iter().map(|rows| variety(rows, axis)).sum::<usize>()).unwrap_or(1)
}

/// The name of a file in a legend. This solver's tables are all named rcs.csv, so theirs includes their folder.
fn name_of(path: &Path) -> String {
    let kept = if path.ends_with("rcs.csv") { 2 } else { 1 };
    path.iter().skip(path.iter().count().saturating_sub(kept)).collect::<PathBuf>().display().to_string()
}

/// The report's lines on the change from one variant to another. Of a sweep's sectors it has those of the highest frequency.
fn change_lines(names: [&str; 2], differences: &[Difference], sectors: &[SectorChange]) -> Vec<String> {
    let of_curve = |difference: &Difference| {
        let changes = || difference.changes.iter().map(|point| point[1]);
        let [least, most] = [changes().fold(f64::MAX, f64::min), changes().fold(f64::MIN, f64::max)];
        format!(
            "  {}: {:+.2} dB on average, and from {least:+.2} to {most:+.2}",
            difference.details, difference.mean_change_db
        )
    };
    let highest = sectors.iter().map(|sector| sector.freq_hz).fold(0.0, f64::max);
    let of_sectors = sectors
        .iter()
        .filter(|sector| sector.freq_hz == highest)
        .map(|sector| format!("  {}", sector.line(names)));
    let heading = format!("the change from {} to {}:", names[0], names[1]);
    [heading].into_iter().chain(differences.iter().map(of_curve)).chain(of_sectors).collect()
}

/// The chart of the curves, and under it one of any `changes` with its title.
fn figure(curves: &[RcsCurve], axis: usize, changes: Option<(String, &[Difference])>) -> Figure {
    let along = || curves.iter().flat_map(|curve| &curve.points).map(|point| point[0]);
    let (x, place): (_, Box<dyn Fn(f64) -> f64>) = if axis == FREQUENCY {
        let (x, place) = frequency_axis(&along().collect::<Vec<_>>());
        (x, Box::new(place))
    } else {
        (angle_axis(axis, along()), Box::new(|angle| angle))
    };
    let series = |index: usize, label: &str, points: &[[f64; 2]]| {
        Series::new(index, label.into(), points.iter().map(|&[x, y]| [place(x), y]).collect())
    };
    let of_curve = |(index, curve): (usize, &RcsCurve)| Series {
        dashed: curve.file % 2 == 1,
        ..series(index, &curve.label, &curve.points)
    };
    let common = (0..2).filter(|&i| curves.iter().all(|curve| same(curve.fixed[i], curves[0].fixed[i])));
    let title = common.fold("Radar cross section".into(), |title, i| {
        format!("{title}, {}", fixed_text(axis, i, curves[0].fixed[i]))
    });
    let levels = level_chart(Quantity::Rcs, title, x, curves.iter().enumerate().map(of_curve).collect());
    let mut figure = levels.figure();
    if let Some((title, changes)) = changes {
        let series: Vec<Series> = changes
            .iter()
            .enumerate()
            .map(|(index, own)| series(index, &own.details, &own.changes))
            .collect();
        let y = Axis::rounded(
            "change (dB)",
            series.iter().flat_map(|series| series.coordinate(1)).chain([0.0]),
            0.1,
        );
        Chart { title, x: levels.x, y, series }.append_to(&mut figure, 180.0);
    }
    figure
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

fn split_into_curves(names: &[String], files: &[Vec<RcsRow>], axis: usize) -> Vec<RcsCurve> {
    let fixed = |row: &RcsRow| others(axis).map(|other| at(row)[other] + 0.0);
    let varies =
        [0, 1].map(|i| files.iter().flatten().any(|row| !same(fixed(row)[i], fixed(&files[0][0])[i])));
    let mut curves = Vec::new();
    for (file, (name, rows)) in names.iter().zip(files).enumerate() {
        let mut groups = BTreeMap::<_, Vec<[f64; 2]>>::new();
        let has_several = has_several_incident(rows.iter().copied());
        let is_monostatic = rows.iter().all(|row| row.incident == Some(row.observed));
        rows.iter().for_each(|row| {
            let incident = row.incident.filter(|_| !is_monostatic).map(|angles| angles.map(f64::to_bits));
            groups
                .entry((fixed(row).map(f64::to_bits), incident, row.state))
                .or_default()
                .push([at(row)[axis], row.dbsm])
        });
        for ((fixed, incident, polarization), mut points) in groups {
            points.sort_indirectly_by(|a, b| a[0].total_cmp(&b[0]));
            let fixed = fixed.map(f64::from_bits);
            let incident = incident.map(|bits| bits.map(f64::from_bits));
            let one_of_several = incident.filter(|_| has_several);
            let details = polarization
                .map(|sent| Channel { sent, is_cross: false }.to_string())
                .into_iter()
                .chain(one_of_several.map(|incident| format!("from {}", format_direction(incident))))
                .chain((0..2).filter(|&i| varies[i]).map(|i| fixed_text(axis, i, fixed[i])));
            let details = details.collect::<Vec<_>>().join(", ");
            curves.push(RcsCurve {
                file,
                label: if details.is_empty() { name.clone() } else { format!("{name}, {details}") },
                details,
                fixed,
                polarization,
                one_of_several,
                incident,
                points,
            });
        }
    }
    curves
}

/// Compares each curve with every curve of a later file that has the same polarisation and fixed coordinates.
fn differences(curves: &[RcsCurve], periodic: bool) -> Vec<Difference> {
    let mut found = Vec::new();
    for curve in curves {
        let alike = |other: &&RcsCurve| {
            let polarizations = curve.polarization.zip(other.polarization);
            other.file > curve.file
                && polarizations.is_none_or(|(a, b)| a == b)
                && (curve.one_of_several.or(other.one_of_several).is_none()
                    || curve.incident.zip(other.incident).is_none_or(|(a, b)| a == b))
                && (0..2).all(|i| same(curve.fixed[i], other.fixed[i]))
        };
        for reference in curves.iter().filter(alike) {
            // A φ outside the reference's range may be inside it a turn away.
            let range = reference.points[0][0]..=reference.points[reference.points.len() - 1][0];
            let turned = |x: f64| {
                [x, x + 360.0, x - 360.0].into_iter().find(|x| periodic && range.contains(x)).unwrap_or(x)
            };
            let mut points: Vec<[f64; 2]> = curve.points.iter().map(|&[x, y]| [turned(x), y]).collect();
            points.sort_indirectly_by(|a, b| a[0].total_cmp(&b[0]));
            let changes: Vec<[f64; 2]> = signed_differences(&points, &reference.points)
                .into_iter()
                .map(|[x, difference]| [x, -difference])
                .collect();
            let Some((mean_db_difference, points)) = mean_difference(&points, &reference.points) else {
                continue;
            };
            found.push(Difference {
                curve: curve.label.clone(),
                reference: reference.label.clone(),
                mean_db_difference,
                mean_change_db: changes.iter().map(|point| point[1]).sum::<f64>() / points as f64,
                points,
                details: curve.details.clone(),
                changes,
            });
        }
    }
    found
}
