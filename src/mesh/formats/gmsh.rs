//! Gmsh's MSH format, versions 2 and 4.1, ASCII and binary.

use std::io::{self, Write};

use super::raw::{Cell, Raw};
use super::stream::Stream;
use crate::mesh::Mesh;
use crate::text::{self, Parsed, integer};

/// An element type's cell, if it is not a point or a line, and its node count.
fn element(kind: u64) -> Parsed<(Option<Cell>, usize)> {
    use Cell::{Hexahedron, Prism, Pyramid, Quadrilateral, Tetrahedron, Triangle};
    /// Each type number with its node count.
    type Orders = &'static [(u64, usize)];
    const TYPES: [(Option<Cell>, Orders); 7] = [
        (None, &[(15, 1), (1, 2), (8, 3), (26, 4), (27, 5), (28, 6)]),
        (Some(Triangle), &[(2, 3), (9, 6), (20, 9), (21, 10), (22, 12), (23, 15), (24, 15), (25, 21)]),
        (
            Some(Quadrilateral),
            &[(3, 4), (10, 9), (16, 8), (36, 16), (37, 25), (38, 36), (39, 12), (40, 16), (41, 20)],
        ),
        (Some(Tetrahedron), &[(4, 4), (11, 10), (29, 20), (30, 35), (31, 56), (137, 16)]),
        (Some(Hexahedron), &[(5, 8), (12, 27), (17, 20), (92, 64), (93, 125)]),
        (Some(Prism), &[(6, 6), (13, 18), (18, 15), (90, 40)]),
        (Some(Pyramid), &[(7, 5), (14, 14), (19, 13), (118, 30)]),
    ];
    let found =
        TYPES.iter().find_map(|(cell, types)| Some((*cell, types.iter().find(|entry| entry.0 == kind)?.1)));
    found.ok_or_else(|| {
        format!("Gmsh element type {kind} is not supported; save a first- or second-order mesh")
    })
}

pub fn matches(start: &str) -> bool {
    text::starts_with_any_case(start.trim_start(), "$")
        && text::lines(start).take(200).any(|(_, line)| line.eq_ignore_ascii_case("$MeshFormat"))
}

pub fn read(bytes: &[u8]) -> Parsed<Raw> {
    let head = text::decode(&bytes[..bytes.len().min(1 << 16)]);
    let mut header =
        text::lines(&head).skip_while(|(_, line)| !line.eq_ignore_ascii_case("$MeshFormat")).skip(1);
    let (line, header) = header.next().ok_or("the file ends after $MeshFormat, so it is truncated")?;
    let mut words = header.split_whitespace();
    let version = words.next().unwrap_or_default().replace(',', ".");
    let modern = version.starts_with("4.1");
    if !modern && !version.starts_with('2') {
        return Err(format!(
            "line {line}: MSH version {} is not supported; save it with `gmsh FILE -save -format msh41`",
            text::quoted(&version)
        ));
    }
    let binary = integer::<u8>(words.next(), line, "the file type")? != 0;
    let size = integer::<usize>(words.next(), line, "the data size")?;
    if binary && !(size == 8 || (size == 4 && modern)) {
        return Err(format!("line {line}: a data size of {size} is not supported; save the mesh as ASCII"));
    }

    let decoded = if binary { Default::default() } else { text::decode(bytes) };
    let mut reader = Reader {
        stream: Stream::new(if binary { bytes } else { decoded.as_bytes() }),
        raw: Raw::default(),
        size: if modern { size } else { 4 },
        tags: Vec::new(),
    };
    while let Some(section) = reader.stream.next_line().map(|line| line.to_lowercase()) {
        let Some(name) = section.strip_prefix('$') else { continue };
        match (name, modern) {
            ("meshformat", _) if binary => {
                reader.stream.next_line();
                reader.stream.binary = Some(reader.stream.starts_with(&1u32.to_be_bytes()));
            }
            ("nodes", true) => reader.node_blocks()?,
            ("elements", true) => reader.element_blocks()?,
            ("nodes" | "parametricnodes", false) => reader.node_list(name != "nodes")?,
            ("elements", false) => reader.element_list()?,
            _ => {}
        }
        let (end, strict) = (format!("$end{name}"), matches!(name, "nodes" | "parametricnodes" | "elements"));
        if !reader.stream.skip_past(&end, strict) {
            let what = text::quoted(&section);
            return Err(format!(
                "{}the section {what} does not end where it should; the file is truncated or a count is wrong",
                reader.stream.place()
            ));
        }
    }
    reader.stream.finish().map(|()| reader.raw)
}

struct Reader<'a> {
    stream: Stream<'a>,
    raw: Raw,
    /// The bytes of a tag or a count in a binary file.
    size: usize,
    tags: Vec<u64>,
}

impl Reader<'_> {
    fn tag(&mut self) -> Parsed<u64> {
        self.stream.unsigned(self.size)
    }

    fn point(&mut self) -> Parsed<[f64; 3]> {
        Ok([self.stream.real(8)?, self.stream.real(8)?, self.stream.real(8)?])
    }

    fn cell(&mut self, (cell, nodes): (Option<Cell>, usize)) -> Parsed<()> {
        self.tags.clear();
        for _ in 0..nodes {
            let tag = self.tag()?;
            self.tags.push(tag);
        }
        cell.map_or(Ok(()), |cell| self.raw.cell(cell, &self.tags, self.stream.line()))
    }

    /// Version 2 has its counts as text even in a binary file.
    fn text_count(&mut self) -> Parsed<u64> {
        let count = self.stream.next_line();
        integer(count.as_deref(), self.stream.lines_read(), "a count")
    }

    fn node_list(&mut self, parametric: bool) -> Parsed<()> {
        for _ in 0..self.text_count()? {
            let (tag, point) = (self.tag()?, self.point()?);
            if parametric {
                // Its entity's dimension and number, then a parameter on a curve or two on a surface.
                let [dimension, _] = [self.tag()?, self.tag()?];
                (0..dimension % 3).try_for_each(|_| self.stream.skip(8))?;
            }
            self.raw.node(tag, point, self.stream.line())?;
        }
        Ok(())
    }

    fn element_list(&mut self) -> Parsed<()> {
        let (mut left, binary) = (self.text_count()?, self.stream.binary.is_some());
        while left > 0 {
            // Binary: type, count and labels, then each element. ASCII: number, type and labels each time.
            let [first, second, labels] = [self.tag()?, self.tag()?, self.tag()?];
            let (kind, count) = if binary { (first, second.max(1)) } else { (second, 1) };
            for _ in 0..count {
                (0..labels.saturating_add(u64::from(binary))).try_for_each(|_| self.stream.skip(4))?;
                self.cell(element(kind)?)?;
            }
            left = left.saturating_sub(count);
        }
        Ok(())
    }

    /// The block count of a version 4 section, and the item count.
    fn section_counts(&mut self) -> Parsed<(u64, u64)> {
        let [blocks, items, _least, _greatest] = [self.tag()?, self.tag()?, self.tag()?, self.tag()?];
        Ok((blocks, items))
    }

    /// A block's dimension, its third number and its item count.
    fn block_header(&mut self) -> Parsed<[u64; 3]> {
        let dimension = self.stream.unsigned(4)?;
        self.stream.skip(4)?;
        Ok([dimension, self.stream.unsigned(4)?, self.tag()?])
    }

    fn node_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.section_counts()?.0 {
            let [dimension, parametric, count] = self.block_header()?;
            let mut tags = Vec::new();
            (0..count).try_for_each(|_| self.tag().map(|tag| tags.push(tag)))?;
            for tag in tags {
                let point = self.point()?;
                (0..dimension * parametric.min(1)).try_for_each(|_| self.stream.skip(8))?;
                self.raw.node(tag, point, self.stream.line())?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Parsed<()> {
        for _ in 0..self.section_counts()?.0 {
            let [_, kind, count] = self.block_header()?;
            for _ in 0..count {
                self.tag()?;
                self.cell(element(kind)?)?;
            }
        }
        Ok(())
    }
}

/// Version 2.2 ASCII, which every reader takes.
pub fn write(mesh: &Mesh, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{}", mesh.vertices().len())?;
    (1..).zip(mesh.vertices()).try_for_each(|(tag, [x, y, z])| writeln!(out, "{tag} {x:e} {y:e} {z:e}"))?;
    writeln!(out, "$EndNodes\n$Elements\n{}", mesh.triangles().len())?;
    (1..)
        .zip(mesh.triangles())
        .try_for_each(|(tag, [a, b, c])| writeln!(out, "{tag} 2 2 1 1 {} {} {}", a + 1, b + 1, c + 1))?;
    writeln!(out, "$EndElements")
}
