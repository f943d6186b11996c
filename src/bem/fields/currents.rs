//! A solution's electric and magnetic surface currents, with the near fields that they radiate and the power that they lose.

use num_complex::Complex64;

use super::Phasor;
use super::current::Current;
use crate::bem::assembly::{Load, loads};
use crate::bem::half_space::HalfSpace;
use crate::bem::space::basis::Basis;
use crate::bem::space::functions::{CurrentKind, SignedHalves};
use crate::bem::space::regions::RegionMedium;
use crate::diagnostic::Result;
use crate::material::ETA;
use crate::mesh::geometry::{Point, area};
use crate::mesh::model::OPEN_AIR;
use crate::parallel::Parallel;
use crate::progress::Progress;

/// The weights of one current's terms in the energy norm on one triangle. In free space `flow` and `divergence` are 1.
#[derive(Clone, Copy, Default)]
pub struct Weights {
    /// The factor on k₀²|J|².
    pub flow: f64,
    /// The factor on |∇·J|².
    pub divergence: f64,
    /// The magnitude of the surface impedance that acts on the current, relative to that of free space.
    pub load: f64,
}

/// The currents that one solution of the linear system stands for.
pub struct Currents<'a> {
    basis: &'a Basis,
    /// The wavenumber of free space.
    k: f64,
    media: Vec<RegionMedium>,
    x: &'a [Complex64],
}

impl<'a> Currents<'a> {
    pub fn new(basis: &'a Basis, k: f64, x: &'a [Complex64]) -> Self {
        Self { basis, k, media: basis.media(k), x }
    }

    /// The kinds of current that the basis has.
    fn kinds(&self) -> impl Iterator<Item = CurrentKind> + use<> {
        CurrentKind::BOTH.into_iter().take(1 + usize::from(self.basis.has_magnetic()))
    }

    /// One kind of current, summed over those sides of each triangle for which `is_wanted(triangle, side)`.
    fn on_sides(&self, kind: CurrentKind, is_wanted: impl Fn(usize, usize) -> bool) -> Current<'a> {
        let halves = self.basis.table.all.iter().flat_map(|function| {
            let x =
                function.unknowns[kind as usize].map_or(Complex64::ZERO, |unknown| self.x[unknown as usize]);
            let is_wanted = &is_wanted;
            let wanted = function.halves.into_iter().filter(move |(half, _)| {
                is_wanted(
                    half.triangle as usize,
                    self.basis.regions.side(half.triangle as usize, function.region),
                )
            });
            wanted.map(move |(half, factor)| (half, x * factor))
        });
        Current::new(self.basis, self.k, halves)
    }

    /// Each kind of current on each side, with its weights at each triangle.
    pub fn weighted(&self) -> Vec<(Current<'a>, Vec<Weights>)> {
        let regions = &self.basis.regions;
        let loads = loads(&regions.model, self.basis.frequency_of(self.k));
        let weights = |kind: CurrentKind, side: usize, triangle: usize| {
            let Some(region) = regions.interface(triangle).regions[side] else { return Weights::default() };
            let constants = self.media[region as usize].constants;
            let [own, other] = match kind {
                CurrentKind::Electric => [constants.mu, constants.eps],
                CurrentKind::Magnetic => [constants.eps, constants.mu],
            };
            let is_own = |load: &&Load| load.kind == kind && load.sides[side];
            let own_loads = loads[regions.interface_of[triangle] as usize].iter().filter(is_own);
            Weights {
                flow: own.norm(),
                divergence: 1.0 / other.norm(),
                load: own_loads.map(|load| load.impedance.norm()).sum(),
            }
        };
        let of = |(kind, side): (CurrentKind, usize)| {
            (
                self.on_sides(kind, |_, own| own == side),
                (0..regions.triangle_count()).map(|triangle| weights(kind, side, triangle)).collect(),
            )
        };
        self.kinds()
            .flat_map(|kind| (0..regions.current_carrying_sides()).map(move |side| (kind, side)))
            .map(of)
            .collect()
    }

    /// The current densities at each centroid: J in A/m, and M in V/m if the basis has magnetic currents. They are taken
    /// on each triangle's front, except that J on metal, an impedance or a sheet is the sum of both sides.
    pub fn densities(&self) -> (Vec<[Complex64; 3]>, Option<Vec<[Complex64; 3]>>) {
        let regions = &self.basis.regions;
        let scaled = |current: Current<'_>, factor: f64| {
            let densities = current.density().into_iter().take(regions.triangle_count());
            densities.map(|density| density.map(|value| value * factor)).collect()
        };
        let has_both_sides = |triangle: usize| regions.boundary_condition(triangle).is_some();
        let electric =
            self.on_sides(CurrentKind::Electric, |triangle, side| side == 0 || has_both_sides(triangle));
        let magnetic =
            self.basis.has_magnetic().then(|| self.on_sides(CurrentKind::Magnetic, |_, side| side == 0));
        (scaled(electric, 1.0), magnetic.map(|magnetic| scaled(magnetic, ETA)))
    }

    /// One kind of current on the faces of one region, as some `copies` of each function.
    fn radiating_in<Copies: Iterator<Item = (SignedHalves, [f64; 2])>>(
        &self,
        region: u32,
        kind: CurrentKind,
        copies: impl Fn(SignedHalves) -> Copies,
    ) -> Current<'a> {
        let functions = self.basis.table.all.iter().filter(|function| function.region == region);
        let halves = functions.flat_map(|function| {
            let x =
                function.unknowns[kind as usize].map_or(Complex64::ZERO, |unknown| self.x[unknown as usize]);
            copies(function.halves).flat_map(move |(halves, signs)| {
                halves.map(|(half, factor)| (half, x * factor * signs[kind as usize]))
            })
        });
        Current::new(self.basis, self.k, halves)
    }

    /// Computes the E in V/m and H in A/m that one region's currents and their images radiate in that region, at points
    /// in metres.
    pub fn fields(
        &self,
        region: u32,
        half_space: Option<&HalfSpace>,
        points: &[[f64; 3]],
        progress: &Progress<'_>,
    ) -> Result<Vec<[Phasor; 2]>> {
        let basis = self.basis;
        let ground = half_space.filter(|_| region == OPEN_AIR).inspect(|ground| ground.prepare_fields());
        let of_kind = |kind| {
            let image = |ground| {
                (
                    ground,
                    self.radiating_in(region, kind, |halves| {
                        basis.mirrored(basis.environment.mirrors(), halves)
                    }),
                )
            };
            (self.radiating_in(region, kind, |halves| basis.with_images(halves)), ground.map(image))
        };
        let currents: Vec<_> = self.kinds().map(of_kind).collect();
        let RegionMedium { constants, k, .. } = self.media[region as usize];
        let jk = Complex64::new(0.0, self.k);
        let at = |&point: &[f64; 3]| {
            let [[of_j, curl_of_j], [of_m, curl_of_m]] = CurrentKind::BOTH.map(|kind| {
                let Some((current, image)) = currents.get(kind as usize) else { return [Phasor::zeros(); 2] };
                let [own, curl] = current.integrals(point, k);
                let reflected = image.as_ref().map(|(ground, image)| image.reflected(point, ground, kind));
                reflected.map_or([own, curl], |reflected| [own + reflected[0], curl + reflected[1]])
            });
            progress.advance_with_grace()?;
            Ok([
                curl_of_m * jk - of_j / constants.eps,
                (curl_of_j * jk + of_m / constants.mu) / Complex64::from(-ETA),
            ])
        };
        points.iter().par_tasks().try_map(at)
    }

    /// The loss in impedances, sheets and coatings: ∫ Re z·|J|² + Re y·|M/η|² dS, in the basis's units.
    pub(super) fn surface_loss(&self) -> f64 {
        let currents =
            CurrentKind::BOTH.map(|kind| [0, 1].map(|side| self.on_sides(kind, |_, own| own == side)));
        let model = &self.basis.regions.model;
        let frequency = self.basis.frequency_of(self.k);
        let loads = loads(model, frequency);
        let depth = |interface| {
            model
                .boundary_condition(interface)
                .map_or(0.0, |boundary_condition| boundary_condition.normal_loss_depth(frequency))
        };
        let normal_depths: Vec<f64> = model.interfaces.iter().map(depth).collect();
        let of_triangle = |(index, &part): (usize, &u32)| {
            let triangle = &self.basis.triangles[index];
            let spread = triangle.mean_product(Point::zeros(), Point::zeros());
            let mut loss = 0.0;
            for load in &loads[part as usize] {
                let pieces = (0..2)
                    .filter(|&side| load.sides[side])
                    .map(|side| currents[load.kind as usize][side].pieces[index]);
                let (mean, slope) = pieces.fold((Phasor::zeros(), Complex64::ZERO), |sum, piece| {
                    (sum.0 + piece.0, sum.1 + piece.1)
                });
                loss += load.impedance.re * (mean.norm_squared() + slope.norm_sqr() * spread);
            }
            // A coating's impedance omits the loss of the field normal to it, which the charge ∇·J/(jk) drives.
            let divergence_squared: f64 =
                currents[0].iter().map(|side| 4.0 * side.pieces[index].1.norm_sqr()).sum();
            loss += normal_depths[part as usize] / self.basis.unit * divergence_squared / self.k;
            loss / area(&triangle.corners)
        };
        self.basis.regions.interface_of.iter().enumerate().map(of_triangle).sum()
    }
}
