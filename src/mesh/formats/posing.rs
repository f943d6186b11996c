//! Moves the parts of a file by their poses, and gives them to rigid bodies by their spins, while each face still has all its names.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use super::raw::{Polygons, Raw};
use crate::diagnostic::Result;
use crate::mesh::parts::Part;
use crate::mesh::pose::{PartMotions, Pose};
use crate::mesh::spin::{BodyNames, Spin};

impl Raw {
    /// The part and the labels of each key that a face has, and the list of all those names.
    fn names(&self) -> (BTreeMap<u64, Vec<&Part>>, Vec<Part>) {
        static UNNAMED: Part = Part { name: String::new(), number: None };
        let keys: BTreeSet<u64> =
            self.surface.iter().chain(self.solid_faces.iter()).map(|(_, source)| source.key).collect();
        let names_of = |key: u64| {
            let labels = self.labels.get(&key).into_iter().flatten();
            (key, [self.parts.get(&key).unwrap_or(&UNNAMED)].into_iter().chain(labels).collect::<Vec<_>>())
        };
        let of_key: BTreeMap<_, _> = keys.into_iter().map(names_of).collect();
        let mut seen = HashSet::new();
        let all = of_key.values().flatten().copied().filter(|&name| seen.insert(name)).cloned().collect();
        (of_key, all)
    }

    /// Gives the faces whose part or labels the `spins` name to their rotors.
    pub fn assign_bodies(&mut self, spins: &[Spin]) -> Result<()> {
        let (names_of, names) = self.names();
        let bodies = BodyNames::new(spins, &names)?;
        let of_key: HashMap<u64, u16> =
            names_of.iter().map(|(&key, names)| Ok((key, bodies.of(names)?))).collect::<Result<_>>()?;
        let sources = self.surface.sources_mut().chain(self.solid_faces.sources_mut());
        sources.for_each(|source| source.body = of_key[&source.key]);
        Ok(())
    }

    /// Moves the faces whose part or labels the `poses` name, relative to the whole. The coordinates are in a `unit` of so many metres.
    pub fn move_parts(&mut self, poses: &[Pose], unit: f64) -> Result<()> {
        let (names_of, names) = self.names();
        let motions = PartMotions::new(poses, &names, unit)?;
        let of_key: HashMap<u64, _> =
            names_of.iter().filter_map(|(&key, names)| Some((key, motions.of(names)?))).collect();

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
