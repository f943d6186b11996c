//! What the ranks other than 0 do.

use num_complex::Complex64;

use super::link::{Cluster, Order, SharedMap};
use crate::mesh::Mesh;
use crate::solve::job::Job;
use crate::solve::progress::SILENT;
use crate::solve::record::Seconds;
use crate::solve::system::System;
use crate::solve::target::Target;

pub fn serve(cluster: &Cluster) {
    let Order::Target(vertices, triangles) = cluster.await_order() else { return };
    let target = Target::new(Mesh::as_given(vertices, triangles));
    loop {
        match cluster.await_order() {
            Order::Build(options, frequency, plan) => {
                let built = Job::new(&target, &options, SILENT).local_system(
                    frequency,
                    &plan,
                    cluster.share(),
                    &mut Seconds::default(),
                );
                cluster.reply(built.as_ref().err().map(ToString::to_string));
                // If any rank has failed, the next order is to release.
                while let (Order::Multiply(map, count), Ok(system)) = (cluster.await_order(), &built) {
                    multiply(cluster, system, map, &mut vec![Complex64::ZERO; count * target.unknowns()]);
                }
            }
            Order::Solve(options, frequencies) => {
                let solve = |&frequency: &f64| {
                    Job::new(&target, &options, SILENT).solve(frequency).map_err(|error| error.to_string())
                };
                cluster.reply(frequencies.get(cluster.share().index).map(solve));
            }
            _ => return,
        }
    }
}

/// Every rank's part in a product: takes rank 0's `x`, and returns the sum there.
pub fn multiply(
    cluster: &Cluster,
    system: &System<'_>,
    map: SharedMap,
    x: &mut [Complex64],
) -> Vec<Complex64> {
    cluster.broadcast(x);
    let n = system.operator.dim();
    let mut sum = vec![Complex64::ZERO; x.len()];
    let (x, mut y): (Vec<_>, Vec<_>) = (x.chunks(n).collect(), sum.chunks_mut(n).collect());
    // Tiles and the approximate inverse always have their adjoints.
    match (map, &system.preconditioner) {
        (SharedMap::Matrix, _) => system.operator.apply_many(&x, &mut y),
        (SharedMap::MatrixAdjoint, _) => _ = system.operator.apply_adjoint_many(&x, &mut y),
        (SharedMap::Inverse, Some(m)) => m.solve_many(&x, &mut y),
        (SharedMap::InverseAdjoint, Some(m)) => x.iter().zip(y).for_each(|(x, y)| _ = m.solve_adjoint(x, y)),
        (_, None) => {}
    }
    cluster.sum(&mut sum);
    sum
}
