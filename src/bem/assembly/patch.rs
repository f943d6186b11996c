//! The columns of a block: some unknowns, with their functions' triangles laid out for the kernels.

use crate::bem::integrals::quadrature::Resolution;
use crate::bem::kernels::batches::TriangleBatches;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, ListedFunction, SignedHalves, by_region};
use crate::mesh::model::OPEN_AIR;
use crate::simd::Real;

/// A list of unknowns, prepared as the columns (sources) of matrix blocks. Building a patch costs about as much as
/// computing one row against it, so it is reused for many blocks.
pub struct Patch<T> {
    /// The unknowns, in the order of the columns.
    pub unknowns: Vec<u32>,
    /// The unknowns' RWG functions, grouped by region in ascending order. Regions without any are omitted.
    pub regions: Vec<RegionPatch<T>>,
    /// Over a lossy ground, the mirror images of the functions in the open air.
    pub reflected: Option<RegionPatch<T>>,
    /// Whether all the unknowns are [bare metal](Basis::is_bare_metal). There is then one region, with one link for each
    /// unknown in order.
    pub is_bare_metal: bool,
}

/// The functions of a patch in one region, and their images.
pub struct RegionPatch<T> {
    pub region: u32,
    pub triangles: TriangleBatches<T>,
    pub links: Vec<Link<T>>,
    /// For each link, the columns that it adds to.
    pub columns: Vec<Columns<T>>,
    /// Whether any of the patch's magnetic unknowns has a function here.
    pub has_magnetic: bool,
}

/// The recipe that combines the values of two half RWG functions into the value of one source function, or of its image.
pub struct Link<T> {
    /// The [positions](TriangleBatches::place) of the two halves in an array of values by corner and slot.
    pub places: [u32; 2],
    /// The factors of the two halves, which are ± the edge's length.
    pub factors: [T; 2],
}

/// The unknowns that a source function carries, by [`CurrentKind`].
pub struct Columns<T> {
    /// The column of each unknown in the patch. An unknown that is absent from the patch gets the number of columns instead.
    pub places: [u32; 2],
    /// The sign of each kind of current, which is −1 where an image reverses it.
    pub signs: [T; 2],
}

/// Whether any of the functions carries a magnetic unknown that is in their list of `count` unknowns.
pub fn has_magnetic(functions: &[ListedFunction], count: usize) -> bool {
    functions.iter().any(|listed| (listed.places[CurrentKind::Magnetic as usize] as usize) < count)
}

impl<T: Real> Patch<T> {
    /// Builds the patch of some unknowns. `resolution` gives what each region's quadrature must resolve, or `None` to
    /// leave the region out.
    pub fn new(basis: &Basis, unknowns: Vec<u32>, resolution: &dyn Fn(u32) -> Option<Resolution>) -> Self {
        let listed = basis.functions_of(&unknowns);
        let of_region = |(region, functions)| {
            let own = RegionFunctions { region, functions, count: unknowns.len() };
            Some(RegionPatch::new(basis, own, resolution(region)?, |halves| basis.with_images(halves)))
        };
        let regions: Vec<_> = by_region(&listed).filter_map(of_region).collect();
        let in_air =
            by_region(&listed).next().filter(|own| own.0 == OPEN_AIR && basis.environment.is_lossy());
        let reflected = in_air.zip(resolution(OPEN_AIR)).map(|((region, functions), resolution)| {
            let own = RegionFunctions { region, functions, count: unknowns.len() };
            RegionPatch::new(basis, own, resolution, |halves| {
                basis.mirrored(basis.environment.mirrors(), halves)
            })
        });
        let is_bare_metal =
            regions.len() == 1 && unknowns.iter().all(|&unknown| basis.is_bare_metal(unknown));
        Self { unknowns, regions, reflected, is_bare_metal }
    }
}

/// One region's functions of a list of `count` unknowns.
struct RegionFunctions<'a> {
    region: u32,
    functions: &'a [ListedFunction],
    count: usize,
}

impl<T: Real> RegionPatch<T> {
    /// Lays out the `copies` of each function, which come with the factors on their electric and their magnetic current.
    fn new<Copies: Iterator<Item = (SignedHalves, [f64; 2])>>(
        basis: &Basis,
        RegionFunctions { region, functions, count }: RegionFunctions<'_>,
        resolution: Resolution,
        copies: impl Fn(SignedHalves) -> Copies,
    ) -> Self {
        let sources = || {
            functions
                .iter()
                .flat_map(|listed| copies(listed.function.halves).map(|source| (source, listed.places)))
        };
        let halves = sources().flat_map(|((halves, _), _)| halves.map(|(half, _)| half));
        let triangles = TriangleBatches::new(basis, resolution, halves);
        let capacity = functions.len() * basis.environment.copies();
        let (mut links, mut columns) = (Vec::with_capacity(capacity), Vec::with_capacity(capacity));
        for ((halves, signs), places) in sources() {
            links.push(Link {
                places: halves.map(|(half, _)| triangles.place(half)),
                factors: halves.map(|(_, factor)| T::of(factor)),
            });
            columns.push(Columns { places, signs: signs.map(T::of) });
        }
        Self { region, triangles, links, columns, has_magnetic: has_magnetic(functions, count) }
    }
}
