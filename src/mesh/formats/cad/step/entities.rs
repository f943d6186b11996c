//! The entities of a STEP file that describe its products and its units (ISO 10303-41 and -43).

use std::collections::HashMap;

use super::lexer::Statement;

pub const PRODUCT: &str = "PRODUCT";
/// An instance of a product in an assembly.
pub const INSTANCE: &str = "NEXT_ASSEMBLY_USAGE_OCCURRENCE";
const SOLIDS: [&str; 3] = ["MANIFOLD_SOLID_BREP", "BREP_WITH_VOIDS", "FACETED_BREP"];
const SHEET: &str = "SHELL_BASED_SURFACE_MODEL";
/// The entities that are kept have one of these in a keyword. The others are geometry.
const KEPT: [&str; 9] =
    ["PRODUCT", "REPRESENTATION", "BREP", "UNIT", "ASSEMBLY", "MEASURE", "_MODEL", "_SET", "MAPPED_ITEM"];
const SI_PREFIXES: [(&str, f64); 6] = [
    (".KILO.", 1e3),
    (".DECI.", 0.1),
    (".CENTI.", 1e-2),
    (".MILLI.", 1e-3),
    (".MICRO.", 1e-6),
    (".NANO.", 1e-9),
];

#[derive(Default)]
pub struct Entities<'a> {
    /// The entities in the order of the file.
    pub all: Vec<Statement<'a>>,
    place_of: HashMap<u64, usize>,
}

/// A product with its geometry.
pub struct Shape<'s> {
    pub product: &'s Statement<'s>,
    pub definition: &'s Statement<'s>,
    /// The representation that an assembly places.
    pub representation: u64,
    /// The solids, the sheets and the sets of curves or faces, each with the representation that lists it.
    pub items: Vec<(&'s Statement<'s>, &'s Statement<'s>)>,
}

pub fn is_solid(entity: &Statement<'_>) -> bool {
    SOLIDS.iter().any(|solid| entity.is(solid))
}

/// Whether an entity is a solid or a sheet.
pub fn is_body(entity: &Statement<'_>) -> bool {
    is_solid(entity) || entity.is(SHEET)
}

impl<'a> Entities<'a> {
    /// Keeps a statement if it is one of the entities of interest.
    pub fn offer(&mut self, statement: Statement<'a>) {
        let mut keywords = statement.words.iter().filter(|word| word.starts_with(char::is_alphabetic));
        let is_kept = keywords.any(|keyword| KEPT.iter().any(|part| keyword.contains(part)));
        if let Some(id) = statement.id.filter(|_| is_kept) {
            self.place_of.insert(id, self.all.len());
            self.all.push(statement);
        }
    }

    fn get(&self, id: u64) -> Option<&Statement<'a>> {
        Some(&self.all[*self.place_of.get(&id)?])
    }

    /// The entities that one refers to, as far as they are kept.
    fn referred<'s>(&'s self, by: &'s Statement<'_>) -> impl Iterator<Item = &'s Statement<'s>> {
        by.references.iter().filter_map(|(id, _)| self.get(*id))
    }

    /// The unit of length of the first representation that has one, in metres.
    pub fn unit(&self) -> Option<f64> {
        let contexts = self.all.iter().filter(|entity| entity.has("GLOBAL_UNIT_ASSIGNED_CONTEXT"));
        let mut unit =
            contexts.flat_map(|context| self.referred(context)).find(|unit| unit.has("LENGTH_UNIT"))?;
        let mut metres = 1.0;
        // A unit such as the foot is a measure of another, which may be the inch, and so on to an SI unit.
        for _ in 0..4 {
            if unit.has("SI_UNIT") {
                metres *= SI_PREFIXES.iter().find(|prefix| unit.has(prefix.0)).map_or(1.0, |prefix| prefix.1);
                return Some(metres).filter(|metres| metres.is_normal() && *metres > 0.0);
            }
            let measure = self.referred(unit).find(|measure| measure.has("LENGTH_MEASURE"))?;
            metres *= measure.words.iter().find_map(|word| word.parse::<f64>().ok())?;
            unit = self.referred(measure).next()?;
        }
        None
    }

    pub fn shapes(&self) -> Vec<Shape<'_>> {
        let mut related: HashMap<u64, Vec<u64>> = HashMap::new();
        for relationship in self.all.iter().filter(|entity| entity.is("SHAPE_REPRESENTATION_RELATIONSHIP")) {
            if let [(a, _), (b, _)] = relationship.references[..] {
                related.entry(a).or_default().push(b);
                related.entry(b).or_default().push(a);
            }
        }
        let shape_of = |link: &Statement<'_>| {
            // The link leads to the product's shape, that to its definition, that to its formation, and that to the product.
            let next = |entity: &Statement<'_>| self.get(entity.reference(0)?);
            let definition = next(next(link)?)?;
            let product = next(next(definition)?).filter(|product| product.is(PRODUCT))?;
            let representation = link.reference(1)?;
            let lists =
                [&representation].into_iter().chain(related.get(&representation).into_iter().flatten());
            let items = lists
                .filter_map(|&id| self.get(id))
                .flat_map(|list| self.referred(list).map(move |item| (item, list)));
            let is_geometry = |item: &Statement<'_>| {
                is_body(item) || item.is("GEOMETRIC_SET") || item.is("GEOMETRIC_CURVE_SET")
            };
            Some(Shape {
                product,
                definition,
                representation,
                items: items.filter(|item| is_geometry(item.0)).collect(),
            })
        };
        self.all
            .iter()
            .filter(|entity| entity.is("SHAPE_DEFINITION_REPRESENTATION"))
            .filter_map(shape_of)
            .collect()
    }
}
