//! Readers of the option values that are more than a number, a quantity or a name.

use std::path::Path;

use super::given::Given;
use super::names::{POLARIZATION_PAIRS, look_up};
use crate::diagnostic::{Failure, Result, require};
use crate::io::read::material_table::{names_table, parse_material};
use crate::material::spec::{split_coating, split_layers};
use crate::mesh::symmetry::AXES;
use crate::mesh::{Join, Preparation, Symmetry};
use crate::problem::polarization::PolarizationState;
use crate::problem::waves::Dipole;
use crate::units::{LIGHT_SPEED, parse_angles, parse_length};

/// An edge length, given outright or as a share of the wavelength.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Edge {
    /// A length in metres.
    Metres(f64),
    /// So many edges to the wavelength: 10 for `lambda/10`.
    PerWavelength(f64),
}

impl Edge {
    /// Reads metres, a length such as `5mm`, or a share of the wavelength such as `lambda/10`.
    pub fn read(given: &Given) -> Result<Self> {
        if let Given::Number(metres) = given {
            return Ok(Self::Metres(*metres));
        }
        let text = given.text()?;
        match text.to_lowercase().split_once('/') {
            Some((name, count)) if ["lambda", "λ"].contains(&name.trim()) => Given::Text(count.into())
                .number(&is_positive, "a positive divisor, as in lambda/10")
                .map(Self::PerWavelength),
            _ => parse_length(text).map(Self::Metres).map_err(|error| {
                Failure::input(format!("{error}, nor a share of the wavelength, such as lambda/10"))
            }),
        }
    }

    /// The length in metres at the last of these ascending frequencies. A share of the wavelength has none without a frequency.
    pub fn metres(self, frequencies: &[f64]) -> Option<f64> {
        match self {
            Self::Metres(metres) => Some(metres),
            Self::PerWavelength(count) => frequencies.last().map(|frequency| LIGHT_SPEED / frequency / count),
        }
    }
}

fn is_positive(number: f64) -> bool {
    number > 0.0 && number.is_finite()
}

/// Reads a bound on a relative residual.
pub fn tolerance(given: &Given) -> Result<f64> {
    given.number(&|tol| tol > 0.0 && tol < 1.0, "a tolerance between 0 and 1, such as 1e-5")
}

/// Reads a factor on coordinates.
pub fn factor(given: &Given) -> Result<f64> {
    given.number(&is_positive, "a positive factor, such as 0.03125")
}

/// Reads exactly `N` numbers, which text has with commas between. Otherwise the failure asks for what is `wanted`.
fn row<const N: usize>(given: &Given, parse: fn(&str) -> Result<Vec<f64>>, wanted: &str) -> Result<[f64; N]> {
    let is_range = given.text().is_ok_and(|text| text.contains(':'));
    let row = given.numbers(parse)?.try_into().ok().filter(|_| !is_range);
    row.ok_or_else(|| Failure::input(format!("give {wanted}")))
}

/// Reads `THETA,PHI`.
pub(crate) fn direction(given: &Given) -> Result<[f64; 2]> {
    row(given, parse_angles, "the direction as THETA,PHI in degrees, such as 90,0")
}

/// Reads a list of polarisations, with `both` for V and H and `circular` for the two senses. A number is a slant in degrees.
pub(crate) fn polarizations(given: &Given) -> Result<Vec<PolarizationState>> {
    if let Given::Number(degrees) = given {
        return Ok(vec![PolarizationState::Slant(*degrees)]);
    }
    let mut states = Vec::new();
    for word in given.text()?.split(',') {
        match look_up(POLARIZATION_PAIRS, word.trim()) {
            Some(pair) => states.extend(pair),
            None => states.push(
                word.parse().map_err(|failure: Failure| failure.cure("give both or circular for two"))?,
            ),
        }
    }
    Ok(states)
}

/// Reads the one polarisation to keep of a table. It is `None` for a name that stands for two, which keeps all.
pub fn kept_polarization(text: &str) -> Result<Option<PolarizationState>> {
    if look_up(POLARIZATION_PAIRS, text.trim()).is_some() { Ok(None) } else { text.parse().map(Some) }
}

/// Reads `X,Y,Z,PX,PY,PZ`.
pub(crate) fn dipole(given: &Given) -> Result<Dipole> {
    // Text that is not all numbers gives an empty list, which has the wrong length.
    let plain_numbers = |text: &str| {
        Ok(text.split(',').map(|word| word.trim().parse().ok()).collect::<Option<_>>().unwrap_or_default())
    };
    let wanted = "six numbers: the position in metres and the current moment in A·m, such as 0.6,0,0,0,0,1";
    let [x, y, z, px, py, pz] = row(given, plain_numbers, wanted)?;
    Ok(Dipole::new([x, y, z], [px, py, pz]))
}

/// Reads `auto`, `off` or the widest gap to close.
pub(crate) fn join(given: &Given) -> Result<Join> {
    let named =
        given.text().ok().and_then(|text| look_up(&[("auto", Join::Auto), ("off", Join::Off)], text.trim()));
    match named {
        Some(join) => Ok(join),
        None => given
            .quantity(parse_length)
            .map(Join::Gaps)
            .map_err(|error| Failure::input(format!("{error}, nor auto or off"))),
    }
}

/// Reads `auto`, `off` or a list of axes such as `x,y`.
pub(crate) fn symmetry(given: &Given) -> Result<Symmetry> {
    let text = given.text()?.trim();
    if let Some(named) = look_up(&[("auto", Symmetry::Auto), ("off", Symmetry::Off)], text) {
        return Ok(named);
    }
    let mut axes = [false; 3];
    for name in text.split(',') {
        let axis = AXES.iter().position(|axis| axis.eq_ignore_ascii_case(name.trim()));
        axes[axis.ok_or_else(|| {
            Failure::input(
                "give auto, off, or the axes that the mirror planes are normal to, such as y or x,y",
            )
        })?] = true;
    }
    Ok(Symmetry::Declared(axes))
}

/// Splits `[PART:]SPEC`, whose paths are relative to a `folder`.
///
/// Both a part's name and a path may hold colons. The material is therefore the longest ending that is a file or a coating, and
/// otherwise what follows the last colon.
fn split_material<'a>(text: &'a str, folder: &Path) -> (Option<&'a str>, &'a str) {
    let is_material = |ending: &str| {
        folder.join(ending).is_file() || ending.trim_start().to_lowercase().starts_with("coating=")
    };
    let colons = || text.match_indices(':').map(|(at, _)| at);
    let split = colons()
        .find(|&at| is_material(&text[at + 1..]))
        .or(colons().next_back())
        .filter(|_| !is_material(text));
    split.map_or((None, text), |at| (Some(&text[..at]), &text[at + 1..]))
}

/// Reads `[PART:]SPEC` with any table that it names, and adds the material and the table's warnings to a preparation.
pub(crate) fn add_material(preparation: &mut Preparation, given: &Given) -> Result<()> {
    let (parts, spec) = split_material(given.text()?, Path::new(""));
    let (material, notes) = parse_material(spec)?;
    preparation.materials.push((parts.map(String::from), material));
    preparation.notes.extend(notes);
    Ok(())
}

/// Reads the ground's material with any table that it names, and adds it and the table's warnings to a preparation.
pub(crate) fn set_ground_material(preparation: &mut Preparation, given: &Given) -> Result<()> {
    let (material, notes) = parse_material(given.text()?)?;
    require!(
        preparation.ground_material.replace(material).is_none(),
        "the ground is of one material; give it once"
    );
    preparation.notes.extend(notes);
    Ok(())
}

/// Rewrites the path of each table in `[PART:]SPEC`, which is relative to a `folder`.
pub(crate) fn with_tables_relocated(
    text: &str,
    folder: &Path,
    relocated: &dyn Fn(&Path) -> String,
) -> String {
    let (parts, spec) = split_material(text, folder);
    let of_layer = |layer: &str| match split_coating(layer).filter(|(_, solid)| names_table(solid, folder)) {
        Some((thickness, table)) => format!("coating={thickness},{}", relocated(Path::new(table))),
        None => layer.into(),
    };
    let spec = if names_table(spec, folder) {
        relocated(Path::new(spec))
    } else {
        split_layers(spec).into_iter().map(of_layer).collect::<Vec<_>>().join("+")
    };
    parts.map_or(spec.clone(), |parts| format!("{parts}:{spec}"))
}
