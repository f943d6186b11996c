//! I-DEAS universal files: the datasets for units (164), nodes (2411, 781) and elements (2412).

use super::raw::{Cell, Raw};
use crate::text::{Parsed, Reals, integer, lines};

type Line<'a> = (usize, &'a str);

pub fn matches(start: &str) -> bool {
    lines(start).next().is_some_and(|(_, line)| line == "-1")
}

pub fn read(text: &str) -> Parsed<Raw> {
    let (mut raw, mut reals) = (Raw::default(), Reals::default());
    let mut lines = lines(text);
    while let Some((number, dataset)) = lines.find(|(_, line)| *line != "-1") {
        let mut closed = false;
        let mut body = lines.by_ref().take_while(|(_, line)| {
            closed = *line == "-1";
            !closed
        });
        match dataset {
            "164" => {
                // The second record starts with the file's units per metre.
                let (line, factors) =
                    body.nth(1).ok_or(format!("line {number}: the unit record is incomplete"))?;
                let per_metre = reals.parse(factors.split_whitespace().next(), line)?;
                raw.unit = (per_metre > 0.0).then_some(1.0 / per_metre);
            }
            "2411" | "781" => {
                while let Some((line, header)) = body.next() {
                    let (next, coordinates) = body.next().ok_or_else(|| incomplete(line))?;
                    let point = reals.point(&mut coordinates.split_whitespace(), next)?;
                    raw.node(integer(header.split_whitespace().next(), line, "a node label")?, point, line)?;
                }
            }
            "2412" => read_elements(&mut body, &mut raw)?,
            _ => {}
        }
        body.for_each(drop);
        if !closed {
            raw.missing_end = Some("-1");
        }
    }
    reals.finish().map(|()| raw)
}

fn incomplete(line: usize) -> String {
    format!("line {line}: this record is incomplete, so the file is truncated or damaged; export it again")
}

fn read_elements<'a>(body: &mut impl Iterator<Item = Line<'a>>, raw: &mut Raw) -> Parsed<()> {
    let mut tags: Vec<u64> = Vec::new();
    while let Some((line, header)) = body.next() {
        let field = |at: usize, what: &str| integer::<usize>(header.split_whitespace().nth(at), line, what);
        let (descriptor, count) = (field(1, "the element type")?, field(5, "the node count")?);
        if matches!(descriptor, 11 | 21..=24 | 31 | 32) {
            // Rods and beams have a record for their cross section.
            body.next();
        }
        tags.clear();
        while tags.len() < count {
            let (number, nodes) = body.next().ok_or_else(|| incomplete(line))?;
            nodes
                .split_whitespace()
                .try_for_each(|node| integer(Some(node), number, "a node label").map(|tag| tags.push(tag)))?;
        }
        // Higher-order elements list their nodes along the edges, so the corners are spread out.
        let (cell, corners): (_, &[usize]) = match (descriptor, count) {
            (41..=96, 3) => (Cell::Triangle, &[0, 1, 2]),
            (41..=96, 6) if descriptor % 10 == 2 => (Cell::Triangle, &[0, 2, 4]),
            (41..=96, 9) if descriptor % 10 == 3 => (Cell::Triangle, &[0, 3, 6]),
            (41..=96, 4) => (Cell::Quadrilateral, &[0, 1, 2, 3]),
            // UNV has no type for Gmsh's nine nodes, which it writes as a linear one, corners first.
            (94, 9) => (Cell::Quadrilateral, &[0, 1, 2, 3]),
            (41..=96, 8) if descriptor % 10 == 5 => (Cell::Quadrilateral, &[0, 2, 4, 6]),
            (41..=96, 12) if descriptor % 10 == 6 => (Cell::Quadrilateral, &[0, 3, 6, 9]),
            (111, 4) => (Cell::Tetrahedron, &[0, 1, 2, 3]),
            (118, 10) => (Cell::Tetrahedron, &[0, 2, 4, 9]),
            (101 | 112, 6) => (Cell::Prism, &[0, 1, 2, 3, 4, 5]),
            (102 | 113, 15) => (Cell::Prism, &[0, 2, 4, 9, 11, 13]),
            (104 | 115, 8) => (Cell::Hexahedron, &[0, 1, 2, 3, 4, 5, 6, 7]),
            (105 | 116, 20) => (Cell::Hexahedron, &[0, 2, 4, 6, 12, 14, 16, 18]),
            (119 | 312, 5) => (Cell::Pyramid, &[0, 1, 2, 3, 4]),
            (41..=119 | 312, _) => {
                return Err(format!(
                    "line {line}: element type {descriptor} with {count} nodes is not supported; export a first-order mesh"
                ));
            }
            _ => continue,
        };
        raw.cell(cell, &corners.iter().map(|&corner| tags[corner]).collect::<Vec<_>>(), line)?;
    }
    Ok(())
}
