//! The symmetry-adapted basis of a mesh with mirror planes, in which the matrix is block diagonal (Allgower, Georg, Miranda and
//! Tausch, "Numerical exploitation of equivariance", ZAMM 78(12), 1998).
//!
//! Reflections in p planes at right angles form a group of 2ᵖ elements g. Each takes the coefficients x of a current to those of its
//! mirror image, R_g·x, and leaves the matrix as it is: R_gᵀ·Z·R_g = Z. A current has the parity c if each g multiplies it by the sign
//! χ_c(g). Currents of different parities do not interact, so the system falls into 2ᵖ systems of 1/2ᵖ of the size, for any incidence.
//!
//! The unknowns r₁ … r_m on the positive side of every plane represent the rest. The basis vectors of parity c, and its matrix, are
//!
//! ```text
//! q_ci = Σ_g χ_c(g)·R_g·e_rᵢ / √2ᵖ          Z_c = Σ_g χ_c(g)·A_g          (A_g)ᵢⱼ = e_rᵢᵀ·Z·R_g·e_rⱼ
//! ```
//!
//! where the image matrix A_g couples the representatives with their images under g. With Q for all the basis vectors,
//! Z = Q⁻ᵀ·diag(Z_c)·Q⁻¹ and Z⁻¹ = Q·diag(Z_c⁻¹)·Qᵀ.
//!
//! On most edges R_g only renumbers an unknown and may change its sign. At a junction it can mix the edge's unknowns. And on an edge
//! that is its own image, some q_ci are zero or depend on the others. Such a representative is absent from that parity. It keeps its
//! place, so that all the Z_c have the same tiles.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::basis::{Basis, cluster_tree};
use super::functions::CurrentKind;
use crate::mesh::symmetry::mirror::Mirror;
use crate::mesh::topology::sorted;
use crate::parallel::Parallel;

/// The coefficients here are ratios of small integers, so one below this is zero.
const NEGLIGIBLE: f64 = 1e-9;

/// A sparse vector of coefficients, as unknowns with their factors.
pub type Combination = Vec<(u32, f64)>;

/// Whether χ_c(g) is −1. A group element has a bit for each plane that it reflects in, and a parity a bit for each plane in which its
/// currents are odd.
pub fn is_odd(parity: usize, element: usize) -> bool {
    (parity & element).count_ones() % 2 == 1
}

/// The reflections that make up a group element.
pub fn reflections_of(mirrors: &[Mirror], element: usize) -> impl Iterator<Item = &Mirror> {
    mirrors.iter().enumerate().filter(move |(bit, _)| element >> bit & 1 == 1).map(|item| item.1)
}

/// The symmetry-adapted basis. A vector in it has m entries for each parity in turn.
pub struct ParityBasis {
    /// The representatives r₁ … r_m, in a cluster order of their own.
    pub representatives: Vec<u32>,
    /// For each group element g, the vectors R_g·e_rⱼ. No two of them start with the same unknown, whose factor may be zero.
    pub images: Vec<SparseRows>,
    /// For each parity, whether each representative is present in it.
    pub is_present: Vec<Vec<bool>>,
    /// Whether each representative is absent from some parity because its basis vector there depends on the others, without being zero.
    pub is_dependent: Vec<bool>,
    /// Qᵀ.
    pub transposed: SparseRows,
    /// Q⁻¹.
    pub inverse: SparseRows,
}

/// A real sparse matrix in compressed sparse row form.
pub struct SparseRows {
    starts: Vec<usize>,
    entries: Combination,
}

impl SparseRows {
    fn new<'a>(rows: impl Iterator<Item = &'a Combination>) -> Self {
        let mut matrix = Self { starts: vec![0], entries: Vec::new() };
        for row in rows {
            matrix.entries.extend(row);
            matrix.starts.push(matrix.entries.len());
        }
        matrix
    }

    pub fn row(&self, row: usize) -> &[(u32, f64)] {
        &self.entries[self.starts[row]..self.starts[row + 1]]
    }

    /// The product of the matrix with each vector.
    pub fn times(&self, x: &[&[Complex64]]) -> Vec<Vec<Complex64>> {
        x.iter().par_map(|x| {
            let entry =
                |row: usize| self.row(row).iter().map(|&(column, factor)| x[column as usize] * factor).sum();
            (0..self.starts.len() - 1).map(entry).collect()
        })
    }

    /// Overwrites each `y` with the product of the matrix's transpose with its `x`.
    pub fn transposed_times(&self, x: &[Vec<Complex64>], y: &mut [&mut [Complex64]]) {
        y.iter_mut().zip(x).par_tasks().for_each(|(y, x)| {
            y.fill(Complex64::ZERO);
            for (row, value) in x.iter().enumerate() {
                self.row(row).iter().for_each(|&(column, factor)| y[column as usize] += value * factor);
            }
        });
    }
}

/// What one representative contributes to the basis.
struct Representative {
    unknown: u32,
    /// R_g·e_r for each group element.
    images: Vec<Combination>,
    /// The row of Qᵀ and the row of Q⁻¹ for each parity. Both are empty where the representative is absent.
    rows: Vec<[Combination; 2]>,
    is_dependent: bool,
}

impl ParityBasis {
    /// Adapts a basis to the mirrors of its mesh. Returns `None` if the image of some current is not in the basis.
    pub fn new(basis: &Basis, mirrors: &[Mirror]) -> Option<Self> {
        let group = Group::new(basis, mirrors);
        let edges: Vec<&[(Edge, u32)]> = group.unknowns.chunk_by(|a, b| a.0 == b.0).collect();
        let orbits = edges.iter().par_map(|unknowns| group.representatives_on(unknowns[0].0));
        let all: Vec<Representative> =
            orbits.into_iter().collect::<Option<Vec<_>>>()?.into_iter().flatten().collect();

        let tree = cluster_tree(all.len(), |at| &basis.functions[all[at].unknown as usize]);
        let all: Vec<&Representative> = tree.order().map(|at| &all[at]).collect();
        let all = &all;
        let elements = || 0..group.order();
        let [transposed, inverse] = [0, 1].map(|which| {
            SparseRows::new(elements().flat_map(|parity| all.iter().map(move |own| &own.rows[parity][which])))
        });
        Some(Self {
            representatives: all.iter().map(|own| own.unknown).collect(),
            images: elements()
                .map(|element| SparseRows::new(all.iter().map(|own| &own.images[element])))
                .collect(),
            is_present: elements()
                .map(|parity| all.iter().map(|own| !own.rows[parity][0].is_empty()).collect())
                .collect(),
            is_dependent: all.iter().map(|own| own.is_dependent).collect(),
            transposed,
            inverse,
        })
    }

    /// The number m of representatives, which is the order of each parity's matrix.
    pub fn len(&self) -> usize {
        self.representatives.len()
    }
}

/// An edge, by its vertices in ascending order.
type Edge = [u32; 2];

/// A half RWG function of one edge: its triangle, its region and its kind of current.
type Half = (u32, u32, CurrentKind);

/// The group of a mesh's reflections, as it acts on the unknowns.
struct Group<'a> {
    basis: &'a Basis,
    mirrors: &'a [Mirror],
    /// Every unknown with its edge, in ascending order.
    unknowns: Vec<(Edge, u32)>,
}

impl<'a> Group<'a> {
    fn new(basis: &'a Basis, mirrors: &'a [Mirror]) -> Self {
        let edge_of = |unknown: u32| {
            let half = basis.functions[unknown as usize].halves[0];
            sorted([1, 2].map(|step| {
                basis.triangles[half.triangle as usize].vertices[(usize::from(half.corner) + step) % 3]
            }))
        };
        let mut unknowns: Vec<(Edge, u32)> =
            basis.all().into_iter().map(|unknown| (edge_of(unknown), unknown)).collect();
        unknowns.sort_unstable();
        Self { basis, mirrors, unknowns }
    }

    /// The number of the group's elements, and of parities.
    fn order(&self) -> usize {
        1 << self.mirrors.len()
    }

    fn unknowns_on(&self, edge: Edge) -> Vec<u32> {
        let rest = &self.unknowns[self.unknowns.partition_point(|item| item.0 < edge)..];
        rest.iter().take_while(|item| item.0 == edge).map(|item| item.1).collect()
    }

    /// The halves that make up the image of an unknown's current under a group element, each with its sign. A magnetic current is an
    /// axial vector, so each reflection also reverses it.
    fn halves(&self, unknown: u32, element: usize) -> Vec<(Half, f64)> {
        let kind = self.basis.kind(unknown);
        let parity = if kind == CurrentKind::Magnetic { -1.0 } else { 1.0 };
        let functions = self.basis.table.of(unknown);
        let own = functions.flat_map(|function| {
            let halves = function.halves.into_iter().filter(|&(_, factor)| factor != 0.0);
            halves.map(move |(half, factor)| ((half.triangle, function.region, kind), factor.signum()))
        });
        let reflected = |((triangle, region, kind), sign): (Half, f64), mirror: &Mirror| {
            ((mirror.triangles[triangle as usize], mirror.regions[region as usize], kind), sign * parity)
        };
        own.map(|half| reflections_of(self.mirrors, element).fold(half, reflected)).collect()
    }

    /// The images of some unknowns of one edge, as columns of coefficients on the `others`, which are those of the edge's image.
    fn images(&self, own: &[u32], others: &[u32], element: usize) -> Option<DMatrix<f64>> {
        let images: Vec<_> = own.iter().map(|&unknown| self.halves(unknown, element)).collect();
        let functions: Vec<_> = others.iter().map(|&unknown| self.halves(unknown, 0)).collect();
        let products = |left: &[Vec<(Half, f64)>], right: &[Vec<(Half, f64)>]| {
            DMatrix::from_fn(left.len(), right.len(), |i, j| {
                let pairs = left[i].iter().flat_map(|a| right[j].iter().map(move |b| (a, b)));
                pairs.filter(|(a, b)| a.0 == b.0).map(|(a, b)| a.1 * b.1).sum::<f64>()
            })
        };
        // The least-squares fit is exact if it has the whole norm of each image.
        let overlaps = products(&functions, &images);
        let coefficients = products(&functions, &functions).try_inverse()? * &overlaps;
        ((coefficients.dot(&overlaps) - products(&images, &images).trace()).abs() < NEGLIGIBLE)
            .then_some(coefficients)
    }

    /// The representatives on an edge: all its unknowns if it is the farthest of its images toward the planes' positive sides, and
    /// otherwise none.
    fn representatives_on(&self, edge: Edge) -> Option<Vec<Representative>> {
        let image = |element: usize| {
            reflections_of(self.mirrors, element)
                .fold(edge, |ends, mirror| sorted(ends.map(|end| mirror.vertices[end as usize])))
        };
        let edges: Vec<Edge> = (0..self.order()).map(image).collect();
        let unknowns: Vec<Vec<u32>> = edges.iter().map(|&edge| self.unknowns_on(edge)).collect();
        let own = &unknowns[0];
        if unknowns.iter().any(|others| others.len() != own.len()) {
            return None;
        }
        let rank = |element: usize| {
            let middle = self.basis.functions[unknowns[element][0] as usize].midpoint;
            (self.mirrors.iter().map(|mirror| mirror.plane.normal.dot(&middle)).sum::<f64>(), edges[element])
        };
        if (1..self.order()).any(|element| rank(element) > rank(0)) {
            return Some(Vec::new());
        }

        let images: Vec<DMatrix<f64>> = (0..self.order())
            .map(|element| self.images(own, &unknowns[element], element))
            .collect::<Option<_>>()?;
        let representative = |(at, &unknown): (usize, &u32)| {
            let image = |(others, coefficients): (&Vec<u32>, &DMatrix<f64>)| {
                let terms = (at..others.len())
                    .chain(0..at)
                    .map(|other| (others[other], coefficients[(other, at)].round()));
                terms.filter(|term| term.0 == others[at] || term.1 != 0.0).collect()
            };
            Representative {
                unknown,
                images: unknowns.iter().zip(&images).map(image).collect(),
                rows: Vec::new(),
                is_dependent: false,
            }
        };
        let mut representatives: Vec<Representative> = own.iter().enumerate().map(representative).collect();
        add_basis_vectors(&mut representatives, unknowns.concat())?;
        Some(representatives)
    }
}

/// Fills in the rows of Qᵀ and of Q⁻¹ for the representatives on one edge. They touch only the `members`, which are the unknowns on that
/// edge and on its images, so this is one diagonal block of Q.
fn add_basis_vectors(representatives: &mut [Representative], mut members: Vec<u32>) -> Option<()> {
    members.sort_unstable();
    members.dedup();
    let order = representatives[0].images.len();
    let (mut columns, mut places) = (Vec::new(), Vec::new());
    for parity in 0..order {
        // Gram-Schmidt finds the vectors that depend on the parity's earlier ones.
        let mut orthonormal: Vec<DVector<f64>> = Vec::new();
        for (at, own) in representatives.iter_mut().enumerate() {
            let mut q = DVector::<f64>::zeros(members.len());
            for (element, image) in own.images.iter().enumerate() {
                let weight = if is_odd(parity, element) { -1.0 } else { 1.0 } / (order as f64).sqrt();
                for &(unknown, factor) in image {
                    q[members.binary_search(&unknown).ok()?] += weight * factor;
                }
            }
            let new_part = orthonormal.iter().fold(q.clone(), |rest, known| rest - known * known.dot(&q));
            if let Some(direction) = new_part.try_normalize(NEGLIGIBLE) {
                orthonormal.push(direction);
                columns.push(q);
                places.push((at, parity));
            } else {
                own.is_dependent |= q.norm() > NEGLIGIBLE;
            }
        }
    }
    if columns.len() != members.len() {
        return None;
    }
    let inverse = DMatrix::from_columns(&columns).try_inverse()?;
    let sparse = |values: &mut dyn Iterator<Item = &f64>| -> Combination {
        members.iter().copied().zip(values.copied()).filter(|term| term.1.abs() > NEGLIGIBLE).collect()
    };
    representatives.iter_mut().for_each(|own| own.rows.resize(order, Default::default()));
    for (column, (at, parity)) in places.into_iter().enumerate() {
        representatives[at].rows[parity] =
            [sparse(&mut columns[column].iter()), sparse(&mut inverse.row(column).iter())];
    }
    Some(())
}
