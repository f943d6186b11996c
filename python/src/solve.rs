//! Sweeps, the Mie series and comparisons.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use efie_solve::cli::shared::{self, Given, contenders, right_hand_side, usage, with_sector_objectives};
use efie_solve::diagnostic::Failure;
use efie_solve::doppler::{Doppler, Spectra};
use efie_solve::io::{Contents, Folder, Sector, parse_material};
use efie_solve::study::{MatrixFile, RightHandSide, Study};
use efie_solve::{Complex64, Material, Mie, NearField, Options, Problem, Solution};
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::{self, options};
use crate::errors::{about, cure, exception};
use crate::mesh::Mesh;
use crate::worker::{self, Watch, locked, worded};

enum Target {
    Mesh(Box<Problem>),
    Sphere(Vec<(f64, Material)>),
}

struct Job {
    target: Target,
    options: Options,
    frequencies: Vec<f64>,
    /// What a result folder's `job.toml` says, if the target is a file.
    file: Option<shared::Job>,
    /// The solutions so far, in ascending frequency and then time. They survive a failure or an interruption.
    solutions: Mutex<Vec<Solution>>,
}

/// A target and its frequencies, with the solutions that have been found so far.
#[pyclass(frozen, module = "efie_solve._native")]
pub struct Sweep(Arc<Job>);

type Reals<'py> = Bound<'py, PyArray1<f64>>;
/// A sum's value, and its derivatives by the vertices, the normals, the impedances and the named parts' permittivities.
type GradientArrays<'py> = (f64, Reals<'py>, Reals<'py>, Reals<'py>, Vec<(String, (f64, f64))>);

/// The waves that a solve with these keywords has, as JSON.
#[pyfunction]
pub fn waves(keywords: &Bound<'_, PyDict>) -> PyResult<String> {
    Ok(serde_json::json!(options(keywords)?.waves).to_string())
}

fn open(path: PathBuf, title: &str, sectors: Vec<Sector>) -> Result<Folder, Failure> {
    Ok(Folder::open(path, title)?.with_wording(cure).with_sectors(sectors))
}

impl Job {
    /// Opens a folder for this job's results, which will have its job file too.
    fn folder(&self, path: PathBuf, title: &str, sectors: Vec<Sector>) -> Result<Folder, Failure> {
        let mut folder = open(path, title, sectors.clone())?;
        if let Some(mut file) = self.file.clone() {
            file.own.extend(sectors.iter().map(|sector| ("sector", Given::Text(sector.to_string()))));
            file.attach_to(&mut folder);
        }
        Ok(folder)
    }
}

fn sectors(py: Python<'_>, texts: &[String]) -> PyResult<Vec<Sector>> {
    texts
        .iter()
        .map(|text| text.parse())
        .collect::<Result<_, Failure>>()
        .map_err(|failure| about(py, "sector", exception(failure)))
}

impl Sweep {
    /// A task that transforms the echoes of the solutions so far.
    pub fn spectra(&self, doppler: Doppler) -> impl FnOnce() -> Result<Spectra, Failure> + use<> {
        let job = self.0.clone();
        move || match &job.target {
            Target::Mesh(problem) => doppler.of_solutions(problem, &locked(&job.solutions)),
            Target::Sphere(_) => Err(usage("the series has no spinning parts")),
        }
    }

    fn of(target: Target, options: Options, frequencies: Vec<f64>, file: Option<shared::Job>) -> Self {
        Self(Arc::new(Job { target, options, frequencies, file, solutions: Mutex::default() }))
    }
}

#[pymethods]
impl Sweep {
    /// Sets up a sweep of a mesh. `source` is its file with every keyword that a job file would need, if it has one. `objectives` has the
    /// sectors, and the weights of any other sum whose gradient is wanted.
    #[staticmethod]
    fn on_mesh(
        mesh: &Mesh,
        frequencies: Vec<f64>,
        keywords: &Bound<'_, PyDict>,
        source: Option<(PathBuf, Bound<'_, PyDict>)>,
        objectives: (Vec<String>, Option<Vec<f64>>),
        watch: &Watch<'_>,
    ) -> PyResult<Self> {
        let options = with_sector_objectives(options(keywords)?, &sectors(watch.py(), &objectives.0)?)
            .map_err(exception)?;
        let file =
            source.map(|(path, keywords)| arguments::job(path, &frequencies, &keywords)).transpose()?;
        let problem =
            worker::run_borrowing(watch, |_| Ok(Problem::with_options((*mesh.0).clone(), options.clone())))?;
        let problem = objectives.1.into_iter().fold(problem, Problem::sensitivity);
        Ok(Self::of(Target::Mesh(Box::new(problem)), options, frequencies, file))
    }

    /// Sets up a sweep of the Mie series. Each layer is given as its outer radius in metres and its material.
    #[staticmethod]
    fn on_sphere(
        layers: Vec<(f64, String)>,
        frequencies: Vec<f64>,
        keywords: &Bound<'_, PyDict>,
        watch: &Watch<'_>,
    ) -> PyResult<Self> {
        let layer = |(radius, spec): &(f64, String)| {
            let (material, notes) =
                parse_material(spec).map_err(|failure| about(watch.py(), "material", exception(failure)))?;
            notes.iter().try_for_each(|note| watch.call_method1("warn", ("reading", note)).map(drop))?;
            Ok((*radius, material))
        };
        let layers = layers.iter().map(layer).collect::<PyResult<_>>()?;
        Ok(Self::of(Target::Sphere(layers), options(keywords)?, frequencies, None))
    }

    fn solve(&self, watch: &Watch<'_>) -> PyResult<()> {
        let job = self.0.clone();
        worker::run(watch, move |line| {
            let keep = |solution: Solution| {
                let mut solutions = locked(&job.solutions);
                let place = solutions.partition_point(|known| known.frequency() <= solution.frequency());
                solutions.insert(place, solution);
                Ok(())
            };
            match &job.target {
                Target::Mesh(problem) => problem
                    .sweep(&job.frequencies)
                    .observer(&|event| line.tell(event))
                    .last_currents_only()
                    .for_each(keep),
                Target::Sphere(layers) => {
                    Mie::sweep(layers, &job.options.waves, &job.frequencies)?.into_iter().try_for_each(keep)
                }
            }
        })
    }

    /// Solves the sweep, and writes each frequency to the folder as soon as it is finished.
    fn solve_into(
        &self,
        path: PathBuf,
        title: String,
        sectors: Vec<String>,
        resume: bool,
        watch: &Watch<'_>,
    ) -> PyResult<()> {
        let job = self.0.clone();
        let sectors = self::sectors(watch.py(), &sectors)?;
        worker::run(watch, move |line| {
            let Target::Mesh(problem) = &job.target else {
                return Err(usage("the series is saved once it is solved"));
            };
            let mut folder = job.folder(path, &title, sectors)?;
            let observer = |event: efie_solve::Event<'_>| line.tell(event);
            let sweep = problem.sweep(&job.frequencies).observer(&observer);
            if resume { sweep.resume(&mut folder) } else { sweep.write(&mut folder) }.map(drop)
        })
    }

    fn save(&self, path: PathBuf, title: String, sectors: Vec<String>, watch: &Watch<'_>) -> PyResult<()> {
        let job = self.0.clone();
        let sectors = self::sectors(watch.py(), &sectors)?;
        worker::run(watch, move |_| {
            let mut folder = job.folder(path, &title, sectors)?;
            let solutions = locked(&job.solutions);
            match &job.target {
                Target::Mesh(problem) => folder.write_solutions(problem, &solutions),
                Target::Sphere(layers) => folder.write_mie(layers, &job.options.waves, &solutions),
            }
            .map(drop)
        })
    }

    /// The first solution's first gradient. A triangle without an impedance has NaN.
    fn gradient<'py>(&self, py: Python<'py>) -> PyResult<GradientArrays<'py>> {
        let solutions = locked(&self.0.solutions);
        let found = solutions
            .iter()
            .flat_map(Solution::gradients)
            .next()
            .ok_or_else(|| exception(usage("no gradient was found")))?;
        Ok((
            found.value(),
            PyArray1::from_slice(py, found.vertices().as_flattened()),
            PyArray1::from_slice(py, found.normal()),
            PyArray1::from_iter(py, found.impedance().iter().flat_map(|own| own.unwrap_or([f64::NAN; 2]))),
            found.permittivities().map(|(part, [real, loss])| (part.into(), (real, loss))).collect(),
        ))
    }

    /// The solutions so far as a dictionary of flat arrays, in ascending frequency. The entry `about` holds the rest as JSON.
    fn solved<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let solutions = locked(&self.0.solutions);
        let samples = || solutions.iter().flat_map(Solution::samples);
        let highest = solutions.last().map(Solution::frequency);
        let last = solutions.iter().find(|solution| Some(solution.frequency()) == highest);
        let currents = |currents: Option<&[Vec<[Complex64; 3]>]>| {
            PyArray1::from_slice(py, currents.unwrap_or_default().concat().as_flattened())
        };
        let of_point =
            |field: &NearField| [field.e_total, field.e_scattered, field.h_total, field.h_scattered];
        let near = solutions.iter().flat_map(Solution::near_fields).flatten().flat_map(of_point).flatten();
        let count = last.map_or(0, |last| {
            last.samples().len() / (self.0.options.waves.theta.len() * self.0.options.waves.phi.len())
        });
        let absorbed = solutions.iter().flat_map(|solution| {
            (0..count).map(|at| solution.absorbed_power().get(at).copied().unwrap_or(f64::NAN))
        });
        let about = serde_json::json!({
            "waves": self.0.options.waves,
            "freq": solutions.iter().map(Solution::frequency).collect::<Vec<_>>(),
            "time": solutions.iter().map(Solution::time).collect::<Option<Vec<_>>>(),
            "input_power": solutions.iter().map(Solution::input_power).collect::<Option<Vec<_>>>(),
            "interpolation_error": solutions.iter().map(Solution::interpolation_error).collect::<Vec<_>>(),
            "runs": solutions.iter().flat_map(Solution::runs).collect::<Vec<_>>(),
            "warnings": solutions.iter().flat_map(Solution::warning_details).map(worded).collect::<Vec<_>>(),
        });

        let found = PyDict::new(py);
        found.set_item("about", about.to_string())?;
        found.set_item("field", PyArray1::from_iter(py, samples().flat_map(|sample| sample.field)))?;
        found.set_item("converged", PyArray1::from_iter(py, samples().map(|sample| sample.converged)))?;
        found.set_item(
            "error_db",
            PyArray1::from_iter(py, solutions.iter().filter_map(Solution::errors_db).flatten().copied()),
        )?;
        found.set_item("currents", currents(last.map(Solution::currents)))?;
        found.set_item("magnetic_currents", currents(last.map(Solution::magnetic_currents)))?;
        found.set_item("points", PyArray1::from_slice(py, self.0.options.near_field.as_flattened()))?;
        found.set_item("near_field", PyArray1::from_iter(py, near))?;
        found.set_item("absorbed_power", PyArray1::from_iter(py, absorbed))?;
        found.set_item("mesh", last.and_then(Solution::mesh).cloned().map(Mesh::from))?;
        Ok(found)
    }
}

/// The arguments of `compare`, other than the options of a solve.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    title: String,
    frequency: f64,
    solvers: Vec<String>,
    tols: Vec<f64>,
    rhs: PathBuf,
    out: Option<PathBuf>,
}

/// Runs solvers side by side on a mesh, or on a Matrix Market file. Returns the runs as JSON.
#[pyfunction]
pub fn compare(
    target: &Bound<'_, PyAny>,
    request: Request,
    keywords: &Bound<'_, PyDict>,
    watch: &Watch<'_>,
) -> PyResult<String> {
    let options = options(keywords)?;
    let mut study = Study::default();
    let named = request.solvers.iter().map(|name| contenders(name)).collect::<Result<Vec<_>, _>>();
    study.contenders = named.map_err(|failure| about(watch.py(), "solvers", exception(failure)))?.concat();
    study.tols = request.tols;
    study.rhs = right_hand_side(&request.rhs);
    let target = match target.cast::<Mesh>() {
        Ok(mesh) => Ok(mesh.get().0.clone()),
        Err(_) => Err(target.extract::<PathBuf>()?),
    };
    worker::run(watch, move |line| {
        let observer = |event: efie_solve::Event<'_>| line.tell(event);
        let mut folder = request.out.map(|path| open(path, &request.title, Vec::new())).transpose()?;
        let contents = [Contents::Comparison, Contents::Patterns];
        folder.iter().try_for_each(|folder| {
            folder.reserve(&contents[..1 + usize::from(study.rhs == RightHandSide::Wave)])
        })?;
        let runs = match target {
            Ok(mesh) => {
                let problem = Problem::with_options((*mesh).clone(), options);
                let comparison = problem.compare(request.frequency, &study, &observer)?;
                folder.as_mut().map(|folder| folder.write_comparison(&problem, &comparison)).transpose()?;
                comparison.solution.runs().to_vec()
            }
            Err(path) => {
                let result = MatrixFile::new(&path, options.solver).compare(&study, &observer)?;
                folder.as_mut().map(|folder| folder.write_matrix_result(&result)).transpose()?;
                result.runs
            }
        };
        Ok(serde_json::json!(runs).to_string())
    })
}
