//! Builds the model of a joined mesh from its parts' materials: finds the regions, and keeps the faces that separate
//! regions or carry a boundary condition.

use std::collections::HashMap;
use std::sync::Arc;

use super::assignment::Makeup;
use super::ground::is_nearly_metal;
use super::solids::{Fillings, fillings, linked};
use super::{Interface, Model};
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::format_place;
use crate::material::Material;
use crate::mesh::Mesh;
use crate::mesh::geometry::{area, centroid};
use crate::mesh::join::cells::{Cells, OUTSIDE};
use crate::mesh::repair::finish;

impl Mesh {
    /// Finds the regions and boundary conditions, and attaches them to the mesh as its model. `track_owners` must have
    /// been called before the mesh was joined.
    pub(in crate::mesh) fn modelled(
        mut self,
        makeup: Makeup,
        ground: bool,
        ground_material: Option<Material>,
    ) -> Result<Self> {
        let owners = self.owners.take().unwrap_or_default();
        if let Some(&triangle) = self.repairs.overlapping.first().filter(|_| !makeup.is_metal()) {
            let place = format_place(centroid(&self.corners(triangle as usize)).into());
            let cure = if !self.joins.is_joined {
                Cure::set(Setting::Join, "auto")
            } else {
                "unite the parts there in the CAD program".into()
            };
            return Err(Failure::input(format!(
                "parts cross near {place} and are not joined, so their materials' regions cannot be told"
            ))
            .cure(cure));
        }
        let crosses = !self.repairs.overlapping.is_empty();
        let had_faces = self.parts_with_faces(&owners, &makeup);
        let keeps_floors = ground_material.as_ref().is_some_and(|material| !is_nearly_metal(material));
        let floors = if ground { self.stand_on_ground(keeps_floors)? } else { Vec::new() };
        let has_faces = self.parts_with_faces(&owners, &makeup);
        let mut cells = if ground { Cells::new(&self.with_image()) } else { Cells::new(&self) };
        cells.of_face.truncate(self.triangles.len());
        if crosses {
            // Metal whose faces cross has no well-defined inside, so every face is taken to lie in open air.
            cells.of_face.fill([OUTSIDE; 2]);
        }

        let boundary_conditions: Vec<Option<u32>> =
            owners.iter().map(|owners| boundary_condition(owners, &makeup)).collect();
        let boundary_condition_of = |face: usize| boundary_conditions[self.part_of[face] as usize];
        let is_opaque = |face: usize| {
            boundary_condition_of(face)
                .is_some_and(|boundary_condition| makeup.materials[boundary_condition as usize].is_opaque())
        };
        let is_lit: Vec<bool> =
            linked(&cells, |face| !is_opaque(face)).into_iter().map(|group| group == OUTSIDE).collect();
        let Fillings { of_cell: fillings, representative } =
            fillings(&self, &cells, &owners, &makeup, &is_lit)?;
        let medium = |cell: u32| {
            is_lit[cell as usize].then(|| fillings[cell as usize].map(|part| makeup.of_part[part as usize]))
        };

        // Cells of one medium that touch are one region.
        let group_of =
            linked(&cells, |face| medium(cells.of_face[face][0]) == medium(cells.of_face[face][1]));
        let mut media = Vec::new();
        let mut region_of: Vec<Option<u32>> = Vec::new();
        for (cell, &group) in (0..).zip(&group_of) {
            let region = if group == cell {
                media.extend(medium(cell));
                medium(cell).map(|_| media.len() as u32 - 1)
            } else {
                region_of[group as usize]
            };
            region_of.push(region);
        }

        let interface = |face: usize| Interface {
            regions: cells.of_face[face].map(|cell| region_of[cell as usize]),
            boundary_condition: boundary_condition_of(face),
            owners: owners[self.part_of[face] as usize].clone(),
        };
        let mut interfaces: Vec<Interface> = (0..self.triangles.len()).map(interface).collect();
        if keeps_floors {
            let of_part = |part: u32| (boundary_conditions[part as usize], owners[part as usize].clone());
            self.add_floors(&floors, of_part, &mut interfaces);
        }
        let is_filled = |part: u32| {
            (0..is_lit.len())
                .any(|cell| is_lit[cell] && fillings[cell] == Some(representative[part as usize]))
        };
        let lies_in_ground =
            |part: u32| !keeps_floors && had_faces[part as usize] && !has_faces[part as usize];
        // A part that a declared mirror plane has replaced has that plane's warning, and one that is clipped away was meant to go.
        let was_replaced =
            |part: u32| !had_faces[part as usize] && (!self.declared_planes.is_empty() || self.is_clipped);
        let warnings =
            unused(&makeup, &interfaces, &|part| is_filled(part) || was_replaced(part), &lies_in_ground);
        let interfaces = self.keep_faces(interfaces, &makeup);
        self.note_step(&format!("{makeup:?}"), f64::from(ground));
        if keeps_floors {
            self.note_step("floors", 0.0);
        }
        let mut model = Model { ground, ground_material, makeup, media, interfaces, warnings };
        model.warnings.extend(ground.then(|| self.ground_warning(keeps_floors)).flatten());
        self.model = Some(Arc::new(model));
        finish(&mut self);
        if !crosses {
            self.repairs.overlapping.clear();
        }
        self.require_sound_model().map(|()| self)
    }

    /// Whether each of the file's parts has a face in the mesh. `owners` lists the file's parts that each of the mesh's
    /// parts stands for.
    fn parts_with_faces(&self, owners: &[Vec<u32>], makeup: &Makeup) -> Vec<bool> {
        let mut has_faces = vec![false; makeup.parts.len()];
        self.part_of
            .iter()
            .flat_map(|&part| &owners[part as usize])
            .for_each(|&owner| has_faces[owner as usize] = true);
        has_faces
    }

    /// Drops the faces that have no effect on the fields, orients the others with the lower-numbered region in front,
    /// and makes a part for each distinct interface. Returns the interface of each new part.
    fn keep_faces(&mut self, interfaces: Vec<Interface>, makeup: &Makeup) -> Vec<Interface> {
        let mut kinds: Vec<Interface> = Vec::new();
        let mut places = HashMap::new();
        let mut keep = Vec::new();
        for (face, mut interface) in interfaces.into_iter().enumerate() {
            let [front, back] = interface.regions;
            keep.push(front != back || (front.is_some() && interface.boundary_condition.is_some()));
            if !keep[face] {
                self.joins.hidden_area += area(&self.corners(face));
                continue;
            }
            if back.is_some() && (front.is_none() || back < front) {
                self.triangles[face].swap(1, 2);
                interface.regions.reverse();
            }
            self.part_of[face] = *places.entry(interface).or_insert_with_key(|interface| {
                kinds.push(interface.clone());
                kinds.len() as u32 - 1
            });
        }
        self.retain_triangles(&keep);
        self.parts =
            kinds.iter().map(|interface| makeup.parts[interface.owners[0] as usize].clone()).collect();
        kinds
    }

    /// Refuses a model whose regions leak into each other, or that has no unknowns.
    pub(in crate::mesh) fn require_sound_model(&self) -> Result<()> {
        let Some(wedges) = self.model.as_ref().map(|model| model.wedges(self)) else { return Ok(()) };
        if let Some(place) = wedges.fault {
            let cause = format!(
                "the materials' regions cannot be told apart near {}, where faces nearly lie on each other",
                format_place(place.into())
            );
            return Err(Failure::input(cause)
                .cure("unite the parts there in the CAD program")
                .cure("use shorter edges"));
        }
        require!(
            !wedges.is_magnetic.is_empty(),
            "no current can flow on this mesh, so there are no unknowns; use shorter edges"
        );
        Ok(())
    }
}

/// The index of the surface material on a face that the parts `owners` share, or `None` if they are all solids. Where
/// surfaces coincide, an impedance covers metal, and metal shorts a resistive sheet.
fn boundary_condition(owners: &[u32], makeup: &Makeup) -> Option<u32> {
    let rank = |&part: &u32| match makeup.material(part) {
        Material::Sheet(_) => 2,
        Material::Metal => 1,
        _ => 0,
    };
    let surfaces = owners.iter().copied().filter(|&part| !makeup.material(part).is_solid());
    surfaces.min_by_key(rank).map(|part| makeup.of_part[part as usize])
}

/// Warnings about the parts whose material no field reaches, and about the solids that may have been meant as hollows.
fn unused(
    makeup: &Makeup,
    interfaces: &[Interface],
    is_filled: &dyn Fn(u32) -> bool,
    lies_in_ground: &dyn Fn(u32) -> bool,
) -> Vec<Warning> {
    let is_unused = |part: u32| {
        let material = makeup.of_part[part as usize];
        let shows = |interface: &Interface| {
            interface.boundary_condition == Some(material)
                && interface.regions != [None; 2]
                && interface.owners.contains(&part)
        };
        material != 0 && !is_filled(part) && !interfaces.iter().any(shows)
    };
    let is_within_its_like = |part: u32| {
        let mut own = interfaces.iter().filter(|interface| interface.owners.contains(&part)).peekable();
        let divides_nothing = |interface: &Interface| {
            interface.regions[0] == interface.regions[1] && interface.owners.len() == 1
        };
        makeup.material(part).is_solid()
            && own.peek().is_some()
            && own.all(divides_nothing)
            && is_filled(part)
    };
    let warning = |applies: &dyn Fn(u32) -> bool, why: &str, cure: &str| {
        let parts: Vec<u32> = (0..makeup.parts.len() as u32).filter(|&part| applies(part)).collect();
        let first = makeup.parts[*parts.first()? as usize].label();
        let others =
            if parts.len() > 1 { format!(" and of {} more", parts.len() - 1) } else { String::new() };
        let cause = format!("the material of the part {first}{others} has no effect, since {why}");
        Some(Warning::new(WarningKind::UnusedMaterial, cause).cure(cure))
    };
    let warnings = [
        warning(
            &|part| is_unused(part) && lies_in_ground(part),
            "it lies in the plane z = 0, which is the metal ground",
            "raise it above the ground, or give it a thickness as a solid",
        ),
        warning(
            &|part| is_unused(part) && !lies_in_ground(part),
            "metal or another solid hides it",
            "a part with no material is metal, so give one to any part around it",
        ),
        warning(
            &is_within_its_like,
            "it lies within a solid of the same material",
            "if it bounds a hollow, give it eps=1",
        ),
    ];
    warnings.into_iter().flatten().collect()
}
