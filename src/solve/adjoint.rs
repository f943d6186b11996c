//! The solutions that the gradients need. A monostatic sweep has found them already, and a bistatic solve takes one more for each objective
//! and wave, however many directions it weights.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::block_solve::BlockSolve;
use super::waves::{WaveSolutions, WaveSolve};
use crate::bem::excitation::radar::RadarWave;
use crate::bem::gradient::{Adjoint, Adjoints, Drive};
use crate::diagnostic::{Failure, Result};
use crate::krylov::block::dense::{self, Block, Svd, View};
use crate::krylov::block::{Batch, Reduction};
use crate::problem::objective::Objective;
use crate::problem::twin_directions::Twin;
use crate::problem::waves::Waves;
use crate::solution::fields::{Scene, direction};
use crate::solution::sample::Sample;

/// The relative error to which the kept solutions are compressed. It shrinks with kh below 1, as the currents' charges do.
const TRUNCATION: f64 = 1e-3;
/// A combination of solutions is dropped beforehand if its coefficients are under this share of that error.
const NEGLIGIBLE: f64 = 0.01;
/// The number of directions whose vectors are in memory at once.
const BATCH: usize = 64;

/// Some directions' solutions, as combinations of one batch of compressed vectors.
struct KeptBatch {
    directions: Vec<usize>,
    /// A column of coefficients for each polarisation of each direction in turn.
    mixing: Block,
}

/// The solutions of those directions of a monostatic sweep that some objective weights, in compressed form. A direction that has a twin takes
/// the mirror image of that one's solution.
pub struct KeptSolutions<'a> {
    /// The twins that are used. There are none if the currents have no mirror images.
    twins: Vec<Option<Twin>>,
    is_wanted: Vec<bool>,
    /// The relative error of the compression.
    bound: f64,
    /// The compression so far, with what each of its batches stands for.
    kept: RefCell<Option<(Reduction<'a>, Vec<KeptBatch>)>>,
}

/// The chain of twins that leads from a direction back to one that is solved.
fn mirrored_from(twins: &[Option<Twin>], direction: usize) -> impl Iterator<Item = Twin> {
    let twin_of = |direction: usize| twins.get(direction).copied().flatten();
    std::iter::successors(twin_of(direction), move |twin| twin_of(twin.source))
}

/// The direction at the end of that chain.
fn solved_for(twins: &[Option<Twin>], direction: usize) -> usize {
    mirrored_from(twins, direction).last().map_or(direction, |twin| twin.source)
}

impl<'a> KeptSolutions<'a> {
    pub fn new(scene: &Scene<'a>, objectives: &[Objective], twins: &[Option<Twin>]) -> Self {
        let count = scene.waves.direction_count();
        let directions = objectives.iter().flat_map(|objective| &objective.terms).map(|term| term.0 % count);
        let uses_twins = directions.clone().any(|own| mirrored_from(twins, own).next().is_some())
            && scene.target.parity_basis().is_ok();
        let twins = if uses_twins { twins.to_vec() } else { Vec::new() };
        let mut is_wanted = vec![false; if objectives.is_empty() { 0 } else { count }];
        directions.for_each(|own| is_wanted[solved_for(&twins, own)] = true);
        let bound = TRUNCATION * scene.target.basis.kh(scene.frequency).min(1.0);
        let kept = (!objectives.is_empty()).then(|| (Reduction::new(scene.split, bound), Vec::new()));
        Self { twins, is_wanted, bound, kept: RefCell::new(kept) }
    }

    pub fn is_wanted(&self, direction: usize) -> bool {
        self.is_wanted.get(direction) == Some(&true)
    }

    /// Keeps what is wanted of the solutions for the directions with these `indices`. They are combinations of the `vectors`, and
    /// `coefficient` takes a vector's index and that of a solution. There is a solution for each polarisation of each direction in turn.
    pub fn keep(
        &self,
        scene: &Scene<'_>,
        indices: &[usize],
        vectors: View<'_>,
        coefficient: impl Fn(usize, usize) -> Complex64,
    ) -> Result<()> {
        let Some((reduction, batches)) = &mut *self.kept.borrow_mut() else { return Ok(()) };
        let each = scene.waves.polarizations.len();
        let places: Vec<usize> = (0..indices.len()).filter(|&place| self.is_wanted(indices[place])).collect();
        for places in places.chunks(BATCH) {
            let directions: Vec<usize> = places.iter().map(|&place| indices[place]).collect();
            let phases = Vec::from_iter(
                directions.iter().map(|&own| scene.far_field.phase(&direction(scene.waves.direction(own)))),
            );
            let coefficients = Block::from_fn(vectors.ncols(), each * places.len(), |row, column| {
                coefficient(row, places[column / each] * each + column % each) * phases[column / each]
            });
            // Neighbouring directions' solutions are nearly dependent, so a few orthonormal combinations of them stand for them all.
            let not_finite = || Failure::input("a solution is not finite");
            let least = dense::column_norms(coefficients.as_ref()).into_iter().fold(f64::MAX, f64::min);
            let Svd { v, .. } = scene
                .split
                .common_svd(coefficients.as_ref(), NEGLIGIBLE * self.bound * least)
                .ok_or_else(not_finite)?;
            let mut combined =
                dense::product(vectors, dense::product(coefficients.as_ref(), v.as_ref()).as_ref());
            reduction.add(combined.as_mut()).ok_or_else(not_finite)?;
            batches.push(KeptBatch { directions, mixing: v.adjoint().to_owned() });
        }
        Ok(())
    }

    /// An orthonormal basis of the solutions, and the coefficients in it of each direction's, with a column for each polarisation.
    fn finish(&self, each: usize) -> Option<(Block, HashMap<usize, Block>)> {
        let (reduction, kept) = self.kept.take()?;
        let (basis, batches) = reduction.finish();
        let mut coefficients = HashMap::new();
        for (Batch { weights, norms, .. }, KeptBatch { directions, mixing }) in batches.iter().zip(kept) {
            let combined = Block::from_fn(basis.ncols(), norms.len(), |i, j| {
                if i < weights.nrows() { weights[(i, j)] * norms[j] } else { Complex64::ZERO }
            });
            for (place, direction) in directions.into_iter().enumerate() {
                coefficients
                    .insert(direction, dense::product(combined.as_ref(), mixing.subcols(place * each, each)));
            }
        }
        Some((basis, coefficients))
    }
}

/// The wave that a sample's receiver would send.
fn from_receiver(sample: &Sample) -> RadarWave {
    let [_, wave] = sample.radar_waves();
    wave
}

impl WaveSolve<'_> {
    /// The factor c in δS = Re Σ c·δ⟨wave, x⟩ for a sample of this `weight`. The sample's field is F = −k²·⟨wave, x⟩ in the basis's unit, and
    /// σ = 4π|F|².
    fn factor(&self, sample: &Sample, weight: f64) -> Complex64 {
        let basis = &self.scene.target.basis;
        sample.received()[0].conj()
            * (-8.0 * PI * weight * basis.kh(self.scene.frequency).powi(2) * basis.unit)
    }

    /// The adjoint of each objective of a monostatic sweep, which has found these `samples`. Each term's current is its solution times √c.
    pub fn monostatic_adjoints(&self, objectives: &[Objective], samples: &[Sample]) -> Adjoints {
        let (Scene { waves, frequency, .. }, twins) = (&self.scene, &self.kept.twins);
        let Some((vectors, solutions)) = self.kept.finish(waves.polarizations.len()) else {
            return Adjoints::none();
        };
        let of_objective = |Objective { terms, .. }: &Objective| {
            let mut coefficients = Block::zeros(vectors.ncols(), terms.len());
            let (mut reflections, mut drives) = (Vec::new(), Vec::new());
            for (term, &(sample, weight)) in terms.iter().enumerate() {
                let own = sample % waves.direction_count();
                let amplitude = self.factor(&samples[sample], weight).sqrt();
                let jones = samples[sample].transmitted().jones();
                for (linear, &sent) in solutions[&solved_for(twins, own)].col_iter().zip(&waves.polarizations)
                {
                    let of_twins: Complex64 =
                        mirrored_from(twins, own).map(|twin| twin.current_factor(sent, *frequency)).product();
                    let mut column = coefficients.col_mut(term);
                    column += linear * faer::Scale(amplitude * jones[sent as usize] * of_twins);
                }
                reflections
                    .push(mirrored_from(twins, own).fold(0, |planes, twin| planes ^ (1 << twin.plane)));
                drives.push(Drive { wave: term, current: term, amplitude });
            }
            let waves = terms.iter().map(|term| from_receiver(&samples[term.0])).collect();
            Adjoint { coefficients, reflections, waves, received: terms.len(), drives }
        };
        Adjoints { of_objectives: objectives.iter().map(of_objective).collect(), vectors }
    }

    /// The right-hand side Σ c·(wave from the receiver) over some terms of an objective.
    fn adjoint_source(&self, terms: &[(usize, f64)], samples: &[Sample]) -> Block {
        let n = self.system.operator.dim();
        let mut sum = Block::zeros(n, 1);
        let mut columns = vec![Complex64::ZERO; 2 * n * terms.len().min(BATCH)];
        for terms in terms.chunks(BATCH) {
            let waves: Vec<RadarWave> = terms.iter().map(|term| from_receiver(&samples[term.0])).collect();
            let columns = &mut columns[..2 * n * terms.len()];
            self.scene.far_field.plane_waves(&Vec::from_iter(waves.iter().map(|wave| wave.from)), columns);
            let weights = Block::from_fn(2 * terms.len(), 1, |row, _| {
                let ((sample, weight), wave) = (terms[row / 2], &waves[row / 2]);
                self.factor(&samples[sample], weight)
                    * wave.jones[row % 2]
                    * self.scene.far_field.phase(&wave.from)
            });
            dense::add_product(
                sum.as_mut(),
                1.0,
                View::from_column_major_slice(columns, n, 2 * terms.len()),
                weights.as_ref(),
            );
        }
        sum
    }

    /// The adjoint of each objective of a bistatic solve of the `transmitted` waves. Its solves are added to the runs.
    ///
    /// A wave's solution x and its adjoint solution y give the currents (x + y)/2 and j(x − y)/2, since the sum of their squares is x·y. Beforehand x
    /// and y are scaled to the same norm.
    pub fn bistatic_adjoints(
        &self,
        objectives: &[Objective],
        transmitted: &Waves,
        mut block: BlockSolve<'_>,
        solved: &mut WaveSolutions,
    ) -> Result<Adjoints> {
        let (samples, count) = (&solved.samples, transmitted.direction_count());
        let by_wave = |a: &(usize, f64), b: &(usize, f64)| a.0 / count == b.0 / count;
        let groups: Vec<&[(usize, f64)]> =
            objectives.iter().flat_map(|own| own.terms.chunk_by(by_wave)).collect();
        let n = self.system.operator.dim();
        let mut adjoint_solutions = Block::zeros(n, 0);
        for groups in groups.chunks(self.scene.waves.wave_count()) {
            let mut sources = Block::zeros(n, 0);
            groups
                .iter()
                .for_each(|terms| dense::append(&mut sources, self.adjoint_source(terms, samples).as_ref()));
            let (coefficients, _) = block.solve(sources.as_mut())?;
            dense::append(
                &mut adjoint_solutions,
                dense::product(block.vectors().as_ref(), coefficients.as_ref()).as_ref(),
            );
        }
        if !block.has_converged() {
            self.agree(self.scene.progress.go_on())?;
        }
        solved.runs.push(block.finish(self.blank_run(&["adjoint".into()])));

        let mut vectors = solved.solutions.clone();
        dense::append(&mut vectors, adjoint_solutions.as_ref());
        let norms = self.scene.split.column_norms(vectors.as_ref());
        let mut adjoint_columns = solved.solutions.ncols()..;
        let of_objective = |Objective { terms, .. }: &Objective| {
            let mut coefficients = Block::zeros(vectors.ncols(), 2 * terms.chunk_by(by_wave).count());
            let (mut waves, mut sent, mut drives) = (Vec::new(), Vec::new(), Vec::new());
            for (pair, (own, y)) in terms.chunk_by(by_wave).zip(&mut adjoint_columns).enumerate() {
                let x = own[0].0 / count;
                let balance = (norms[y] / norms[x]).sqrt();
                let [of_x, of_y] = if balance.is_normal() { [balance, balance.recip()] } else { [0.0; 2] };
                let shares =
                    [(2 * pair, Complex64::from(0.5), 1.0), (2 * pair + 1, Complex64::I / 2.0, -1.0)];
                for (current, share, sign) in shares {
                    (coefficients[(x, current)], coefficients[(y, current)]) =
                        (share * of_x, share * (sign * of_y));
                    drives.push(Drive { wave: terms.len() + pair, current, amplitude: share * of_x });
                    drives.extend((waves.len()..).zip(own).map(|(wave, &(sample, weight))| {
                        let amplitude = share * (sign * of_y) * self.factor(&samples[sample], weight);
                        Drive { wave, current, amplitude }
                    }));
                }
                waves.extend(own.iter().map(|term| from_receiver(&samples[term.0])));
                let [transmitter, _] = samples[own[0].0].radar_waves();
                sent.push(transmitter);
            }
            waves.extend(sent);
            Adjoint {
                reflections: vec![0; coefficients.ncols()],
                coefficients,
                waves,
                received: terms.len(),
                drives,
            }
        };
        Ok(Adjoints { of_objectives: objectives.iter().map(of_objective).collect(), vectors })
    }
}
