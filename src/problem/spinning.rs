//! The checks of a problem with spinning parts: what its times go with, and whether they sample its Doppler shifts.

use super::formulation::Formulation;
use super::options::{Options, SolverChoice};
use super::waves::Waves;
use crate::bem::direction::Direction;
use crate::diagnostic::{Cure, Failure, Result, Setting, Warning, WarningKind, require};
use crate::format::{format_frequency, format_time, rounded};
use crate::mesh::Mesh;
use crate::mesh::geometry::Point;
use crate::units::{LIGHT_SPEED, MAX_TIMES};

/// The most solutions of one sweep, which its checkpoint numbers with five digits.
const MAX_SOLUTIONS: usize = 100_000;

impl Options {
    /// Checks that any times are sound, and that the other options go with them.
    pub(super) fn validate_times(&self) -> Result<()> {
        let times = &self.times;
        if times.is_empty() {
            return Ok(());
        }
        let cause = format!("there are {} times, and the limit is {MAX_TIMES}", times.len());
        require!(times.len() <= MAX_TIMES, else Failure::limit(times.len(), MAX_TIMES, cause));
        require!(
            times.iter().all(|time| time.abs() <= 1e6) && times.is_sorted_by(|a, b| a < b),
            "the times must ascend, and be within a million seconds of 0"
        );
        let leave_out = Cure::LeaveOut;
        let refused = [
            (
                self.accuracy.is_some(),
                Setting::Accuracy,
                "an accuracy makes new meshes, and each rigid body must keep one",
                Cure::set(Setting::Remesh, "lambda/10"),
            ),
            (
                self.adaptive,
                Setting::Adaptive,
                "an adaptive sweep interpolates a target that stands still",
                leave_out(Setting::Adaptive),
            ),
            (
                !self.waves.is_plane_wave(),
                Setting::Dipole,
                "spinning parts are solved for a radar, and not for a dipole",
                leave_out(Setting::Dipole),
            ),
            (
                !self.near_field.is_empty(),
                Setting::NearField,
                "near fields are found for a target that stands still",
                leave_out(Setting::NearField),
            ),
            (
                !matches!(self.formulation, Formulation::Auto | Formulation::Efie),
                Setting::Formulation,
                "spinning parts are coupled by the EFIE alone",
                leave_out(Setting::Formulation),
            ),
            (
                self.solver.choice == SolverChoice::Direct,
                Setting::Solver,
                "the direct solve would factorise the whole target again at each time",
                Cure::set(Setting::Solver, "auto"),
            ),
        ];
        match refused.into_iter().find(|pair| pair.0) {
            Some((_, setting, cause, cure)) => {
                Err(Failure::conflict(Setting::Spin, setting, cause).cure(cure))
            }
            None => Ok(()),
        }
    }

    /// What messages call a sweep's solutions.
    #[cfg(feature = "files")]
    pub(crate) fn solutions_in_words(&self) -> &'static str {
        if self.times.is_empty() { "frequencies" } else { "times" }
    }

    /// The number of solutions that each frequency has.
    pub(crate) fn solutions_per_frequency(&self) -> usize {
        self.times.len().max(1)
    }
}

/// Refuses spins without times and times without spins, too many solutions, and a rotor that strikes another body.
pub fn require_sound_motion(mesh: &Mesh, options: &Options, frequencies: usize) -> Result<()> {
    let Some(bodies) = &mesh.rigid_bodies else {
        require!(
            options.times.is_empty(),
            else Failure::input("there are times, but no part spins").cure(Cure::Give(Setting::Spin)).cure(Cure::LeaveOut(Setting::Time))
        );
        return Ok(());
    };
    let Some((&start, &stop)) = options.times.first().zip(options.times.last()) else {
        return Err(
            Failure::input("spinning parts need the times to solve at").cure(Cure::Give(Setting::Time))
        );
    };
    let count = frequencies * options.times.len();
    let cause =
        format!("the frequencies and the times give {count} solutions, and the limit is {MAX_SOLUTIONS}");
    require!(count <= MAX_SOLUTIONS, else Failure::limit(count, MAX_SOLUTIONS, cause).cure("use several runs"));
    bodies.require_no_collision([start, stop])
}

/// The sum of the unit vectors toward the transmitter and the receiver, for each pair of them. There are none if the waves also arrive from
/// other directions, as they do at a range or over a ground.
fn paths(mesh: &Mesh, waves: &Waves) -> Vec<Point> {
    if waves.range.is_some() || mesh.has_ground() {
        return Vec::new();
    }
    let toward = |[theta, phi]: [f64; 2]| Direction::new(theta, phi).radial;
    let observers = waves.directions().into_iter().map(toward);
    if waves.monostatic {
        return observers.map(|observer| 2.0 * observer).collect();
    }
    let sources: Vec<Point> = waves.incidences().into_iter().map(toward).collect();
    observers.flat_map(|observer| sources.iter().map(move |source| source + observer)).collect()
}

/// A warning if the times are too far apart for the Doppler shift of the fastest tips at a frequency.
pub fn aliasing_warning(mesh: &Mesh, options: &Options, frequency: f64) -> Option<Warning> {
    let (bodies, times) = (mesh.rigid_bodies.as_ref()?, &options.times);
    let step = times.windows(2).map(|pair| pair[1] - pair[0]).reduce(f64::max)?;
    let shift = bodies.fastest_path_change(&paths(mesh, &options.waves)) * frequency / LIGHT_SPEED;
    let rate = bodies.spins().map(|spin| spin.rate().abs()).fold(0.0, f64::max);
    // Even seen along its axis, a rotor turns the polarisation twice in a turn.
    let longest = 0.5 / shift.max(2.0 * rate);
    (step > longest * (1.0 + 1e-9)).then(|| {
        // The lines of a modulation index β fall by 40 dB within about 2·∛β + 1 lines beyond the βth. Rounding adds up to 5%.
        let widest = shift + rate * (2.0 * (shift / rate).cbrt() + 2.0);
        let advised = rounded(0.5 / widest / 1.05, 2);
        let cause = format!(
            "a step of {} in time aliases the tips' Doppler shift of {} at {}, which needs one of at most {}",
            format_time(step),
            format_frequency(rounded(0.5 / longest, 3)),
            format_frequency(frequency),
            format_time(rounded(longest, 3))
        );
        let stop = times[times.len() - 1].min(times[0] + (MAX_TIMES - 2) as f64 * advised);
        let range = format!("{}:{stop}:{advised}", times[0]);
        Warning::new(WarningKind::Aliased { step, longest }, cause).cure(Cure::set(Setting::Time, range))
    })
}

/// Refuses results that are for several times. `job` names a task that needs a target which stands still, for the message.
pub fn require_one_time(mut times: impl Iterator<Item = Option<f64>>, job: &str) -> Result<()> {
    let first = times.next();
    require!(
        times.all(|time| Some(time) == first),
        else Failure::input(format!("{job} is for one time, and these results of spinning parts have several"))
            .cure("form their Doppler spectrum")
            .cure("solve for one time")
    );
    Ok(())
}
