//! The intermediate form that every reader fills: nodes and cells as the file gives them, before triangulation and repair.

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use crate::mesh::Mesh;
use crate::mesh::data::{MAX_TRIANGLES, hashed};
use crate::mesh::geometry::Point;
use crate::mesh::parts::Part;
use crate::mesh::polygon::triangulate;
use crate::mesh::spin::STATOR;
use crate::mesh::topology::{Edges, sorted};
use crate::text::Parsed;

/// The most corners that one polygon may have.
const MAX_CORNERS: usize = 1000;

/// The shape of an element. Only its corner nodes are used, and higher-order nodes are ignored.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Cell {
    Triangle,
    Quadrilateral,
    Tetrahedron,
    Pyramid,
    Prism,
    Hexahedron,
}

impl Cell {
    pub fn corners(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Quadrilateral | Self::Tetrahedron => 4,
            Self::Pyramid => 5,
            Self::Prism => 6,
            Self::Hexahedron => 8,
        }
    }

    /// The corners of each face of a solid cell, counter-clockwise as seen from outside. A surface cell has none.
    fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Self::Triangle | Self::Quadrilateral => &[],
            Self::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Self::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Self::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Self::Hexahedron => {
                &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
            }
        }
    }
}

/// The line of the file and the part that a polygon comes from.
#[derive(Clone, Copy)]
pub struct Provenance {
    pub line: u32,
    /// The key of the polygon's part in `Raw::parts`.
    pub key: u64,
    /// The index of the polygon's [rigid body](crate::mesh::spin::STATOR).
    pub body: u16,
}

/// A list of polygons, whose node tags are stored end to end.
#[derive(Default)]
pub struct Polygons {
    tags: Vec<u64>,
    /// The corner count and the provenance of each polygon.
    sources: Vec<(u32, Provenance)>,
}

impl Polygons {
    pub fn len(&self) -> usize {
        self.sources.len()
    }

    pub fn push(&mut self, tags: impl ExactSizeIterator<Item = u64>, source: Provenance) {
        self.sources.push((tags.len() as u32, source));
        self.tags.extend(tags);
    }

    pub fn sources_mut(&mut self) -> impl Iterator<Item = &mut Provenance> {
        self.sources.iter_mut().map(|(_, source)| source)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[u64], Provenance)> {
        let mut rest = &self.tags[..];
        self.sources.iter().map_while(move |&(size, source)| Some((rest.split_off(..size as usize)?, source)))
    }
}

#[derive(Default)]
pub struct Raw {
    pub vertices: Vec<[f64; 3]>,
    /// The vertex index of each node tag. If the map is empty, the tags number the vertices in order from `first_tag`.
    tags: HashMap<u64, u32>,
    pub first_tag: u64,
    pub surface: Polygons,
    /// The further groups that polygons are in, as pairs of an index in `surface` and the group's key.
    pub memberships: Vec<(usize, u64)>,
    pub solid_faces: Polygons,
    /// The sorted corners of each solid cell read so far. A file repeats a cell for each of its groups, and
    /// repeats are skipped.
    solids: HashSet<[u64; 8]>,
    /// The nodes of line elements.
    wires: Polygons,
    /// The part key of the cells that are added next. A key with no entry in `parts` means the unnamed part.
    pub key: u64,
    pub parts: HashMap<u64, Part>,
    /// The labels, or additional names, of each key's cells.
    pub labels: HashMap<u64, Vec<Part>>,
    /// The parts that are given a material by name, but have lost all their faces to smaller parts.
    pub empty_parts: Vec<Part>,
    /// Metres per unit, if the file says.
    pub unit: Option<f64>,
    /// Whether the file is a triangle soup, in which each triangle has its own vertices.
    pub soup: bool,
    /// The closing keyword, if the file lacks it and so may be truncated.
    pub missing_end: Option<&'static str>,
    /// The value of [`Mesh::verified_edge`], if the file stores one.
    pub verified_edge: Option<f64>,
    pub notes: Vec<String>,
}

/// The prefix of a message, such as `line 7: `. It is empty for line 0, which stands for a binary file.
pub fn at(line: usize) -> String {
    if line == 0 { String::new() } else { format!("line {line}: ") }
}

impl Raw {
    pub fn node(&mut self, tag: u64, point: [f64; 3], line: usize) -> Parsed<()> {
        match self.tags.insert(tag, self.vertices.len() as u32) {
            Some(old) if self.vertices[old as usize] != point => {
                Err(format!("{}node {tag} is defined twice, at different places", at(line)))
            }
            _ => {
                self.vertices.push(point);
                Ok(())
            }
        }
    }

    /// A tag from which on no node is numbered.
    pub fn free_tag(&self) -> u64 {
        self.tags
            .keys()
            .max()
            .map_or(self.first_tag + self.vertices.len() as u64, |last| last.saturating_add(1))
    }

    /// Adds a `moved` copy of a node under the [`free_tag`](Self::free_tag), advances that, and returns the copy's tag. A node that is not
    /// defined gets a tag that is not either.
    pub fn copy_node(&mut self, tag: u64, free_tag: &mut u64, moved: &dyn Fn([f64; 3]) -> [f64; 3]) -> u64 {
        let Some(vertex) = self.vertex(tag) else { return u64::MAX };
        if !self.tags.is_empty() {
            self.tags.insert(*free_tag, self.vertices.len() as u32);
        }
        self.vertices.push(moved(self.vertices[vertex as usize]));
        std::mem::replace(free_tag, free_tag.saturating_add(1))
    }

    /// Makes `key` the part key of the cells that are added next, and registers `part` for it if it has no part yet.
    pub fn enter(&mut self, key: u64, part: impl FnOnce() -> Part) {
        self.key = key;
        self.parts.entry(key).or_insert_with(part);
    }

    /// Like [`enter`](Self::enter), for cells that also have labels. Empty and repeated labels are dropped.
    pub fn enter_labelled(&mut self, key: u64, part: Part, labels: impl IntoIterator<Item = Part>) {
        let mut kept: Vec<Part> = Vec::new();
        for label in labels {
            if !label.name.is_empty() && label != part && !kept.contains(&label) {
                kept.push(label);
            }
        }
        self.labels.extend((!kept.is_empty()).then_some((key, kept)));
        self.enter(key, || part);
    }

    fn source(&self, line: usize) -> Provenance {
        Provenance { line: line as u32, key: self.key, body: STATOR }
    }

    /// Records a line element. It is not part of the surface, and causes a warning unless it lies along an edge of the mesh.
    pub fn wire(&mut self, tags: &[u64], line: usize) {
        self.wires.push(tags.iter().copied(), self.source(line));
    }

    pub fn polygon(&mut self, tags: &[u64], line: usize) -> Parsed<()> {
        if !(3..=MAX_CORNERS).contains(&tags.len()) {
            return Err(format!(
                "{}a face has {} corners, and must have from 3 to {MAX_CORNERS}",
                at(line),
                tags.len()
            ));
        }
        if self.surface.sources.len() >= MAX_TRIANGLES {
            return Err(format!(
                "the mesh has more than the limit of {MAX_TRIANGLES} triangles; export a coarser one"
            ));
        }
        self.surface.push(tags.iter().copied(), self.source(line));
        Ok(())
    }

    /// Adds a cell whose corners are the leading entries of `tags`.
    pub fn cell(&mut self, cell: Cell, tags: &[u64], line: usize) -> Parsed<()> {
        let tags = tags.get(..cell.corners()).ok_or_else(|| {
            format!("{}an element has {} nodes and needs {}", at(line), tags.len(), cell.corners())
        })?;
        if cell.faces().is_empty() {
            return self.polygon(tags, line);
        }
        if self.solids.insert(face_key(tags)) {
            let source = self.source(line);
            cell.faces()
                .iter()
                .for_each(|face| self.solid_faces.push(face.iter().map(|&corner| tags[corner]), source));
        }
        Ok(())
    }

    /// Triangulates the surface cells or, if there are none, the boundary of the solid cells. The mesh is not yet repaired.
    pub fn into_mesh(mut self) -> Parsed<Mesh> {
        if !self.solid_faces.sources.is_empty() {
            let boundary = boundary(&self.solid_faces);
            if self.surface.sources.is_empty() {
                self.notes.push("the file has only volume elements, so their boundary is the surface".into());
                self.surface = boundary;
            } else if !is_within(&boundary, &self.surface) {
                self.notes.push(
                    "the file's surface elements do not cover the boundary of its volume elements, and only the surface \
                     elements are used; export the whole surface, or the volume alone".into(),
                );
            }
        }
        let (triangles, sources) = self.triangles()?;
        let (keys, bodies): (Vec<u64>, Vec<u16>) =
            sources.iter().map(|source| (source.key, source.body)).unzip();
        self.notes.extend(self.loose_wires(&triangles));
        let (mut parts, part_of) = self.parts_of(&keys);
        parts.append(&mut self.empty_parts);
        let mut mesh = Mesh {
            parts,
            part_of,
            notes: self.notes,
            verified_edge: self.verified_edge,
            ..Mesh::as_given(self.vertices, triangles)
        };
        if bodies.iter().any(|&body| body != STATOR) {
            mesh.assign_bodies(&bodies);
        }
        Ok(mesh)
    }

    fn vertex(&self, tag: u64) -> Option<u32> {
        let counted = || tag.checked_sub(self.first_tag).filter(|&index| index < self.vertices.len() as u64);
        if self.tags.is_empty() { counted().map(|index| index as u32) } else { self.tags.get(&tag).copied() }
    }

    /// Triangulates the surface polygons, and returns the triangles with the provenance of each.
    fn triangles(&self) -> Parsed<(Vec<[u32; 3]>, Vec<Provenance>)> {
        let mut triangles = Vec::with_capacity(self.surface.sources.len());
        let mut sources = Vec::with_capacity(self.surface.sources.len());
        let mut corners = Vec::new();
        // A polygon saved once for each side must be split the same way both times, so that repair finds the duplicates.
        let mut split_before: HashMap<u64, (&[u64], Range<usize>)> = HashMap::new();
        for (tags, source) in self.surface.iter() {
            corners.clear();
            for &tag in tags {
                let undefined = || {
                    format!(
                        "{}an element uses node {tag}, which the file does not define",
                        at(source.line as usize)
                    )
                };
                corners.push(self.vertex(tag).ok_or_else(undefined)?);
            }
            let first = triangles.len();
            if let [a, b, c] = corners[..] {
                triangles.push([a, b, c]);
            } else {
                let place = self.fingerprint(&corners);
                if let Some((front, earlier)) = split_before.get(&place) {
                    if let Some(fan) = self.as_fan(front).filter(|fan| fan.len() == earlier.len()) {
                        triangles[earlier.clone()].copy_from_slice(&fan);
                    }
                    triangles.extend_from_within(earlier.clone());
                } else {
                    triangulate(&self.vertices, &mut corners, &mut triangles);
                    split_before.insert(place, (tags, first..triangles.len()));
                }
            }
            sources.resize(triangles.len(), source);
        }
        Ok((triangles, sources))
    }

    /// Splits a rectangle along the diagonal from its first corner, as exporters do. Returns `None` for any other polygon.
    ///
    /// The two diagonals are equally good, and `triangulate` leaves the choice to rounding. Stored sweeps of meshes that
    /// have each face only once depend on that choice.
    fn as_fan(&self, tags: &[u64]) -> Option<[[u32; 3]; 2]> {
        let [a, b, c, d] = <[u64; 4]>::try_from(tags).ok()?.map(|tag| self.vertex(tag));
        let [a, b, c, d] = [a?, b?, c?, d?];
        let [p, q, r, s] = [a, b, c, d].map(|vertex| Point::from(self.vertices[vertex as usize]));
        let slack = 1e-3 * (r - p).norm();
        let is_rectangle =
            (p + r - q - s).norm() <= slack && ((r - p).norm() - (s - q).norm()).abs() <= slack;
        is_rectangle.then_some([[a, b, c], [a, c, d]])
    }

    /// A hash of the positions of a polygon's sides, which does not depend on its first corner or its orientation.
    fn fingerprint(&self, corners: &[u32]) -> u64 {
        let place = |&vertex: &u32| {
            self.vertices[vertex as usize].map(|x| (x + 0.0).to_bits()).into_iter().fold(1, hashed)
        };
        let sides = corners.iter().map(place).zip(corners.iter().cycle().skip(1).map(place));
        sides.fold(0, |sum: u64, (from, to)| sum.wrapping_add(hashed(1, from.wrapping_add(to))))
    }

    /// Returns the parts that have triangles, in order of appearance, and the index among them for each of `keys`.
    fn parts_of(&self, keys: &[u64]) -> (Vec<Part>, Vec<u32>) {
        let unnamed = Part::default();
        let mut parts = Vec::new();
        let mut places: HashMap<&Part, u32> = HashMap::new();
        let mut part_of = Vec::with_capacity(keys.len());
        for run in keys.chunk_by(|a, b| a == b) {
            let part = self.parts.get(&run[0]).unwrap_or(&unnamed);
            let place = *places.entry(part).or_insert_with(|| {
                parts.push(part.clone());
                parts.len() as u32 - 1
            });
            part_of.resize(part_of.len() + run.len(), place);
        }
        (parts, part_of)
    }

    /// A warning about the line elements that do not lie along an edge of the mesh, if there are any.
    fn loose_wires(&self, triangles: &[[u32; 3]]) -> Option<String> {
        if self.wires.sources.is_empty() {
            return None;
        }
        let edges = Edges::new(triangles);
        let is_edge = |a: u64, b: u64| {
            self.vertex(a).zip(self.vertex(b)).is_some_and(|(a, b)| !edges.on(sorted([a, b])).is_empty())
        };
        // Formats differ in whether a higher-order line lists its far end before or after its interior nodes.
        let is_loose = |tags: &[u64]| {
            tags.len() < 2 || !(is_edge(tags[0], tags[1]) || is_edge(tags[0], tags[tags.len() - 1]))
        };
        let mut loose = self.wires.iter().filter(|(tags, _)| is_loose(tags));
        let first = loose.next()?.0.first().and_then(|&tag| self.vertex(tag));
        let place = first.map(|vertex| {
            format!(", the first at {:.4?} in the file's unit", self.vertices[vertex as usize])
        });
        Some(format!(
            "{} line elements (wires, rods or beams) are off the surface and are left out{}; model them as thin strips or tubes if they conduct",
            1 + loose.count(),
            place.unwrap_or_default()
        ))
    }
}

/// A key for a face or a cell that ignores the order of its nodes: up to N tags, sorted and padded with `u64::MAX`.
fn face_key<const N: usize>(tags: &[u64]) -> [u64; N] {
    let mut key = [u64::MAX; N];
    key.iter_mut().zip(tags).for_each(|(key, &tag)| *key = tag);
    key.sort_unstable();
    key
}

/// The boundary of a volume mesh: the faces that belong to only one solid cell.
pub fn boundary(faces: &Polygons) -> Polygons {
    let mut uses: HashMap<[u64; 4], u32> = HashMap::new();
    faces.iter().for_each(|(tags, _)| *uses.entry(face_key(tags)).or_default() += 1);
    let mut boundary = Polygons::default();
    for (tags, source) in faces.iter().filter(|(tags, _)| uses[&face_key(tags)] == 1) {
        boundary.push(tags.iter().copied(), source);
    }
    boundary
}

fn is_within(part: &Polygons, whole: &Polygons) -> bool {
    let known: HashSet<[u64; 4]> = whole.iter().map(|(tags, _)| face_key(tags)).collect();
    part.iter().all(|(tags, _)| known.contains(&face_key(tags)))
}
