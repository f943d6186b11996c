//! The page's datasets of ISAR images, range profiles, Doppler spectra and spectrograms.

use super::dataset::{Basis, Dataset, Variable, grid_size, grid_sources, omissions_note};
use crate::analysis::doppler::Spectra;
use crate::analysis::image::{Images, Isar, Profiles};
use crate::format::format_frequency;
use crate::io::plot::doppler::radar_in_words;
use crate::io::plot::images::{DEPTHS, plane_axes};
use crate::io::plot::silhouette::outline;
use crate::problem::polarization::Channel;

/// The most levels of one dataset.
const MOST_LEVELS: usize = 400_000;

/// A dataset of some channels' levels. `level` takes a channel's index, and the index of each variable's value. A grid that is too large is
/// thinned so that it keeps its peak, and the page opens on the cut through the peak.
fn dataset<const N: usize>(
    (id, title): (&'static str, String),
    mut variables: [Variable; N],
    channels: &[Channel],
    level: impl Fn(usize, [usize; N]) -> f64,
) -> Dataset {
    let levels_on = |variables: &[Variable; N]| -> Vec<f64> {
        let points =
            (0..channels.len()).flat_map(|channel| grid_sources(variables).map(move |at| (channel, at)));
        points.map(|(channel, at)| level(channel, at)).collect()
    };
    let mut levels = levels_on(&variables);
    let mut rest = (0..levels.len()).max_by(|&a, &b| levels[a].total_cmp(&levels[b])).unwrap_or(0);
    for variable in &mut variables {
        variable.start = rest % variable.count();
        rest /= variable.count();
    }
    let varying = variables.iter().filter(|variable| variable.count() > 1).count().max(1);
    let excess = (channels.len() * grid_size(&variables)) as f64 / MOST_LEVELS as f64;
    let stride = excess.powf(1.0 / varying as f64).ceil() as usize;
    let omissions: Vec<String> = variables.iter_mut().filter_map(|variable| variable.thin(stride)).collect();
    if !omissions.is_empty() {
        levels = levels_on(&variables);
    }
    Dataset {
        id,
        title,
        quantity: "level",
        unit: "dBsm",
        depth: DEPTHS[0],
        variables: variables.into(),
        bases: vec![Basis::of_channels(channels, &levels)],
        notes: omissions_note(&omissions, None),
        sectors: None,
        outline: None,
    }
}

pub fn of_images(images: &Images) -> Vec<Dataset> {
    let [lowest, highest] = images.band.map(format_frequency);
    let title = |what: &str| format!("The {what}, {lowest} to {highest}");
    let isar = images.isar.as_ref().map(|isar| of_isar(title("ISAR image"), isar, images));
    isar.into_iter().chain(of_profiles(title("range profiles"), &images.profiles, &images.channels)).collect()
}

fn of_isar(title: String, isar: &Isar, images: &Images) -> Dataset {
    let Isar { x, y, levels_dbsm, .. } = isar;
    let [across, upward] = plane_axes(isar);
    let variables = [Variable::new("x", &across, "m", x), Variable::new("y", &upward, "m", y)];
    let level =
        |channel, [column, row]: [usize; 2]| levels_dbsm[(channel * x.len() + column) * y.len() + row];
    let segments = outline(&isar.target, &images.triangles).into_iter();
    Dataset {
        outline: Some(segments.map(|[a, b]| [a[0], a[1], b[0], b[1]].map(|at| at as f32)).collect()),
        ..dataset(("isar", title), variables, &images.channels, level)
    }
}

/// There is no dataset if the directions are not a grid of θ and φ.
fn of_profiles(title: String, profiles: &Profiles, channels: &[Channel]) -> Option<Dataset> {
    let Profiles { directions, range, levels_dbsm, .. } = profiles;
    let [theta, phi] =
        [0, 1].map(|angle| Vec::from_iter(directions.iter().map(|direction| direction[angle])));
    let variables = [
        Variable::new("range", "range", "m", range),
        Variable::new("phi", "φ", "°", &phi),
        Variable::new("theta", "θ", "°", &theta),
    ];
    let key = |direction: [f64; 2]| direction.map(|angle| (angle + 0.0).to_bits());
    let index: std::collections::HashMap<_, _> =
        directions.iter().map(|&direction| key(direction)).zip(0..).collect();
    let level = |channel, [place, of_phi, of_theta]: [usize; 3]| {
        let direction: usize = index[&key([theta[of_theta], phi[of_phi]])];
        levels_dbsm[(channel * directions.len() + direction) * range.len() + place]
    };
    (grid_size(&variables[1..]) == index.len())
        .then(|| dataset(("profile", title), variables, channels, level))
}

pub fn of_spectra(spectra: &Spectra) -> [Dataset; 2] {
    let Spectra { shifts, levels_dbsm, segment_times, segment_shifts, spectrogram_dbsm, channels, .. } =
        spectra;
    let title = |what: &str| format!("The {what} {}", radar_in_words(spectra));
    let shift = |shifts: &[f64]| Variable::new("shift", "Doppler shift", "Hz", shifts);
    [
        dataset(("spectrum", title("Doppler spectrum")), [shift(shifts)], channels, |channel, [line]| {
            levels_dbsm[channel * shifts.len() + line]
        }),
        dataset(
            ("spectrogram", title("spectrogram of the moving echo")),
            [Variable::new("time", "time", "s", segment_times), shift(segment_shifts)],
            channels,
            |channel, [time, line]| {
                spectrogram_dbsm[(channel * segment_shifts.len() + line) * segment_times.len() + time]
            },
        ),
    ]
}
