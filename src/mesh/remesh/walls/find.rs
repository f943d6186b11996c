//! Finds the thin walls in which one face is simply an offset of the other.
//!
//! A patch is a smooth piece of one part. It lines a thin wall if rays along its normals meet a parallel face close by.
//! Such patches that meet at an edge form a sheet, and a wall is two sheets across from each other, with any rim
//! between them.

use std::collections::{BTreeMap, BTreeSet};

use super::faces::Faces;
use super::{AT_CORNERS, Footing, Layer, Lining, PARALLEL, Role, Wall};
use crate::mesh::Mesh;
use crate::mesh::geometry::{angle_between, area};
use crate::mesh::model::{Model, OPEN_AIR};
use crate::mesh::remesh::SHARP;
use crate::mesh::topology::{Edges, Groups, Side};
use crate::parallel::Parallel;
use crate::sorting::IndirectSort;

/// A patch lines a wall if more than this fraction of its area has a parallel face across the wall. The rest overhangs
/// at the wall's corners.
const LINED: f64 = 0.5;
/// The borders of parts on the two faces correspond if more than this fraction of each patch lies across from a single part.
const CORRESPONDING: f64 = 0.85;

/// One side of a patch: the patch's index, and 0 for the front or 1 for the back.
type PatchSide = (usize, usize);

/// A mesh divided into smooth patches, with what lies across a thin wall from each triangle.
struct Survey<'a> {
    mesh: &'a Mesh,
    model: &'a Model,
    faces: &'a Faces,
    reach: f64,
    edges: Edges,
    /// Each patch's triangles.
    patches: Vec<Vec<usize>>,
    patch_of: Vec<usize>,
    /// The parallel triangle across a thin wall, if there is one, for the front and the back of each triangle.
    across: Vec<[Option<usize>; 2]>,
}

impl Layer {
    /// Finds a set of walls, at most `reach` thick, that share no face. Returns `None` if there is no such wall.
    pub(super) fn find(mesh: &Mesh, reach: f64) -> Option<Self> {
        let faces = Faces::new(mesh);
        let survey = Survey::new(mesh, mesh.model.as_ref()?, &faces, reach);
        let mut sheets = survey.sheets();
        // If either face could be the base, prefer the one in open air, which the incident wave meets.
        sheets.sort_indirectly_by_key(|sheet| survey.region(sheet[0].0, 1 - sheet[0].1) == Some(OPEN_AIR));
        let sheet_of: BTreeMap<PatchSide, &[PatchSide]> =
            sheets.iter().flat_map(|sheet| sheet.iter().map(|&member| (member, &sheet[..]))).collect();

        let mut roles = vec![Role::Other; mesh.triangles.len()];
        let mut walls = Vec::new();
        for offset in &sheets {
            // In a wall of several layers, the outermost goes first.
            let is_inner = offset.iter().any(|&(patch, side)| sheet_of.contains_key(&(patch, 1 - side)));
            let opposite = survey.commonest(offset, |other, side| {
                sheet_of.get(&(survey.patch_of[other], side)).map(|sheet| sheet[0])
            });
            let Some((first, _)) = opposite.filter(|&(first, _)| !is_inner && first != offset[0]) else {
                continue;
            };
            let Some((wall, patch_roles)) = survey.wall(walls.len(), sheet_of[&first], offset) else {
                continue;
            };
            if patch_roles.keys().all(|&patch| roles[survey.patches[patch][0]] == Role::Other) {
                for (patch, role) in patch_roles {
                    survey.patches[patch].iter().for_each(|&triangle| roles[triangle] = role);
                }
                walls.push(wall);
            }
        }
        (!walls.is_empty()).then_some(Self { input: faces, roles, walls, reach })
    }
}

impl<'a> Survey<'a> {
    fn new(mesh: &'a Mesh, model: &'a Model, faces: &'a Faces, reach: f64) -> Self {
        let count = mesh.triangles.len();
        let edges = Edges::new(&mesh.triangles);
        let mut groups = Groups::new(count);
        for sides in edges.iter() {
            if let [one, other] = sides
                && let [a, b] = [one, other].map(|side| side.triangle as usize)
                && mesh.part_of[a] == mesh.part_of[b]
                && angle_between(faces.normals[a], faces.normals[b]) <= SHARP
            {
                groups.join(one.triangle, other.triangle);
            }
        }
        let mut patches: Vec<Vec<usize>> = Vec::new();
        let mut patch_of = vec![0; count];
        for (triangle, first) in groups.labels().into_iter().map(|first| first as usize).enumerate() {
            if first == triangle {
                patch_of[first] = patches.len();
                patches.push(Vec::new());
            }
            patch_of[triangle] = patch_of[first];
            patches[patch_of[first]].push(triangle);
        }
        let across = |triangle: usize| {
            let regions = model.interfaces[mesh.part_of[triangle] as usize].regions;
            [0, 1].map(|side| {
                regions[side].filter(|&region| region != OPEN_AIR && regions[0] != regions[1])?;
                let is_parallel =
                    |&other: &usize| faces.normals[other].dot(&faces.normals[triangle]).abs() > PARALLEL;
                faces.across(triangle, side, reach).filter(is_parallel)
            })
        };
        let across = (0..count).par_map(across);
        Self { mesh, model, faces, reach, edges, patches, patch_of, across }
    }

    fn part(&self, patch: usize) -> u32 {
        self.mesh.part_of[self.patches[patch][0]]
    }

    fn region(&self, patch: usize, side: usize) -> Option<u32> {
        self.model.interfaces[self.part(patch) as usize].regions[side]
    }

    /// The side of a patch that a region is on.
    fn side_toward(&self, patch: usize, region: Option<u32>) -> Option<usize> {
        (0..2).find(|&side| self.region(patch, side) == region)
    }

    fn area<'t>(&self, triangles: impl IntoIterator<Item = &'t usize>) -> f64 {
        triangles.into_iter().map(|&triangle| area(&self.faces.corners[triangle])).sum()
    }

    fn triangles(&self, sheet: &[PatchSide]) -> Vec<usize> {
        sheet.iter().flat_map(|&(patch, _)| &self.patches[patch]).copied().collect()
    }

    /// The connected sets of patches that line a thin wall.
    fn sheets(&self) -> Vec<Vec<PatchSide>> {
        let is_lining = |(patch, side): PatchSide| {
            let triangles = &self.patches[patch];
            self.area(triangles.iter().filter(|&&triangle| self.across[triangle][side].is_some()))
                > LINED * self.area(triangles)
        };
        let all = (0..self.patches.len()).flat_map(|patch| [(patch, 0), (patch, 1)]);
        let linings: BTreeSet<PatchSide> = all.filter(|&member| is_lining(member)).collect();
        let number = |(patch, side): PatchSide| (2 * patch + side) as u32;
        let mut groups = Groups::new(2 * self.patches.len());
        for sides in self.edges.iter().filter(|_| !linings.is_empty()) {
            let beside = || {
                sides.iter().flat_map(|side| [0, 1].map(|own| (self.patch_of[side.triangle as usize], own)))
            };
            for one in beside().filter(|member| linings.contains(member)) {
                let is_of_same_wall = |other: &PatchSide| {
                    linings.contains(other) && self.region(other.0, other.1) == self.region(one.0, one.1)
                };
                beside()
                    .filter(is_of_same_wall)
                    .for_each(|other| _ = groups.join(number(one), number(other)));
            }
        }
        let mut sheets: BTreeMap<u32, Vec<PatchSide>> = BTreeMap::new();
        linings
            .into_iter()
            .for_each(|member| sheets.entry(groups.find(number(member))).or_default().push(member));
        sheets.into_values().collect()
    }

    /// The value of `key` that lies across from the largest area of a sheet, and that area as a fraction of all that
    /// has a face across from it. `key` takes the triangle across the wall and the side of it that faces the wall.
    fn commonest<Key: Ord>(
        &self,
        sheet: &[PatchSide],
        key: impl Fn(usize, usize) -> Option<Key>,
    ) -> Option<(Key, f64)> {
        let mut areas: BTreeMap<Key, f64> = BTreeMap::new();
        let mut total = 0.0;
        for &(patch, side) in sheet {
            for triangle in &self.patches[patch] {
                let Some(other) = self.across[*triangle][side] else { continue };
                total += self.area([triangle]);
                let met = self.side_toward(self.patch_of[other], self.region(patch, side));
                if let Some(key) = met.and_then(|met| key(other, met)) {
                    *areas.entry(key).or_default() += self.area([triangle]);
                }
            }
        }
        areas.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map(|(key, area)| (key, area / total))
    }

    /// Builds the wall with the index `wall` between two sheets, and gives the role of each of its patches. Returns
    /// `None` if the `offset` sheet cannot be rebuilt from the `base`.
    fn wall(
        &self,
        wall: usize,
        base: &[PatchSide],
        offset: &[PatchSide],
    ) -> Option<(Wall, BTreeMap<usize, Role>)> {
        let mut roles: BTreeMap<usize, Role> =
            offset.iter().map(|&(patch, _)| (patch, Role::Offset { wall })).collect();
        for &(patch, side) in base {
            let ((part, met), _) = self
                .commonest(&[(patch, side)], |other, met| Some((self.mesh.part_of[other], met)))
                .filter(|&(_, share)| share > CORRESPONDING)?;
            roles.insert(patch, Role::Base { wall, side, far: Lining { part, side: met } });
        }
        // A part on the offset face whose border the base lacks would be lost.
        for &(patch, side) in offset {
            let made_as = |other: usize, _| match roles.get(&self.patch_of[other]) {
                Some(Role::Base { far, .. }) => Some(far.part),
                _ => None,
            };
            self.commonest(&[(patch, side)], made_as)
                .filter(|&(part, share)| part == self.part(patch) && share > CORRESPONDING)?;
        }

        let region = self.region(base[0].0, base[0].1);
        let [base_triangles, offset_triangles] = [base, offset].map(|sheet| self.triangles(sheet));
        let (rim_patches, footing) = self.rim(&offset_triangles, &roles, region)?;
        roles.extend(rim_patches.iter().map(|&(patch, _)| (patch, Role::Rim { wall })));
        let linings = rim_patches.iter().map(|&(patch, side)| Lining { part: self.part(patch), side });
        let rim = single(linings)?;

        let rim_triangles = self.triangles(&rim_patches);
        let role_of = |triangle: usize| roles.get(&self.patch_of[triangle]).copied().unwrap_or(Role::Other);
        let is_base = |triangle: usize| matches!(role_of(triangle), Role::Base { .. });
        let is_offset = |triangle: usize| matches!(role_of(triangle), Role::Offset { .. });
        // The base, the offset face and the rim must enclose the wall, with no other face.
        let is_enclosed = |sides: &[Side]| {
            let own = sides.iter().filter(|side| role_of(side.triangle as usize) != Role::Other).count();
            own == 2 || self.is_on_ground(sides)
        };
        let is_sound = self.edges_of(&base_triangles).chain(self.edges_of(&rim_triangles)).all(is_enclosed)
            && self.lie_near(&offset_triangles, is_base)
            && self.lie_near(&rim_triangles, is_base)
            && self.lie_near(&base_triangles, is_offset);
        let area_ratio = self.area(&offset_triangles) / self.area(&base_triangles);
        is_sound.then_some((Wall { rim, footing, area_ratio }, roles))
    }

    /// Finds the rim: the patches that close the wall's `region` at the edges of its offset face, and any footing that
    /// continues from them. Returns `None` if anything else is attached to the offset face.
    fn rim(
        &self,
        offset: &[usize],
        roles: &BTreeMap<usize, Role>,
        region: Option<u32>,
    ) -> Option<(Vec<PatchSide>, Option<Footing>)> {
        let patch = |side: &Side| self.patch_of[side.triangle as usize];
        let mut patches = BTreeSet::new();
        let mut footings = Vec::new();
        for sides in self.edges_of(offset) {
            let is_other = |side: &&Side| !matches!(roles.get(&patch(side)), Some(Role::Offset { .. }));
            let (rims, others): (Vec<&Side>, Vec<&Side>) = sides
                .iter()
                .filter(is_other)
                .partition(|side| self.side_toward(patch(side), region).is_some());
            if rims.is_empty() && others.is_empty() && (sides.len() == 2 || self.is_on_ground(sides)) {
                continue;
            }
            let [rim] = rims[..] else { return None };
            if roles.contains_key(&patch(rim)) || sides.len() != 2 + others.len() || others.len() > 1 {
                return None;
            }
            patches.insert((patch(rim), self.side_toward(patch(rim), region)?));
            let Some(other) = others.first() else {
                footings.push(None);
                continue;
            };
            let is_reversed = other.ascending == rim.ascending;
            let [own, beyond] = [rim, other].map(|side| self.faces.normals[side.triangle as usize]);
            if angle_between(if is_reversed { -own } else { own }, beyond) > SHARP {
                return None;
            }
            footings.push(Some(Footing { part: self.part(patch(other)), is_reversed }));
        }
        Some((patches.into_iter().collect(), single(footings.into_iter())?.flatten()))
    }

    /// The triangle sides that meet on each edge of these triangles. An interior edge is listed twice.
    fn edges_of<'s>(&'s self, triangles: &'s [usize]) -> impl Iterator<Item = &'s [Side]> {
        triangles
            .iter()
            .flat_map(|&triangle| self.mesh.facet(triangle).sides())
            .map(|side| self.edges.on(side.vertices))
    }

    fn is_on_ground(&self, sides: &[Side]) -> bool {
        self.model.is_closed_by_ground() && self.mesh.is_on_ground(&sides[0].ends)
    }

    /// Whether every corner of these triangles is within a thin wall's thickness of a triangle for which `is_opposite`
    /// holds.
    fn lie_near(&self, triangles: &[usize], is_opposite: impl Fn(usize) -> bool + Sync) -> bool {
        let mut vertices: Vec<u32> =
            triangles.iter().flat_map(|&triangle| self.mesh.triangles[triangle]).collect();
        vertices.sort_unstable();
        vertices.dedup();
        let is_near = |&vertex: &u32| {
            self.faces.nearest(self.mesh.point(vertex), AT_CORNERS * self.reach, &is_opposite).is_some()
        };
        vertices.iter().par_tasks().try_for_each(|vertex| is_near(vertex).then_some(()).ok_or(())).is_ok()
    }
}

/// The value that all the items share. Returns `Some(None)` if there are no items, and `None` if they differ.
fn single<T: PartialEq>(mut items: impl Iterator<Item = T>) -> Option<Option<T>> {
    let first = items.next();
    items.all(|item| Some(item) == first).then_some(first)
}
