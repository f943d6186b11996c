//! The messages between ranks, and the only code that calls MPI.

use std::cell::Cell;

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};
use num_complex::Complex64;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use crate::linalg::tiled::Share;
use crate::solve::job::Team;
use crate::solve::options::Options;
use crate::solve::plan::Plan;

/// MPI counts in 32 bits, so long messages go in pieces of this many elements.
const PIECE: usize = 1 << 27;

/// What a rank can multiply its share of.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub enum SharedMap {
    Matrix,
    MatrixAdjoint,
    Inverse,
    InverseAdjoint,
}

#[derive(Serialize, Deserialize)]
pub enum Order {
    /// The mesh, which is already repaired.
    Target(Vec<[f64; 3]>, Vec<[u32; 3]>),
    /// Assemble a share at a frequency, and reply whether that worked.
    Build(Box<Options>, f64, Plan),
    /// This many vectors follow. Their products are summed onto rank 0.
    Multiply(SharedMap, usize),
    /// Free the share.
    Release,
    /// Rank i solves frequency i, if there is one, and replies with the record.
    Solve(Box<Options>, Vec<f64>),
    Quit,
}

/// This process's place among several.
pub struct Cluster {
    world: SimpleCommunicator,
    /// The ranks on this machine.
    neighbours: usize,
    /// The least memory that any rank has to itself.
    pub(super) memory: u64,
    pub(super) target_sent: Cell<bool>,
    /// Dropped last, which ends MPI.
    _universe: Universe,
}

impl Cluster {
    /// Starts MPI if a launcher has started several processes.
    pub fn join() -> Result<Option<Self>> {
        let launched = super::launched_ranks();
        if launched < 2 && std::env::var_os("PMIX_RANK").is_none() {
            return Ok(None);
        }
        // Only the main thread calls MPI.
        let Some((universe, _)) = mpi::initialize_with_threading(mpi::Threading::Funneled) else {
            return Ok(None);
        };
        let world = universe.world();
        if world.size() < 2 {
            let why =
                "MPI sees only one; use the launcher of the MPI library that this program was built with";
            return if launched < 2 { Ok(None) } else { Err(super::refusal(launched, why)) };
        }
        // A rank that died alone would leave the others waiting.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            report(panic);
            SimpleCommunicator::world().abort(1);
        }));
        let neighbours = world.split_shared(0).size() as usize;
        let mut cluster =
            Self { world, neighbours, memory: 0, target_sent: Cell::new(false), _universe: universe };
        let own = crate::memory::available() / neighbours as u64;
        cluster.world.all_reduce_into(&own, &mut cluster.memory, SystemOperation::min());
        Ok(Some(cluster))
    }

    /// The threads for this rank: its own cores if the launcher has bound it, else its share of the machine's.
    pub fn threads(&self) -> usize {
        let allowed = std::thread::available_parallelism().map_or(1, usize::from);
        let mut system = sysinfo::System::new();
        system.refresh_cpu_list(sysinfo::CpuRefreshKind::nothing());
        allowed.min(system.cpus().len() / self.neighbours).max(1)
    }

    /// On rank 0, returns false at once. On the others, serves until rank 0 has finished.
    pub fn serve(&self) -> bool {
        let serves = self.share().index > 0;
        if serves {
            super::worker::serve(self);
        }
        serves
    }

    pub fn team(&self) -> &dyn Team {
        self
    }

    pub(super) fn share(&self) -> Share {
        Share { index: self.world.rank() as usize, count: self.world.size() as usize }
    }

    /// Sends rank 0's values to all.
    pub(super) fn broadcast<T: bytemuck::Pod>(&self, values: &mut [T]) {
        bytemuck::cast_slice_mut::<T, u8>(values)
            .chunks_mut(PIECE)
            .for_each(|piece| self.world.process_at_rank(0).broadcast_into(piece));
    }

    pub(super) fn give(&self, order: &Order) {
        let mut bytes = encode(order);
        self.broadcast(&mut [bytes.len() as u64]);
        self.broadcast(&mut bytes);
    }

    pub(super) fn await_order(&self) -> Order {
        let mut len = [0u64];
        self.broadcast(&mut len);
        let mut bytes = vec![0; len[0] as usize];
        self.broadcast(&mut bytes);
        decode(&bytes)
    }

    /// Sends a value to rank 0, which takes it in [`replies`](Self::replies).
    pub(super) fn reply(&self, value: impl Serialize) {
        // An empty piece marks the end.
        encode(&value)
            .chunks(PIECE)
            .chain([&[][..]])
            .for_each(|piece| self.world.process_at_rank(0).send(piece));
    }

    /// Every other rank's reply with its rank, as they arrive. All must be taken.
    pub(super) fn replies<T: DeserializeOwned>(&self) -> impl Iterator<Item = (usize, T)> {
        (1..self.world.size()).map(|_| {
            let sender = self.world.process_at_rank(self.world.any_process().probe().source_rank());
            let pieces =
                std::iter::repeat_with(|| sender.receive_vec::<u8>().0).take_while(|piece| !piece.is_empty());
            (sender.rank() as usize, decode(&pieces.flatten().collect::<Vec<u8>>()))
        })
    }

    /// Leaves the sum over all ranks in rank 0's values.
    pub(super) fn sum(&self, values: &mut [Complex64]) {
        let root = self.world.process_at_rank(0);
        for piece in bytemuck::cast_slice_mut::<_, f64>(values).chunks_mut(PIECE) {
            if self.share().index == 0 {
                root.reduce_into_root(&piece.to_vec()[..], piece, SystemOperation::sum());
            } else {
                root.reduce_into(&*piece, SystemOperation::sum());
            }
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if self.share().index == 0 {
            self.give(&Order::Quit);
        }
    }
}

// Both ends are this program, so a failure here is a fault in it, and the panic ends every rank.
fn encode(message: &impl Serialize) -> Vec<u8> {
    serde_json::to_vec(message).expect("a message can be encoded")
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> T {
    serde_json::from_slice(bytes).expect("every rank runs the same program")
}

/// Another rank's error, as rank 0 reports it.
pub fn failure_on(rank: usize, message: &str) -> Error {
    Error::Input(format!("on rank {rank}: {message}"))
}
