//! The cluster tree, a binary bounding-volume hierarchy. It orders items so that neighbours in space are neighbours in
//! memory, and answers spatial queries.

use std::cmp::{Ordering, Reverse};
use std::collections::BinaryHeap;
use std::ops::Range;

use super::geometry::{Bounds, Point, area_normal, side_lengths};

const LEAF: usize = 8;
/// Clusters are split at multiples of a power of two no larger than this, so that each aligned run of this many items in
/// [`Tree::order`] is a compact patch.
const ALIGNMENT: usize = 256;

#[derive(Clone)]
struct Node {
    bounds: Bounds,
    start: u32,
    end: u32,
    /// The index of the second child, or 0 in a leaf. The first child is the next node.
    second: u32,
}

#[derive(Clone)]
pub struct Tree {
    nodes: Vec<Node>,
    items: Vec<Item>,
}

/// A cluster is uneven if its largest item is more than this many times the mean size.
const UNEVEN: f64 = 3.0;
/// An uneven cluster is cut off centre only if that reduces its spread to this fraction of what halving gives.
const WORTHWHILE: f64 = 0.8;
/// The depth from which clusters are always halved, which bounds the depth of the tree.
const DEEPEST_CUT: usize = 30;

type Item = (Bounds, u32);

/// A split of a cluster, whose first child takes the `count` items that are lowest along `axis`.
#[derive(Clone, Copy)]
struct Cut {
    axis: usize,
    count: usize,
}

fn along(axis: usize) -> impl Fn(&Item, &Item) -> Ordering {
    move |a, b| (a.0.min[axis] + a.0.max[axis]).total_cmp(&(b.0.min[axis] + b.0.max[axis]))
}

/// The aligned cut with the least spread, Σ count·diameter² over the two children. `halving` is kept unless another cut's
/// spread is well below its own.
fn least_spread(items: &mut [Item], halving: Cut) -> Cut {
    let mut best = (f64::INFINITY, halving);
    for axis in 0..3 {
        items.sort_unstable_by(along(axis));
        let runs: Vec<Bounds> =
            items.chunks(ALIGNMENT).map(|run| Bounds::around(run.iter().map(|item| item.0))).collect();
        let squares = |runs: &mut dyn Iterator<Item = &Bounds>| -> Vec<f64> {
            let grow = |all: &mut Bounds, run: &Bounds| {
                *all = Bounds::around([*all, *run]);
                Some(all.size().norm_squared())
            };
            runs.scan(Bounds::around([]), grow).collect()
        };
        let [below, above] = [squares(&mut runs.iter()), squares(&mut runs.iter().rev())];
        for at in 1..runs.len() {
            let count = at * ALIGNMENT;
            let spread =
                count as f64 * below[at - 1] + (items.len() - count) as f64 * above[runs.len() - at - 1];
            let spread =
                if (axis, count) == (halving.axis, halving.count) { WORTHWHILE * spread } else { spread };
            if spread < best.0 {
                best = (spread, Cut { axis, count });
            }
        }
    }
    best.1
}

impl Tree {
    pub fn new(boxes: impl IntoIterator<Item = Bounds>) -> Self {
        Self::with(boxes, None)
    }

    pub fn of_points(points: impl IntoIterator<Item = Point>) -> Self {
        Self::new(points.into_iter().map(Bounds::point))
    }

    /// Builds a tree of points that stand for items of different `size`.
    ///
    /// Halving would cut repeatedly through a dense group of small items, and slice the large items around it into thin
    /// clusters. This tree splits the dense group off instead.
    pub fn of_sized_points(points: impl IntoIterator<Item = Point>, size: &dyn Fn(usize) -> f64) -> Self {
        Self::with(points.into_iter().map(Bounds::point), Some(size))
    }

    fn with(boxes: impl IntoIterator<Item = Bounds>, size: Option<&dyn Fn(usize) -> f64>) -> Self {
        let mut tree = Self { nodes: Vec::new(), items: boxes.into_iter().zip(0..).collect() };
        tree.split(0..tree.items.len(), 0, size);
        tree
    }

    fn split(
        &mut self,
        Range { start, end }: Range<usize>,
        depth: usize,
        size: Option<&dyn Fn(usize) -> f64>,
    ) -> Bounds {
        let index = self.nodes.len();
        let items = &mut self.items[start..end];
        let centres = Bounds::of(items.iter().map(|item| item.0.centre()));
        self.nodes.push(Node { bounds: centres, start: start as u32, end: end as u32, second: 0 });
        let bounds = if items.len() <= LEAF {
            Bounds::around(items.iter().map(|item| item.0))
        } else {
            let granule = (items.len().next_power_of_two() / 2).min(ALIGNMENT);
            let halving =
                Cut { axis: centres.size().imax(), count: items.len().div_ceil(granule) / 2 * granule };
            let is_uneven = |size: &dyn Fn(usize) -> f64| {
                let sizes = items.iter().map(|item| size(item.1 as usize));
                let [sum, largest] =
                    sizes.fold([0.0; 2], |[sum, largest], size| [sum + size, size.max(largest)]);
                largest * items.len() as f64 > UNEVEN * sum
            };
            let may_choose = items.len() > ALIGNMENT && depth < DEEPEST_CUT && size.is_some_and(is_uneven);
            let cut = if may_choose { least_spread(items, halving) } else { halving };
            items.select_nth_unstable_by(cut.count, along(cut.axis));
            let first = self.split(start..start + cut.count, depth + 1, size);
            self.nodes[index].second = self.nodes.len() as u32;
            Bounds::around([first, self.split(start + cut.count..end, depth + 1, size)])
        };
        self.nodes[index].bounds = bounds;
        bounds
    }

    /// Partitions [`order`](Self::order) into the ranges of the largest subtrees that have at most `most` items. A leaf is never split.
    pub fn subtrees(&self, most: usize) -> Vec<Range<usize>> {
        let mut subtrees: Vec<Range<usize>> = Vec::new();
        // Each node comes before all its descendants.
        for node in &self.nodes {
            let places = node.start as usize..node.end as usize;
            let is_new = subtrees.last().is_none_or(|last| last.end == places.start);
            if is_new && (places.len() <= most || node.second == 0) {
                subtrees.push(places);
            }
        }
        subtrees
    }

    /// The ranges of [`subtrees`](Self::subtrees), with consecutive small ones merged.
    pub fn clusters(&self, most: usize) -> Vec<Range<usize>> {
        let mut clusters: Vec<Range<usize>> = Vec::new();
        for places in self.subtrees(most) {
            let joined = clusters.pop_if(|last| last.len() + places.len() <= most);
            clusters.push(joined.map_or(places.start, |last| last.start)..places.end);
        }
        clusters
    }

    /// The items in cluster order.
    pub fn order(&self) -> impl Iterator<Item = usize> {
        self.items.iter().map(|item| item.1 as usize)
    }

    /// Renumbers the items, so that each one's number is its position in [`order`](Self::order).
    pub fn renumbered(mut self) -> Self {
        self.items.iter_mut().zip(0..).for_each(|(item, place)| item.1 = place);
        self
    }

    fn leaf_items(&self, node: &Node) -> &[Item] {
        &self.items[node.start as usize..node.end as usize]
    }

    /// Visits the items whose box passes `test`. If a box passes, every box that contains it must pass too.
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

    /// Visits the items whose box a ray meets.
    pub fn along_ray(&self, from: Point, direction: Point, visit: impl FnMut(usize)) {
        // The test of a ray against a bounding box needs a direction with no zero component.
        let direction = direction.map(|x| if x == 0.0 { 1e-30 } else { x });
        self.search(|bounds| bounds.meets_ray(from, direction), visit);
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

    /// Grows the box of the item at position `place` in [`order`](Self::order), and those of its ancestors,
    /// to contain `bounds`.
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

    /// Iterates over the items, nearest first, each with the squared distance of its box from `point`.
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
    fn a_crowd_of_small_items_leaves_the_large_ones_in_compact_runs() {
        const SIDE: usize = 80;
        // A slight shear leaves no ties along an axis.
        let grid = |side: usize, step: f64, corner: Point| {
            let cells = (0..side * side).map(move |i| [i % side, i / side].map(|index| index as f64));
            cells.map(move |[x, y]| corner + step * Point::new(x + 1e-3 * y, y + 2e-3 * x, 0.0))
        };
        let large = || grid(SIDE, 1.0, Point::zeros());
        // Counts the pairs of neighbouring large items that lie in different runs.
        let parted = |tree: &Tree| {
            let mut run_of = vec![0; tree.items.len()];
            tree.order().enumerate().for_each(|(place, item)| run_of[item] = place / ALIGNMENT);
            let across = (0..SIDE * SIDE).filter(|i| (i + 1) % SIDE > 0).map(|i| (i, i + 1));
            let pairs = across.chain((SIDE..SIDE * SIDE).map(|i| (i - SIDE, i)));
            pairs.filter(|&(a, b)| run_of[a] != run_of[b]).count()
        };
        let alone = parted(&Tree::of_points(large()));

        // Add four times as many items, a fiftieth the size. Splitting them off takes no cut across the grid if they are
        // above it, and two if they are in its plane.
        for (corner, cuts) in [(Point::new(30.0, 45.0, 9.0), 0), (Point::new(38.1, 38.1, 0.0), 2)] {
            let points = || large().chain(grid(2 * SIDE, 0.02, corner));
            let tree = Tree::of_sized_points(points(), &|item| if item < SIDE * SIDE { 1.0 } else { 0.02 });
            let [cut_off, halved] = [&tree, &Tree::of_points(points())].map(parted);
            assert!(cut_off <= alone + cuts * SIDE, "{cut_off} against {alone}");
            assert!(halved > alone + 2 * SIDE, "{halved} against {alone}");

            let clusters = tree.clusters(3000);
            assert!(clusters.iter().all(|cluster| cluster.len() <= 3000));
            assert!(clusters.into_iter().flatten().eq(0..points().count()));
        }
    }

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
