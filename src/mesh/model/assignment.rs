//! From the materials that were named to the file's parts.

use serde::{Deserialize, Serialize};

use crate::diagnostic::{Cure, Failure, Result, require};
use crate::material::Material;
use crate::mesh::parts::Part;
use crate::text::quoted;

/// A material for the part of this name or number, or for every part that is not named.
pub type Assignment = (Option<String>, Material);

/// The most parts that a message lists.
const MOST_LISTED: usize = 30;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Makeup {
    /// As they were given.
    pub assignments: Vec<Assignment>,
    /// Each once. The first is metal.
    pub materials: Vec<Material>,
    /// The file's.
    pub parts: Vec<Part>,
    /// Each one's material.
    pub of_part: Vec<u32>,
}

impl Makeup {
    pub fn new(parts: &[Part], assignments: &[Assignment]) -> Result<Self> {
        let mut materials = vec![Material::Metal];
        let mut named = vec![None; parts.len()];
        let mut default = None;
        for (name, material) in assignments {
            material.validate()?;
            if !material.is_metal() && !materials.contains(material) {
                materials.push(material.clone());
            }
            let place = materials.iter().position(|known| known == material).unwrap_or(0) as u32;
            let Some(name) = name else {
                require!(
                    default.replace(place).is_none(),
                    "two materials are given with no part's name; name the part of all but one"
                );
                continue;
            };
            for part in matching(parts, name)? {
                require!(
                    named[part].replace(place).is_none(),
                    "the part {} is given two materials; keep one",
                    parts[part].label()
                );
            }
        }
        let of_part = named.into_iter().map(|place| place.or(default).unwrap_or(0)).collect();
        Ok(Self { assignments: assignments.to_vec(), materials, parts: parts.to_vec(), of_part })
    }

    pub fn is_metal(&self) -> bool {
        self.of_part.iter().all(|&material| material == 0)
    }

    pub fn material(&self, part: u32) -> &Material {
        &self.materials[self.of_part[part as usize] as usize]
    }
}

/// The parts of this name, or else of this number, or else of this name in other letter case.
fn matching(parts: &[Part], name: &str) -> Result<Vec<usize>> {
    let name = name.trim();
    let tests: [&dyn Fn(&Part) -> bool; 3] = [
        &|part| part.name == name,
        &|part| part.number.is_some() && part.number == name.parse().ok(),
        &|part| part.may_be_called(name),
    ];
    let mut found =
        tests.iter().map(|test| (0..parts.len()).filter(|&part| test(&parts[part])).collect::<Vec<_>>());
    found.find(|found| !found.is_empty()).ok_or_else(|| {
        if parts.iter().all(|part| part.name.is_empty()) {
            return Failure::input(format!("there is no part {}: the file names none", quoted(name)))
                .cure("give the material with no part's name")
                .cure("export named parts, as ASCII STL, Gmsh, NASTRAN, UNV or OBJ can");
        }
        let listed: Vec<String> = parts.iter().take(MOST_LISTED).map(Part::label).collect();
        let more = if parts.len() > MOST_LISTED {
            format!(" and {} more", parts.len() - MOST_LISTED)
        } else {
            String::new()
        };
        Failure::input(format!(
            "there is no part {}; the parts are {}{more}",
            quoted(name),
            listed.join(", ")
        ))
        .cure_if(!more.is_empty(), Cure::Inspect)
    })
}
