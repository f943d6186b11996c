//! The mesh that remeshing starts from: the input itself, or a decimated copy that is reused for several meshes.

use super::features::{Curve, Features};
use crate::mesh::Mesh;
use crate::mesh::editable::Face;
use crate::mesh::geometry::Point;

/// How a vertex may move: anywhere on the surface, along its feature curve or its seam, or not at all.
#[derive(Clone, Copy, PartialEq)]
pub enum Kind {
    Free,
    OnCurve,
    OnSeam,
    Corner,
}

impl Kind {
    /// The kind of a vertex within a curve.
    pub fn along(curve: &Curve) -> Self {
        if curve.is_seam { Self::OnSeam } else { Self::OnCurve }
    }

    /// Whether the surface is smooth at the vertex.
    pub fn is_smooth(self) -> bool {
        matches!(self, Self::Free | Self::OnSeam)
    }
}

/// An edge on a feature curve.
#[derive(Clone, Copy)]
pub struct CurveEdge {
    pub ends: [u32; 2],
    pub curve: usize,
    /// The arc length along the curve at each end of the edge.
    pub arc: [f64; 2],
}

pub struct Seed {
    pub points: Vec<Point>,
    pub kinds: Vec<Kind>,
    pub faces: Vec<Face>,
    pub curve_edges: Vec<CurveEdge>,
}

impl Seed {
    pub fn new(input: &Mesh, features: &Features) -> Self {
        let mut kinds = vec![Kind::Free; input.vertices().len()];
        let mut curve_edges = Vec::new();
        for curve in &features.curves {
            curve.vertices.iter().for_each(|&vertex| kinds[vertex as usize] = Kind::along(curve));
            for (ends, arc) in curve.vertices.windows(2).zip(curve.arc.windows(2)) {
                curve_edges.push(CurveEdge {
                    ends: [ends[0], ends[1]],
                    curve: curve.index,
                    arc: [arc[0], arc[1]],
                });
            }
        }
        kinds
            .iter_mut()
            .zip(&features.is_corner)
            .filter(|item| *item.1)
            .for_each(|item| *item.0 = Kind::Corner);
        Self { points: input.points().collect(), kinds, faces: Face::all(input), curve_edges }
    }

    /// Removes the vertices that belong to no face, and renumbers the rest.
    pub fn compacted(mut self) -> Self {
        let mut kept: Vec<u32> = self.faces.iter().flat_map(|face| face.vertices).collect();
        kept.sort_unstable();
        kept.dedup();
        let mut new_index = vec![0; self.points.len()];
        kept.iter().zip(0..).for_each(|(&vertex, index)| new_index[vertex as usize] = index);
        let corners = self.faces.iter_mut().flat_map(|face| &mut face.vertices);
        let ends = self.curve_edges.iter_mut().flat_map(|edge| &mut edge.ends);
        corners.chain(ends).for_each(|vertex| *vertex = new_index[*vertex as usize]);
        self.points = kept.iter().map(|&vertex| self.points[vertex as usize]).collect();
        self.kinds = kept.iter().map(|&vertex| self.kinds[vertex as usize]).collect();
        self
    }
}
