//! NASTRAN bulk data in small, large and free field, with grid points in any coordinate system.

use std::collections::HashMap;

use nalgebra::Matrix3;

use super::raw::{Cell, Raw};
use crate::mesh::geometry::Point;
use crate::text::{Parsed, Reals, integer, lines, quoted, starts_with_any_case};

pub fn matches(start: &str) -> bool {
    let is_card = |line: &str| {
        ["GRID", "CTRIA3", "CQUAD4"].contains(&split(line).0.to_uppercase().trim_end_matches('*'))
    };
    lines(start).any(|(_, line)| starts_with_any_case(line, "BEGIN BULK") || is_card(line))
}

/// A card with its continuations.
struct Card {
    line: usize,
    name: String,
    fields: Vec<String>,
}

impl Card {
    fn field(&self, at: usize) -> Option<&str> {
        self.fields.get(at).map(String::as_str).filter(|field| !field.is_empty())
    }

    /// A blank field is zero.
    fn id(&self, at: usize) -> Parsed<u64> {
        integer(self.field(at).or(Some("0")), self.line, "an identifier")
    }

    fn point(&self, at: usize, reals: &mut Reals) -> Parsed<Point> {
        reals.point(&mut (at..).map(|at| self.field(at).unwrap_or("0")), self.line).map(Point::from)
    }
}

/// A line's first field, and its data fields padded to a full line's.
fn split(line: &str) -> (String, Vec<String>) {
    let line = line.split('$').next().unwrap_or_default().trim_end();
    let count = |first: &str| if first.contains('*') { 4 } else { 8 };
    // In free field the first comma follows the name. A later one is a decimal comma in a fixed field.
    let (first, mut fields): (String, Vec<String>) = match line.split_once(',') {
        Some((first, rest)) if first.split_whitespace().count() <= 1 && first.len() <= 9 => {
            (first.into(), rest.split(',').map(String::from).collect())
        }
        _ => {
            let mut columns = Vec::new();
            for c in line.chars() {
                if c == '\t' {
                    columns.resize((columns.len() + 1).next_multiple_of(8), ' ')
                } else {
                    columns.push(c)
                }
            }
            let (first, data) = columns.split_at(columns.len().min(8));
            let first: String = first.iter().collect();
            let fields: Vec<String> = data
                .chunks(64 / count(&first))
                .take(count(&first))
                .map(|field| field.iter().collect())
                .collect();
            // Values that straddle the columns can only be meant as separated by spaces.
            if fields.iter().chain([&first]).any(|field| field.trim().contains(' ')) {
                let mut words = line.split_whitespace().map(String::from);
                (
                    if first.trim().is_empty() { first } else { words.next().unwrap_or_default() },
                    words.collect(),
                )
            } else {
                (first, fields)
            }
        }
    };
    fields.iter_mut().for_each(|field| *field = field.trim().into());
    // One field more is a continuation mark. Many more are a long free-field card.
    if fields.len() <= count(&first) + 1 {
        fields.resize(count(&first), String::new());
    }
    (first.trim().into(), fields)
}

/// Calls `visit` on each card, and says whether `ENDDATA` came.
fn for_each_card(text: &str, mut visit: impl FnMut(&Card) -> Parsed<()>) -> Parsed<bool> {
    let bulk = text
        .lines()
        .position(|line| starts_with_any_case(line.trim_start(), "BEGIN BULK"))
        .map_or(0, |index| index + 1);
    let mut card = Card { line: 0, name: String::new(), fields: Vec::new() };
    for (number, line) in (1..)
        .zip(text.lines())
        .skip(bulk)
        .filter(|(_, line)| !line.trim_start().starts_with('$') && !line.trim().is_empty())
    {
        // An indented name is still a name.
        let (first, fields) =
            split(if line.trim_start().starts_with(char::is_alphabetic) { line.trim_start() } else { line });
        if !first.starts_with(char::is_alphabetic) {
            card.fields.extend(fields);
            continue;
        }
        visit(&card)?;
        card = Card { line: number, name: first.trim_end_matches('*').trim_end().to_uppercase(), fields };
        if card.name.starts_with("ENDDATA") {
            return Ok(true);
        }
    }
    visit(&card).map(|()| false)
}

/// A CORD2R, CORD2C or CORD2S card: three points, given in another system.
struct System {
    kind: char,
    reference: u64,
    points: [Point; 3],
}

/// The point in the basic system.
fn to_basic(systems: &HashMap<u64, System>, id: u64, p: Point, depth: usize) -> Option<Point> {
    if id == 0 {
        return Some(p);
    }
    let system = systems.get(&id).filter(|_| depth < 8)?;
    let [origin, on_z, in_xz] =
        system.points.map(|point| to_basic(systems, system.reference, point, depth + 1));
    let z = (on_z? - origin?).try_normalize(0.0)?;
    let y = z.cross(&(in_xz? - origin?)).try_normalize(0.0)?;
    let ((sin, cos), (sin_last, cos_last)) = (p.y.to_radians().sin_cos(), p.z.to_radians().sin_cos());
    let local = match system.kind {
        'C' => Point::new(p.x * cos, p.x * sin, p.z),
        'S' => Point::new(sin * cos_last, sin * sin_last, cos) * p.x,
        _ => p,
    };
    Some(origin? + Matrix3::from_columns(&[y.cross(&z), y, z]) * local)
}

pub fn read(text: &str) -> Parsed<Raw> {
    let (mut raw, mut reals) = (Raw::default(), Reals::default());
    let (mut grids, mut systems, mut default_system) = (Vec::new(), HashMap::new(), 0);
    let ended = for_each_card(text, |card| {
        let cell = match card.name.as_str() {
            "GRID" => {
                // The fields that follow are small whole numbers, so anything else is the rest of a split value.
                if (5..card.fields.len())
                    .filter_map(|at| card.field(at))
                    .any(|field| field.parse::<i32>().is_err())
                    || (2..5).any(|at| {
                        card.field(at).is_some_and(|field| field.parse::<i64>().is_ok())
                            && card.field(7).is_some()
                    })
                {
                    return Err(format!(
                        "line {}: this GRID has too many fields, as decimal commas in free field cause; save it with decimal points",
                        card.line
                    ));
                }
                grids.push((
                    card.id(0)?,
                    card.field(1).map(|_| card.id(1)).transpose()?,
                    card.point(2, &mut reals)?,
                    card.line,
                ));
                return Ok(());
            }
            "GRDSET" => return card.id(1).map(|id| default_system = id),
            name @ ("CORD2R" | "CORD2C" | "CORD2S") => {
                let points =
                    [card.point(2, &mut reals)?, card.point(5, &mut reals)?, card.point(8, &mut reals)?];
                systems.insert(
                    card.id(0)?,
                    System { kind: char::from(name.as_bytes()[5]), reference: card.id(1)?, points },
                );
                return Ok(());
            }
            "INCLUDE" => {
                return Err(format!("line {}: INCLUDE is not followed; join the files into one", card.line));
            }
            name if name.starts_with('=') => {
                return Err(format!(
                    "line {}: the shorthand {} is not supported; write the cards out",
                    card.line,
                    quoted(name)
                ));
            }
            "CTRIA3" | "CTRIA6" | "CTRIAR" => Cell::Triangle,
            "CQUAD4" | "CQUAD8" | "CQUAD9" | "CQUAD" | "CQUADR" | "CSHEAR" => Cell::Quadrilateral,
            "CTETRA" => Cell::Tetrahedron,
            "CPYRAM" | "CPYRA" => Cell::Pyramid,
            "CPENTA" => Cell::Prism,
            "CHEXA" => Cell::Hexahedron,
            _ => return Ok(()),
        };
        let nodes =
            (2..2 + cell.corners()).map(|at| integer(card.field(at), card.line, "a grid point's number"));
        raw.cell(cell, &nodes.collect::<Parsed<Vec<u64>>>()?, card.line)
    })?;
    for (tag, system, point, line) in grids {
        let system = system.unwrap_or(default_system);
        let undefined = || {
            format!(
                "line {line}: no valid CORD2R, CORD2C or CORD2S card defines coordinate system {system}; export in the basic system"
            )
        };
        raw.node(tag, to_basic(&systems, system, point, 0).ok_or_else(undefined)?.into(), line)?;
    }
    // Files meant for INCLUDE have neither mark.
    if !ended && lines(text).any(|(_, line)| starts_with_any_case(line, "BEGIN BULK")) {
        raw.missing_end = Some("ENDDATA");
    } else if !ended {
        raw.notes.push("the file has no `ENDDATA`, so a cut-off copy cannot be told from a whole one; check that no part is missing".into());
    }
    reals.finish().map(|()| raw)
}
