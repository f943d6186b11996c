//! Comparisons on a mesh's integral equation, and its export.

use std::f64::consts::PI;
use std::path::Path;

use num_complex::Complex64;

use super::bench::{Bench, ones};
use super::market::named_columns;
use super::{RightHandSide, Study};
use crate::bem::current::ETA;
use crate::bem::plane_wave::PlaneWaves;
use crate::error::Result;
use crate::krylov::Method;
use crate::krylov::block::dense;
use crate::linalg::market::{Market, write_array};
use crate::memory;
use crate::output::write_atomically;
use crate::solve::Sample;
use crate::solve::illuminate::{bistatic_samples, incident_waves};
use crate::solve::job::Job;
use crate::solve::options::{OperatorChoice, Options, Precision, SolverChoice};
use crate::solve::plan::{Engine, Plan};
use crate::solve::progress::Event;
use crate::solve::record::{Record, Seconds, timed};

/// The RCS from one run's iterate.
pub struct Pattern {
    /// The run's index.
    pub run: usize,
    pub samples: Vec<Sample>,
}

/// Assembles once and runs the study. The record has the runs, times and warnings and, with incident
/// waves, the currents of the best runs.
pub fn compare_on_mesh(job: Job<'_>, frequency: f64, study: &Study) -> Result<(Record, Vec<Pattern>)> {
    // The plan is that of any iterative solver: only its matrix and preconditioner are used.
    let mut options = Options { solver: SolverChoice::Krylov(Method::Cors), ..job.options.clone() };
    options.krylov.tol = study.tols.iter().copied().fold(1.0, f64::min);
    options.validate()?;
    let job = Job { options: &options, ..job };
    let planner = job.planner(frequency);
    let n = job.target.unknowns();
    let plan = Plan { round_vectors: false, ..planner.plans()?[0] };
    let from_file = if let RightHandSide::File(path) = &study.rhs {
        Some(named_columns(path, Market::read(path)?, n)?)
    } else {
        None
    };

    let mut record = Record { frequency, memory: planner.bytes(&plan), ..Record::default() };
    let system = job.system(frequency, &plan, &mut record.seconds)?;
    let waves = PlaneWaves::new(&job.target.basis, job.equation(frequency));
    let columns = match from_file {
        Some(columns) => columns,
        None if study.rhs == RightHandSide::Ones => ones(&*system.operator),
        None => {
            record.warnings =
                planner.doubts(&Plan { tol: study.tols.iter().copied().fold(0.0, f64::max), ..plan });
            let b = incident_waves(&waves, &options, n);
            options
                .polarizations
                .iter()
                .map(ToString::to_string)
                .zip(dense::columns(b.as_ref()).into_iter().map(<[_]>::to_vec))
                .collect()
        }
    };
    let memory_limit = planner.memory_limit.saturating_sub(record.memory);
    let factorise = || {
        let direct = Plan { engine: Engine::Direct, operator: OperatorChoice::Dense, ..plan };
        memory::ensure_fits(planner.bytes(&direct), memory_limit, "the direct solve", "use a coarser mesh")?;
        job.factors(frequency, &direct)
    };
    let a = &*system.operator;
    let m = system.preconditioner.as_deref();
    let blank = plan.blank_run(&options, frequency);
    let bench = Bench { a, m, factorise: &factorise, columns, blank, memory_limit, progress: job.progress };

    let mut patterns = Vec::new();
    let mut far_field = 0.0;
    let observed = options.directions();
    let mut best = vec![(f64::INFINITY, vec![Complex64::ZERO; n], Vec::new()); options.polarizations.len()];
    timed(&mut record.seconds.solve, || {
        bench.compare(study, |column, entries| {
            for (run, x) in entries {
                if study.rhs == RightHandSide::Wave && !x.is_empty() {
                    let solved = [(options.polarizations[column], run.converged, &x[..])];
                    let samples = timed(&mut far_field, || {
                        bistatic_samples(&waves, options.incident, &observed, &solved)
                    });
                    if run.true_residual < best[column].0 {
                        best[column] = (run.true_residual, x, samples.clone());
                    }
                    patterns.push(Pattern { run: record.runs.len(), samples });
                }
                record.runs.push(run);
            }
        });
    });
    record.seconds = Seconds { solve: record.seconds.solve - far_field, far_field, ..record.seconds };
    if !patterns.is_empty() {
        job.add_currents(&mut record, &best.iter().map(|best| &best.1[..]).collect::<Vec<_>>());
        record.samples = best.into_iter().flat_map(|best| best.2).collect();
    }
    Ok((record, patterns))
}

/// Writes `matrix.mtx`, the impedance matrix in Ω·m², and `rhs.mtx`, the incident waves in V·m. The
/// solution is the current density across each edge, in A/m.
pub fn export(job: Job<'_>, frequency: f64, folder: &Path) -> Result<()> {
    let options = Options {
        solver: SolverChoice::Krylov(Method::Cors),
        precision: Precision::Double,
        operator: OperatorChoice::Dense,
        ..job.options.clone()
    };
    Job { options: &options, team: None, ..job }.planner(frequency).plans()?;
    let assembler = job.assembler(frequency)?;
    (job.progress)(Event::Stage("exporting", 0));
    let layout = assembler.layout();
    let area = job.target.basis.unit.powi(2);
    let matrix = assembler.dense::<f64>(layout, &|| ())?;
    let ohms = Complex64::new(0.0, area * ETA / (4.0 * PI * assembler.equation.k));
    write_atomically(&folder.join("matrix.mtx"), |out| {
        write_array(out, [layout.n; 2], layout.symmetric, |i, j| matrix.get(i, j) * ohms)
    })?;
    let b = incident_waves(&PlaneWaves::new(assembler.basis, assembler.equation), &options, layout.n);
    write_atomically(&folder.join("rhs.mtx"), |out| {
        write_array(out, [layout.n, b.ncols()], false, |i, j| b[(i, j)] * area)
    })
}
