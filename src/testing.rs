//! Helpers shared by the unit tests.

use proptest::prelude::*;

use crate::krylov::Scalar;
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;

/// Seeded entries in the square of side 2 about zero.
pub fn random_vector<T: Scalar>(n: usize, seed: u64) -> Vec<T> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| T::from_parts(2.0 * random.f64() - 1.0, 2.0 * random.f64() - 1.0)).collect()
}

/// ‖x − reference‖ / ‖reference‖.
pub fn distance<T: Scalar>(x: &[T], reference: &[T]) -> f64 {
    assert_eq!(x.len(), reference.len());
    let error: f64 = x.iter().zip(reference).map(|(&x, &r)| (x - r).complex().norm_sqr()).sum();
    (error / reference.iter().map(|r| r.complex().norm_sqr()).sum::<f64>()).sqrt()
}

/// Each triangle's corners.
pub fn soup(mesh: &Mesh) -> Vec<[Point; 3]> {
    (0..mesh.triangles().len()).map(|triangle| mesh.corners(triangle)).collect()
}

/// A property test's settings: this many cases, the same on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2011);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// The file cut short, or with a few pieces overwritten, removed or inserted.
pub fn mutations(file: Vec<u8>) -> impl Strategy<Value = Vec<u8>> {
    const PIECES: [&[u8]; 12] = [
        b"0",
        b"-1",
        b"4294967295",
        b"99999999999999999999",
        b"1e308",
        b"nan",
        b"\n",
        b" ",
        b",",
        b"\xff\xff\xff\x7f",
        b"\0",
        "\u{e9}".as_bytes(),
    ];
    // Headers decide the most, so half the edits go to the start.
    let edit = (any::<bool>(), any::<prop::sample::Index>(), 0..5, any::<u8>());
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut file = file.clone();
        for (early, index, kind, byte) in edits {
            let at = index.index(if early { file.len().min(300) } else { file.len() } + 1);
            let (end, piece) =
                (file.len().min(at + usize::from(byte % 16)), PIECES[usize::from(byte) % PIECES.len()]);
            match kind {
                0 => file.truncate(at),
                1 => drop(file.drain(at..end)),
                2 => drop(file.splice(at..at, piece.iter().copied())),
                3 => file[at..].iter_mut().zip(piece).for_each(|(old, &new)| *old = new),
                _ => file[at..].iter_mut().take(1).for_each(|old| *old = byte),
            }
        }
        file
    })
}
