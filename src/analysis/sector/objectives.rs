//! A sector's mean as an objective, whose gradients a solve then finds.

use super::Sector;
use crate::diagnostic::{Cure, Failure, Result, Setting, require};
use crate::problem::builder::Problem;
use crate::problem::objective::Objective;
use crate::problem::options::Options;

impl Sector {
    /// Adds the sector's mean for each wave to the objectives.
    fn add_objectives(&self, options: &mut Options) {
        let (places, count) = (self.places(&options.waves), options.waves.direction_count());
        let waves = options.waves.wave_count();
        options.objectives.extend((0..waves).map(|wave| Objective {
            sector: Some((self.to_string(), wave)),
            sample_count: waves * count,
            terms: places.iter().map(|place| (wave * count + place, 1.0 / places.len() as f64)).collect(),
        }));
    }
}

impl Problem {
    /// Asks for the [gradient](Self::sensitivity) of a sector's mean RCS, for each wave in turn. Set the waves and the directions first. A
    /// [`Folder`](crate::io::Folder) writes such gradients as [`Contents::Sensitivity`](crate::io::Contents::Sensitivity).
    pub fn sector_sensitivity(self, sector: Sector) -> Self {
        self.set(|options| sector.add_objectives(options))
    }
}

/// The options of a front end, with an objective for each of its `sectors` if it was asked for their gradients.
///
/// # Errors
/// If it was, and there is no sector or one holds no observed direction.
#[cfg_attr(
    not(feature = "cli"),
    allow(dead_code, reason = "only a front end reads options from their names")
)]
pub fn with_sector_objectives(mut options: Options, sectors: &[Sector]) -> Result<Options> {
    if options.wants_sector_gradients {
        require!(
            !sectors.is_empty(),
            else Failure::input("the gradients are those of a sector's mean, and no sector is given")
                .cure("give a sector, such as -30:30")
                .cure(Cure::LeaveOut(Setting::Sensitivity))
        );
        sectors.iter().try_for_each(|sector| sector.require_observed(&options.waves))?;
        sectors.iter().for_each(|sector| sector.add_objectives(&mut options));
    }
    Ok(options)
}
