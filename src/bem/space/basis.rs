//! The RWG basis on a mesh (Rao, Wilton and Glisson, IEEE Trans. Antennas Propag. 30(3), 1982).
//!
//! Lengths are in units of the mean edge, about the centre of the mesh's box, so that nothing depends
//! on whether a model is in nanometres or kilometres, or on where it sits.

use std::f64::consts::TAU;
use std::sync::OnceLock;

use super::functions::{CurrentKind, FunctionTable, HalfRwg, ListedFunction, RegionFunction, SignedHalves};
use super::regions::{RegionMedium, Regions};
use super::triangle::Triangle;
use crate::bem::environment::{Environment, Image};
use crate::bem::integrals::quadrature::Resolution;
use crate::diagnostic::{Failure, FailureKind};
use crate::format::format_frequency;
use crate::material::{Constants, Material};
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::mesh::model::OPEN_AIR;
use crate::mesh::tree::Tree;
use crate::thresholds::FINER_RULE_BELOW;
use crate::units::LIGHT_SPEED;

/// An RWG function: a unit normal current across one edge, out of its first triangle and into its second.
#[derive(Debug, Clone, Copy)]
pub struct Rwg {
    pub halves: [HalfRwg; 2],
    /// The length of the edge.
    pub length: f64,
    /// The middle of the edge.
    pub midpoint: Point,
}

impl Rwg {
    pub fn signed_halves(&self) -> SignedHalves {
        [(self.halves[0], self.length), (self.halves[1], -self.length)]
    }
}

/// The unknowns of a target and their RWG functions. The unknowns are in cluster-tree order, so consecutive ones are
/// close in space.
pub struct Basis {
    /// The basis's unit of length, which is the mesh's mean edge length, in metres.
    pub unit: f64,
    /// The basis's origin in the mesh's coordinates, in metres.
    pub origin: Point,
    /// The diagonal of the bounding box of the mesh and its images, in the basis's unit.
    pub diagonal: f64,
    pub environment: Environment,
    pub regions: Regions,
    /// The mesh's triangles in its own order, and then each of the environment's images of them.
    pub triangles: Vec<Triangle>,
    /// The first function of each unknown. Its edge is that of all the unknown's functions, so it serves to cluster them.
    pub functions: Vec<Rwg>,
    /// Every function of every unknown.
    pub table: FunctionTable,
    /// For each unknown, whether it is [bare metal in free space](Self::is_bare_metal).
    bare_metal: Vec<bool>,
    is_all_bare_metal: bool,
    has_magnetic: bool,
    /// The tenth percentile of the unknowns' edge lengths, in the basis's unit.
    pub short_edge: f64,
    /// The first percentile of the unknowns' edge lengths, in the basis's unit.
    pub tiny_edge: f64,
    /// The mesh's [smooth hull](crate::mesh::smooth_hull). It is found when the hybrid formulation is first asked for its equation.
    pub smooth_hull: OnceLock<Vec<i8>>,
}

/// Builds the cluster tree of `count` RWG functions. In its order, consecutive functions are close in space.
pub fn cluster_tree<'a>(count: usize, function: impl Fn(usize) -> &'a Rwg) -> Tree {
    Tree::of_sized_points((0..count).map(|at| function(at).midpoint), &|at| function(at).length)
}

/// Lists the mesh's triangles and then their images. `at` gives a vertex's position in the basis's coordinates.
fn triangles_and_images(mesh: &Mesh, environment: Environment, at: impl Fn(u32) -> Point) -> Vec<Triangle> {
    let mut triangles = Vec::with_capacity((1 + environment.mirrors().len()) * mesh.triangles().len());
    triangles.extend(mesh.triangles().iter().map(|&vertices| Triangle::new(vertices, vertices.map(&at))));
    for image in environment.mirrors() {
        triangles.extend(mesh.triangles().iter().map(|vertices| {
            Triangle::new(
                vertices.map(|vertex| mesh.image_of(vertex)),
                vertices.map(|vertex| image.of(at(vertex))),
            )
        }));
    }
    triangles
}

impl Basis {
    pub fn new(mesh: &Mesh) -> Self {
        let unit = mesh.edge_lengths().mean;
        let environment = Environment::of(mesh);
        let regions = Regions::of(mesh);
        let bounds = environment.bounds(mesh.bounds());
        let origin = bounds.centre();
        let triangles =
            triangles_and_images(mesh, environment, |vertex| (mesh.point(vertex) - origin) / unit);
        let edge_opposite = |half: HalfRwg| {
            [1, 2]
                .map(|step| triangles[half.triangle as usize].corners[(usize::from(half.corner) + step) % 3])
        };
        let length_opposite = |half: HalfRwg| {
            let [a, b] = edge_opposite(half);
            (b - a).norm()
        };

        let wedges = mesh.wedges();
        let table = FunctionTable::new(
            wedges
                .wedges
                .into_iter()
                .filter_map(|wedge| RegionFunction::of_wedge(&wedge, length_opposite))
                .collect(),
            wedges
                .is_magnetic
                .into_iter()
                .map(|is_magnetic| CurrentKind::BOTH[usize::from(is_magnetic)])
                .collect(),
        );
        let as_rwg = |function: &RegionFunction| {
            let halves = function.halves.map(|(half, _)| half);
            let [a, b] = edge_opposite(halves[0]);
            Rwg { halves, length: (b - a).norm(), midpoint: (a + b) / 2.0 }
        };
        let count = table.kinds.len();
        let functions: Vec<Rwg> =
            (0..count as u32).filter_map(|unknown| table.of(unknown).next()).map(as_rwg).collect();

        let mut lengths: Vec<f64> = functions.iter().map(|function| function.length).collect();
        let mut below = |share: usize| *lengths.select_nth_unstable_by(count / share, f64::total_cmp).1;
        let [short_edge, tiny_edge] = [below(10), below(100)];

        let order: Vec<usize> = cluster_tree(count, |at| &functions[at]).order().collect();
        let functions = order.iter().map(|&unknown| functions[unknown]).collect();
        let table = table.reordered(&order);
        let is_bare_metal = |unknown: u32| {
            let is_on_metal = |(half, _): (HalfRwg, f64)| {
                regions.boundary_condition(half.triangle as usize) == Some(&Material::Metal)
            };
            let is_bare = |function: &RegionFunction| {
                function.region == OPEN_AIR && function.halves.into_iter().all(is_on_metal)
            };
            environment == Environment::FreeSpace
                && table.of(unknown).len() == 1
                && table.of(unknown).all(is_bare)
        };
        let bare_metal: Vec<bool> = (0..count as u32).map(is_bare_metal).collect();
        Self {
            unit,
            origin,
            diagonal: bounds.size().norm() / unit,
            environment,
            triangles,
            functions,
            is_all_bare_metal: regions.count() == 1 && !bare_metal.contains(&false),
            bare_metal,
            has_magnetic: table.kinds.contains(&CurrentKind::Magnetic),
            table,
            regions,
            short_edge,
            tiny_edge,
            smooth_hull: OnceLock::new(),
        }
    }

    /// Turns this basis into a sample that the planner can use in place of a much larger one. It keeps its own edges, and
    /// takes the extent, environment, regions and kinds of current of `other`. It cannot be solved on.
    pub fn into_sample_of(self, other: &Self) -> Self {
        Self {
            diagonal: other.diagonal * other.unit / self.unit,
            environment: other.environment,
            regions: other.regions.clone(),
            is_all_bare_metal: other.is_all_bare_metal,
            has_magnetic: other.has_magnetic,
            ..self
        }
    }

    /// The number of unknowns.
    pub fn len(&self) -> usize {
        self.functions.len()
    }

    /// The indices of all the unknowns, in ascending order.
    pub fn all(&self) -> Vec<u32> {
        (0..self.len() as u32).collect()
    }

    /// The mesh's own triangles, without their images.
    pub fn own_triangles(&self) -> &[Triangle] {
        &self.triangles[..self.regions.triangle_count()]
    }

    /// The longest side of a function's two triangles. The function's own edge may be far shorter.
    pub fn reach(&self, function: &Rwg) -> f64 {
        let [a, b] = function.halves.map(|half| self.triangles[half.triangle as usize].longest_side);
        a.max(b)
    }

    pub fn kind(&self, unknown: u32) -> CurrentKind {
        self.table.kinds[unknown as usize]
    }

    /// Whether any unknown is a magnetic current, as on a dielectric or an impedance.
    pub fn has_magnetic(&self) -> bool {
        self.has_magnetic
    }

    /// Whether an unknown is one electric function on metal in the open air, with no image. The entries between two such
    /// unknowns are those of the classical EFIE or CFIE.
    pub fn is_bare_metal(&self, unknown: u32) -> bool {
        self.bare_metal[unknown as usize]
    }

    /// Whether the whole matrix is the free-space kernel between electric RWG functions, one for each unknown. The MFIE and the
    /// loop-tree basis are written for that case.
    pub fn has_free_space_kernel_only(&self) -> bool {
        self.is_all_bare_metal
    }

    /// The RWG functions of a list of unknowns, in ascending order of region. If all the unknowns are bare metal, their
    /// functions are in the list's order.
    pub fn functions_of(&self, unknowns: &[u32]) -> Vec<ListedFunction> {
        if !unknowns.iter().all(|&unknown| self.is_bare_metal(unknown)) {
            return self.table.listed(unknowns);
        }
        let listed = |(place, &unknown): (u32, &u32)| {
            let halves = self.functions[unknown as usize].signed_halves();
            let function = RegionFunction { region: OPEN_AIR, halves, unknowns: [Some(unknown), None] };
            ListedFunction { function, places: [place, unknowns.len() as u32] }
        };
        (0..).zip(unknowns).map(listed).collect()
    }

    /// A function's own halves and those of its images, each with the factors on its electric and its magnetic current.
    pub fn with_images(
        &self,
        halves: SignedHalves,
    ) -> impl Iterator<Item = (SignedHalves, [f64; 2])> + use<> {
        [(halves, [1.0; 2])].into_iter().chain(self.mirrored(self.environment.images(), halves))
    }

    /// The same of a function's images alone, in the environment's `images` or its mirrors.
    pub fn mirrored(
        &self,
        images: &'static [Image],
        halves: SignedHalves,
    ) -> impl Iterator<Item = (SignedHalves, [f64; 2])> + use<> {
        let count = self.regions.triangle_count() as u32;
        images.iter().zip(1..).map(move |(image, copy)| {
            let mirrored = halves
                .map(|(half, factor)| (HalfRwg { triangle: half.triangle + copy * count, ..half }, factor));
            (mirrored, [image.electric_sign, -image.electric_sign])
        })
    }

    /// Each region's medium at the frequency where the free-space wavenumber is `k`, in the basis's unit.
    pub fn media(&self, k: f64) -> Vec<RegionMedium> {
        let least = usize::from(k < FINER_RULE_BELOW && self.has_magnetic);
        let medium = |constants: Constants| {
            let k = constants.index() * k;
            RegionMedium { constants, k, resolution: Resolution { k: k.norm_sqr().sqrt(), least } }
        };
        let frequency = self.frequency_of(k);
        (0..self.regions.count() as u32)
            .map(|region| medium(self.regions.model.constants(region, frequency)))
            .collect()
    }

    /// The free-space wavenumber at a frequency in hertz, in the basis's unit. It equals kh for the mean edge length h.
    pub fn kh(&self, frequency: f64) -> f64 {
        TAU * frequency / LIGHT_SPEED * self.unit
    }

    /// The largest product of a triangle's longest side and the |k| of free space or of a region beside it, in radians.
    /// Quadrature rules are chosen by this product.
    pub fn largest_phase(&self, frequency: f64) -> f64 {
        let k = self.kh(frequency);
        let media = self.media(k);
        let of_triangle = |(index, triangle): (usize, &Triangle)| {
            let beside =
                self.regions.interface(index).sides().map(|(_, region)| media[region as usize].resolution.k);
            triangle.longest_side * beside.fold(k, f64::max)
        };
        self.own_triangles().iter().enumerate().map(of_triangle).fold(0.0, f64::max)
    }

    /// The frequency in hertz at which the wavenumber is `kh`.
    pub fn frequency_of(&self, kh: f64) -> f64 {
        kh / self.kh(1.0)
    }

    /// Builds the failure for a `kh` below the `lowest` that can be solved. `why` says what would go wrong.
    pub fn low_frequency(&self, kh: f64, lowest: f64, why: &str) -> Failure {
        let [frequency, lowest] = [kh, lowest].map(|kh| self.frequency_of(kh));
        let cause = format!(
            "at {} {why}; the lowest frequency is {}",
            format_frequency(frequency),
            format_frequency(lowest)
        );
        Failure::new(FailureKind::LowFrequency { frequency, lowest }, cause)
    }
}
