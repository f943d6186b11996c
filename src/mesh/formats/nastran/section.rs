//! The main bulk data, or one part superelement or module. Each numbers its grid points and systems afresh.

use std::collections::HashMap;

use super::cards::Card;
use crate::mesh::formats::frame::{Coordinates, Frame};
use crate::mesh::geometry::Point;
use crate::text::{Parsed, Reals};

/// The longest chain of systems that are each defined in the one before.
const DEEPEST: usize = 32;

pub struct GridPoint {
    /// `None` for the section's default.
    system: Option<u64>,
    point: Point,
    pub line: usize,
}

/// The origin, a point on the z axis and a point in the xz plane.
enum Definition {
    Points { reference: u64, points: [Point; 3] },
    Grids([u64; 3]),
}

#[derive(Default)]
pub struct Section {
    /// With their numbers, in the deck's order.
    pub grids: Vec<(u64, GridPoint)>,
    /// Each number's place in `grids`.
    places: HashMap<u64, usize>,
    pub default_system: u64,
    systems: HashMap<u64, (Coordinates, Definition)>,
    /// `None` for one that is not valid.
    frames: HashMap<u64, Option<Frame>>,
}

impl Section {
    pub fn has_grid(&self, number: u64) -> bool {
        self.places.contains_key(&number)
    }

    pub fn add_grid(&mut self, card: &Card, reals: &mut Reals) -> Parsed<()> {
        // The fields that follow are small whole numbers, so anything else is the rest of a split value.
        let is_whole = |field: &str| field.parse::<i32>().is_ok();
        let has_whole_coordinate = (2..5).filter_map(|at| card.field(at)).any(is_whole);
        let mut after = (5..card.fields.len()).filter_map(|at| card.field(at));
        if !after.all(is_whole) || (has_whole_coordinate && card.field(7).is_some()) {
            return Err(format!(
                "line {}: this GRID has too many fields, as decimal commas in free field cause; save it with decimal points",
                card.line
            ));
        }
        let system = card.field(1).map(|_| card.id(1)).transpose()?;
        self.places.insert(card.id(0)?, self.grids.len());
        self.grids.push((card.id(0)?, GridPoint { system, point: card.point(2, reals)?, line: card.line }));
        Ok(())
    }

    pub fn add_system_by_points(
        &mut self,
        card: &Card,
        coordinates: Coordinates,
        reals: &mut Reals,
    ) -> Parsed<()> {
        let points = [card.point(2, reals)?, card.point(5, reals)?, card.point(8, reals)?];
        self.systems
            .insert(card.id(0)?, (coordinates, Definition::Points { reference: card.id(1)?, points }));
        Ok(())
    }

    /// One card may define two. A faulty one is an error only if it is used.
    pub fn add_systems_by_grids(&mut self, card: &Card, coordinates: Coordinates) {
        for first in [0, 4] {
            if let [Ok(id), Ok(a), Ok(b), Ok(c)] = [0, 1, 2, 3].map(|at| card.id(first + at)) {
                self.systems.insert(id, (coordinates, Definition::Grids([a, b, c])));
            }
        }
    }

    /// A grid point in the basic system, by its place in `grids`.
    pub fn basic_point(&mut self, place: usize) -> Parsed<Point> {
        self.point_at(place, 0).ok_or_else(|| {
            let grid = &self.grids[place].1;
            format!(
                "line {}: no valid CORD1 or CORD2 card defines coordinate system {}; export in the basic system",
                grid.line,
                grid.system.unwrap_or(self.default_system)
            )
        })
    }

    fn point_at(&mut self, place: usize, depth: usize) -> Option<Point> {
        let GridPoint { system, point, .. } = self.grids[place].1;
        Some(self.frame(system.unwrap_or(self.default_system), depth)?.place(point))
    }

    fn frame(&mut self, id: u64, depth: usize) -> Option<Frame> {
        if id == 0 {
            return Some(Frame::global());
        }
        if let Some(&known) = self.frames.get(&id) {
            return known;
        }
        // A system that is defined through itself then finds that it is not valid.
        self.frames.insert(id, None);
        let (coordinates, definition) = self.systems.remove(&id).filter(|_| depth < DEEPEST)?;
        let [origin, on_z, in_xz] = match definition {
            Definition::Points { reference, points } => {
                let reference = self.frame(reference, depth + 1)?;
                points.map(|point| Some(reference.place(point)))
            }
            Definition::Grids(grids) => grids.map(|grid| self.point_at(*self.places.get(&grid)?, depth + 1)),
        };
        let frame = Frame::from_z(coordinates, origin?, on_z? - origin?, in_xz? - origin?);
        self.frames.insert(id, frame);
        frame
    }
}
