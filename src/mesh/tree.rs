//! The cluster tree: a binary tree of boxes that orders items so that neighbours in space are
//! neighbours in memory, and finds items by place.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::geometry::{Bounds, Point, area_normal, side_lengths};

const LEAF: usize = 8;
/// Clusters split at multiples of powers of two up to this, so that aligned runs of that many items in
/// [`Tree::order`] are compact patches.
const ALIGNMENT: usize = 256;

#[derive(Clone)]
struct Node {
    bounds: Bounds,
    start: u32,
    end: u32,
    /// The second child, or 0 in a leaf. The first child is the next node.
    second: u32,
}

#[derive(Clone)]
pub struct Tree {
    nodes: Vec<Node>,
    items: Vec<(Bounds, u32)>,
}

/// The items in the first of the two parts that a tree splits so many into.
pub fn first_half(count: usize) -> usize {
    let granule = (count.next_power_of_two() / 2).min(ALIGNMENT);
    count.div_ceil(granule) / 2 * granule
}

impl Tree {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        let mut tree = Self { nodes: Vec::new(), items: boxes.into_iter().zip(0..).collect() };
        tree.split(0, tree.items.len());
        tree
    }

    pub fn of_points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(points.into_iter().map(Bounds::point))
    }

    fn split(&mut self, start: usize, end: usize) -> Bounds {
        let index = self.nodes.len();
        let items = &mut self.items[start..end];
        let centres = Bounds::of(items.iter().map(|item| item.0.centre()));
        self.nodes.push(Node { bounds: centres, start: start as u32, end: end as u32, second: 0 });
        let bounds = if items.len() <= LEAF {
            Bounds::around(items.iter().map(|item| item.0))
        } else {
            let middle = first_half(items.len());
            let axis = centres.size().imax();
            let key = |bounds: &Bounds| bounds.min[axis] + bounds.max[axis];
            items.select_nth_unstable_by(middle, |a, b| key(&a.0).total_cmp(&key(&b.0)));
            let first = self.split(start, start + middle);
            self.nodes[index].second = self.nodes.len() as u32;
            Bounds::around([first, self.split(start + middle, end)])
        };
        self.nodes[index].bounds = bounds;
        bounds
    }

    /// The items in cluster order.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.items.iter().map(|item| item.1 as usize)
    }

    fn leaf_items(&self, node: &Node) -> &[(Bounds, u32)] {
        &self.items[node.start as usize..node.end as usize]
    }

    /// Visits the items whose box passes `test`, which must also pass every box around such a one.
    pub fn search(&self, test: impl Fn(&Bounds) -> bool, mut visit: impl FnMut(usize)) {
        let (mut stack, mut depth) = ([0u32; 64], 1);
        while depth > 0 {
            depth -= 1;
            let index = stack[depth];
            let node = &self.nodes[index as usize];
            if !test(&node.bounds) {
                continue;
            }
            if node.second == 0 {
                self.leaf_items(node)
                    .iter()
                    .filter(|item| test(&item.0))
                    .for_each(|item| visit(item.1 as usize));
            } else {
                stack[depth] = node.second;
                stack[depth + 1] = index + 1;
                depth += 2;
            }
        }
    }

    /// Visits the items whose box is within `radius` of `point`.
    pub fn within(&self, point: Point, radius: f64, visit: impl FnMut(usize)) {
        self.search(|bounds| bounds.distance_squared(point) <= radius * radius, visit);
    }

    /// Visits the items whose box may be within `gap` of a triangle.
    pub fn near_triangle(&self, corners: &[Point; 3], gap: f64, visit: impl FnMut(usize)) {
        let around = Bounds::of(*corners).grown(gap);
        let lengths = Point::from(side_lengths(corners));
        let normal = area_normal(corners);
        if 8.0 * normal.norm() > lengths.max().powi(2) {
            return self.search(|bounds| around.overlaps(bounds), visit);
        }
        // A long, thin triangle fills little of its box, so slabs along it narrow the search.
        let longest = corners[(lengths.imax() + 1) % 3] - corners[(lengths.imax() + 2) % 3];
        let slabs = [normal, normal.cross(&longest)].map(|axis| {
            let heights = Point::from(corners.map(|corner| axis.dot(&(corner - corners[0]))));
            (axis, heights.min() - gap * axis.norm(), heights.max() + gap * axis.norm())
        });
        let meets_slabs = |bounds: &Bounds| {
            slabs.iter().all(|(axis, low, high)| {
                let middle = axis.dot(&(bounds.centre() - corners[0]));
                let spread = axis.abs().dot(&bounds.size()) / 2.0;
                middle + spread >= *low && middle - spread <= *high
            })
        };
        self.search(|bounds| around.overlaps(bounds) && meets_slabs(bounds), visit);
    }

    /// Widens the box of the item at this place in [`order`](Self::order) to hold another.
    pub fn grow(&mut self, place: usize, bounds: Bounds) {
        self.items[place].0 = Bounds::around([self.items[place].0, bounds]);
        let mut index = 0;
        loop {
            let node = &mut self.nodes[index];
            node.bounds = Bounds::around([node.bounds, bounds]);
            let second = node.second as usize;
            if second == 0 {
                return;
            }
            index = if place < self.nodes[second].start as usize { index + 1 } else { second };
        }
    }

    /// The item whose box is nearest to `point`.
    pub fn nearest(&self, point: Point) -> Option<usize> {
        let mut best = (f64::INFINITY, None);
        self.find_nearer(0, point, &mut best);
        best.1
    }

    fn find_nearer(&self, index: u32, point: Point, best: &mut (f64, Option<usize>)) {
        let node = &self.nodes[index as usize];
        if node.second == 0 {
            for (bounds, item) in self.leaf_items(node) {
                let distance = bounds.distance_squared(point);
                if distance < best.0 {
                    *best = (distance, Some(*item as usize));
                }
            }
            return;
        }
        let [a, b] = [index + 1, node.second]
            .map(|child| (self.nodes[child as usize].bounds.distance_squared(point), child));
        for (distance, child) in if a.0 <= b.0 { [a, b] } else { [b, a] } {
            if distance < best.0 {
                self.find_nearer(child, point, best);
            }
        }
    }

    /// The items with the squared distance of their box from `point`, nearest first.
    pub fn nearest_first(&self, point: Point) -> impl Iterator<Item = (usize, f64)> {
        // Non-negative floats order as their bits do. The flag tells an item from a node.
        let entry = move |bounds: &Bounds, is_node: bool, index: u32| {
            Reverse((bounds.distance_squared(point).to_bits(), is_node, index))
        };
        let mut queue = BinaryHeap::from([Reverse((0, true, 0u32))]);
        std::iter::from_fn(move || {
            loop {
                let Reverse((distance, is_node, index)) = queue.pop()?;
                if !is_node {
                    return Some((index as usize, f64::from_bits(distance)));
                }
                let node = &self.nodes[index as usize];
                if node.second == 0 {
                    queue.extend(self.leaf_items(node).iter().map(|item| entry(&item.0, false, item.1)));
                } else {
                    queue.extend(
                        [index + 1, node.second]
                            .map(|child| entry(&self.nodes[child as usize].bounds, true, child)),
                    );
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::random_vector;

    #[test]
    fn queries_equal_brute_force() {
        for count in [0, 1, 9, 700] {
            let points: Vec<Point> =
                random_vector::<f64>(3 * count, 1).chunks(3).map(Point::from_column_slice).collect();
            let tree = Tree::of_points(points.iter().copied());
            let centre = Point::new(0.1, -0.2, 0.3);
            let mut sorted: Vec<usize> = (0..count).collect();
            sorted.sort_by(|&a, &b| (points[a] - centre).norm().total_cmp(&(points[b] - centre).norm()));
            assert_eq!(tree.nearest_first(centre).map(|item| item.0).collect::<Vec<_>>(), sorted);
            assert_eq!(tree.nearest(centre), sorted.first().copied());
            let mut found = Vec::new();
            tree.within(centre, 0.6, |item| found.push(item));
            found.sort_unstable();
            assert_eq!(found, (0..count).filter(|&i| (points[i] - centre).norm() <= 0.6).collect::<Vec<_>>());
        }
    }
}
