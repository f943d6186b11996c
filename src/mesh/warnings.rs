//! The warnings about a mesh: what preparing it changed, and what is still wrong.

use super::Mesh;
use super::geometry::centroid;
use super::history::{Joins, Remeshing};
use crate::diagnostic::{Cure, Setting, Warning, WarningKind};
use crate::format::{format_place, significant};

/// The relative change of area in remeshing above which a warning is given.
const NOTABLE_CHANGE: f64 = 0.03;

impl Mesh {
    /// What was repaired, and what looks wrong but could not be. Show these to the user.
    pub fn warnings(&self) -> Vec<String> {
        self.warning_details().iter().map(Warning::to_string).collect()
    }

    /// The [`warnings`](Self::warnings) as data.
    pub fn warning_details(&self) -> Vec<Warning> {
        let notes = self.notes.iter().map(|note| Warning::new(WarningKind::Reading, note));
        let changes = [self.repaired_warning(), joined_warning(&self.joins), tab_warning(&self.joins)];
        let remeshing = self.remeshing.iter().flat_map(remeshing_warnings);
        let of_model = self.model.iter().flat_map(|model| model.warnings.clone());
        let mirrored = self.declared_planes.iter().map(|mismatch| mismatch.warning(self));
        notes
            .chain(changes.into_iter().chain(mirrored).chain(self.troubles()).chain(remeshing).flatten())
            .chain(of_model)
            .collect()
    }

    fn repaired_warning(&self) -> Option<Warning> {
        let repairs = &self.repairs;
        let kind = WarningKind::Repaired {
            vertices: repairs.welded_vertices + repairs.t_vertices,
            triangles: repairs.duplicate_triangles + repairs.zero_area_triangles + repairs.flipped_triangles,
        };
        Some(Warning::new(kind, format!("repaired the mesh: {}", repairs.summary()?)))
    }

    /// The warnings about triangles that overlap others, touch another body only at a vertex, or share no edge.
    fn troubles(&self) -> [Option<Warning>; 3] {
        let trouble = |triangles: &[u32], kind: fn(usize, [f64; 3]) -> WarningKind, what: &str| {
            let place = centroid(&self.corners(*triangles.first()? as usize)).into();
            let cause =
                format!("{} triangles, the first near {}, {what}", triangles.len(), format_place(place));
            Some(Warning::new(kind(triangles.len(), place), cause))
        };
        let unjoined = |triangles, place| WarningKind::Unjoined { triangles, place };
        let isolated = |triangles, place| WarningKind::Isolated { triangles, place };
        let (overlap, cure) = if self.repairs.overlap_is_new {
            let cure = self
                .graded_triangles()
                .map_or("use a shorter length".into(), |_| Cure::Lower(Setting::Accuracy));
            ("came to intersect others in remeshing, where the model is thin", cure)
        } else if self.joins.is_joined {
            (
                "intersect or overlap others and could not be joined, so no current crosses there",
                "unite the parts there in the CAD program".into(),
            )
        } else {
            (
                "intersect or overlap others without sharing an edge, so no current crosses there",
                Cure::set(Setting::Join, "auto"),
            )
        };
        [
            trouble(&self.repairs.overlapping, unjoined, overlap).map(|warning| warning.cure(cure)),
            trouble(
                &self.repairs.pinched,
                unjoined,
                "touch another body at a vertex alone, which no current crosses",
            )
            .map(|warning| warning.cure("if they are one part, unite them in the CAD program")),
            trouble(&self.repairs.isolated, isolated, "share no edge with any other and carry no current")
                .map(|warning| warning.cure("join or refine them")),
        ]
    }
}

fn joined_warning(joins: &Joins) -> Option<Warning> {
    let Joins { bodies_before, bodies_after, seam_length, .. } = *joins;
    let kind = WarningKind::Joined { bodies_before, bodies_after, seam_length };
    Some(Warning::new(kind, format!("joined the parts: {}", joins.summary()?)))
}

fn tab_warning(joins: &Joins) -> Option<Warning> {
    let place = (*joins.tabs.first()?).into();
    let count = joins.tabs.len();
    let cause = format!(
        "bodies touched only at a point in {count} places, the first at {}, and a small tab now carries current \
         across each",
        format_place(place)
    );
    let warning = Warning::new(WarningKind::PointContacts { count, place }, cause);
    Some(warning.cure("if that matters, model the contact at its real size"))
}

fn remeshing_warnings(remeshing: &Remeshing) -> [Option<Warning>; 3] {
    let is_for_accuracy = remeshing.graded_triangles.is_some();
    let finer = |words: &str| if is_for_accuracy { Cure::Lower(Setting::Accuracy) } else { words.into() };
    let dropped = remeshing.places.first().map(|&first| {
        let Remeshing { dropped_details: count, largest_dropped: largest, .. } = *remeshing;
        let cause = format!(
            "remeshing dropped {count} details that are small every way beside the edges, the largest {} m across \
             and the first at {}",
            significant(largest, 2),
            format_place(first.into())
        );
        Warning::new(WarningKind::DroppedDetails { count, largest, place: first.into() }, cause)
            .cure(finer("a shorter length keeps them"))
    });
    let triangles = remeshing.coarsened_triangles;
    let coarsened = (triangles > 0).then(|| {
        let cause = format!(
            "remeshing coarsened small details, which saved {triangles} triangles and can move their resonances, \
             and so the RCS near one by decibels"
        );
        Warning::new(WarningKind::CoarsenedDetails { triangles }, cause)
            .cure(finer("compare with a shorter length, which keeps more of them"))
    });
    let share = remeshing.area_change;
    let changed = (share.abs() > NOTABLE_CHANGE).then(|| {
        let cause = format!(
            "remeshing changed the surface's area by {:.1}%, since it curves tightly for this length",
            100.0 * share
        );
        Warning::new(WarningKind::AreaChanged { share }, cause).cure(finer("use a shorter one"))
    });
    [dropped, coarsened, changed]
}
