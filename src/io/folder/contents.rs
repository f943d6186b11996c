//! Which files each kind of result has.

/// The subfolder that holds a sweep's checkpoint. Its `settings.json` identifies the sweep.
pub const RESUME: &str = "resume";
pub const RESUME_SETTINGS: &str = "resume/settings.json";
/// The file from which a solve can be run again.
pub const JOB: &str = "job.toml";

/// A set of files that a [`Folder`](crate::io::Folder) can hold. docs/files.md describes each.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Contents {
    /// `rcs.csv`, `summary.json`, `report.html`, the currents and the plots; for a sweep, `resume/` too.
    Solutions,
    /// `near_field.csv`.
    NearField,
    /// `matrix.mtx`, `rhs.mtx` and `edges.csv`.
    System,
    /// `check.json` and `mesh.png`.
    Assessment,
    /// `compare.csv`, `compare.md`, `summary.json`, `report.html` and the histories.
    Comparison,
    /// A comparison's `rcs.csv`, `rcs_tolerance.csv` and their plots.
    Patterns,
    /// `x.mtx`, `summary.json`, `report.html` and the history.
    LinearSolution,
    /// The exact sphere's `rcs.csv`, `summary.json` and plots.
    Mie,
    /// After a solve to an accuracy, `rcs_error.csv`, any map of it, and `solved.msh`.
    Accuracy,
    /// `profile.csv`, any `isar.csv`, and their plots. A sweep that is suitable for imaging writes them too.
    Images,
    /// `image.json`.
    ImageSummary,
    /// With dipoles, `pattern.csv` and the plots of the gain, which stand in place of those of the RCS.
    Gain,
    /// `job.toml`, which the program and the Python package write. One that the user wrote or edited is never in the way: it stays.
    Job,
    /// `spectrum.csv`, and the plots of the Doppler spectrum and the spectrogram. A solve at several times writes them too.
    Spectra,
    /// `doppler.json`.
    SpectraSummary,
    /// `sensitivity.csv` and `sensitivity.vtu`, with the gradients of the sectors' means.
    Sensitivity,
}

impl Contents {
    pub(crate) const ALL: [Self; 16] = [
        Self::Solutions,
        Self::NearField,
        Self::System,
        Self::Assessment,
        Self::Comparison,
        Self::Patterns,
        Self::LinearSolution,
        Self::Mie,
        Self::Accuracy,
        Self::Images,
        Self::ImageSummary,
        Self::Gain,
        Self::Job,
        Self::Spectra,
        Self::SpectraSummary,
        Self::Sensitivity,
    ];

    fn files(self) -> &'static [&'static str] {
        match self {
            Self::Solutions => &["rcs.csv", "summary.json", "report.html", "convergence.csv", "currents.vtu"],
            Self::NearField => &["near_field.csv"],
            Self::System => &["matrix.mtx", "rhs.mtx", "edges.csv"],
            Self::Assessment => &["check.json", "mesh.png"],
            Self::Comparison => {
                &["compare.csv", "compare.md", "summary.json", "report.html", "convergence.csv"]
            }
            Self::Patterns => &["rcs.csv", "rcs_tolerance.csv"],
            Self::LinearSolution => &["x.mtx", "summary.json", "report.html", "convergence.csv"],
            Self::Mie => &["rcs.csv", "summary.json"],
            Self::Accuracy => &["rcs_error.csv", "solved.msh"],
            Self::Images => &["profile.csv", "isar.csv"],
            Self::ImageSummary => &["image.json"],
            Self::Gain => &["pattern.csv"],
            Self::Job => &[JOB],
            Self::Spectra => &["spectrum.csv"],
            Self::Sensitivity => &["sensitivity.csv", "sensitivity.vtu"],
            Self::SpectraSummary => &["doppler.json"],
        }
    }

    /// The file stems of the set's plots, each of which is written as an SVG and a PNG.
    fn plots(self) -> &'static [&'static str] {
        match self {
            Self::Solutions => &["rcs", "rcs_polar", "rcs_frequency", "convergence"],
            Self::Comparison => &["convergence", "convergence_products", "convergence_time"],
            Self::Patterns => &["rcs"],
            Self::LinearSolution => &["convergence"],
            Self::Mie => &["rcs", "rcs_polar", "rcs_frequency"],
            Self::Accuracy => &["rcs_error"],
            Self::Images => &["profile", "isar"],
            Self::Gain => &["gain", "gain_polar", "gain_frequency"],
            Self::Spectra => &["spectrum", "spectrogram", "rcs_time"],
            Self::NearField
            | Self::System
            | Self::Assessment
            | Self::ImageSummary
            | Self::Job
            | Self::SpectraSummary
            | Self::Sensitivity => &[],
        }
    }

    /// The set's fixed file names. A comparison also has plots whose names depend on its solvers.
    pub(crate) fn names(self) -> impl Iterator<Item = String> {
        let plots = self.plots().iter().flat_map(|stem| [format!("{stem}.svg"), format!("{stem}.png")]);
        self.files().iter().map(|&name| name.into()).chain(plots)
    }

    /// Whether a file with this name belongs to the set.
    pub(crate) fn holds(self, name: &str) -> bool {
        // A comparison has a plot for each solver and polarisation, such as `rcs_gmres50_v.svg`.
        let is_pattern = name.starts_with("rcs_")
            && ["_v.svg", "_v.png", "_h.svg", "_h.png"].iter().any(|end| name.ends_with(end));
        (self == Self::Patterns && is_pattern) || self.names().any(|own| own == name)
    }
}

/// Whether a name in `resume/` is that of a stored frequency, such as `00012.json`.
pub fn is_record(name: &str) -> bool {
    name.strip_suffix(".json")
        .is_some_and(|stem| stem.len() == 5 && stem.bytes().all(|digit| digit.is_ascii_digit()))
}
