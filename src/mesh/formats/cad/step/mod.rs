//! Checks a STEP file for damage, finds its unit and its names, and makes the copy that Gmsh reads.
//!
//! OpenCASCADE passes over what it cannot read, so a damaged file would give a part of the target. Gmsh joins names with `/`, so the copy
//! has a token such as `name17` for each, which is looked up afterwards. Gmsh names no body of a product that has several, so in the copy
//! each of those is a product of its own.

mod entities;
mod lexer;

use std::collections::{BTreeMap, HashMap, HashSet};

use super::CadFile;
use super::bodies::Body;
use crate::text::{Parsed, quoted, starts_with_any_case};
use entities::{Entities, INSTANCE, PRODUCT, Shape, is_body, is_solid};
use lexer::{Statement, decoded, for_each_statement};

const TOKEN: &str = "name";

/// The changes that make the copy: for each place in the file, where the replaced text ends and what replaces it.
type Edits = BTreeMap<usize, (usize, String)>;

pub fn matches(start: &str) -> bool {
    let mut rest = start.trim_start();
    while let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
        rest = after.trim_start();
    }
    starts_with_any_case(rest, "ISO-10303-21")
}

/// The names of a STEP file.
#[derive(Default)]
pub struct StepNames {
    /// The names that each token stands for, by its entity's number: an instance's, a body's, or a product's and its only body's.
    of_token: HashMap<u64, Vec<String>>,
    /// The tokens that a solid's label must end in.
    of_solids: Vec<u64>,
}

pub fn checked(text: &str) -> Parsed<CadFile> {
    let (mut defined, mut used) = (HashSet::new(), Vec::new());
    let (mut entities, mut edits) = (Entities::default(), Edits::new());
    let (mut has_end, mut end_of_data) = (false, 0);
    for_each_statement(text, &mut |statement| {
        has_end |= statement.is("END-ISO-10303-21");
        defined.extend(statement.id);
        used.extend(statement.references.iter().map(|reference| reference.0));
        end_of_data = statement.id.map_or(end_of_data, |_| statement.end + 1);
        edit_strings(text, &statement, &mut edits);
        entities.offer(statement);
    })?;
    if !has_end {
        return Err("this STEP file ends without `END-ISO-10303-21;`, so it is truncated".into());
    }
    // Some programs write #0 for a reference to nothing.
    if let Some(missing) = used.iter().find(|&id| *id != 0 && !defined.contains(id)) {
        return Err(format!("this STEP file is damaged: it refers to an entity #{missing}, and has none"));
    }

    let mut names = StepNames::default();
    for entity in entities.all.iter().filter(|entity| entity.is(PRODUCT) || entity.is(INSTANCE)) {
        names.add(entity, name_of(text, entity, if entity.is(PRODUCT) { &[1, 0] } else { &[1] }));
    }
    // A mapped item places a representation, which must then keep its bodies.
    let may_split = !entities.all.iter().any(|entity| entity.is("MAPPED_ITEM"));
    let (mut free_id, mut added) =
        (defined.iter().max().map_or(1, |last| last.saturating_add(1)), String::new());
    for shape in entities.shapes() {
        let is_split = may_split && shape.items.len() > 1;
        for &(body, list) in
            shape.items.iter().filter(|(item, _)| is_body(item) && (is_split || shape.items.len() == 1))
        {
            let named = if is_split { body } else { shape.product };
            names.add(named, name_of(text, body, &[0]));
            names.of_solids.extend(named.id.filter(|_| is_solid(body)));
            added.extend(
                is_split.then(|| as_own_product(&shape, [body, list], &mut free_id, &mut edits)).flatten(),
            );
        }
    }
    edits.insert(end_of_data, (end_of_data, added));
    Ok(CadFile { name: "model.step", text: edited(text, &edits), unit: entities.unit(), names: Some(names) })
}

/// Puts its token in the strings of a product or an instance, and empties any other string that could mislead OpenCASCADE's lexer.
fn edit_strings(text: &str, statement: &Statement<'_>, edits: &mut Edits) {
    let token = statement
        .id
        .filter(|_| statement.is(PRODUCT) || statement.is(INSTANCE))
        .map(|id| format!("{TOKEN}{id}"));
    let is_awkward = |string: &str| string.contains(['\'', '\\', ';']) || !string.is_ascii();
    for string in
        statement.strings.iter().filter(|&string| token.is_some() || is_awkward(&text[string.clone()]))
    {
        edits.insert(string.start, (string.end, token.clone().unwrap_or_default()));
    }
}

fn edited(text: &str, edits: &Edits) -> String {
    let (mut copy, mut copied) = (String::with_capacity(text.len()), 0);
    for (&start, (end, new)) in edits {
        copy.extend([&text[copied..start], new]);
        copied = *end;
    }
    copy + &text[copied..]
}

/// Takes a `body` out of the representation that `list`s it. Returns the entities, numbered from `free_id` on, that make it a product which
/// the `shape` has one instance of, in the same place.
fn as_own_product(
    shape: &Shape<'_>,
    [body, list]: [&Statement<'_>; 2],
    free_id: &mut u64,
    edits: &mut Edits,
) -> Option<String> {
    let (body, parent, parents_shape) = (body.id?, shape.definition.id?, shape.representation);
    let (context, frame, space) =
        (shape.product.reference(0)?, shape.definition.reference(1)?, list.references.last()?.0);
    let first = std::mem::replace(free_id, free_id.checked_add(13)?);
    let [
        product,
        formation,
        definition,
        its_shape,
        origin,
        axes,
        representation,
        link,
        instance,
        placement,
        motion,
        relation,
        placed,
    ] = std::array::from_fn(|offset| first + offset as u64);
    let (_, digits) = list.references.iter().find(|reference| reference.0 == body)?;
    edits.insert(digits.start, (digits.end, axes.to_string()));
    Some(format!(
        "
#{product} = PRODUCT('{TOKEN}{body}', '{TOKEN}{body}', '', (#{context}));
#{formation} = PRODUCT_DEFINITION_FORMATION('', '', #{product});
#{definition} = PRODUCT_DEFINITION('design', '', #{formation}, #{frame});
#{its_shape} = PRODUCT_DEFINITION_SHAPE('', '', #{definition});
#{origin} = CARTESIAN_POINT('', (0., 0., 0.));
#{axes} = AXIS2_PLACEMENT_3D('', #{origin}, $, $);
#{representation} = SHAPE_REPRESENTATION('', (#{axes}, #{body}), #{space});
#{link} = SHAPE_DEFINITION_REPRESENTATION(#{its_shape}, #{representation});
#{instance} = NEXT_ASSEMBLY_USAGE_OCCURRENCE('', '', '', #{parent}, #{definition}, $);
#{placement} = PRODUCT_DEFINITION_SHAPE('', '', #{instance});
#{motion} = ITEM_DEFINED_TRANSFORMATION('', '', #{axes}, #{axes});
#{relation} = (REPRESENTATION_RELATIONSHIP('', '', #{representation}, #{parents_shape})
  REPRESENTATION_RELATIONSHIP_WITH_TRANSFORMATION(#{motion}) SHAPE_REPRESENTATION_RELATIONSHIP());
#{placed} = CONTEXT_DEPENDENT_SHAPE_REPRESENTATION(#{relation}, #{placement});"
    ))
}

/// The first of an entity's strings at these places that is a name, and not a placeholder of the program that wrote it.
fn name_of(text: &str, entity: &Statement<'_>, places: &[usize]) -> Option<String> {
    let strings = places.iter().filter_map(|&place| entity.strings.get(place));
    let mut names = strings.map(|string| decoded(&text[string.clone()]).trim().to_owned());
    names.find(|name| {
        !["", "NONE"].contains(&name.as_str())
            && !name.starts_with("Open CASCADE STEP")
            && !name.starts_with("=>")
    })
}

/// The entities that a body's label has the tokens of, from the body's own outward.
fn tokens_in(label: &str) -> impl Iterator<Item = u64> {
    label.rsplit('/').filter_map(|token| token.trim().strip_prefix(TOKEN)?.parse().ok())
}

impl StepNames {
    fn add(&mut self, entity: &Statement<'_>, name: Option<String>) {
        self.of_token.entry(entity.id.unwrap_or_default()).or_default().extend(name);
    }

    /// The names of the body with this label. The first is its part's: its product's name, or its own if the product has several bodies.
    pub fn of_label(&self, label: &str) -> Vec<String> {
        tokens_in(label).filter_map(|token| self.of_token.get(&token)).flatten().cloned().collect()
    }

    /// A warning if OpenCASCADE did not make one of the file's solids.
    pub fn warning(&self, bodies: &[Body]) -> Option<String> {
        let solids = bodies.iter().filter(|body| body.is_solid);
        // A solid without a label may be any of them.
        let made: HashSet<u64> = solids.map(|solid| tokens_in(&solid.label).next()).collect::<Option<_>>()?;
        let lost = self.of_solids.iter().find(|token| !made.contains(token))?;
        Some(format!(
            "Gmsh made no solid of {}, which may be missing from the target; look at the mesh, and export the model again if it is",
            self.of_token[lost].first().map_or("one of the file's bodies".into(), |name| quoted(name))
        ))
    }
}
