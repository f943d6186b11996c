//! Moves the parts of a file by their poses, while each face still has all its names.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::raw::{Polygons, Raw};
use crate::diagnostic::Result;
use crate::mesh::parts::Part;
use crate::mesh::pose::{PartMotions, Pose};

impl Raw {
    /// Moves the faces whose part or labels the `poses` name, relative to the whole. The coordinates are in a `unit` of so many metres.
    pub fn move_parts(&mut self, poses: &[Pose], unit: f64) -> Result<()> {
        let keys: BTreeSet<u64> =
            self.surface.iter().chain(self.solid_faces.iter()).map(|(_, source)| source.key).collect();
        let unnamed = Part::default();
        let names_of = |key: &u64| -> Vec<&Part> {
            [self.parts.get(key).unwrap_or(&unnamed)]
                .into_iter()
                .chain(self.labels.get(key).into_iter().flatten())
                .collect()
        };
        let mut seen = HashSet::new();
        let names: Vec<Part> =
            keys.iter().flat_map(names_of).filter(|&name| seen.insert(name)).cloned().collect();
        let motions = PartMotions::new(poses, &names, unit)?;
        let of_key: HashMap<u64, _> =
            keys.iter().filter_map(|key| Some((*key, motions.of(&names_of(key))?))).collect();

        // Each moved part gets nodes of its own. Repair merges those that are still where another part's are.
        let mut free_tag = self.free_tag();
        let [surface, solid_faces] =
            [std::mem::take(&mut self.surface), std::mem::take(&mut self.solid_faces)];
        [self.surface, self.solid_faces] = [surface, solid_faces].map(|polygons| {
            let mut posed = Polygons::default();
            let mut copies = HashMap::new();
            for (tags, source) in polygons.iter() {
                let tag_of = |&tag: &u64| match of_key.get(&source.key) {
                    Some(moved) => *copies
                        .entry((tag, source.key))
                        .or_insert_with(|| self.copy_node(tag, &mut free_tag, moved)),
                    None => tag,
                };
                posed.push(tags.iter().map(tag_of), source);
            }
            posed
        });
        self.soup = true;
        Ok(())
    }
}
