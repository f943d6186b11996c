//! Doppler spectra and spectrograms.

use std::path::PathBuf;
use std::sync::Arc;

use efie_solve::cli::shared::{WINDOWS, kept_polarization};
use efie_solve::doppler::Doppler;
use efie_solve::io::Folder;
use numpy::PyArray1;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::arguments::chosen;
use crate::errors::{about, cure, exception};
use crate::solve::Sweep;
use crate::worker::{self, Watch, worded};

#[pyclass(frozen, module = "efie_solve._native")]
pub struct Spectra(Arc<efie_solve::doppler::Spectra>);

/// The keywords of `doppler`.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    window: Option<String>,
    segment: Option<usize>,
    pol: String,
    cross_polar: bool,
    freq: Option<f64>,
    theta: Option<f64>,
    phi: Option<f64>,
}

#[pymethods]
impl Spectra {
    /// Transforms the echoes of a sweep, or of the table at a path.
    #[staticmethod]
    fn form(source: &Bound<'_, PyAny>, request: Request, watch: &Watch<'_>) -> PyResult<Self> {
        let Request { window, segment, pol, cross_polar, freq, theta, phi } = request;
        let mut doppler = Doppler::default();
        let window = window.map(|name| chosen(WINDOWS, &name)).transpose();
        doppler.window = window.map_err(|error| about(watch.py(), "window", error))?;
        doppler.state =
            kept_polarization(&pol).map_err(|failure| about(watch.py(), "pol", exception(failure)))?;
        (doppler.segment, doppler.cross_polar) = (segment, cross_polar);
        (doppler.frequency, doppler.theta, doppler.phi) = (freq, theta, phi);
        let spectra = match source.cast::<Sweep>() {
            Ok(sweep) => {
                let task = sweep.get().spectra(doppler);
                worker::run(watch, move |_| task())
            }
            Err(_) => {
                let path: PathBuf = source.extract()?;
                worker::run(watch, move |_| doppler.of_table(path))
            }
        };
        Ok(Self(Arc::new(spectra?)))
    }

    fn arrays<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        let spectra = &*self.0;
        let found = PyDict::new(py);
        found.set_item("freq", spectra.frequency)?;
        found.set_item("direction", spectra.observed)?;
        found.set_item("pol", &spectra.labels)?;
        found.set_item("warnings", spectra.warnings.iter().map(worded).collect::<Vec<_>>())?;
        let arrays = [
            ("shifts", &spectra.shifts),
            ("levels", &spectra.levels_dbsm),
            ("segment_times", &spectra.segment_times),
            ("segment_shifts", &spectra.segment_shifts),
            ("spectrogram", &spectra.spectrogram_dbsm),
        ];
        arrays
            .into_iter()
            .try_for_each(|(name, values)| found.set_item(name, PyArray1::from_slice(py, values)))?;
        Ok(found)
    }

    fn save(&self, path: PathBuf, title: String, watch: &Watch<'_>) -> PyResult<()> {
        let spectra = self.0.clone();
        worker::run(watch, move |_| {
            Folder::open(path, &title)?.with_wording(cure).write_spectra(&spectra).map(drop)
        })
    }
}
