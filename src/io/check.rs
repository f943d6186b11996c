//! A mesh's health and what solving it would take.

use serde_json::json;

use super::folder::Folder;
use super::picture::{PLAIN, append_size, append_views};
use super::plot::{Colour, Figure, PALETTE, WIDTH};
use super::summary::{FORMAT_VERSION, Printed, join_setting, merge, preparation, pretty, target_facts};
use super::table::fact_lines;
use crate::error::Result;
use crate::memory::format_bytes;
use crate::mesh::geometry::{Point, centroid, longest_side};
use crate::mesh::health::{Health, SLIVER_DEGREES};
use crate::mesh::history::Gap;
use crate::mesh::parts::PartSize;
use crate::solve::job::Job;
use crate::solve::plan::LOWEST_KH;
use crate::solve::progress::Event;
use crate::solve::target::{LONGEST_EDGE, Target};
use crate::units::{LIGHT_SPEED, format_frequency, format_length, format_place, significant};

/// The most marks of one kind in the picture.
const MOST_MARKS: usize = 20_000;
/// The most parts, or gaps, that are printed. `check.json` has them all.
const MOST_LISTED: usize = 20;

/// Without a frequency, the estimates are for ten edges per wavelength.
pub fn check(name: &str, job: Job<'_>, frequencies: &[f64], folder: &Folder) -> Result<Printed> {
    let target = job.target;
    let highest = frequencies.last().copied();
    let mesh = &target.mesh;
    let edges = target.edges;
    let health = Health::new(&target.mesh);
    let band = [
        target.frequency_of(LOWEST_KH),
        LIGHT_SPEED / (10.0 * edges.mean),
        LIGHT_SPEED * LONGEST_EDGE / edges.max,
    ];
    let planner = job.planner(highest.unwrap_or(band[1]));

    // The mesh suits the frequency that stands in, but for its longest edges.
    let mut warnings = match highest {
        Some(frequency) => target.warnings(frequency),
        None => mesh.warnings().into_iter().chain(target.gap_warning(band[1])).collect(),
    };
    let gaps = target.gaps(highest.unwrap_or(band[1]));
    if !health.slivers.is_empty() {
        let cure = if mesh.remeshing.is_some() {
            "the model is thinner there than remeshing can follow"
        } else {
            "--remesh lambda/10 replaces them"
        };
        warnings.push(format!(
            "{} triangles have an angle under {SLIVER_DEGREES}°, which slows convergence; {cure}",
            health.slivers.len()
        ));
    }
    let choice = planner.plans().map(|plans| plans[0]).map_err(|error| warnings.push(error.to_string())).ok();
    warnings.iter().for_each(|warning| (job.progress)(Event::Warning(warning)));
    let estimates = planner.estimates();
    folder.write("mesh.png", |out| out.write_all(&picture(name, target, &health, &gaps, highest).png()?))?;

    let metres = |length: f64| significant(length, 3);
    let mut facts = target_facts(name, target, frequencies);
    facts.extend([
        (
            "bodies",
            format!(
                "{}, of which {} closed; area {} m²",
                health.bodies,
                health.closed_bodies,
                significant(mesh.area(), 4)
            ),
        ),
        (
            "edges",
            format!(
                "{} open, {} closed (two triangles), {} junction",
                health.open_edges.len(),
                health.closed_edges,
                health.junction_edges.len()
            ),
        ),
        (
            "lengths",
            format!(
                "shortest {} m, mean {} m, longest {} m",
                metres(edges.min),
                metres(edges.mean),
                metres(edges.max)
            ),
        ),
        (
            "quality",
            format!(
                "angles from {:.2}° to {:.2}°; mean shape {:.2} (1 is equilateral); {} slivers",
                health.min_angle,
                health.max_angle,
                health.mean_quality,
                health.slivers.len()
            ),
        ),
        (
            "usable band",
            format!(
                "{} to {} (longest edge λ/5); mean edge λ/10 at {}",
                short(band[0]),
                short(band[2]),
                short(band[1])
            ),
        ),
        ("repairs", mesh.repairs.summary().unwrap_or("none".into())),
        (
            "joins",
            mesh.joins
                .summary()
                .unwrap_or(if mesh.joins.gap.is_some() { "none needed" } else { "off" }.into()),
        ),
    ]);
    facts.extend(listed("parts", part_lines(target)));
    facts.extend(listed("gaps", gaps.iter().map(gap_line).collect()));
    for (index, estimate) in estimates.iter().enumerate() {
        let cost = match estimate.bytes.zip(estimate.seconds) {
            Some((bytes, seconds)) => {
                format!("{}, roughly {} s", format_bytes(bytes), significant(seconds, 1))
            }
            None => format!("not usable: {}", estimate.refusal.as_deref().unwrap_or_default()),
        };
        facts.push((if index == 0 { "memory" } else { "" }, format!("{}: {cost}", estimate.name)));
    }
    let chosen = choice.map(|plan| plan.describe(job.options));
    facts.push((
        "would run",
        format!(
            "{}, with {} available",
            chosen.as_deref().unwrap_or("nothing"),
            format_bytes(planner.memory_limit)
        ),
    ));
    facts.push(("picture", folder.path().join("mesh.png").display().to_string()));

    let wavelength = highest.map(|frequency| LIGHT_SPEED / frequency);
    let mut json = json!({
        "format_version": FORMAT_VERSION,
        "command": "check",
        "input": name,
        "unknowns": target.unknowns(),
        "triangles": mesh.triangles().len(),
        "vertices": mesh.vertices().len(),
        "size_m": target.size(),
        "size_wavelengths": wavelength.map(|wavelength| target.size().map(|side| side / wavelength)),
        "area_m2": mesh.area(),
        "bodies": health.bodies,
        "closed_bodies": health.closed_bodies,
        "open_edges": health.open_edges.len(),
        "closed_edges": health.closed_edges,
        "junction_edges": health.junction_edges.len(),
        "edge_length_m": edges,
        "edges_per_wavelength": wavelength.map(|wavelength| wavelength / edges.mean),
        "quality": {"min_angle_deg": health.min_angle, "max_angle_deg": health.max_angle, "mean": health.mean_quality, "slivers": health.slivers.len()},
        "usable_band_hz": {"lowest": band[0], "ten_edges_per_wavelength": band[1], "highest": band[2]},
        "join": join_setting(target),
        "gaps": gaps,
        "overlapping_triangles": mesh.repairs.overlapping.len(),
        "estimates": estimates,
        "would_run": chosen,
        "memory_needed_bytes": choice.map(|plan| planner.bytes(&plan)),
        "memory_available_bytes": planner.memory_limit,
        "warnings": warnings,
    });
    json.as_object_mut().into_iter().for_each(|fields| merge(fields, preparation(target)));
    let json = pretty(&json);
    folder.write_bytes("check.json", &json)?;
    Ok(Printed { text: fact_lines(&facts), json, converged: true })
}

/// Lines under one heading.
fn listed(heading: &'static str, mut lines: Vec<String>) -> impl Iterator<Item = (&'static str, String)> {
    if lines.len() > MOST_LISTED {
        let more = lines.drain(MOST_LISTED..).count();
        lines.push(format!("and {more} more, in check.json"));
    }
    lines.into_iter().enumerate().map(move |(at, line)| (if at == 0 { heading } else { "" }, line))
}

fn part_lines(target: &Target) -> Vec<String> {
    let line = |size: PartSize<'_>| {
        let name = match (size.part.name.as_str(), size.part.number) {
            ("", _) => "(no name)".into(),
            (name, Some(number)) if name != number.to_string() => format!("{name} (number {number})"),
            (name, _) => name.into(),
        };
        match size.triangles {
            0 => format!("{name}: no triangles left"),
            count => format!("{name}: {count} triangles, {} m²", significant(size.area, 3)),
        }
    };
    target.mesh.part_sizes().into_iter().map(line).collect()
}

fn gap_line(gap: &Gap) -> String {
    format!(
        "{} wide and {} long, near {}; closed at a length of {}",
        format_length(gap.width, 2),
        format_length(gap.length, 2),
        format_place(gap.place),
        format_length(gap.closing_length(), 1)
    )
}

fn short(frequency: f64) -> String {
    format_frequency(significant(frequency, 3).parse().unwrap_or(frequency))
}

/// Marks show through the surface, so that nothing inside is missed.
fn picture(name: &str, target: &Target, health: &Health, gaps: &[Gap], frequency: Option<f64>) -> Figure {
    let mesh = &target.mesh;
    let too_long = |triangle: usize| {
        frequency.is_some_and(|frequency| {
            longest_side(&mesh.corners(triangle)) * frequency > LIGHT_SPEED * LONGEST_EDGE
        })
    };
    let centroids = |triangles: &[u32]| {
        triangles.iter().map(|&t| [centroid(&mesh.corners(t as usize)); 2]).collect::<Vec<_>>()
    };
    let segments = |edges: &[[u32; 2]]| {
        edges.iter().map(|ends| ends.map(|vertex| mesh.point(vertex))).collect::<Vec<_>>()
    };
    let dots = |points: &[Point]| points.iter().map(|&point| [point; 2]).collect::<Vec<_>>();
    let counted = |what: &str, colour: Colour, marks: Vec<[Point; 2]>| {
        (format!("{} {what}", marks.len()), colour, marks)
    };
    let marks = [
        counted("repairs", PALETTE[9], dots(&mesh.repairs.sites)),
        counted("slivers", PALETTE[4], centroids(&health.slivers)),
        counted(
            "dropped details",
            PALETTE[6],
            dots(mesh.remeshing.as_ref().map_or(&[], |remeshing| &remeshing.places)),
        ),
        counted("overlapping triangles", PALETTE[7], centroids(&mesh.repairs.overlapping)),
        counted("junction edges", PALETTE[0], segments(&health.junction_edges)),
        counted("open edges", [200, 0, 0], segments(&health.open_edges)),
        (format!("{} m of seams", significant(mesh.joins.seam_length, 3)), SEAM, mesh.joins.seams.clone()),
        counted("point contacts", PALETTE[5], dots(&mesh.joins.tabs)),
        (format!("{} narrow gaps", gaps.len()), GAP, gaps.iter().flat_map(|gap| gap.marks.clone()).collect()),
    ];
    const SEAM: Colour = [0, 170, 60];
    const GAP: Colour = [230, 0, 230];
    const COARSE: Colour = [245, 225, 130];
    let coarse = (0..mesh.triangles().len()).filter(|&triangle| too_long(triangle)).count();
    let shown = marks.iter().filter(|mark| !mark.2.is_empty()).map(|mark| (mark.0.clone(), mark.1));
    let keys: Vec<_> =
        shown.chain((coarse > 0).then(|| (format!("{coarse} triangles longer than λ/5"), COARSE))).collect();

    let mut figure = Figure::new(0.0);
    let top = figure.title(
        0.0,
        &format!(
            "{name}: {} triangles{}",
            mesh.triangles().len(),
            if keys.is_empty() { ", no trouble spots" } else { "" }
        ),
    );
    figure.height = figure.legend(
        top,
        &keys.iter().map(|key| key.0.as_str()).collect::<Vec<_>>(),
        |figure, i, [x, y]| figure.dot([x + 8.0, y], 5.0, keys[i].1),
    );
    for view in
        append_views(
            &mut figure,
            mesh,
            [60.0, 50.0],
            WIDTH,
            |triangle| if too_long(triangle) { COARSE } else { PLAIN },
        )
    {
        for (_, colour, marks) in &marks {
            for [a, b] in marks
                .iter()
                .step_by(marks.len().div_ceil(MOST_MARKS).max(1))
                .map(|ends| ends.map(|end| view.place(end)))
            {
                if a == b {
                    figure.dot(a, if marks.len() > 200 { 1.0 } else { 2.5 }, *colour)
                } else {
                    figure.line([a, b], 1.5, *colour)
                }
            }
        }
    }
    append_size(&mut figure, mesh, "");
    figure
}
