//! What the ranks other than 0 do.

use std::sync::Arc;

use super::link::{Brief, Link, Order, Parcel};
use crate::crew::Crew;
use crate::precondition::backend::Shelf;
use crate::progress::{Observer, Progress};
use crate::solve::job::Job;
use crate::solve::run::Seconds;
use crate::solve::target::Target;

/// Serves rank 0 until it has finished, unless this is rank 0. Returns whether it served.
pub fn serve(link: &Link, observer: Observer<'_>) -> bool {
    if link.share().index == 0 {
        return false;
    }
    let mut order = link.await_order();
    while let Order::Target(parcel) = order
        && let Parcel { mesh: Some(mesh), model } = *parcel
    {
        let mut mesh = Arc::unwrap_or_clone(mesh);
        mesh.model = model.map(Arc::new);
        order = serve_target(link, &Target::new(mesh), observer);
    }
    true
}

/// Returns the first order that is not about this target.
fn serve_target(link: &Link, target: &Target, observer: Observer<'_>) -> Order {
    let progress = Progress::new(observer);
    let shelf = Shelf::default();
    loop {
        match link.await_order() {
            // Rank 0 has the same outcome.
            Order::Follow(brief, course) => {
                _ = job(target, &brief, &progress, &shelf).illuminate(&course, link, &mut Seconds::default())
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
