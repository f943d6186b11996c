//! Divides the unknowns of a target with spinning parts, at one time, among its rigid bodies and its hubs.
//!
//! Most unknowns have the same RWG functions as an unknown of one body alone. A rigid motion changes no distance, so the entries between two of
//! them are those of that body's own matrix. The rest lie where joining has cut a rotor into its hub. They form the hubs' subdomains, with a
//! margin of their neighbours.

use std::collections::HashMap;

use super::basis::Basis;
use super::functions::RegionFunction;
use crate::bem::environment::Environment;
use crate::mesh::model::OPEN_AIR;
use crate::mesh::spin::bodies::{Origin, RigidBody};
use crate::mesh::topology::Groups;
use crate::sorting::IndirectSort;
use crate::thresholds::SYMMETRY_FLOOR;

/// One half RWG function of an unknown, by its body's numbering: its triangle and its corner, its region, and whether its factor is positive.
type Term = (u32, u8, u32, bool);

/// A rigid body's basis, indexed by its triangles.
pub struct BodyBasis<'a> {
    basis: &'a Basis,
    stays_level: bool,
    /// The unknowns that have a half RWG function opposite each corner of each triangle.
    at_corner: Vec<[Vec<u32>; 3]>,
}

impl<'a> BodyBasis<'a> {
    pub fn new(body: &RigidBody, basis: &'a Basis) -> Self {
        let mut at_corner = vec![<[Vec<u32>; 3]>::default(); basis.own_triangles().len()];
        for unknown in basis.all() {
            for (triangle, corner, ..) in basis.table.of(unknown).flat_map(terms) {
                at_corner[triangle as usize][usize::from(corner)].push(unknown);
            }
        }
        Self { basis, stays_level: body.stays_level(), at_corner }
    }
}

fn terms(function: &RegionFunction) -> impl Iterator<Item = Term> {
    let halves = function.halves.into_iter().filter(|&(_, factor)| factor != 0.0);
    halves.map(|(half, factor)| (half.triangle, half.corner, function.region, factor > 0.0))
}

/// An unknown of the whole target that is one of a body's too.
#[derive(Clone, Copy)]
pub struct Member {
    pub of_whole: u32,
    pub of_body: u32,
    /// −1 if the current has the opposite direction in the body's basis, and otherwise 1.
    pub sign: f64,
}

/// The unknowns of one rigid body that are in no hub.
pub struct BodySubdomain {
    pub members: Vec<Member>,
    /// The factor from an entry of the body's own matrix to the whole target's, which is the ratio of their units of length.
    pub scale: f64,
    /// Whether the body's own matrix has the entries among the members. It does not if the body is in other media than when it is alone,
    /// or tilts over a ground. Its factors then still serve as a preconditioner.
    pub keeps_own_block: bool,
}

/// The subdomains, which hold each unknown once.
pub struct Subdomains {
    pub bodies: Vec<BodySubdomain>,
    pub hubs: Vec<Vec<u32>>,
}

/// The regions on the front and the back of the body's triangle, each with the whole target's region there.
fn sides(whole: &Basis, body: &Basis, triangle: usize, origin: Origin) -> impl Iterator<Item = (u32, u32)> {
    let mut regions = whole.regions.interface(triangle).regions;
    if origin.corners[1] != (origin.corners[0] + 1) % 3 {
        regions.reverse();
    }
    let own = body.regions.interface(origin.triangle as usize).regions;
    own.into_iter().zip(regions).filter_map(|(own, of_whole)| own.zip(of_whole))
}

/// For each region of each body, the whole target's region that most of its triangles border on.
fn region_maps(whole: &Basis, bodies: &[BodyBasis<'_>], origins: &[Option<Origin>]) -> Vec<Vec<Option<u32>>> {
    let mut counts: HashMap<(usize, u32, u32), usize> = HashMap::new();
    for (triangle, origin) in origins.iter().enumerate().filter_map(|(at, origin)| Some((at, (*origin)?))) {
        for (own, of_whole) in sides(whole, bodies[origin.body].basis, triangle, origin) {
            *counts.entry((origin.body, own, of_whole)).or_default() += 1;
        }
    }
    let mut counts: Vec<_> = counts.into_iter().collect();
    counts.sort_indirectly_by_key(|&(key, count)| (count, key));
    let mut maps: Vec<_> = bodies.iter().map(|body| vec![None; body.basis.regions.count()]).collect();
    counts.into_iter().for_each(|((body, own, of_whole), _)| maps[body][own as usize] = Some(of_whole));
    maps
}

/// Whether a body's regions are still distinct in the whole target, and have the same media and surroundings.
fn has_own_regions(whole: &Basis, body: &BodyBasis<'_>, map: &[Option<u32>]) -> bool {
    let is_free = whole.environment == Environment::FreeSpace;
    let is_alike = |own: usize| {
        map[own].is_none_or(|region| {
            body.basis.regions.model.media[own] == whole.regions.model.media[region as usize]
                && !map[..own].contains(&map[own])
                && (is_free || (own as u32 == OPEN_AIR) == (region == OPEN_AIR))
        })
    };
    (is_free || body.stays_level) && (0..map.len()).all(is_alike)
}

impl Subdomains {
    /// Divides the unknowns of the `whole` target, whose triangles have these `origins`. `k` is the wavenumber in its unit.
    pub fn new(whole: &Basis, bodies: &[BodyBasis<'_>], origins: &[Option<Origin>], k: f64) -> Self {
        let maps = region_maps(whole, bodies, origins);
        let matching = Matching { whole, bodies, origins, maps: &maps };
        let found: Vec<Option<(usize, Member)>> =
            whole.all().into_iter().map(|unknown| matching.member(unknown)).collect();

        // The margin is every unknown whose edge ends on that of an unmatched one. Hubs that share no vertex are separate.
        let vertices = whole
            .own_triangles()
            .iter()
            .flat_map(|triangle| triangle.vertices)
            .max()
            .map_or(0, |last| last as usize + 1);
        let ends = |unknown: usize| {
            let half = whole.functions[unknown].halves[0];
            [1, 2].map(|step| {
                whole.triangles[half.triangle as usize].vertices[(usize::from(half.corner) + step) % 3]
            })
        };
        let mut is_cut = vec![false; vertices];
        (0..whole.len())
            .filter(|&unknown| found[unknown].is_none())
            .flat_map(ends)
            .for_each(|end| is_cut[end as usize] = true);
        let is_in_hub = |unknown: &usize| ends(*unknown).iter().any(|&end| is_cut[end as usize]);
        let mut groups = Groups::new(vertices);
        (0..whole.len()).filter(is_in_hub).map(ends).for_each(|[a, b]| _ = groups.join(a, b));
        let group_of = groups.labels();
        let hub_of = |unknown: &u32| group_of[ends(*unknown as usize)[0] as usize];
        let mut in_hubs: Vec<u32> =
            (0..whole.len()).filter(is_in_hub).map(|unknown| unknown as u32).collect();
        in_hubs.sort_indirectly_by_key(hub_of);
        let hubs: Vec<Vec<u32>> =
            in_hubs.chunk_by(|a, b| hub_of(a) == hub_of(b)).map(<[u32]>::to_vec).collect();

        // A loop of current across a hub's border has entries from both matrices, whose quadratures differ as those of mirror images do.
        let keeps_loops = hubs.is_empty() || k * whole.short_edge >= SYMMETRY_FLOOR;
        let subdomain = |(body, map): (&BodyBasis<'_>, &Vec<Option<u32>>)| BodySubdomain {
            members: Vec::new(),
            scale: body.basis.unit / whole.unit,
            keeps_own_block: keeps_loops && has_own_regions(whole, body, map),
        };
        let mut subdomains: Vec<BodySubdomain> = bodies.iter().zip(&maps).map(subdomain).collect();
        for (body, member) in
            (0..whole.len()).filter(|unknown| !is_in_hub(unknown)).filter_map(|unknown| found[unknown])
        {
            subdomains[body].members.push(member);
        }
        Self { bodies: subdomains, hubs }
    }

    /// For each of the mesh's own triangles, the body whose own block has all the entries of its unknowns with each other, if one does.
    pub fn covering_bodies(&self, whole: &Basis) -> Vec<Option<usize>> {
        let mut covering = vec![None; whole.own_triangles().len()];
        let mut set = |unknown: u32, body: Option<usize>| {
            whole
                .table
                .of(unknown)
                .flat_map(terms)
                .for_each(|(triangle, ..)| covering[triangle as usize] = body);
        };
        for (index, body) in self.bodies.iter().enumerate().filter(|(_, body)| body.keeps_own_block) {
            body.members.iter().for_each(|member| set(member.of_whole, Some(index)));
        }
        self.hubs.iter().flatten().for_each(|&unknown| set(unknown, None));
        covering
    }
}

/// Finds the whole target's unknowns among its bodies'.
struct Matching<'a> {
    whole: &'a Basis,
    bodies: &'a [BodyBasis<'a>],
    origins: &'a [Option<Origin>],
    /// The [`region_maps`].
    maps: &'a [Vec<Option<u32>>],
}

impl Matching<'_> {
    /// The body that has an unknown with the same half RWG functions as this one, up to a common sign.
    fn member(&self, unknown: u32) -> Option<(usize, Member)> {
        let Self { whole, origins, .. } = *self;
        let index = origins[whole.functions[unknown as usize].halves[0].triangle as usize]?.body;
        let BodyBasis { basis, at_corner, .. } = &self.bodies[index];
        let on_body = |(triangle, corner, region, is_positive): Term| {
            let origin = origins[triangle as usize].filter(|origin| origin.body == index)?;
            let [now, alone] = [(whole, triangle), (*basis, origin.triangle)]
                .map(|(basis, at)| basis.regions.boundary_condition(at as usize));
            (now == alone).then_some((
                origin.triangle,
                origin.corners[usize::from(corner)],
                region,
                is_positive,
            ))
        };
        let mut wanted: Vec<Term> =
            whole.table.of(unknown).flat_map(terms).map(on_body).collect::<Option<_>>()?;
        wanted.sort_unstable();
        let as_member = |&of_body: &u32| {
            let in_whole = |(triangle, corner, region, is_positive): Term| {
                Some((triangle, corner, self.maps[index][region as usize]?, is_positive))
            };
            let mut own: Vec<Term> =
                basis.table.of(of_body).flat_map(terms).map(in_whole).collect::<Option<_>>()?;
            own.sort_unstable();
            let is_reversed = own[0].3 != wanted[0].3;
            own.iter_mut().for_each(|term| term.3 ^= is_reversed);
            let sign = if is_reversed { -1.0 } else { 1.0 };
            (own == wanted && basis.kind(of_body) == whole.kind(unknown))
                .then_some((index, Member { of_whole: unknown, of_body, sign }))
        };
        at_corner[wanted[0].0 as usize][usize::from(wanted[0].1)].iter().find_map(as_member)
    }
}
