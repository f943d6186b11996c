//! The solids and the loose faces that Gmsh has tessellated, and the matching of a healed model's to the plain one's.

use std::collections::{HashMap, HashSet};

use super::process::Gmsh;
use super::script::{Healing, LISTING, TRIANGLES};
use crate::diagnostic::{Failure, FailureKind, Result, require};
use crate::mesh::geometry::{Bounds, Point, area, centroid};
use crate::mesh::tree::Tree;

/// The most by which two tessellations of one body differ: in the root of the area and in the centroid, as a share of that root.
const LIKENESS: f64 = 0.02;
/// A face is faulty if its triangles' area misses its own by this share of that, and by this share of the model's. Exports have many faces
/// of no area, such as the caps of sharp trailing edges.
const AREA_ERROR: [f64; 2] = [0.1, 1e-5];

/// A solid, or a face that bounds none.
#[derive(Clone)]
pub struct Body {
    /// Gmsh's label: the names of the assemblies that hold the body and then its own, with `/` between.
    pub label: String,
    pub is_solid: bool,
    pub triangles: Vec<[Point; 3]>,
}

impl Body {
    /// The centroid of the surface, and the root of its area.
    fn moments(&self) -> (Point, f64) {
        let total: f64 = self.triangles.iter().map(area).sum();
        let moment: Point = self.triangles.iter().map(|corners| centroid(corners) * area(corners)).sum();
        (moment / total.max(f64::MIN_POSITIVE), total.sqrt())
    }

    fn bounds(&self) -> Bounds {
        Bounds::of(self.triangles.iter().flatten().copied())
    }
}

/// The result of one run of Gmsh.
pub struct Tessellation {
    /// The solids in the order of the file, and then the loose faces. Each has triangles.
    pub bodies: Vec<Body>,
    /// The number of faces whose triangles do not cover them.
    faulty_faces: usize,
}

impl Tessellation {
    pub fn read(gmsh: &Gmsh<'_>) -> Result<Self> {
        let malformed = || {
            Failure::new(
                FailureKind::File,
                "Gmsh wrote its triangles in an unknown form, or the disk is full",
            )
        };
        let (listing, stl) = (gmsh.output(LISTING), gmsh.output(TRIANGLES));
        let tags = listing.lines().filter_map(|line| line.strip_prefix("face ")?.split(' ').next());
        let triangles = triangles_of_faces(&stl)
            .filter(|faces| faces.len() == tags.clone().count())
            .ok_or_else(malformed)?;
        let faces: HashMap<&str, Vec<[Point; 3]>> = tags.zip(triangles).collect();
        let of_face = |tag: &str| faces.get(tag).cloned().unwrap_or_default();
        let negligible = AREA_ERROR[1] * faces.values().flatten().map(area).sum::<f64>();
        let (mut bodies, mut bounding, mut faulty_faces) = (Vec::<Body>::new(), HashSet::new(), 0);
        for (keyword, rest) in listing.lines().filter_map(|line| line.split_once(' ')) {
            match keyword {
                "solid" => bodies.push(Body { label: rest.into(), is_solid: true, triangles: Vec::new() }),
                "bound" => {
                    bodies.last_mut().ok_or_else(malformed)?.triangles.extend(of_face(rest));
                    bounding.insert(rest);
                }
                "face" => {
                    let mut words = rest.splitn(3, ' ');
                    let [tag, true_area, label] = [(); 3].map(|()| words.next().unwrap_or_default());
                    let true_area = true_area.parse::<f64>().map_err(|_| malformed())?.abs();
                    let covered: f64 = faces.get(tag).into_iter().flatten().map(area).sum();
                    faulty_faces +=
                        usize::from((covered - true_area).abs() > negligible.max(AREA_ERROR[0] * true_area));
                    if !bounding.contains(tag) {
                        bodies.push(Body { label: label.into(), is_solid: false, triangles: of_face(tag) });
                    }
                }
                _ => {}
            }
        }
        bodies.retain(|body| !body.triangles.is_empty());
        require!(
            !bodies.is_empty(),
            else Failure::new(FailureKind::File, "Gmsh finds no surface in this file").cure("export its solids or faces, and not only curves")
        );
        Ok(Self { bodies, faulty_faces })
    }

    pub fn warning(&self) -> Option<String> {
        (self.faulty_faces > 0).then(|| {
            format!(
                "Gmsh could not tessellate the whole of {} of the file's faces, so the target may have holes; look for open edges, and export the model again if it has",
                self.faulty_faces
            )
        })
    }

    /// The healing that would give neighbouring bodies the same vertices, if any could. Sewing would take solids apart.
    pub fn healing(&self) -> Option<Healing> {
        let diagonal = Bounds::around(self.bodies.iter().map(Body::bounds)).size().norm();
        let solids: Vec<Bounds> = self
            .bodies
            .iter()
            .filter(|body| body.is_solid)
            .map(|body| body.bounds().grown(1e-3 * diagonal))
            .collect();
        if solids.is_empty() {
            return (self.bodies.len() > 1).then_some(Healing::Sewing { diagonal });
        }
        let meets_earlier =
            |(at, own): (usize, &Bounds)| solids[..at].iter().any(|earlier| earlier.overlaps(own));
        solids.iter().enumerate().any(meets_earlier).then_some(Healing::Imprinting)
    }

    /// These bodies with the triangles of the `healed` ones, which have lost their names and their order. Returns `None` unless each
    /// body has one like it there.
    pub fn with_triangles_of(&self, healed: Self) -> Option<Vec<Body>> {
        if healed.bodies.len() != self.bodies.len() || healed.faulty_faces > self.faulty_faces {
            return None;
        }
        let moments: Vec<(Point, f64)> = healed.bodies.iter().map(Body::moments).collect();
        let tree = Tree::of_points(moments.iter().map(|moments| moments.0));
        let mut unclaimed: Vec<Option<Body>> = healed.bodies.into_iter().map(Some).collect();
        let with_likest = |body: &Body| {
            let (centre, size) = body.moments();
            let mut likest = (LIKENESS * size, None);
            tree.within(centre, LIKENESS * size, |at| {
                let unlikeness = (moments[at].0 - centre).norm() + (moments[at].1 - size).abs();
                if unlikeness <= likest.0 && unclaimed[at].is_some() {
                    likest = (unlikeness, Some(at));
                }
            });
            let triangles = unclaimed[likest.1?].take()?.triangles;
            Some(Body { label: body.label.clone(), is_solid: body.is_solid, triangles })
        };
        self.bodies.iter().map(with_likest).collect()
    }
}

/// The triangles of each face in Gmsh's STL, which has a solid for each in the order of the listing.
fn triangles_of_faces(stl: &str) -> Option<Vec<Vec<[Point; 3]>>> {
    let (mut faces, mut corners) = (Vec::new(), Vec::new());
    for line in stl.lines() {
        if let Some(words) = line.trim_start().strip_prefix("vertex ") {
            let mut numbers = words.split_whitespace().map(|word| word.parse().ok());
            corners.push(Point::new(numbers.next()??, numbers.next()??, numbers.next()??));
        } else if line.starts_with("endsolid") {
            faces.push(std::mem::take(&mut corners).as_chunks().0.to_vec());
        }
    }
    Some(faces)
}
