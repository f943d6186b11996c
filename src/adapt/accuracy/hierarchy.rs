//! The mesh hierarchy: successively finer meshes of one input, and the error estimate of the finest.
//!
//! The finest level is compared with a coarser one, called its companion. The estimate also counts two errors that all
//! levels share: small details that remeshing dropped, and the input's own faceting of curved surfaces. And it counts the error of the
//! linear solve and of its operator.

use std::sync::Arc;
use std::time::Instant;

use super::level::Level;
use super::measure::{ErrorMeasure, Parts, solve_error, wavenumber};
use super::steadiness::Estimates;
use super::verdict::{Verdict, judge};
use super::{first, refinement, warnings};
use crate::diagnostic::{Failure, FailureKind, Result, Warning};
use crate::mesh::grade::Graded;
use crate::mesh::remesh::{Fitter, Lift, Sizing};
use crate::mesh::{Mesh, facets};
use crate::progress::Stage;
use crate::solution::estimate::{ErrorEstimate, RefinementStep};
use crate::solution::record::Solution;
use crate::solution::run::Seconds;
use crate::solution::sample::Sample;
use crate::solve::job::Job;
use crate::units::LIGHT_SPEED;

/// The factor by which an estimate from two meshes typically exceeds what a third mesh shows the error to have been.
const FIRST_CAUTION: f64 = 1.45;
/// The fraction of the error indicator that the first refinement step aims to leave.
const FIRST_SHARE: f64 = 0.36;
/// The smallest fraction of the error indicator that a refinement step aims to leave.
const BOLDEST: f64 = 0.22;
/// The largest fraction of the error indicator that a refinement step aims to leave.
const MILDEST: f64 = 0.65;
/// The largest fraction of the indicator that a step may leave if it is to confirm an estimate. The two meshes must differ
/// enough to be compared.
const CONFIRMING: f64 = 0.48;
/// The fraction of a monostatic error that is attributed to the currents of directions which the indicator does not sample.
const UNSEEN_MONOSTATIC: f64 = 0.1;
/// The fraction of a bistatic error that is attributed to the adjoint currents, which waves from the observers would induce
/// and which are not solved for.
const UNSEEN_BISTATIC: f64 = 0.5;
/// Smaller details are kept once the error from the dropped ones exceeds this fraction of the goal.
const DETAILS: f64 = 0.4;
/// The effect of the input's facets is measured by an extra solve if its rough estimate reaches this fraction of the
/// accuracy.
const MEASURE_FACETS_FROM: f64 = 0.3;
/// The facets' effect is included in the error estimate up to this fraction of the accuracy. A larger effect gets a warning
/// instead, since no refinement can remove it.
const FACETS: f64 = 0.5;
/// The linear solve's error is included in the error estimate up to this fraction of the accuracy. A larger one gets a warning instead.
const SOLVE: f64 = 0.5;
/// The largest factor by which a material's resonance is assumed to magnify the effect of the facets.
const SHARPEST_RESONANCE: f64 = 1e6;
/// The fewest unknowns at which an estimate is trusted: the first number after three or more meshes, and the second before.
/// On smaller meshes a few triangles decide the curves, so that meshes can agree by chance, and refining further is cheap.
const TRUSTED: [usize; 2] = [1000, 2500];
/// The number of levels that are kept for estimating the error.
const KEPT: usize = 4;

/// The latest meshes of one input, each solved at the pilot frequencies, and the state of their refinement.
pub struct MeshHierarchy<'a> {
    /// The job on the input mesh.
    job: Job<'a>,
    fitter: Fitter,
    measure: ErrorMeasure,
    /// The accuracy that was asked for, in dB.
    accuracy: f64,
    /// The sweep's highest frequency in hertz, which the first mesh is sized for.
    highest: f64,
    /// The frequencies at which each level is solved, in hertz.
    pilots: Vec<f64>,
    /// The sizing field of the finest level.
    sizing: Sizing,
    /// The levels that are kept, with the finest last.
    levels: Vec<Level>,
    verdict: Option<Verdict>,
    /// The error estimates of successive levels at the current pilots. They are recorded only for a target with materials.
    estimates: Estimates,
    steps: Vec<RefinementStep>,
    /// The input's area in m², and the mean sag of its facets in metres, scaled to the effect that the error estimate
    /// includes.
    facets: [f64; 2],
    /// Whether the facets' effect is still to be measured after refinement. A material's resonance can magnify that effect,
    /// and only a mesh that is fine enough shows it.
    facets_are_due: bool,
    /// The warnings that apply to every level.
    pub warnings: Vec<Warning>,
    /// The time of the solves on all levels, since the driver last took it.
    pub seconds: Seconds,
}

fn is_shortage(failure: &Failure) -> bool {
    matches!(failure.kind(), FailureKind::Memory { .. } | FailureKind::Limit { .. })
}

/// The fraction of the indicator that the next step should leave, so that the fewest equal steps leave the fraction
/// `needed` of the error.
fn next_share(needed: f64) -> f64 {
    let steps = (needed.min(MILDEST).ln() / BOLDEST.ln()).ceil();
    needed.powf(1.0 / steps).clamp(BOLDEST, MILDEST)
}

impl<'a> MeshHierarchy<'a> {
    /// Makes the first mesh, for the frequency `highest`, and solves on it at the `pilots`.
    pub fn new(job: Job<'a>, accuracy: f64, highest: f64, pilots: Vec<f64>) -> Result<Self> {
        let started = Instant::now();
        job.progress.stage(Stage::Remeshing, 0)?;
        let (fitter, sizing, graded) =
            first::start(&job.target.mesh, highest, accuracy, job.options.uses_symmetry())?;
        let mut hierarchy = Self {
            job,
            fitter,
            measure: ErrorMeasure {
                diagonal: job.target.diagonal(),
                polarizations: job.options.waves.wave_count(),
                covers_cross_polar: job.options.covers_cross_polar,
            },
            accuracy,
            highest,
            sizing,
            facets_are_due: job.target.may_resonate(&pilots),
            pilots,
            estimates: Estimates::default(),
            levels: Vec::new(),
            verdict: None,
            steps: Vec::new(),
            facets: [0.0; 2],
            warnings: Vec::new(),
            seconds: Seconds::default(),
        };
        let level = hierarchy.solved(graded)?;
        hierarchy.add(level, started);
        if !hierarchy.facets_are_due {
            hierarchy.judge_facets()?;
        }
        Ok(hierarchy)
    }

    pub fn finest(&self) -> &Level {
        &self.levels[self.levels.len() - 1]
    }

    /// The finest level's mesh. If it `has_met` the accuracy, the mesh records its longest edge in wavelengths as verified.
    pub fn finest_mesh(&self, has_met: bool) -> Mesh {
        let Level { target, solutions, .. } = self.finest();
        let in_wavelengths = |frequency: f64| target.longest_edge(frequency) * frequency / LIGHT_SPEED;
        let longest = solutions
            .iter()
            .map(Solution::frequency)
            .map(in_wavelengths)
            .fold(in_wavelengths(self.highest), f64::max);
        let mut mesh = target.mesh.clone();
        mesh.verified_edge = (has_met && self.finest().converged()).then_some(longest);
        mesh
    }

    /// Whether the error estimates show a steady rate of convergence. Without materials they are always taken to.
    pub fn is_steady(&self) -> bool {
        self.estimates.are_steady()
    }

    /// The coarser level that the finest is compared with.
    pub fn companion(&self) -> Option<&Level> {
        self.verdict.map(|verdict| &self.levels[verdict.companion])
    }

    /// The finest level's estimated mean error at the pilots, in dB, or `None` if there is only one level.
    pub fn estimate(&self) -> Option<f64> {
        let of_solve = self
            .finest()
            .solutions
            .iter()
            .map(|solution| self.counted_solve_error(solution))
            .fold(0.0, f64::max);
        let parts = Parts {
            factor: self.verdict?.factor,
            unseen: &|frequency| self.unseen_field(frequency),
            of_solve,
        };
        Some(self.measure.mean(parts, &self.finest().solutions, &self.companion()?.solutions))
    }

    /// The part of a solution's linear-solve error, in dB, that its estimate includes.
    fn counted_solve_error(&self, solution: &Solution) -> f64 {
        let error = solve_error(solution, self.job.options.storage.digits);
        if error <= SOLVE * self.accuracy { error } else { 0.0 }
    }

    /// The warning that a converged solution's linear-solve error is too large for the accuracy, if it is.
    pub fn loose_solve_warning(&self, solution: &Solution) -> Option<Warning> {
        let digits = self.job.options.storage.digits;
        let is_loose = solve_error(solution, digits) > SOLVE * self.accuracy;
        (is_loose && solution.converged()).then(|| warnings::loose_solve(solution, digits, self.accuracy))
    }

    /// Completes a solution on the finest level. It gets an error estimate if there is a `coarse` solution on the
    /// companion, and it gets the `mesh` if it has currents.
    pub fn complete(&self, mut fine: Solution, coarse: Option<&Solution>, mesh: &Arc<Mesh>) -> Solution {
        if let (Some(Verdict { companion, factor }), Some(coarse)) = (self.verdict, coarse) {
            let of_solve = self.counted_solve_error(&fine);
            let parts = Parts { factor, unseen: &|frequency| self.unseen_field(frequency), of_solve };
            let errors =
                |own: &[Sample], other: &[Sample]| self.measure.errors(parts, fine.frequency, own, other);
            fine.estimate = Some(ErrorEstimate {
                samples_db: errors(&fine.samples, &coarse.samples),
                backscatter_db: errors(&fine.backscatter, &coarse.backscatter),
                unknowns: [self.finest(), &self.levels[companion]].map(|level| level.target.unknowns()),
                steps: self.steps.clone(),
            });
        }
        fine.mesh = (!fine.currents.is_empty()).then(|| mesh.clone());
        fine
    }

    /// Changes the pilot frequencies, and solves the finest level and its companion at the new ones.
    pub fn set_pilots(&mut self, pilots: Vec<f64>) -> Result<()> {
        self.pilots = pilots;
        self.estimates = Estimates::default();
        self.facets_are_due = self.job.target.may_resonate(&self.pilots) && self.warnings.is_empty();
        let meshes: Vec<Graded> =
            self.companion().into_iter().chain([self.finest()]).map(|level| level.graded.clone()).collect();
        self.levels = meshes.into_iter().map(|graded| self.solved(graded)).collect::<Result<_>>()?;
        self.judge();
        Ok(())
    }

    /// Refines until the estimate is within the `goal`, or a solve does not converge.
    pub fn refine_to(&mut self, goal: f64) -> Result<()> {
        self.refine(goal)?;
        if self.facets_are_due {
            self.judge_facets()?;
            self.facets_are_due = false;
            self.refine(goal)?;
        }
        Ok(())
    }

    fn refine(&mut self, goal: f64) -> Result<()> {
        while self.finest().converged()
            && (self.is_too_small() || self.estimate().is_none_or(|estimate| estimate > goal))
        {
            self.keep_details_that_matter(goal);
            // A finer mesh can deepen the nulls, where the facets count for more. They must not put the goal out of reach.
            self.facets[1] *= (FACETS * goal / self.facet_error_db()).min(1.0);
            let caution = if self.levels.len() == 2 { FIRST_CAUTION } else { 1.0 };
            // The step is sized by the estimate as it was measured, without the safety factor for unsteady convergence.
            let needed = |estimate: f64| goal * caution * self.estimates.caution() / estimate;
            let mut share = self.estimate().map_or(FIRST_SHARE, |estimate| next_share(needed(estimate)));
            if self.is_too_small() {
                share = share.min(FIRST_SHARE);
            } else if !self.is_steady() {
                share = share.min(CONFIRMING);
            }
            // Short of memory, a smaller step may still fit.
            while let Err(failure) = self.step(share) {
                if !is_shortage(&failure) {
                    return Err(failure);
                }
                if self.estimate().is_some_and(|estimate| estimate <= goal) {
                    return Ok(());
                }
                if share >= MILDEST {
                    return self.step_back().and(Err(failure));
                }
                share = share.sqrt().min(MILDEST);
            }
        }
        Ok(())
    }

    /// Whether the finest level has too few unknowns for its estimate to be trusted.
    fn is_too_small(&self) -> bool {
        self.finest().target.unknowns() < TRUSTED[usize::from(self.steps.len() < 3)]
    }

    /// Makes and solves a finer level, which is meant to leave this `share` of the error indicator.
    fn step(&mut self, share: f64) -> Result<()> {
        let started = Instant::now();
        let Level { graded, indicator, .. } = self.finest();
        let unseen = if self.job.options.waves.monostatic { UNSEEN_MONOSTATIC } else { UNSEEN_BISTATIC };
        let sizing = refinement::refined(graded, indicator, unseen, share);
        let level = self.level(&sizing, None)?;
        self.sizing = sizing;
        self.add(level, started);
        Ok(())
    }

    /// Adds a coarser level if only the first mesh fits in memory, so that the first mesh has an error estimate.
    fn step_back(&mut self) -> Result<()> {
        if self.verdict.is_none() {
            let level =
                self.level(&first::sizing(&self.job.target.mesh, self.highest, 1.4, Some(0)), None)?;
            self.levels.insert(0, level);
            self.judge();
        }
        Ok(())
    }

    fn level(&mut self, sizing: &Sizing, lift: Option<Lift>) -> Result<Level> {
        self.job.progress.stage(Stage::Remeshing, 0)?;
        let graded = Graded::new(self.fitter.mesh(sizing, lift)?, sizing);
        self.solved(graded)
    }

    fn solved(&mut self, graded: Graded) -> Result<Level> {
        let level =
            Level::solve(self.job, graded, self.fitter.dropped_cubes().to_vec(), &self.pilots, self.measure)?;
        level.solutions.iter().for_each(|solution| self.seconds += solution.seconds);
        Ok(level)
    }

    fn add(&mut self, level: Level, started: Instant) {
        let unknowns = level.target.unknowns();
        self.levels.push(level);
        self.levels.drain(..self.levels.len().saturating_sub(KEPT));
        self.judge();
        let seconds = started.elapsed().as_secs_f64();
        self.steps.push(RefinementStep {
            unknowns,
            freq_hz: self.pilots.clone(),
            error_estimate_db: self.estimate(),
            seconds,
        });
    }

    /// Chooses the finest level's companion and extrapolation factor. With materials, unsteady convergence raises the
    /// factor.
    fn judge(&mut self) {
        let has_mfie = self.job.options.formulation.has_mfie()
            || self.finest().solutions.iter().any(Solution::is_hybrid);
        self.verdict = judge(&self.levels, self.measure, has_mfie);
        if self.job.target.mesh.has_materials()
            && let Some(verdict) = &mut self.verdict
        {
            let [fine, coarse] =
                [self.levels.len() - 1, verdict.companion].map(|level| &self.levels[level].solutions);
            self.estimates.push(verdict.factor * self.measure.mean(Parts::CHANGE, fine, coarse));
            verdict.factor *= self.estimates.caution();
        }
    }

    fn field_of_details(&self, frequency: f64) -> f64 {
        self.measure.field_of_details(&self.finest().dropped, frequency)
    }

    fn field_of_facets(&self, frequency: f64) -> f64 {
        let [area, sag] = self.facets;
        facets::rough_field(area, sag, wavenumber(frequency))
    }

    /// The far field in volts that every level misses, from the dropped details and the input's facets.
    fn unseen_field(&self, frequency: f64) -> f64 {
        self.field_of_details(frequency).hypot(self.field_of_facets(frequency))
    }

    /// The mean error in dB that the input's facets may cause at the pilots.
    fn facet_error_db(&self) -> f64 {
        self.measure.worth(&|frequency| self.field_of_facets(frequency), &self.finest().solutions)
    }

    /// Makes later meshes keep smaller details, if the dropped ones cause too much of the error that `goal` allows.
    fn keep_details_that_matter(&mut self, goal: f64) {
        let worth =
            self.measure.worth(&|frequency| self.field_of_details(frequency), &self.finest().solutions);
        if worth > DETAILS * goal {
            let input = &self.job.target.mesh;
            let largest = self.finest().dropped.iter().copied().fold(0.0, f64::max).cbrt();
            let detail = 0.9 * largest * (DETAILS * goal / worth).cbrt();
            self.fitter = Fitter::keeping(
                input,
                first::feature_edge(input, self.highest),
                detail,
                self.job.options.uses_symmetry(),
            );
        }
    }

    /// Measures the effect of the input's facets, if it may matter, by solving again with the finest sizing on the smooth
    /// surface that the facets approximate.
    fn judge_facets(&mut self) -> Result<()> {
        let accuracy = self.accuracy;
        let input = self.fitter.input();
        let sags = facets::sags(input);
        let sag = facets::mean_sag(input, &sags);
        self.facets = [input.area(), sag];
        let rough = self.facet_error_db();
        let magnification = if self.facets_are_due { SHARPEST_RESONANCE } else { 1.0 };
        if rough * magnification < MEASURE_FACETS_FROM * accuracy || !self.finest().converged() {
            return Ok(());
        }
        let smooth = self.level(&self.sizing.clone(), Some(facets::sags))?;
        let effect = self.measure.mean(Parts::CHANGE, &self.finest().solutions, &smooth.solutions);
        if effect > FACETS * accuracy {
            self.warnings.push(warnings::coarse_facets(sag, effect, accuracy));
        }
        self.facets[1] *= if effect > FACETS * accuracy { 0.0 } else { effect / rough };
        Ok(())
    }
}
