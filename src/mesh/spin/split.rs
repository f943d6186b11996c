//! Splits a repaired mesh into its rigid bodies, before they are joined.

use std::collections::{BTreeMap, HashMap};

use super::{BodyNames, Spin};
use crate::diagnostic::Result;
use crate::mesh::Mesh;
use crate::mesh::polygon::triangulate;
use crate::mesh::topology::Edges;

impl Mesh {
    /// Gives each triangle to a body. A part that several bodies share becomes one part for each, with the same name.
    pub(in crate::mesh) fn assign_bodies(&mut self, of_triangle: &[u16]) {
        let mut assigned: Vec<Option<u16>> = vec![None; self.parts.len()];
        let mut copies = HashMap::new();
        for (part, &body) in self.part_of.iter_mut().zip(of_triangle) {
            if *assigned[*part as usize].get_or_insert(body) != body {
                *part = *copies.entry((*part, body)).or_insert_with(|| {
                    self.parts.push(self.parts[*part as usize].clone());
                    assigned.push(Some(body));
                    self.parts.len() as u32 - 1
                });
            }
        }
        self.body_of_part = assigned.into_iter().map(Option::unwrap_or_default).collect();
    }

    /// Gives each part to the body that the `spins` name it for, unless the file's reader has done so.
    pub(super) fn name_bodies(&mut self, spins: &[Spin]) -> Result<()> {
        if self.body_of_part.is_empty() {
            let names = BodyNames::new(spins, &self.parts)?;
            self.body_of_part = self.parts.iter().map(|part| names.of(&[part])).collect::<Result<_>>()?;
        }
        Ok(())
    }

    /// The mesh of one body alone, with the whole's list of parts. It is `None` if the body has no triangles.
    pub(super) fn body(&self, body: u16) -> Result<Option<Self>> {
        let is_own = |part: u32| self.body_of_part[part as usize] == body;
        let mut mesh =
            Self { parts: self.parts.clone(), ..Self::as_given(self.vertices.clone(), Vec::new()) };
        let faces = self.triangles.iter().copied().zip(self.part_of.iter().copied());
        (mesh.triangles, mesh.part_of) = faces.chain(self.caps(body)).filter(|face| is_own(face.1)).unzip();
        // Repair kept one copy of each face that two parts share.
        for (corners, part) in self.repairs.twins.iter().filter(|twin| is_own(twin.1)) {
            mesh.triangles.push([0, 1, 2].map(|corner| mesh.vertices.len() as u32 + corner));
            mesh.vertices.extend(corners.map(<[f64; 3]>::from));
            mesh.part_of.push(*part);
        }
        if mesh.triangles.is_empty() {
            return Ok(None);
        }
        let repaired = mesh.repaired(true)?.with_tolerance(self.tolerance);
        Ok(Some(Self { is_from_cad: self.is_from_cad, ..repaired }))
    }

    /// The faces that close the holes which a body has where it was united with another, each with its part. A file of a united solid has
    /// no faces there, and turning would lay the holes open.
    fn caps(&self, body: u16) -> Vec<([u32; 3], u32)> {
        let part = |triangle: u32| self.part_of[triangle as usize];
        let is_own = |triangle: u32| self.body_of_part[part(triangle) as usize] == body;
        let mut next_on_rim = BTreeMap::new();
        for sides in Edges::new(&self.triangles).iter() {
            let &[one, other] = sides else { continue };
            if is_own(one.triangle) != is_own(other.triangle) {
                let own = if is_own(one.triangle) { one } else { other };
                let [from, to] = if own.ascending { [own.ends[1], own.ends[0]] } else { own.ends };
                next_on_rim.insert(from, (to, part(own.triangle)));
            }
        }
        let mut caps = Vec::new();
        while let Some((first, (mut vertex, part))) = next_on_rim.pop_first() {
            let mut rim = vec![first];
            while let Some((next, _)) = next_on_rim.remove(&vertex) {
                rim.push(std::mem::replace(&mut vertex, next));
            }
            if vertex == first {
                let mut triangles = Vec::new();
                triangulate(&self.vertices, &mut rim, &mut triangles);
                caps.extend(triangles.into_iter().map(|triangle| (triangle, part)));
            }
        }
        caps
    }
}
