//! What the ranks other than 0 do.

use std::sync::Arc;

use num_complex::Complex64;

use super::link::{Brief, Link, Order, Parcel, SharedMap};
use crate::linalg::crew::Crew;
use crate::precondition::backend::Shelf;
use crate::progress::{Progress, SILENT};
use crate::solve::assembled::Assembled;
use crate::solve::job::Job;
use crate::solve::run::Seconds;
use crate::solve::target::Target;

/// Serves rank 0 until it has finished, unless this is rank 0. Returns whether it served.
pub fn serve(link: &Link) -> bool {
    if link.share().index == 0 {
        return false;
    }
    let mut order = link.await_order();
    while let Order::Target(parcel) = order
        && let Parcel { mesh: Some(mesh), model } = *parcel
    {
        let mut mesh = Arc::unwrap_or_clone(mesh);
        mesh.model = model.map(Arc::new);
        order = serve_target(link, &Target::new(mesh));
    }
    true
}

/// Returns the first order that is not about this target.
fn serve_target(link: &Link, target: &Target) -> Order {
    let progress = Progress::new(SILENT);
    let shelf = Shelf::default();
    loop {
        match link.await_order() {
            Order::Build(brief, frequency, plan) => {
                let built = job(target, &brief, &progress, &shelf).local_system(
                    frequency,
                    plan,
                    link,
                    &mut Seconds::default(),
                );
                // If any rank has failed, the next order is to release.
                loop {
                    match (link.await_order(), &built) {
                        (Order::Multiply(map, count), Ok(system)) => {
                            multiply(
                                link,
                                system,
                                map,
                                &mut vec![Complex64::ZERO; count * target.unknowns()],
                            );
                        }
                        // Rank 0 has the same outcome.
                        (Order::Tighten, Ok(system)) => _ = system.tighten(),
                        _ => break,
                    }
                }
            }
            Order::Solve(brief, frequencies) => {
                let own = frequencies.get(link.share().index);
                link.reply(own.map(|&frequency| job(target, &brief, &progress, &shelf).solve(frequency)));
            }
            Order::Release => drop(shelf.take()),
            other => return other,
        }
    }
}

/// The job of one rank alone.
pub fn job<'a>(
    target: &'a Target,
    brief: &'a Brief,
    progress: &'a Progress<'a>,
    shelf: &'a Shelf,
) -> Job<'a> {
    Job { shelf: Some(shelf), currents_at: brief.currents_at, ..Job::new(target, &brief.options, progress) }
}

/// Every rank's part in a product: takes rank 0's `x`, and returns the sum there.
pub fn multiply(link: &Link, system: &Assembled<'_>, map: SharedMap, x: &mut [Complex64]) -> Vec<Complex64> {
    link.broadcast(x);
    let n = system.operator.dim();
    let mut sum = vec![Complex64::ZERO; x.len()];
    let x: Vec<_> = x.chunks(n).collect();
    let mut y: Vec<_> = sum.chunks_mut(n).collect();
    // What is distributed always has its adjoint.
    match (map, &system.preconditioner) {
        (SharedMap::Matrix, _) => system.operator.apply_many(&x, &mut y),
        (SharedMap::MatrixAdjoint, _) => _ = system.operator.apply_adjoint_many(&x, &mut y),
        (SharedMap::Inverse, Some(m)) => m.solve_many(&x, &mut y),
        (SharedMap::InverseAdjoint, Some(m)) => x.iter().zip(y).for_each(|(x, y)| _ = m.solve_adjoint(x, y)),
        (_, None) => {}
    }
    link.sum(&mut sum);
    sum
}
