//! Tests of the MLFMA product against the dense product.

use num_complex::Complex64;
use pulp::Arch;

use super::DIGITS;
use super::near::NearStorage;
use super::product::Mlfma;
use super::tree_plan::TreePlan;
use crate::bem::assembly::assembler::Assembler;
use crate::bem::equation::Equation;
use crate::bem::integrals::near_pairs::NearPairs;
use crate::bem::space::basis::Basis;
use crate::comm::Split;
use crate::comm::threads::on_threads;
use crate::krylov::Operator;
use crate::krylov::block::dense::{Block, append, columns, map_columns};
use crate::linalg::block_sparse::{BlockSparse, Ways};
use crate::linalg::dense::tiled::Layout;
use crate::mesh::geometry::Point;
use crate::mesh::{Mesh, Preparation};
use crate::testing::{boxes, distance, random_vector, silent, soup};

/// Checks the product of three vectors at once against the dense matrix, at a wavelength of one metre. Returns the fewest
/// levels with translations among the accuracies tried.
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
        let fast = Mlfma::new(&assembler, Split::whole(basis.len()), digits, 2, &silent()).unwrap();
        let product = map_columns(x.as_ref(), |x, y| fast.apply_many(x, y));
        for (product, expected) in columns(product.as_ref()).into_iter().zip(columns(expected.as_ref())) {
            let error = distance(product, expected);
            assert!(error < 0.1f64.powi(digits.into()), "{name}, {digits} digits: {error:.1e}");
        }
        let mut y = values[..basis.len()].to_vec();
        let mut expected = values[..basis.len()].to_vec();
        fast.apply_adjoint(x.col_as_slice(0), &mut y).unwrap();
        dense.apply_adjoint(x.col_as_slice(0), &mut expected).unwrap();
        assert!(distance(&y, &expected) < 0.1f64.powi(digits.into()), "{name}, adjoint");
        TreePlan::new(&basis, assembler.equation.k, digits).levels()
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

#[test]
fn the_far_interactions_alone_match_the_dense_ones() {
    let cases = [
        (Mesh::plate([9.0, 1.0], 0.1), 0.1, 1.0),
        (Mesh::cylinder(0.2, 6.0, 0.1), 0.1, 0.5),
        (Mesh::plate([6.0, 0.3], 0.04), 0.04, 1.0),
        (Mesh::cylinder(0.04, 2.5, 0.025), 0.025, 1.0),
        (Mesh::cylinder(0.04, 2.5, 0.025), 0.025, 0.5),
    ];
    for (mesh, edge, alpha) in cases {
        for (digits, error) in DIGITS.zip(far_error(&mesh.unwrap(), alpha, &Vec::from_iter(DIGITS))) {
            // The two integrate differently, and a distant dense entry is good to 5e-3 at λ/10.
            let bound = 5.0 * 0.1f64.powi(digits.into()) + 0.5 * edge * edge;
            assert!(error < bound, "α {alpha}, edge {edge}, {digits} digits: {error:.1e}");
        }
    }
}

/// A metal bar that ends in a lossy one, beside a lossless one and under a resistive sheet. All stand on z = 0.
fn mixed_target(ground: bool) -> Mesh {
    let parts = [
        ([0.0, 0.0, 0.0], [1.0, 0.14, 0.14], "pec"),
        ([1.0, 0.0, 0.0], [3.0, 0.14, 0.14], "eps=2.5-0.4j,mu=1.2-0.1j"),
        ([0.0, 0.5, 0.0], [0.14, 0.64, 1.8], "eps=2"),
        ([1.0, 0.0, 1.0], [2.0, 0.2, 1.0], "sheet=150+50j"),
    ];
    boxes(&parts, Preparation { ground, ..Preparation::default() })
}

/// Checks the far interactions alone against the dense matrix, at a wavelength of one metre. The near entries dominate a whole
/// product and would hide an error, so one leaf radiates at a time, and only the leaves that do not touch it are compared.
fn far_error(mesh: &Mesh, alpha: f64, digits: &[u8]) -> Vec<f64> {
    let basis = Basis::new(mesh);
    let near = NearPairs::new(&basis, Arch::new(), u64::MAX, &silent()).unwrap();
    let equation = Equation::new(std::f64::consts::TAU * basis.unit, alpha);
    let assembler = Assembler::new(&basis, &near, equation, Arch::new(), &silent()).unwrap();
    let dense = assembler.dense::<f64>(assembler.layout(), &silent()).unwrap();
    let error = |&digits: &u8| {
        let fast = Mlfma::new(&assembler, Split::whole(basis.len()), digits, 2, &silent()).unwrap();
        let tree = TreePlan::new(&basis, equation.k, digits).tree;
        let leaves = &tree.levels[0];
        let (mut ours, mut expected) = (Vec::new(), Vec::new());
        for leaf in (0..leaves.cells.len()).step_by(leaves.cells.len().div_ceil(6)) {
            let mut x = Block::zeros(basis.len(), 1);
            let members = &tree.order[leaves.members(leaf)];
            members
                .iter()
                .zip(random_vector(members.len(), 1))
                .for_each(|(&at, value)| x[(at as usize, 0)] = value);
            let touching: Vec<usize> = leaves.neighbours(leaves.cells[leaf]).chain([leaf]).collect();
            let far = (0..leaves.cells.len())
                .filter(|other| !touching.contains(other))
                .flat_map(|other| &tree.order[leaves.members(other)]);
            let products = [&fast as &dyn Operator<_>, &dense]
                .map(|a| map_columns(x.as_ref(), |x, y| a.apply_many(x, y)));
            for &row in far {
                ours.push(products[0][(row as usize, 0)]);
                expected.push(products[1][(row as usize, 0)]);
            }
        }
        distance(&ours, &expected)
    };
    digits.iter().map(error).collect()
}

#[test]
fn the_far_interactions_through_any_medium_match_the_dense_ones() {
    let bar = |spec| boxes(&[([0.0; 3], [3.0, 0.14, 0.14], spec)], Preparation::default());
    let specs = [
        "eps=2.2",
        "eps=2.2-0.05j",
        "eps=2-1.5j",
        "eps=1.5-0.2j,mu=1.5-0.3j",
        "eps=-0.8-0.1j",
        "eps=0.6",
        "sigma=1e4",
        "zs=200+80j",
    ];
    for spec in specs {
        let error = far_error(&bar(spec), 1.0, &[3])[0];
        assert!(error < 5e-3, "{spec}: {error:.1e}");
    }
    // This mesh is fine enough for its functions to be sampled at the edges' midpoints.
    let error = far_error(&bar("eps=2.2-0.05j").scaled(0.42).unwrap(), 1.0, &[3])[0];
    assert!(error < 5e-3, "a fine mesh: {error:.1e}");
}

#[test]
fn junctions_sheets_and_a_ground_match_the_dense_matrix() {
    for ground in [false, true] {
        let mesh = mixed_target(ground);
        assert!(check("mixed", &mesh, 1.0, [3], Arch::new()) >= 2);
        let error = far_error(&mesh, 1.0, &[3])[0];
        assert!(error < 5e-3, "ground {ground}: {error:.1e}");
    }
    let raised = boxes(
        &[([0.0, 0.0, 0.4], [2.0, 0.14, 0.54], "eps=2-0.3j")],
        Preparation { ground: true, ..Preparation::default() },
    );
    for arch in crate::simd::levels() {
        check(&format!("{arch:?}"), &raised, 1.0, [3], arch);
    }
}

/// A sphere, with a ball of edges ten times finer beside it and one of edges twice as long.
fn uneven(radius: f64) -> Mesh {
    let parts = [(radius, 0.1, 0.0), (0.1, 0.011, radius + 0.3), (0.5, 0.22, -radius - 0.8)];
    let moved = |(radius, edge, shift): (f64, f64, f64)| {
        soup(&Mesh::sphere(radius, edge).unwrap())
            .into_iter()
            .map(move |corners| corners.map(|p| p + Point::x() * shift))
    };
    Mesh::from_corners(parts.into_iter().flat_map(moved).collect()).unwrap()
}

#[test]
fn an_uneven_mesh_keeps_its_leaves_small_and_its_crowds_compressed() {
    let mesh = uneven(1.0);
    let basis = Basis::new(&mesh);
    let tree = TreePlan::new(&basis, std::f64::consts::TAU * basis.unit, 3).tree;
    assert!(tree.levels[0].size * basis.unit < 0.36 && !tree.levels[1].all_members().is_empty());
    assert!(super::blocks::blocks(&basis, &tree, true, 0..basis.len()).iter().any(|block| block.is_apart));
    for alpha in [1.0, 0.5] {
        check("uneven", &mesh, alpha, [3], Arch::new());
    }
}

#[test]
fn any_number_of_ranks_gives_one_processs_product_from_its_own_near_integrals() {
    use crate::operator::backend::{OperatorBackend, StorageAccuracy};

    let cases = [(uneven(1.2), 1.0, [2, 8]), (uneven(1.2), 0.5, [3, 21]), (mixed_target(true), 1.0, [2, 7])];
    for (mesh, alpha, counts) in cases {
        let basis = Basis::new(&mesh);
        let x = [1, 2, 3].map(|seed| random_vector::<Complex64>(basis.len(), seed));
        let equation = Equation::new(std::f64::consts::TAU * basis.unit, alpha);
        let products = |count: usize| {
            let parts = on_threads(count, |comm| {
                let split = Split { comm, len: basis.len() };
                let layout = Layout { n: basis.len(), symmetric: alpha == 1.0, share: comm.share() };
                let storage_accuracy =
                    StorageAccuracy { single: true, round_vectors: true, digits: 3, tol: 1e-3, pass: 2 };
                let rows = super::MlfmaBackend.rows(&basis, equation, storage_accuracy, layout).unwrap();
                let assembler = Assembler::of_rows(&basis, &rows, equation, u64::MAX, &silent()).unwrap();
                let fast = Mlfma::new(&assembler, split, 3, 2, &silent()).unwrap();
                let own = Block::from_fn(fast.dim(), 3, |i, j| x[j][split.own().start + i]);
                let mut y = map_columns(own.as_ref(), |x, y| fast.apply_many(x, y));
                append(
                    &mut y,
                    map_columns(own.subcols(0, 1), |x, y| fast.apply_adjoint_many(x, y).unwrap()).as_ref(),
                );
                columns(split.block_on_first(y).as_ref()).concat()
            });
            parts.concat()
        };
        let alone = products(1);
        for count in counts {
            assert!(distance(&products(count), &alone) < 2e-6, "α {alpha}, {count} ranks");
        }
    }
}

#[test]
fn a_low_rank_block_sees_a_few_rows_that_alone_share_a_solid_with_its_columns() {
    let rod = ([0.0, 0.0, 0.0], [1.6, 0.06, 0.06], "eps=9");
    let plate = ([0.2, 0.1, -0.3], [0.6, 0.2, 0.3], "pec");
    let mesh = boxes(&[rod, plate], Preparation { remesh: Some(0.03), ..Preparation::default() });
    let basis = Basis::new(&mesh);
    let near = NearPairs::new(&basis, Arch::new(), u64::MAX, &silent()).unwrap();
    let equation = Equation::new(std::f64::consts::TAU * basis.unit, 1.0);
    let assembler = Assembler::new(&basis, &near, equation, Arch::new(), &silent()).unwrap();
    let among = |is_kept: &dyn Fn(Point) -> bool| {
        let is_kept =
            |&unknown: &u32| is_kept(basis.origin + basis.functions[unknown as usize].midpoint * basis.unit);
        basis.all().into_iter().filter(is_kept).collect::<Vec<_>>()
    };
    // The rows are the plate's and those of the rod's far end.
    let [rows, columns] = [among(&|at| at.y > 0.09 || at.x < 0.001), among(&|at| at.x > 1.2)];
    let order = [&rows[..], &columns].concat();
    let storage = NearStorage { basis: &basis, order: &order, equation, digits: 3 };
    let x = random_vector::<Complex64>(basis.len(), 1);
    let [low_rank, dense] = [true, false].map(|is_apart| {
        let block = super::blocks::Block {
            rows: 0..rows.len(),
            columns: std::iter::once(rows.len()..order.len()).collect(),
            is_apart,
        };
        let piece = storage.piece(&assembler, &mut Default::default(), block);
        assert_eq!(piece.factor.is_some(), is_apart);
        let mut y = vec![Complex64::ZERO; basis.len()];
        let matrix =
            BlockSparse::new(Arch::new(), Split::whole(basis.len()), vec![piece], |place| order[place]);
        matrix.add_product(Ways::Forward, &[&x], &mut [&mut y]);
        y
    });
    assert!(distance(&low_rank, &dense) < 5e-3, "{:.1e}", distance(&low_rank, &dense));
}
