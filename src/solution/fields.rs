//! The physical quantities of one frequency: right-hand sides, far fields, currents, near fields and absorbed power.

use std::collections::BTreeSet;

use num_complex::Complex64;

use super::record::NearField;
use super::sample::Sample;
use crate::bem::direction::Direction;
use crate::bem::environment::IN_GROUND;
use crate::bem::equation::Equation;
use crate::bem::excitation::{Excitation, Illumination, testing};
use crate::bem::fields::absorption::absorbed_powers;
use crate::bem::fields::currents::Currents;
use crate::bem::fields::far::FarField;
use crate::bem::fields::{Phasor, complex};
use crate::bem::half_space::HalfSpace;
use crate::comm::Split;
use crate::diagnostic::Result;
use crate::krylov::block::dense::Block;
use crate::material::ETA;
use crate::mesh::geometry::{Point, area};
use crate::mesh::model::OPEN_AIR;
use crate::operator::mlfma::split_form;
use crate::problem::excitation::excitation;
use crate::problem::options::Options;
use crate::problem::target::Target;
use crate::problem::waves::{Wave, Waves};
use crate::progress::{Progress, SILENT};

/// The direction of [θ, φ] in degrees.
pub fn direction([theta, phi]: [f64; 2]) -> Direction {
    Direction::new(theta, phi)
}

/// A target at one frequency, with its excitation and its far-field observer.
pub struct Scene<'a> {
    pub target: &'a Target,
    pub frequency: f64,
    pub waves: &'a Waves,
    equation: Equation,
    pub excitation: Box<dyn Excitation>,
    /// The far-field operator, restricted to this process's unknowns.
    pub far_field: FarField<'a>,
    /// How the unknowns are divided among processes. Currents and near fields need whole vectors.
    pub split: Split<'a>,
    pub progress: &'a Progress<'a>,
}

/// The solution for one incident wave.
#[derive(Clone, Copy)]
pub struct Solved<'a> {
    pub wave: Wave,
    pub converged: bool,
    /// The RWG coefficients.
    pub x: &'a [Complex64],
}

impl<'a> Scene<'a> {
    pub fn new(
        target: &'a Target,
        options: &'a Options,
        frequency: f64,
        split: Split<'a>,
        progress: &'a Progress<'a>,
    ) -> Self {
        let equation = options.formulation.rules().equation(target, target.basis.kh(frequency));
        let waves = &options.waves;
        let radars = waves.range.into_iter().flat_map(|range| [[-range, -range, range], [range; 3]]);
        let points = waves
            .dipoles
            .iter()
            .map(|dipole| dipole.position)
            .chain(radars)
            .chain(options.near_field.iter().copied());
        let half_space = HalfSpace::of(&target.basis, equation.k, points.map(Point::from));
        Self {
            target,
            frequency,
            waves,
            equation,
            excitation: excitation(target, &options.waves, frequency),
            far_field: FarField::new(&target.basis, equation, split.own(), waves.range, half_space),
            split,
            progress,
        }
    }

    /// This process's rows of each wave's right-hand side.
    pub fn right_hand_sides(&self) -> Block {
        let columns = testing::right_hand_sides(
            &self.target.basis,
            self.equation,
            self.split.own(),
            self.illumination(),
        );
        Block::from_fn(self.split.own().len(), columns.len(), |row, wave| columns[wave][row])
    }

    fn illumination(&self) -> Illumination<'_> {
        let (environment, half_space) = (self.target.basis.environment, self.far_field.half_space.as_ref());
        Illumination { excitation: &*self.excitation, environment, half_space }
    }

    /// The root mean square of the incident ηH over the illuminated faces, in V/m. For a plane wave it is taken as 1.
    pub fn incident_level(&self) -> f64 {
        if self.excitation.point_sources().is_empty() {
            return 1.0;
        }
        let basis = &self.target.basis;
        let (mut sum, mut lit_area) = (0.0, 0.0);
        for (index, triangle) in basis.own_triangles().iter().enumerate() {
            for (_, region) in basis
                .regions
                .interface(index)
                .sides()
                .filter(|&(_, region)| self.excitation.has_source_in(region))
            {
                let [_, h] =
                    self.illumination().fields(0, region, basis.origin + triangle.centroid * basis.unit);
                sum += h.norm_squared() * area(&triangle.corners);
                lit_area += area(&triangle.corners);
            }
        }
        ETA * (sum / lit_area).sqrt()
    }

    /// The far field of a wave's own sources and of their images, by its θ̂ and φ̂ components.
    fn far_field_of_sources(&self, wave: usize, direction: &Direction) -> [Complex64; 2] {
        let own = |toward: Point| [self.excitation.far_field(wave, toward), Phasor::zeros()];
        let [field, _] = self.target.basis.environment.total_fields(direction.radial, own);
        let weights = self
            .far_field
            .half_space
            .as_ref()
            .map(|ground| ground.fresnel(direction.radial))
            .unwrap_or_default();
        let of_images = IN_GROUND.electric(own(IN_GROUND.of(direction.radial))[0]);
        [0, 1].map(|at| (field + of_images * weights[at]).dot(&complex(direction.polarisations[at])))
    }

    /// The far field of each wave's solution toward these directions, plus the far field of any source at a finite
    /// distance. Every process must call it.
    pub fn bistatic(&self, observed: &[[f64; 2]], solved: &[Solved<'_>]) -> Result<Vec<Sample>> {
        let directions: Vec<Direction> = observed.iter().copied().map(direction).collect();
        let columns: Vec<_> = solved.iter().map(|solved| solved.x).collect();
        let mut scattered =
            self.split.comm.agree(self.far_field.scattered(&directions, &columns, self.progress))?;
        self.split.comm.sum(bytemuck::cast_slice_mut(&mut scattered));
        let mut samples = Vec::with_capacity(scattered.len());
        for (column, &Solved { wave, converged, .. }) in solved.iter().enumerate() {
            for (place, (&observed, direction)) in observed.iter().zip(&directions).enumerate() {
                let [scattered, own] =
                    [scattered[place * solved.len() + column], self.far_field_of_sources(column, direction)];
                let field = [scattered[0] + own[0], scattered[1] + own[1]];
                samples.push(Sample::new(wave, observed, field, converged));
            }
        }
        Ok(samples)
    }

    /// The field that each wave's solution sends back toward its source. Every process must call it.
    pub fn backscatter(&self, solved: &[Solved<'_>]) -> Result<Vec<Sample>> {
        let mut samples = self.bistatic(&self.waves.incidences(), solved)?;
        samples.retain(|sample| sample.observed == sample.incident);
        Ok(samples)
    }

    fn currents<'s>(&'s self, solved: &Solved<'s>) -> Currents<'s> {
        Currents::new(&self.target.basis, self.equation.k, solved.x)
    }

    /// The electric current at each centroid, and the magnetic one if there is any.
    pub fn densities(&self, solved: &Solved<'_>) -> (Vec<[Complex64; 3]>, Option<Vec<[Complex64; 3]>>) {
        self.currents(solved).densities()
    }

    /// The absorbed power of each solution, in watts. The list is empty unless the target has materials and the solve is
    /// bistatic.
    pub fn absorbed_powers(&self, solved: &[Solved<'_>], memory_limit: u64) -> Result<Vec<f64>> {
        let known = self.target.take_near_values();
        if !self.target.mesh.has_materials() || self.waves.monostatic {
            return Ok(Vec::new());
        }
        // A request to stop must not lose a system that is already solved.
        let unstoppable = Progress::new(SILENT);
        let pairs = self.target.near_pairs(memory_limit, &unstoppable)?;
        let solutions: Vec<&[Complex64]> = solved.iter().map(|solved| solved.x).collect();
        absorbed_powers(
            &self.target.basis,
            pairs,
            known,
            self.equation.k,
            &solutions,
            split_form,
            self.progress,
        )
    }

    /// The fields of one wave's solution at points in metres.
    pub fn near_fields(
        &self,
        wave: usize,
        solved: &Solved<'_>,
        points: &[[f64; 3]],
    ) -> Result<Vec<NearField>> {
        self.fields_in(wave, solved, points, &self.target.regions_at(points))
    }

    /// The fields of one wave's solution at points in metres, each from the currents of the region that is given for it.
    /// Where the region is `None`, the total field is zero.
    pub fn fields_in(
        &self,
        wave: usize,
        solved: &Solved<'_>,
        points: &[[f64; 3]],
        regions: &[Option<u32>],
    ) -> Result<Vec<NearField>> {
        let mut radiated = vec![[Phasor::zeros(); 2]; points.len()];
        for &region in regions.iter().flatten().collect::<BTreeSet<_>>() {
            let places: Vec<usize> =
                (0..points.len()).filter(|&place| regions[place] == Some(region)).collect();
            let own: Vec<[f64; 3]> = places.iter().map(|&place| points[place]).collect();
            let fields = self.currents(solved).fields(
                region,
                self.far_field.half_space.as_ref(),
                &own,
                self.progress,
            )?;
            places.into_iter().zip(fields).for_each(|(place, fields)| radiated[place] = fields);
        }
        let at = |((&point, radiated), &region): ((&[f64; 3], [Phasor; 2]), &Option<u32>)| {
            // The currents of a region with a source give the scattered field. Those of any other give the whole field, and
            // the scattered one is then its difference from the open air's incident field.
            let with_source = region.filter(|&region| self.excitation.has_source_in(region));
            let incident = self.illumination().fields(wave, with_source.unwrap_or(OPEN_AIR), point.into());
            let [[e_total, e_scattered], [h_total, h_scattered]] = [0, 1].map(|kind| {
                let [radiated, incident] = [radiated[kind], incident[kind]];
                if with_source.is_some() {
                    [incident + radiated, radiated]
                } else {
                    [radiated, radiated - incident]
                }
                .map(Into::into)
            });
            NearField { e_total, e_scattered, h_total, h_scattered }
        };
        Ok(points.iter().zip(radiated).zip(regions).map(at).collect())
    }
}
