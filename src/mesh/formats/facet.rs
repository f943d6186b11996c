//! The `.facet` files of ACAD and Xpatch, with the variant that DEMACO, Pointwise and VTK write.
//!
//! After a title and the number of parts, each part has its name, a mirror flag, its nodes and its groups of
//! faces. Each group has a name, its corner and face counts, and the faces by their nodes, counted from 1.

use std::iter::Peekable;

use super::raw::{Cell, Raw};
use crate::mesh::parts::Part;
use crate::text::{Parsed, Reals, integer, lines};

pub fn matches(start: &str) -> bool {
    let mut lines = lines(start).map(|(_, line)| line);
    lines.next().is_some_and(|title| title.to_uppercase().contains("FACET FILE"))
        && lines
            .next()
            .and_then(|line| line.split_whitespace().next())
            .is_some_and(|count| count.parse::<u64>().is_ok())
}

struct FacetReader<'a, Lines: Iterator<Item = (usize, &'a str)>> {
    lines: Peekable<Lines>,
    /// The number of the last line that was read.
    line: usize,
    raw: Raw,
    reals: Reals,
}

pub fn read(text: &str) -> Parsed<Raw> {
    let mut reader =
        FacetReader { lines: lines(text).peekable(), line: 0, raw: Raw::default(), reals: Reals::default() };
    reader.next_line()?;
    for number in 1..=reader.count("the number of parts")? {
        reader.part(number)?;
    }
    match reader.lines.next() {
        Some((line, _)) => {
            Err(format!("line {line}: there is more than the parts that the file states; correct its counts"))
        }
        None => reader.reals.finish().map(|()| reader.raw),
    }
}

impl<'a, Lines: Iterator<Item = (usize, &'a str)>> FacetReader<'a, Lines> {
    fn next_line(&mut self) -> Parsed<&'a str> {
        let (number, text) = self.lines.next().ok_or_else(|| {
            format!(
                "line {}: the file ends before all that it states, so it is truncated or a count is wrong",
                self.line
            )
        })?;
        self.line = number;
        Ok(text)
    }

    fn count(&mut self, what: &str) -> Parsed<u64> {
        let text = self.next_line()?;
        integer(words(text).next(), self.line, what)
    }

    /// A name may be a blank line.
    fn name(&mut self) -> Parsed<&'a str> {
        let is_record = |text: &str| words(text).all(|word| word.parse::<f64>().is_ok());
        let line = self.line;
        if self.lines.peek().is_some_and(|&(number, text)| number > line + 1 && is_record(text)) {
            Ok("")
        } else {
            self.next_line()
        }
    }

    fn part(&mut self, number: u64) -> Parsed<()> {
        let name = self.name()?;
        self.raw.enter(number, || Part::named(name));
        if self.count("the mirror flag")? != 0 {
            return Err(format!(
                "line {}: this part is stored as one half and a mirror plane, which is not supported; export both halves",
                self.line
            ));
        }
        let first = self.raw.vertices.len() as u64;
        let nodes = self.count("the number of nodes")?;
        for _ in 0..nodes {
            let text = self.next_line()?;
            self.raw.vertices.push(self.reals.point(&mut text.split_whitespace(), self.line)?);
        }
        for _ in 0..self.count("the number of groups of faces")? {
            self.name()?;
            self.faces(first, nodes)?;
        }
        Ok(())
    }

    /// The part's nodes start at the vertex `first`.
    fn faces(&mut self, first: u64, nodes: u64) -> Parsed<()> {
        let header: Vec<&str> = words(self.next_line()?).collect();
        let field = |at: usize| integer::<u64>(header.get(at).copied(), self.line, "a count");
        // ACAD starts with the corners and has five flags more. The variant starts with the faces.
        let [corners, count] = if header.len() > 2 { [field(0)?, field(1)?] } else { [field(1)?, field(0)?] };
        if !(2..=4).contains(&corners) || (header.len() > 2 && field(2)? != 0) {
            return Err(format!(
                "line {}: only plain faces of three or four nodes are supported; export triangles, without data at the vertices",
                self.line
            ));
        }
        for _ in 0..count {
            let mut words = words(self.next_line()?);
            let node = |_| match integer::<u64>(words.next(), self.line, "a node number")? {
                node if (1..=nodes).contains(&node) => Ok(first + node - 1),
                node => Err(format!("line {}: a face uses node {node}, and its part has {nodes}", self.line)),
            };
            let tags = (0..corners).map(node).collect::<Parsed<Vec<u64>>>()?;
            match corners {
                2 => self.raw.wire(&tags, self.line),
                3 => self.raw.cell(Cell::Triangle, &tags, self.line)?,
                _ => self.raw.cell(Cell::Quadrilateral, &tags, self.line)?,
            }
        }
        Ok(())
    }
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split([' ', '\t', ',']).filter(|word| !word.is_empty())
}
