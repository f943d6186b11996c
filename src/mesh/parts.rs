//! The named parts that a file puts its triangles in.

use serde::Serialize;

/// An STL solid, a Gmsh physical group, a NASTRAN property, or an OBJ or UNV group.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize)]
pub struct Part {
    /// The number as text, if the part has only that; empty if it has neither.
    pub name: String,
    pub number: Option<u64>,
}

impl Part {
    pub fn named(name: &str) -> Self {
        Self { name: crate::text::printable(name.trim()), number: None }
    }

    pub fn numbered(number: u64, name: Option<&str>) -> Self {
        let name = name.map(Self::named).filter(|part| !part.name.is_empty());
        Self { name: name.map_or_else(|| number.to_string(), |part| part.name), number: Some(number) }
    }
}
