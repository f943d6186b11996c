//! Helpers shared by the unit tests.

use nalgebra::Rotation3;
use proptest::prelude::*;

use crate::krylov::Scalar;
use crate::mesh::geometry::{Point, area_normal};
use crate::mesh::parts::Part;
use crate::mesh::{Mesh, Preparation};
use crate::progress::{Progress, SILENT};

pub fn silent() -> Progress<'static> {
    Progress::new(SILENT)
}

/// A reproducible random vector, whose entries have real and imaginary parts between −1 and 1.
pub fn random_vector<T: Scalar>(n: usize, seed: u64) -> Vec<T> {
    let mut random = fastrand::Rng::with_seed(seed);
    (0..n).map(|_| T::from_parts(2.0 * random.f64() - 1.0, 2.0 * random.f64() - 1.0)).collect()
}

/// The relative error ‖x − reference‖ / ‖reference‖.
pub fn distance<T: Scalar>(x: &[T], reference: &[T]) -> f64 {
    assert_eq!(x.len(), reference.len());
    let error: f64 = x.iter().zip(reference).map(|(&x, &r)| (x - r).complex().norm_sqr()).sum();
    (error / reference.iter().map(|r| r.complex().norm_sqr()).sum::<f64>()).sqrt()
}

/// The mesh as a triangle soup: the corners of each triangle.
pub fn soup(mesh: &Mesh) -> Vec<[Point; 3]> {
    (0..mesh.triangles().len()).map(|triangle| mesh.corners(triangle)).collect()
}

/// A property test's settings: this many cases, the same on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(2011);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

/// A strategy that corrupts a file, by cutting it short or by overwriting, removing or inserting a few pieces.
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
            let end = file.len().min(at + usize::from(byte % 16));
            let piece = PIECES[usize::from(byte) % PIECES.len()];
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

/// A prism along z on a convex outline, as a CAD program exports it: full-length facets, and fans for caps.
pub fn prism(outline: &[[f64; 2]], height: f64) -> Vec<[Point; 3]> {
    let n = outline.len();
    let at = |i: usize, z: f64| Point::new(outline[i % n][0], outline[i % n][1], z);
    let walls = (0..n).flat_map(|i| {
        [[at(i, 0.0), at(i + 1, 0.0), at(i + 1, height)], [at(i, 0.0), at(i + 1, height), at(i, height)]]
    });
    let caps = (1..n - 1).flat_map(|i| {
        [[at(0, 0.0), at(i + 1, 0.0), at(i, 0.0)], [at(0, height), at(i, height), at(i + 1, height)]]
    });
    walls.chain(caps).collect()
}

/// The corners of a regular polygon.
pub fn circle(radius: f64, count: u32) -> Vec<[f64; 2]> {
    let angles = (0..count).map(|i| (std::f64::consts::TAU * f64::from(i) / f64::from(count)).sin_cos());
    angles.map(|(sin, cos)| [radius * cos, radius * sin]).collect()
}

/// The triangles of the box between two corners, with edges about `edge` long. If the box is flat along one axis, they
/// form a single sheet.
pub fn block(low: [f64; 3], high: [f64; 3], edge: f64) -> Vec<[Point; 3]> {
    let size = Point::from(high) - Point::from(low);
    let centre = Point::from(low) + size / 2.0;
    let Some(flat) = size.iter().position(|&side| side == 0.0) else {
        return moved(&soup(&Mesh::cuboid(size.into(), edge).unwrap()), |point| point + centre);
    };
    let [u, v] = [(flat + 1) % 3, (flat + 2) % 3];
    let sheet = soup(&Mesh::plate([size[u], size[v]], edge).unwrap());
    moved(&sheet, |point| centre + Point::ith(u, point.x) + Point::ith(v, point.y))
}

/// Boxes, each between two corners and of a material in words, with edges of 7 cm, after the other steps of a `preparation`.
pub fn boxes(parts: &[([f64; 3], [f64; 3], &str)], preparation: Preparation) -> Mesh {
    let names: Vec<String> = (0..parts.len()).map(|place| format!("part{place}")).collect();
    let materials =
        names.iter().zip(parts).map(|(name, part)| (Some(name.clone()), part.2.parse().unwrap())).collect();
    let meshes = parts.iter().map(|&(low, high, _)| Mesh::from_corners(block(low, high, 0.07)).unwrap());
    Preparation { materials, ..preparation }
        .assemble(names.iter().map(String::as_str).zip(meshes), SILENT)
        .unwrap()
}

pub fn moved(triangles: &[[Point; 3]], map: impl Fn(Point) -> Point) -> Vec<[Point; 3]> {
    triangles.iter().map(|corners| corners.map(&map)).collect()
}

/// Builds a mesh in which each list of triangles is a part, named by its number from 1. The mesh is repaired, but its
/// parts are not joined.
pub fn assembly(parts: &[Vec<[Point; 3]>]) -> Mesh {
    let vertices: Vec<[f64; 3]> = parts.iter().flatten().flatten().map(|&point| point.into()).collect();
    let triangles = (0..vertices.len() as u32 / 3).map(|t| [3 * t, 3 * t + 1, 3 * t + 2]).collect();
    let mut mesh = Mesh::as_given(vertices, triangles);
    mesh.parts = (1..=parts.len() as u64).map(|number| Part::numbered(number, None)).collect();
    mesh.part_of = (0..).zip(parts).flat_map(|(part, triangles)| vec![part; triangles.len()]).collect();
    mesh.repaired(true).unwrap()
}

/// The enclosed volume of a mesh whose closed parts face outward and whose sheets lie in planes through `origin`.
pub fn volume(mesh: &Mesh, origin: Point) -> f64 {
    soup(mesh).iter().map(|corners| area_normal(corners).dot(&(corners[0] - origin)) / 6.0).sum()
}

pub fn random_rotation(random: &mut fastrand::Rng) -> Rotation3<f64> {
    Rotation3::from_euler_angles(6.0 * random.f64(), 6.0 * random.f64(), 6.0 * random.f64())
}

/// A box or a cylinder of about unit size near the origin, turned any way. It is convex and faces outward.
pub fn random_solid(random: &mut fastrand::Rng) -> Vec<[Point; 3]> {
    let size = [(); 3].map(|()| 0.1 + random.f64());
    let solid = match random.u8(..3) {
        0 => moved(&prism(&circle(size[0] / 2.0, random.u32(5..40)), size[1]), |p| {
            p - Point::z() * size[1] / 2.0
        }),
        1 => soup(&Mesh::cuboid(size, 0.15).unwrap()),
        _ => soup(&Mesh::cuboid(size, 2.0).unwrap()),
    };
    let rotation = random_rotation(random);
    let shift = Point::from([(); 3].map(|()| 0.4 * random.f64()));
    moved(&solid, |point| rotation * point + shift)
}
