//! The cost model of a [low-rank factorisation](super::factorisation). It gives the planner its estimates, and decides how many levels
//! are skeletonised. Its constants are fitted to spheres and aircraft with edges of λ/10 to λ/40.

use crate::bem::equation::Equation;
use crate::cost::{BYTES_PER_SECOND, Cost, FLOPS, PANEL_FLOPS, Risk, entry_seconds, slowdown};
use crate::linalg::blr::{entry_share, stored_share, typical_rank};
use crate::linalg::dense::tile::TILE;
use crate::linalg::dense::tiled::{ImageLayout, Layout};

/// The most levels that are skeletonised, whose clusters have up to 16,384 unknowns.
const MOST_LEVELS: usize = 7;
/// The fewest clusters on the top level, in all and for each process. With fewer, threads and processes would be idle.
const FEWEST_CLUSTERS: [usize; 2] = [4, 2];
/// The time to sample a cluster of N active unknowns and to assemble its diagonal block, as so many N² entries of a tile.
const SAMPLED_ENTRIES: f64 = 5.0;
/// The operations of a cluster's interpolative decomposition, and of one elimination, over N³.
const CUBIC_FLOPS: [f64; 2] = [12.0, 3.0];
/// The order of the skeleton matrix at which the updates of its elimination take as long as the rest of it.
const UPDATES_DOMINATE_FROM: f64 = 80_000.0;
/// The share of a cluster's active unknowns that a level above the leaves eliminates. Joining two clusters leaves 1/√2 of their borders.
const ELIMINATED_SHARE: f64 = 0.27;

/// The facts about a factorisation that its cost depends on.
#[derive(Clone, Copy)]
pub struct FactorsModel {
    pub images: ImageLayout,
    pub equation: Equation,
    /// The tolerance of a tile.
    pub tol: f64,
    pub single: bool,
    /// Whether the operator can give every tile, so that a factorisation without skeletons need not assemble them.
    pub has_tiles: bool,
    /// Whether edges carry a magnetic current as well as an electric one.
    pub has_magnetic: bool,
}

/// The work of one process on a part of a factorisation.
#[derive(Default)]
struct Work {
    seconds: f64,
    /// The bytes that the factors keep.
    bytes: f64,
    /// The bytes that are needed only while they are made.
    passing_bytes: f64,
    /// The entries that a solve multiplies each vector by.
    applied_entries: f64,
}

impl FactorsModel {
    /// The most unknowns in the clusters of each level that is worth skeletonising. A small matrix has no such level.
    pub fn cluster_sizes(&self) -> Vec<usize> {
        (0..self.best_levels()).map(|level| TILE << level).collect()
    }

    /// Whether skeletonising clusters with so many `active` unknowns each takes less time than it saves. The skeletons of a thin or
    /// intricate body are larger than foreseen, so it gets fewer levels.
    pub fn level_pays(&self, active: &[usize]) -> bool {
        let of_cluster = |&size: &usize| self.of_level(1.0, size as f64, size as f64).seconds;
        let order: usize = active.iter().sum();
        let left = (1.0 - ELIMINATED_SHARE) * order as f64;
        let saved = self.of_tiles(order, 1).seconds - self.of_tiles(left as usize, 1).seconds;
        active.iter().map(of_cluster).sum::<f64>() < saved
    }

    /// Estimates the memory and time of the factors in each process, for solves with `width` vectors at a time.
    pub fn cost(&self, width: usize) -> Cost {
        let Work { seconds, bytes, passing_bytes, applied_entries } = self.work(self.best_levels());
        let sweeps = if self.images.each.symmetric { 2.0 } else { 1.0 };
        let streaming = sweeps * bytes / BYTES_PER_SECOND / width as f64;
        Cost {
            bytes: (bytes + passing_bytes) as u64 + (rayon::current_num_threads() << 22) as u64,
            guessed_bytes: bytes as u64,
            setup_seconds: seconds,
            apply_seconds: streaming.max(slowdown(self.single) * 8.0 * applied_entries / FLOPS),
            risk: Risk::None,
        }
    }

    fn best_levels(&self) -> usize {
        let Layout { n, share, .. } = self.images.each;
        let fewest = FEWEST_CLUSTERS[0].max(FEWEST_CLUSTERS[1] * share.count);
        let possible =
            (0..=MOST_LEVELS).take_while(|&levels| levels == 0 || (fewest * TILE) << (levels - 1) <= n);
        let best = possible.min_by(|&a, &b| self.work(a).seconds.total_cmp(&self.work(b).seconds));
        best.unwrap_or(0)
    }

    /// The work with this many levels of skeletonisation.
    fn work(&self, levels: usize) -> Work {
        let n = self.images.each.n as f64;
        let (mut total, mut active) = (Work::default(), n);
        let mut add = |part: Work| {
            total.seconds += part.seconds;
            total.bytes += part.bytes;
            total.passing_bytes = total.passing_bytes.max(part.passing_bytes);
            total.applied_entries += part.applied_entries;
        };
        for level in 0..levels {
            // The cluster tree halves its clusters, so they may be as little as half the most that is allowed.
            let clusters = if level == 0 {
                n / TILE as f64
            } else {
                self.images.each.n.div_ceil(TILE << level).next_power_of_two() as f64
            };
            let skeleton = self.skeleton(n / clusters).min(active / clusters);
            add(self.of_level(clusters, active / clusters, skeleton));
            active = clusters * skeleton;
        }
        add(self.of_tiles(active as usize, levels));
        total
    }

    /// The size of the skeleton of a cluster with this many unknowns. It is in proportion to the cluster's border, and to the digits.
    fn skeleton(&self, unknowns: f64) -> f64 {
        let currents = if self.has_magnetic { 2.0 } else { 1.0 };
        let for_two_sides = if self.images.each.symmetric { 1.0 } else { 1.1 };
        for_two_sides * (6.2 - 2.6 * self.tol.log10()) * (currents * unknowns).sqrt()
    }

    fn entry_bytes(&self) -> f64 {
        if self.single { 8.0 } else { 16.0 }
    }

    /// The work of skeletonising some `clusters`, each from so many `active` unknowns to a `skeleton`.
    fn of_level(&self, clusters: f64, active: f64, skeleton: f64) -> Work {
        let parities = self.images.count as f64;
        let sides = if self.images.each.symmetric { 1.0 } else { 2.0 };
        let own = clusters / self.images.each.share.count as f64;
        let entries = sides * (SAMPLED_ENTRIES + parities - 1.0) * active.powi(2);
        let flops =
            sides * (CUBIC_FLOPS[0] + parities * slowdown(self.single) * CUBIC_FLOPS[1]) * active.powi(3);
        let redundant = active - skeleton;
        let stored = redundant * (skeleton + parities * (sides * skeleton + redundant));
        // Every process holds the last Schur complements, and every thread a sample with its Gram matrix.
        let of_threads =
            rayon::current_num_threads() as f64 * (40.0 + 3.0 * sides * self.entry_bytes()) * active.powi(2);
        Work {
            seconds: own * (entries * entry_seconds(self.equation, self.single) + flops / PANEL_FLOPS),
            bytes: own * stored * self.entry_bytes(),
            passing_bytes: (parities * own + clusters) * skeleton.powi(2) * self.entry_bytes() + of_threads,
            applied_entries: own * parities * redundant * (4.0 * skeleton + redundant),
        }
    }

    /// The work of the block low-rank factorisation of the `order` unknowns that so many `levels` of skeletonisation leave.
    fn of_tiles(&self, order: usize, levels: usize) -> Work {
        let Self { tol, single, .. } = *self;
        let layout = Layout { n: order, ..self.images.each };
        let parities = self.images.count as f64;
        let blocks = layout.blocks() as f64;
        // A tile of skeleton unknowns covers more of the body, and a larger body has more waves between its tiles. Both raise the ranks.
        let of_skeletons =
            if levels == 0 { 1.0 } else { (self.images.each.n as f64 * order as f64).powf(0.25) / 100.0 };
        let rank = typical_rank(tol, layout, self.images.count) * of_skeletons.max(1.0);
        let share = entry_share(rank, layout);
        let dense_bytes = layout.bytes(single) as f64;
        let of_entry = if levels == 0 {
            // For each entry: sampling the tile and its update, the terms of the update, and inverting the diagonal.
            let flops = rank * (55.0 + 0.028 * rank * blocks) + 32.0 * TILE as f64 / blocks;
            // Each parity's entry is a sum over all the images.
            let assembled = if self.has_tiles { 0.0 } else { parities };
            assembled * entry_seconds(self.equation, single) + slowdown(single) * flops / PANEL_FLOPS
        } else {
            // The sparser the skeletons, the fewer triangles their functions share and the higher their ranks. At a tolerance of 0.1, an
            // entry is measured to take as long as assembling one for each unknown that its row stands for.
            let digits = (10.0 / tol.min(1.0)).log10();
            let entries = 0.46 * digits * self.images.each.n as f64 / order as f64;
            entries * (1.0 + order as f64 / UPDATES_DOMINATE_FROM) * entry_seconds(self.equation, single)
        };
        Work {
            seconds: parities * layout.entries() as f64 * of_entry,
            bytes: parities * stored_share(rank, tol, layout, single) * dense_bytes,
            // The last block row is twice the mean, and every process holds it twice more, unrounded, for the last updates.
            passing_bytes: (4.0 * layout.share.count as f64 / blocks).min(1.0) * share * dense_bytes,
            applied_entries: parities * share * (order as f64).powi(2) / layout.share.count as f64,
        }
    }
}
