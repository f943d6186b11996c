//! The solutions that the gradients need. A monostatic sweep has found them already, and a bistatic solve takes one more for each objective
//! and wave, however many directions it weights.

use std::cell::RefCell;
use std::collections::HashMap;
use std::f64::consts::PI;

use num_complex::Complex64;

use super::block_solve::BlockSolve;
use super::waves::{WaveSolutions, WaveSolve};
use crate::bem::excitation::radar::RadarWave;
use crate::bem::gradient::Adjoint;
use crate::diagnostic::{Failure, Result};
use crate::krylov::block::Reduction;
use crate::krylov::block::dense::{self, Block, View};
use crate::problem::objective::Objective;
use crate::problem::waves::Waves;
use crate::solution::fields::{Scene, direction};
use crate::solution::sample::Sample;

/// The relative error to which the kept solutions are compressed. It shrinks with kh below 1, as the currents' charges do.
const TRUNCATION: f64 = 1e-3;
/// The number of directions whose vectors are in memory at once.
const BATCH: usize = 64;

/// The solutions of those directions of a monostatic sweep that some objective weights, in compressed form.
pub struct KeptSolutions<'a> {
    is_wanted: Vec<bool>,
    /// The compression so far, with the directions of each of its batches.
    kept: RefCell<Option<(Reduction<'a>, Vec<Vec<usize>>)>>,
}

impl<'a> KeptSolutions<'a> {
    pub fn new(scene: &Scene<'a>, objectives: &[Objective]) -> Self {
        let count = scene.waves.direction_count();
        let mut is_wanted = vec![false; if objectives.is_empty() { 0 } else { count }];
        objectives
            .iter()
            .flat_map(|objective| &objective.terms)
            .for_each(|term| is_wanted[term.0 % count] = true);
        let bound = TRUNCATION * scene.target.basis.kh(scene.frequency).min(1.0);
        let kept = (!objectives.is_empty()).then(|| (Reduction::new(scene.split, bound), Vec::new()));
        Self { is_wanted, kept: RefCell::new(kept) }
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
            let mut solutions = dense::product(vectors, coefficients.as_ref());
            reduction.add(solutions.as_mut()).ok_or_else(|| Failure::input("a solution is not finite"))?;
            batches.push(directions);
        }
        Ok(())
    }

    /// An orthonormal basis of the solutions, and the coefficients in it of each direction's, with a column for each polarisation.
    fn finish(&self, each: usize) -> Option<(Block, HashMap<usize, Block>)> {
        let (reduction, directions) = self.kept.take()?;
        let (basis, batches) = reduction.finish();
        let mut coefficients = HashMap::new();
        for (batch, directions) in batches.iter().zip(directions) {
            for (place, direction) in directions.into_iter().enumerate() {
                let entry = |row: usize, own: usize| {
                    let column = place * each + own;
                    if row < batch.weights.nrows() {
                        batch.weights[(row, column)] * batch.norms[column]
                    } else {
                        Complex64::ZERO
                    }
                };
                coefficients.insert(direction, Block::from_fn(basis.ncols(), each, entry));
            }
        }
        Some((basis, coefficients))
    }
}

/// The wave that a sample's receiver would send.
fn from_receiver(sample: &Sample) -> RadarWave {
    RadarWave { from: direction(sample.observed), jones: sample.transmitted().jones() }
}

impl WaveSolve<'_> {
    /// The factor c in δS = Re Σ c·δ⟨wave, x⟩ for a sample of this `weight`. The sample's field is F = −k²·⟨wave, x⟩ in the basis's unit, and
    /// σ = 4π|F|².
    fn factor(&self, sample: &Sample, weight: f64) -> Complex64 {
        let basis = &self.scene.target.basis;
        sample.received()[0].conj()
            * (-8.0 * PI * weight * basis.kh(self.scene.frequency).powi(2) * basis.unit)
    }

    /// The adjoint of each objective of a monostatic sweep, which has found these `samples`.
    pub fn monostatic_adjoints(&self, objectives: &[Objective], samples: &[Sample]) -> Vec<Adjoint> {
        let waves = self.scene.waves;
        let Some((basis, coefficients)) = self.kept.finish(waves.polarizations.len()) else {
            return Vec::new();
        };
        let of_objective = |Objective { terms, .. }: &Objective| {
            let jones: Vec<_> = terms.iter().map(|term| samples[term.0].transmitted().jones()).collect();
            let solutions = Block::from_fn(basis.ncols(), terms.len(), |row, term| {
                let linear = &coefficients[&(terms[term].0 % waves.direction_count())];
                waves
                    .polarizations
                    .iter()
                    .enumerate()
                    .map(|(own, &sent)| linear[(row, own)] * jones[term][sent as usize])
                    .sum()
            });
            let factors: Vec<_> =
                terms.iter().map(|&(sample, weight)| self.factor(&samples[sample], weight)).collect();
            let weighted = Block::from_fn(basis.ncols(), terms.len(), |row, term| {
                solutions[(row, term)] * factors[term]
            });
            Adjoint {
                vectors: basis.clone(),
                form: dense::product(weighted.as_ref(), solutions.transpose()),
                waves: terms.iter().map(|term| from_receiver(&samples[term.0])).collect(),
                received: terms.len(),
                // The wave is both the transmitter's and the receiver's.
                tested: weighted * faer::Scale(Complex64::from(2.0)),
            }
        };
        objectives.iter().map(of_objective).collect()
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
    pub fn bistatic_adjoints(
        &self,
        objectives: &[Objective],
        transmitted: &Waves,
        mut block: BlockSolve<'_>,
        solved: &mut WaveSolutions,
    ) -> Result<Vec<Adjoint>> {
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

        let waves = transmitted.list();
        let sizes = self.scene.split.column_norms(adjoint_solutions.as_ref());
        let forward_sizes = self.scene.split.column_norms(solved.solutions.as_ref());
        let mut first = 0;
        let of_objective = |Objective { terms, .. }: &Objective| {
            // The vectors are x and y for each wave in turn, each scaled to a norm of 1.
            let own: Vec<usize> = terms.chunk_by(by_wave).map(|terms| terms[0].0 / count).collect();
            let size = |column: usize| {
                let size = if column.is_multiple_of(2) {
                    forward_sizes[own[column / 2]]
                } else {
                    sizes[first + column / 2]
                };
                if size > 0.0 { size } else { 1.0 }
            };
            let vector = |row: usize, column: usize| match column % 2 {
                0 => solved.solutions[(row, own[column / 2])] / size(column),
                _ => adjoint_solutions[(row, first + column / 2)] / size(column),
            };
            let tested = |row: usize, column: usize| match terms.get(column) {
                Some(&(sample, weight)) if row.is_multiple_of(2) && own[row / 2] == sample / count => {
                    self.factor(&samples[sample], weight) * size(row)
                }
                None if row == 2 * (column - terms.len()) + 1 => size(row).into(),
                _ => Complex64::ZERO,
            };
            let sent = own.iter().map(|&wave| RadarWave {
                from: direction(waves[wave].incident),
                jones: waves[wave].state.jones(),
            });
            let rank = 2 * own.len();
            let adjoint = Adjoint {
                vectors: Block::from_fn(n, rank, vector),
                form: Block::from_fn(rank, rank, |i, j| {
                    (f64::from(i ^ 1 == j) * size(i) * size(j) / 2.0).into()
                }),
                waves: terms.iter().map(|term| from_receiver(&samples[term.0])).chain(sent).collect(),
                received: terms.len(),
                tested: Block::from_fn(rank, terms.len() + own.len(), tested),
            };
            first += own.len();
            adjoint
        };
        Ok(objectives.iter().map(of_objective).collect())
    }
}
