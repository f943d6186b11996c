//! Distributes tasks on block low-rank (BLR) tiles among threads and processes, and passes panels between the processes.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::panel::Panel;
use super::tiles::TileView;
use crate::comm::Communicator;
use crate::diagnostic::Result;
use crate::linalg::dense::tile::Column;
use crate::parallel::Parallel;
use crate::simd::Real;

/// Runs the tasks on this process's threads, and returns their results in order. The threads take the tasks in that order too, since the
/// first ones are the longest.
pub fn in_order<Task: Sync, Scratch: Default, R: Send>(
    tasks: &[Task],
    work: impl Fn(&mut Scratch, &Task) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let next = AtomicUsize::new(0);
    let worker = |_| {
        let mut scratch = Scratch::default();
        let turns = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&turn| turn < tasks.len());
        turns.map(|turn| Ok((turn, work(&mut scratch, &tasks[turn])?))).collect::<Result<Vec<_>>>()
    };
    let threads = (0..rayon::current_num_threads().min(tasks.len())).par_tasks().singly();
    let mut results: Vec<_> = threads.try_map(worker)?.into_iter().flatten().collect();
    results.sort_unstable_by_key(|(turn, _)| *turn);
    Ok(results.into_iter().map(|(_, result)| result).collect())
}

/// Runs each task on the process that `owners` names for it, and returns the panels of all tasks, in order, on every
/// process.
pub fn pooled<T: Real, const N: usize>(
    comm: &dyn Communicator,
    owners: &[usize],
    work: impl Fn(usize) -> [Panel<T>; N] + Sync,
) -> Vec<[Panel<T>; N]> {
    let share = comm.share();
    let tasks: Vec<usize> = (0..owners.len()).filter(|&task| owners[task] == share.index).collect();
    let own = tasks.iter().par_map(|&task| work(task));
    if share.count == 1 {
        return own;
    }

    let mut message = Vec::new();
    own.iter().flatten().for_each(|panel| encode(panel, &mut message));
    let messages = comm.gather(message);
    let mut unread: Vec<&[u8]> = messages.iter().map(Vec::as_slice).collect();
    owners.iter().map(|&owner| std::array::from_fn(|_| decode(&mut unread[owner]))).collect()
}

/// Makes a panel on the process `owner`, and returns it on every process.
pub fn broadcast<T: Real>(
    comm: &dyn Communicator,
    owner: usize,
    make: impl Fn() -> Panel<T> + Sync,
) -> Panel<T> {
    let [panel] = pooled(comm, &[owner], |_| [make()]).swap_remove(0);
    panel
}

/// Sums the `terms` of every process, which are panels of this `width`. Only the process `owner` gets the sum.
pub fn summed_on<T: Real>(
    comm: &dyn Communicator,
    owner: usize,
    width: usize,
    terms: Vec<Panel<T>>,
) -> Option<Panel<T>> {
    let add = |mut sum: Panel<T>, term: Panel<T>| {
        TileView::Columns(&term).add_to(&mut sum);
        sum
    };
    let own = terms.into_iter().reduce(add).unwrap_or_else(|| Panel::zeros(width));
    let share = comm.share();
    if share.count == 1 {
        return Some(own);
    }
    let is_owner = share.index == owner;
    let mut others: Vec<(usize, Panel<T>)> = (0..share.count)
        .filter(|&other| is_owner && other != owner)
        .map(|other| (other, Panel::zeros(width)))
        .collect();
    comm.trade(
        Vec::from_iter((!is_owner).then(|| (owner, own.as_flattened().as_flattened()))),
        others
            .iter_mut()
            .map(|(other, panel)| (*other, panel.as_flattened_mut().as_flattened_mut()))
            .collect(),
        || (),
    );
    is_owner.then(|| others.into_iter().map(|other| other.1).fold(own, add))
}

/// Appends a panel to a message: its width, and then its columns.
fn encode<T: Real>(columns: &[Column<T>], message: &mut Vec<u8>) {
    message.extend((columns.len() as u16).to_le_bytes());
    message.extend_from_slice(bytemuck::cast_slice(columns.as_flattened().as_flattened()));
}

fn decode<T: Real>(message: &mut &[u8]) -> Panel<T> {
    let mut panel = Panel::zeros(u16::from_le_bytes([message[0], message[1]]).into());
    let bytes: &mut [u8] = bytemuck::cast_slice_mut(panel.as_flattened_mut().as_flattened_mut());
    bytes.copy_from_slice(&message[2..][..bytes.len()]);
    *message = &message[2 + bytes.len()..];
    panel
}
