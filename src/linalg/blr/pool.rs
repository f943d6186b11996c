//! Distributes tasks on block low-rank (BLR) tiles among processes and threads, and gathers the results on every process.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::panel::Panel;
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
pub fn pooled<T: Real, Scratch: Default, const N: usize>(
    comm: &dyn Communicator,
    owners: &[usize],
    work: impl Fn(&mut Scratch, usize) -> Result<[Panel<T>; N]> + Sync + Send,
) -> Result<Vec<[Panel<T>; N]>> {
    let share = comm.share();
    let tasks: Vec<usize> = (0..owners.len()).filter(|&task| owners[task] == share.index).collect();
    let own = comm.agree(in_order(&tasks, |scratch, &task| work(scratch, task)))?;
    if share.count == 1 {
        return Ok(own);
    }

    let mut message = Vec::new();
    own.iter().flatten().for_each(|panel| encode(panel, &mut message));
    let messages = comm.gather(message);
    let mut unread: Vec<&[u8]> = messages.iter().map(Vec::as_slice).collect();
    Ok(owners.iter().map(|&owner| std::array::from_fn(|_| decode(&mut unread[owner]))).collect())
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
