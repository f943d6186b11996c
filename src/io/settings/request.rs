//! The options that a front end has read so far, and the checks that need all of them.

use super::values::Edge;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::mesh::Preparation;
use crate::problem::formulation::Formulation;
use crate::problem::options::Options;
use crate::problem::waves::Waves;

/// What the entries of the table fill in. They must be read in the table's order, since an accuracy sets the defaults of later ones.
#[derive(Debug, Clone, PartialEq)]
pub struct Request {
    pub(crate) options: Options,
    pub(crate) preparation: Preparation,
    /// The edge length for remeshing, which may need a frequency before it is in metres.
    pub(crate) remesh: Option<Edge>,
    /// The CFIE's weight, which is refused with any other formulation.
    pub(crate) alpha: Option<f64>,
    /// Whether an incident direction has been read, so that the next is a further one.
    pub(crate) has_incident: bool,
}

impl Default for Request {
    fn default() -> Self {
        Self {
            options: Options::automatic(),
            preparation: Preparation::default(),
            remesh: None,
            alpha: None,
            has_incident: false,
        }
    }
}

impl Request {
    /// The options of the solve.
    ///
    /// # Errors
    /// If some of them do not go together.
    pub fn options(&self) -> Result<Options> {
        let mut options = self.options.clone();
        if let Some(alpha) = self.alpha {
            require!(
                matches!(options.formulation, Formulation::Cfie(_)),
                else Failure::conflict(Setting::Alpha, Setting::Formulation, "the weight alpha belongs to the CFIE")
                    .cure(Cure::set(Setting::Formulation, "cfie"))
            );
            options.formulation = Formulation::Cfie(alpha);
        }
        let (waves, plain) = (&options.waves, Waves::default());
        let of_plane_wave = [
            (waves.incident != plain.incident, Setting::Incident),
            (waves.transmitted() != plain.transmitted(), Setting::Polarization),
        ];
        for (is_given, setting) in of_plane_wave {
            require!(
                !is_given || waves.is_plane_wave(),
                else Failure::conflict(Setting::Dipole, setting, "a dipole takes the place of the plane wave")
                    .cure(Cure::LeaveOut(setting))
            );
        }
        options.waves.normalise();
        options.validate().map(|()| options)
    }

    /// The steps that make the mesh ready for these ascending frequencies, of which there may be none.
    ///
    /// # Errors
    /// If the mesh is both to be chosen and to be set, or if either needs a frequency and there is none.
    pub fn preparation(&self, frequencies: &[f64]) -> Result<Preparation> {
        let needs_frequency = |what: &str| {
            Failure::input(format!("{what} needs a frequency")).cure(Cure::Give(Setting::Frequency))
        };
        if self.options.accuracy.is_some() {
            require!(
                self.remesh.is_none(),
                else Failure::conflict(Setting::Accuracy, Setting::Remesh, "an accuracy chooses the mesh and remeshing sets it")
                    .cure(Cure::LeaveOut(Setting::Remesh))
                    .cure(Cure::LeaveOut(Setting::Accuracy))
            );
            require!(!frequencies.is_empty(), else needs_frequency("an accuracy"));
        }
        let mut preparation = self.preparation.clone();
        preparation.remesh_band = frequencies.to_vec();
        preparation.accuracy = self.options.accuracy;
        if let Some(edge) = self.remesh {
            let metres = edge.metres(frequencies).ok_or_else(|| {
                needs_frequency("an edge length such as lambda/10").cure("give a length such as 5mm")
            })?;
            preparation.remesh = Some(metres);
            preparation.remesh_for =
                frequencies.last().copied().filter(|_| matches!(edge, Edge::PerWavelength(_)));
        }
        Ok(preparation)
    }
}
