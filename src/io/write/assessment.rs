//! The files of an assessment: `check.json` and a picture of the trouble spots.

use serde_json::json;

use super::summary::{FORMAT_VERSION, Report, Worded, merge, preparation, pretty, target_facts};
use super::symmetry::{SymmetryReport, mismatch_fields};
use super::text_table::fact_lines;
use crate::analysis::assessment::Assessment;
use crate::diagnostic::{Cure, Result, Setting, Warning, Wording, require};
use crate::format::{format_bytes, format_frequency, format_length, significant};
use crate::io::folder::contents::Contents;
use crate::io::folder::transaction::Folder;
use crate::io::plot::layers::PLAIN;
use crate::io::plot::picture::{append_materials, append_size, append_views};
use crate::io::plot::viewpoint::Shading;
use crate::io::plot::{Colour, Figure, PALETTE};
use crate::io::settings::stored;
use crate::mesh::Mesh;
use crate::mesh::geometry::{Point, centroid};
use crate::mesh::health::Health;
use crate::mesh::history::Gap;
use crate::mesh::part_sizes::PartSize;
use crate::mesh::parts::Part;
use crate::mesh::symmetry::AXES;
use crate::mesh::symmetry::mismatch::Mismatch;
use crate::problem::builder::Problem;
use crate::problem::options::Options;
use crate::problem::target::Projection;
use crate::problem::target::Target;
use crate::units::LIGHT_SPEED;

/// The most marks of one kind in the picture.
const MOST_MARKS: usize = 20_000;
/// The most parts, or gaps, that are printed. `check.json` has them all.
const MOST_LISTED: usize = 20;

impl Folder {
    /// Writes [`Contents::Assessment`] for a problem's own assessment.
    ///
    /// # Errors
    /// As for [`write_solutions`](Self::write_solutions).
    pub fn write_assessment(&mut self, problem: &Problem, assessment: &Assessment) -> Result<Report> {
        let first = assessment.first_mesh.clone().map(Target::new);
        let target = first.as_ref().unwrap_or(&problem.target);
        let Assessment { health, gaps, frequencies, .. } = assessment;
        require!(
            health.size == target.size && health.area == target.mesh.area(),
            "the assessment is not this problem's"
        );
        let sector_warnings = self.check_sectors(&problem.options.waves)?;
        let mut facts = target_facts(&self.title, target, frequencies);
        facts.extend(assessment.projection.map(|projection| projection_fact(projection, &problem.options)));
        facts.extend(problem.options.accuracy.zip(target.mesh.graded_triangles()).map(|(asked, graded)| {
            ("accuracy", format!("this is the first mesh toward {asked} dB, with {graded} triangles in graded strips; a solve refines it"))
        }));
        facts.extend(mesh_facts(target, assessment));
        facts.extend(symmetry(target, &problem.options, assessment).facts());
        facts.extend(
            assessment
                .near_symmetries
                .iter()
                .map(|near| near_symmetry_fact(near, &problem.target.mesh, self.wording)),
        );
        facts.extend(listed("parts", part_lines(target)));
        let label_line = |(label, faces): &(Part, usize)| format!("{}: {faces} faces", label.label());
        facts.extend(listed("other parts", target.mesh.labels.iter().map(label_line).collect()));
        facts.extend(listed("gaps", gaps.iter().map(gap_line).collect()));
        facts.extend(sector_warnings.iter().map(|warning| ("sector", warning.worded(self.wording))));
        facts.extend(cost_facts(assessment, self.wording));
        facts.push(("picture", self.path().join("mesh.png").display().to_string()));
        let json = self.assessment_json(target, assessment, &problem.options, &sector_warnings);

        let draft = self.draft();
        let solved_at = frequencies.last().copied().filter(|_| assessment.projection.is_none());
        let picture = picture(&self.title, target, health, gaps, solved_at);
        draft.write("mesh.png", |out| out.write_all(&picture.png()?))?;
        draft.write_bytes("check.json", &json)?;
        self.commit(draft, &[Contents::Assessment])?;
        Ok(Report { text: fact_lines(&facts), json, converged: true })
    }

    fn assessment_json(
        &self,
        target: &Target,
        assessment: &Assessment,
        options: &Options,
        sector_warnings: &[Warning],
    ) -> String {
        let Assessment { health, usable_band: [lowest, highest], choice, .. } = assessment;
        let mesh = &target.mesh;
        let wavelength = assessment.frequencies.last().map(|frequency| LIGHT_SPEED / frequency);
        let estimates = assessment.estimates.iter().map(|(name, estimate)| {
            json!({
                "name": name,
                "bytes": estimate.as_ref().ok().map(|estimate| estimate.bytes),
                "seconds": estimate.as_ref().ok().map(|estimate| estimate.seconds),
                "refusal": estimate.as_ref().err().map(|refusal| refusal.worded(self.wording)),
            })
        });
        let labels = mesh
            .labels
            .iter()
            .map(|(label, faces)| json!({"name": label.name, "number": label.number, "faces": faces}));
        let quality = json!({
            "min_angle_deg": health.min_angle,
            "max_angle_deg": health.max_angle,
            "mean": health.mean_quality,
            "slivers": health.slivers.len(),
        });
        let own = json!({
            "format_version": FORMAT_VERSION,
            "command": "check",
            "input": self.title,
            "unknowns": target.unknowns(),
            "triangles": mesh.triangles().len(),
            "vertices": mesh.vertices().len(),
            "size_m": target.size,
            "size_wavelengths": wavelength.map(|wavelength| target.size.map(|side| side / wavelength)),
            "area_m2": health.area,
            "bodies": health.bodies,
            "closed_bodies": health.closed_bodies,
            "open_edges": health.open_edges.len(),
            "closed_edges": health.closed_edges,
            "junction_edges": health.junction_edges.len(),
            "edge_length_m": target.edges,
            "edges_per_wavelength": wavelength.map(|wavelength| wavelength / target.edges.mean),
            "quality": quality,
            "usable_band_hz": {"lowest": lowest, "ten_edges_per_wavelength": ten_edges(target), "highest": highest},
            "join": stored::join(mesh),
            "accuracy_db": options.accuracy,
            "adaptive": options.adaptive,
            "other_parts": labels.collect::<Vec<_>>(),
            "material": stored::given_materials(mesh),
            "dipole": stored::dipoles(options),
            "ground": mesh.has_ground(),
            "ground_material": mesh.ground_material().map(ToString::to_string),
            "gaps": assessment.gaps,
            "overlapping_triangles": mesh.repairs.overlapping.len(),
            "estimates": estimates.collect::<Vec<_>>(),
            "would_run": choice.as_ref().map(|choice| choice.setup.describe()),
            "memory_needed_bytes": choice.as_ref().map(|choice| choice.bytes),
            "memory_available_bytes": assessment.memory_limit,
        });
        let projected = assessment.projection.map_or(json!({"projected": false}), |projection| {
            json!({
                "projected": true,
                "unknowns": projection.unknowns,
                "triangles": projection.triangles,
                "edges_per_wavelength": wavelength.map(|wavelength| wavelength / projection.mean_edge),
            })
        });
        let mut fields = serde_json::Map::new();
        for part in [
            own,
            projected,
            symmetry(target, options, assessment).fields(),
            json!({"symmetry": {"near": assessment.near_symmetries.iter().map(mismatch_fields).collect::<Vec<_>>()}}),
            Worded::new(assessment.warnings.iter().chain(sector_warnings), self.wording).fields(),
            preparation(target, &assessment.frequencies),
        ] {
            merge(&mut fields, part);
        }
        pretty(&fields)
    }
}

/// The mirror planes of the mesh that would be solved.
fn symmetry<'a>(target: &'a Target, options: &Options, assessment: &Assessment) -> SymmetryReport<'a> {
    let report = SymmetryReport::new(target, options, assessment.choice.iter().map(|choice| &choice.setup));
    match assessment.projection {
        Some(projection) => report.with_planes(projection.mirror_planes.into_iter().flatten().collect()),
        None => report,
    }
}

/// The report's line on a plane that the user might declare.
fn near_symmetry_fact(near: &Mismatch, input: &Mesh, wording: Wording) -> (&'static str, String) {
    let declare = wording(&Cure::set(Setting::Symmetry, AXES[near.plane.normal.iamax()]));
    let text = if near.is_real(input) {
        format!(
            "nearly symmetric about {}, with halves that are {}; if it is meant to be symmetric, {declare}",
            near.plane,
            near.describe(input)
        )
    } else {
        format!(
            "the shape is symmetric about {}, but the triangles are not; to mirror them, {declare}",
            near.plane
        )
    };
    ("symmetry", text)
}

/// The frequency at which the mean edge is a tenth of a wavelength.
fn ten_edges(target: &Target) -> f64 {
    LIGHT_SPEED / (10.0 * target.edges.mean)
}

fn projection_fact(projection: Projection, options: &Options) -> (&'static str, String) {
    let [triangles, unknowns] =
        [projection.triangles, projection.unknowns].map(|count| significant(count as f64, 2));
    let which = if options.accuracy.is_some() { " on the first mesh" } else { "" };
    let text = format!(
        "about {triangles} triangles and {unknowns} unknowns{which}, with edges of {}. So large a mesh is projected from the \
         area, and not made: the memory and times below are for it, and the rest is about the file's",
        format_length(projection.mean_edge, 2)
    );
    ("remeshed", text)
}

fn mesh_facts(target: &Target, assessment: &Assessment) -> [(&'static str, String); 7] {
    let mesh = &target.mesh;
    let Health { bodies, closed_bodies, closed_edges, min_angle, max_angle, mean_quality, .. } =
        assessment.health;
    let Health { open_edges, junction_edges, slivers, .. } = &assessment.health;
    let area = significant(assessment.health.area, 4);
    let [min, mean, max] =
        [target.edges.min, target.edges.mean, target.edges.max].map(|edge| significant(edge, 3));
    let [lowest, highest] = assessment.usable_band.map(short);
    let unjoined = if mesh.joins.is_joined { "none needed" } else { "off" };
    [
        ("bodies", format!("{bodies}, of which {closed_bodies} closed; area {area} m²")),
        (
            "edges",
            format!(
                "{} open, {closed_edges} closed (two triangles), {} junction",
                open_edges.len(),
                junction_edges.len()
            ),
        ),
        ("lengths", format!("shortest {min} m, mean {mean} m, longest {max} m")),
        (
            "quality",
            format!(
                "angles from {min_angle:.2}° to {max_angle:.2}°; mean shape {mean_quality:.2} (1 is equilateral); {} slivers",
                slivers.len()
            ),
        ),
        (
            "usable band",
            format!(
                "{lowest} to {highest} (longest edge λ/5); mean edge λ/10 at {}",
                short(ten_edges(target))
            ),
        ),
        ("repairs", mesh.repairs.summary().unwrap_or("none".into())),
        ("joins", mesh.joins.summary().unwrap_or(unjoined.into())),
    ]
}

fn cost_facts(assessment: &Assessment, wording: Wording) -> Vec<(&'static str, String)> {
    let lines = assessment.estimates.iter().map(|(name, estimate)| match estimate {
        Ok(cost) => {
            format!("{name}: {}, roughly {} s", format_bytes(cost.bytes), significant(cost.seconds, 1))
        }
        Err(refusal) => format!("{name}: not usable: {}", refusal.worded(wording)),
    });
    let chosen = assessment.choice.as_ref().map_or("nothing".into(), |choice| choice.setup.describe());
    let is_hybrid = assessment.choice.as_ref().is_some_and(|choice| choice.setup.hybrid);
    let equation = if is_hybrid { ", the hybrid equation" } else { "" };
    let would_run = format!("{chosen}{equation}, with {} available", format_bytes(assessment.memory_limit));
    listed("memory", lines.collect()).chain([("would run", would_run)]).collect()
}

/// Puts lines under one heading, and cuts the list short after `MOST_LISTED` of them.
fn listed(heading: &'static str, mut lines: Vec<String>) -> impl Iterator<Item = (&'static str, String)> {
    if lines.len() > MOST_LISTED {
        let more = lines.drain(MOST_LISTED..).count();
        lines.push(format!("and {more} more, in check.json"));
    }
    lines.into_iter().enumerate().map(move |(at, line)| (if at == 0 { heading } else { "" }, line))
}

fn part_lines(target: &Target) -> Vec<String> {
    let line = |size: PartSize<'_>| {
        let name =
            size.part.label() + &size.material.map(|material| format!(" [{material}]")).unwrap_or_default();
        match size.triangles {
            0 => format!("{name}: no triangles left"),
            count => format!("{name}: {count} triangles, {} m²", significant(size.area, 3)),
        }
    };
    target.mesh.part_sizes(None).into_iter().map(line).collect()
}

fn gap_line(gap: &Gap) -> String {
    format!("{gap}; closed at a length of {}", format_length(gap.closing_length(), 1))
}

fn short(frequency: f64) -> String {
    format_frequency(significant(frequency, 3).parse().unwrap_or(frequency))
}

/// Draws the mesh with its trouble spots marked. The marks show through the surface, so that none inside is missed.
fn picture(name: &str, target: &Target, health: &Health, gaps: &[Gap], frequency: Option<f64>) -> Figure {
    let mesh = &target.mesh;
    let judged = frequency.filter(|_| mesh.graded_triangles().is_none());
    let lengths: Vec<f64> = judged
        .into_iter()
        .flat_map(|frequency| {
            target.optical_lengths(frequency).map(move |length| length * frequency / LIGHT_SPEED)
        })
        .collect();
    let too_long = |triangle: usize| {
        lengths.get(triangle).is_some_and(|&wavelengths| wavelengths > target.longest_allowed())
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
    for view in append_views(&mut figure, mesh, [60.0, 50.0], Shading::Lit, |triangle| {
        if too_long(triangle) { COARSE } else { PLAIN }
    }) {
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
    append_materials(&mut figure, name, mesh, [60.0, 50.0]);
    append_size(&mut figure, mesh, "");
    figure
}
