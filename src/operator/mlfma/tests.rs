//! The MLFMA product against the dense one.

use num_complex::Complex64;
use pulp::Arch;

use super::DIGITS;
use super::outline::Outline;
use super::product::Mlfma;
use crate::bem::assembly::Assembler;
use crate::bem::basis::Basis;
use crate::bem::equation::Equation;
use crate::bem::near::NearPairs;
use crate::krylov::Operator;
use crate::krylov::block::dense::{Block, columns, map_columns};
use crate::mesh::Mesh;
use crate::testing::{distance, random_vector, silent, soup};

/// Checks three vectors at once, at a wavelength of one metre, and returns the fewest levels that translated.
fn check(name: &str, mesh: &Mesh, alpha: f64, digits: impl IntoIterator<Item = u8>, arch: Arch) -> usize {
    let basis = Basis::new(mesh);
    let near = NearPairs::new(&basis, Arch::new(), u64::MAX, &silent()).unwrap();
    let mut assembler = Assembler::new(
        &basis,
        &near,
        Equation::new(std::f64::consts::TAU * basis.unit, alpha),
        Arch::new(),
        &silent(),
    )
    .unwrap();
    let dense = assembler.dense::<f32>(assembler.layout(), &silent()).unwrap();
    let values = random_vector::<Complex64>(3 * basis.len(), 1);
    let x = Block::from_fn(basis.len(), 3, |i, j| values[j * basis.len() + i]);
    let expected = map_columns(x.as_ref(), |x, y| dense.apply_many(x, y));
    assembler.arch = arch;
    let levels = digits.into_iter().map(|digits| {
        let fast = Mlfma::new(&assembler, digits, &silent()).unwrap();
        let product = map_columns(x.as_ref(), |x, y| fast.apply_many(x, y));
        for (product, expected) in columns(product.as_ref()).into_iter().zip(columns(expected.as_ref())) {
            let error = distance(product, expected);
            assert!(error < 0.1f64.powi(digits.into()), "{name}, {digits} digits: {error:.1e}");
        }
        let mut y = values[..basis.len()].to_vec();
        let mut expected = values[..basis.len()].to_vec();
        assert_eq!(fast.apply_adjoint(x.col_as_slice(0), &mut y).is_ok(), alpha == 1.0);
        dense.apply_adjoint(x.col_as_slice(0), &mut expected).unwrap();
        assert!(alpha < 1.0 || distance(&y, &expected) < 0.1f64.powi(digits.into()), "{name}, adjoint");
        Outline::new(&basis, assembler.equation.k, digits).orders.len()
    });
    levels.min().unwrap()
}

#[test]
fn a_sphere_over_three_levels() {
    let sphere = Mesh::sphere(1.5, 0.11).unwrap();
    assert!(check("EFIE", &sphere, 1.0, [2, 3], Arch::new()) >= 3);
    assert!(check("CFIE", &sphere, 0.5, [3], Arch::new()) >= 3);
}

#[test]
fn a_plate_and_a_junction_over_three_levels_at_every_accuracy() {
    let plate = Mesh::plate([9.0, 1.0], 0.1).unwrap();
    let fin = soup(&Mesh::plate([9.0, 0.6], 0.1).unwrap())
        .into_iter()
        .map(|corners| corners.map(|p| [p.x, 0.0, p.y + 0.3].into()));
    let finned = Mesh::from_corners(soup(&plate).into_iter().chain(fin).collect()).unwrap();
    assert!(check("plate", &plate, 1.0, DIGITS, Arch::new()) >= 3);
    assert!(check("junction", &finned, 1.0, DIGITS, Arch::new()) >= 3);
}

#[test]
fn every_simd_level() {
    let rod = Mesh::cylinder(0.15, 3.5, 0.1).unwrap();
    for arch in crate::simd::levels() {
        assert!(check(&format!("{arch:?}"), &rod, 0.5, [3], arch) >= 2);
    }
}

#[test]
fn fine_meshes_large_triangles_and_distant_bodies_stay_accurate() {
    check("fine", &Mesh::plate([1.5, 0.2], 0.02).unwrap(), 1.0, [3], Arch::new());
    check("all near", &Mesh::plate([0.2, 0.2], 0.02).unwrap(), 1.0, [3], Arch::new());
    let with = |other: Mesh, shift: f64| {
        let moved = soup(&other).into_iter().map(|corners| corners.map(|p| p.add_scalar(shift)));
        Mesh::from_corners(soup(&Mesh::plate([6.0, 0.6], 0.1).unwrap()).into_iter().chain(moved).collect())
            .unwrap()
    };
    check("large triangles", &with(Mesh::plate([0.8, 0.4], 0.4).unwrap(), 0.7), 1.0, [3], Arch::new());
    check("distant body", &with(Mesh::sphere(0.2, 0.1).unwrap(), 12.0), 1.0, [3], Arch::new());
}

/// The stored entries are most of a whole product, and would hide an error in the rest.
#[test]
fn the_far_interactions_alone_match_the_dense_ones() {
    let cases = [
        (Mesh::plate([9.0, 1.0], 0.1), 0.1, 1.0),
        (Mesh::cylinder(0.2, 6.0, 0.1), 0.1, 0.5),
        (Mesh::plate([6.0, 0.3], 0.04), 0.04, 1.0),
    ];
    for (mesh, edge, alpha) in cases {
        let basis = Basis::new(&mesh.unwrap());
        let near = NearPairs::new(&basis, Arch::new(), u64::MAX, &silent()).unwrap();
        let equation = Equation::new(std::f64::consts::TAU * basis.unit, alpha);
        let assembler = Assembler::new(&basis, &near, equation, Arch::new(), &silent()).unwrap();
        let dense = assembler.dense::<f64>(assembler.layout(), &silent()).unwrap();
        for digits in DIGITS {
            let fast = Mlfma::new(&assembler, digits, &silent()).unwrap();
            let tree = Outline::new(&basis, equation.k, digits).tree;
            let leaves = &tree.levels[0];
            let (mut ours, mut expected) = (Vec::new(), Vec::new());
            // One leaf radiates at a time, and only those that do not touch it listen.
            for leaf in (0..leaves.cells.len()).step_by(leaves.cells.len().div_ceil(6)) {
                let mut x = Block::zeros(basis.len(), 1);
                let members = tree.members(leaf);
                members
                    .iter()
                    .zip(random_vector(members.len(), 1))
                    .for_each(|(&at, value)| x[(at as usize, 0)] = value);
                let touching: Vec<usize> = leaves.neighbours(leaves.cells[leaf]).chain([leaf]).collect();
                let far = (0..leaves.cells.len())
                    .filter(|other| !touching.contains(other))
                    .flat_map(|other| tree.members(other));
                let products = [&fast as &dyn Operator<_>, &dense]
                    .map(|a| map_columns(x.as_ref(), |x, y| a.apply_many(x, y)));
                for &row in far {
                    ours.push(products[0][(row as usize, 0)]);
                    expected.push(products[1][(row as usize, 0)]);
                }
            }
            let error = distance(&ours, &expected);
            // The two integrate differently, and a distant dense entry is good to 5e-3 at λ/10.
            let bound = 5.0 * 0.1f64.powi(digits.into()) + 0.5 * edge * edge;
            assert!(error < bound, "α {alpha}, edge {edge}, {digits} digits: {error:.1e}");
        }
    }
}
