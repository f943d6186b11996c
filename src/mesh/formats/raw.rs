//! What every reader fills: nodes and cells as the file has them.

use std::collections::HashMap;

use crate::mesh::MAX_TRIANGLES;
use crate::mesh::geometry::{Point, area_normal};
use crate::text::Parsed;

/// The most corners of one polygon.
const MAX_CORNERS: usize = 1000;

/// A cell by its corner nodes. Higher-order nodes are not part of it.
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

    /// A solid's faces, counter-clockwise from outside.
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

/// Polygons of node tags, one after another.
#[derive(Default)]
struct Polygons {
    tags: Vec<u64>,
    /// Each polygon's corner count and line.
    sizes: Vec<(u32, u32)>,
}

impl Polygons {
    fn push(&mut self, tags: impl ExactSizeIterator<Item = u64>, line: usize) {
        self.sizes.push((tags.len() as u32, line as u32));
        self.tags.extend(tags);
    }

    fn iter(&self) -> impl Iterator<Item = (&[u64], u32)> {
        let mut rest = &self.tags[..];
        self.sizes.iter().map_while(move |&(size, line)| Some((rest.split_off(..size as usize)?, line)))
    }
}

#[derive(Default)]
pub struct Raw {
    pub vertices: Vec<[f64; 3]>,
    /// The vertex of each tag. Where it is empty, the tags count the vertices from `first_tag`.
    tags: HashMap<u64, u32>,
    pub first_tag: u64,
    surface: Polygons,
    solid_faces: Polygons,
    /// Metres per unit, if the file says.
    pub unit: Option<f64>,
    /// Whether each triangle has vertices of its own.
    pub soup: bool,
    /// The closing keyword, if the file lacks it and so may have been cut short.
    pub missing_end: Option<&'static str>,
    pub notes: Vec<String>,
}

/// `line 7: `, or nothing in a binary file, whose line is 0.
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

    pub fn polygon(&mut self, tags: &[u64], line: usize) -> Parsed<()> {
        if !(3..=MAX_CORNERS).contains(&tags.len()) {
            return Err(format!(
                "{}a face has {} corners, and must have from 3 to {MAX_CORNERS}",
                at(line),
                tags.len()
            ));
        }
        if self.surface.sizes.len() >= MAX_TRIANGLES {
            return Err(format!(
                "the mesh has more than the limit of {MAX_TRIANGLES} triangles; export a coarser one"
            ));
        }
        self.surface.push(tags.iter().copied(), line);
        Ok(())
    }

    /// Adds a cell whose corners are the first of `tags`.
    pub fn cell(&mut self, cell: Cell, tags: &[u64], line: usize) -> Parsed<()> {
        let tags = tags.get(..cell.corners()).ok_or_else(|| {
            format!("{}an element has {} nodes and needs {}", at(line), tags.len(), cell.corners())
        })?;
        for face in cell.faces() {
            self.solid_faces.push(face.iter().map(|&corner| tags[corner]), line);
        }
        if cell.faces().is_empty() { self.polygon(tags, line) } else { Ok(()) }
    }

    /// The surface cells as triangles or, if there are none, the boundary of the solid ones.
    pub fn triangles(&mut self) -> Parsed<Vec<[u32; 3]>> {
        if !self.solid_faces.sizes.is_empty() {
            let boundary = boundary(&self.solid_faces);
            if self.surface.sizes.is_empty() {
                self.notes.push("the file has only volume elements, so their boundary is the surface".into());
                self.surface = boundary;
            } else if !is_within(&boundary, &self.surface) {
                self.notes.push(
                    "the file's surface elements do not cover the boundary of its volume elements, and only the surface \
                     elements are used; export the whole surface, or the volume alone".into(),
                );
            }
        }
        let (mut triangles, mut corners) = (Vec::with_capacity(self.surface.sizes.len()), Vec::new());
        for (tags, line) in self.surface.iter() {
            corners.clear();
            for tag in tags {
                let counted = || {
                    tag.checked_sub(self.first_tag)
                        .filter(|&index| index < self.vertices.len() as u64)
                        .map(|index| index as u32)
                };
                let vertex = if self.tags.is_empty() { counted() } else { self.tags.get(tag).copied() };
                corners.push(vertex.ok_or_else(|| {
                    format!("{}an element uses node {tag}, which the file does not define", at(line as usize))
                })?);
            }
            triangulate(&self.vertices, &mut corners, &mut triangles);
        }
        Ok(triangles)
    }
}

fn face_key(tags: &[u64]) -> [u64; 4] {
    let mut key = [u64::MAX; 4];
    key.iter_mut().zip(tags).for_each(|(key, &tag)| *key = tag);
    key.sort_unstable();
    key
}

/// The faces that only one solid has.
fn boundary(faces: &Polygons) -> Polygons {
    let mut uses: HashMap<[u64; 4], u32> = HashMap::new();
    faces.iter().for_each(|(tags, _)| *uses.entry(face_key(tags)).or_default() += 1);
    let mut boundary = Polygons::default();
    for (tags, line) in faces.iter().filter(|(tags, _)| uses[&face_key(tags)] == 1) {
        boundary.push(tags.iter().copied(), line as usize);
    }
    boundary
}

fn is_within(part: &Polygons, whole: &Polygons) -> bool {
    let known: std::collections::HashSet<_> = whole.iter().map(|(tags, _)| face_key(tags)).collect();
    part.iter().all(|(tags, _)| known.contains(&face_key(tags)))
}

/// Clips ears, the shortest cut first, so a concave polygon keeps its outline.
fn triangulate(vertices: &[[f64; 3]], polygon: &mut Vec<u32>, out: &mut Vec<[u32; 3]>) {
    let point = |vertex: u32| Point::from(vertices[vertex as usize]);
    // A triangle is often written as a quadrilateral with a repeated node.
    if polygon.len() > 3 {
        polygon.dedup();
        if polygon.first() == polygon.last() {
            polygon.pop();
        }
    }
    let normal: Point =
        polygon.windows(2).map(|side| area_normal(&[polygon[0], side[0], side[1]].map(point))).sum();
    let turn = |corners: [u32; 3]| area_normal(&corners.map(point)).dot(&normal);
    while polygon.len() > 3 {
        let n = polygon.len();
        let ear = |i: usize| [polygon[(i + n - 1) % n], polygon[i], polygon[(i + 1) % n]];
        let cut = |i: usize| (point(ear(i)[2]) - point(ear(i)[0])).norm();
        let is_ear = |&i: &usize| {
            let [a, b, c] = ear(i);
            let inside = |&p: &u32| {
                ![a, b, c].contains(&p)
                    && [[a, b, p], [b, c, p], [c, a, p]].into_iter().all(|t| turn(t) >= 0.0)
            };
            turn([a, b, c]) > 1e-9 * cut(i).powi(2) * normal.norm() && !polygon.iter().any(inside)
        };
        let mut by_cut: Vec<usize> = (0..n).collect();
        by_cut.sort_by(|&i, &j| cut(i).total_cmp(&cut(j)));
        let tip = by_cut.into_iter().find(is_ear).unwrap_or(1);
        out.push(ear(tip));
        polygon.remove(tip);
    }
    if let [a, b, c] = polygon[..] {
        out.push([a, b, c]);
    }
}
