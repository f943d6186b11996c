//! Wavefront OBJ: vertices and faces. Textures, normals, groups, points and lines are passed over.

use std::io::{self, Write};

use super::raw::Raw;
use crate::mesh::Mesh;
use crate::text::{Parsed, Reals, integer, lines};

fn keyword_is(line: &str, keyword: &str) -> bool {
    line.split_whitespace().next().is_some_and(|word| word.eq_ignore_ascii_case(keyword))
}

pub fn matches(start: &str) -> bool {
    lines(start).any(|(_, line)| keyword_is(line, "v") && line.split_whitespace().count() >= 4)
}

pub fn read(text: &str) -> Parsed<Raw> {
    let (mut raw, mut reals, mut corners) = (Raw::default(), Reals::default(), Vec::new());
    raw.first_tag = 1;
    let mut lines =
        lines(text).map(|(number, line)| (number, line.split('#').next().unwrap_or_default().trim_end()));
    while let Some((number, line)) = lines.next() {
        let (vertex, face) = (keyword_is(line, "v"), keyword_is(line, "f"));
        let mut line = std::borrow::Cow::Borrowed(line);
        while (vertex || face) && line.ends_with('\\') {
            line.to_mut().pop();
            *line.to_mut() += &format!(" {}", lines.next().unwrap_or_default().1);
        }
        let mut tokens = line.split_whitespace().skip(1);
        if vertex {
            raw.vertices.push(reals.point(&mut tokens, number)?);
        } else if face {
            corners.clear();
            for token in tokens {
                // A negative index counts back from the latest vertex.
                let index: i64 = integer(token.split('/').next(), number, "a vertex index")?;
                corners.push(if index < 0 {
                    (raw.vertices.len() as u64 + 1).saturating_sub(index.unsigned_abs())
                } else {
                    index as u64
                });
            }
            raw.polygon(&corners, number)?;
        } else if keyword_is(&line, "surf") {
            return Err(format!("line {number}: free-form OBJ surfaces are not supported; export polygons"));
        }
    }
    reals.finish().map(|()| raw)
}

pub fn write(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    mesh.vertices().iter().try_for_each(|[x, y, z]| writeln!(out, "v {x:e} {y:e} {z:e}"))?;
    mesh.triangles().iter().try_for_each(|[a, b, c]| writeln!(out, "f {} {} {}", a + 1, b + 1, c + 1))
}
