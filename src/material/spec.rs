//! Parses and prints material specifications, such as `pec`, `eps=3.2-0.9j,mu=1.5`, `zs=376.73`, `sheet=200` and
//! `coating=1.5mm,eps=17-0.353j`. The layers of a coating are separated by `+`.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use super::medium::complex;
use super::{Material, Medium};
use crate::diagnostic::{Failure, Result, require};
use crate::format::format_frequency;
use crate::text::quoted;
use crate::units::parse_length;

const KEYS: [&str; 7] = ["eps", "mu", "sigma", "tand", "zs", "sheet", "coating"];
const FORMS: &str = "use pec, eps=3.2-0.9j[,mu=1.5-0.2j][,sigma=0.01][,tand=0.02], zs=376.73, sheet=200, \
                     coating=1.5mm,eps=17-0.353j with + between layers, or a table's file";

/// A callback that reads the table file that a coating names. It returns `None` if the text is not a file name.
pub type TableReader<'a> = dyn FnMut(&str) -> Option<Result<Material>> + 'a;

/// Parses a complex number such as `3.2-0.9j`, `3.2-j0.9`, `(3.2 - 0.9i)` or `1e-3j`. `key` names it in an error.
fn parse_complex(key: &str, text: &str) -> Result<Complex64> {
    let mut plain = text.to_lowercase().replace(['(', ')', ' '], "").replace('−', "-").replace('i', "j");
    if let Some(at) = plain.find('j').filter(|&at| at == 0 || plain[..at].ends_with(['+', '-'])) {
        plain.remove(at);
        plain.push('j');
    }
    plain.parse().ok().filter(|value: &Complex64| value.is_finite()).ok_or_else(|| {
        Failure::input(format!("{key} is {}, which is not a number such as 4 or 3.2-0.9j", quoted(text)))
    })
}

impl FromStr for Material {
    type Err = Failure;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse_with(text, &mut |_| None)
    }
}

impl Material {
    /// Parses a specification in which a coating may name a table file, which `read_table` reads.
    pub(crate) fn parse_with(text: &str, read_table: &mut TableReader<'_>) -> Result<Self> {
        if ["pec", "metal"].iter().any(|name| text.trim().eq_ignore_ascii_case(name)) {
            return Ok(Self::Metal);
        }
        let pieces = split_layers(text).into_iter().map(|piece| parse_piece(piece, read_table));
        let mut pieces = pieces.collect::<Result<Vec<Self>>>()?;
        let material = if pieces.len() == 1 {
            pieces.remove(0)
        } else {
            require!(
                pieces.iter().all(|piece| !piece.layers().is_empty()),
                "in {}, only coatings stack; start each layer with coating= and its thickness",
                quoted(text)
            );
            Self::Layers(pieces.iter().flat_map(|piece| piece.layers().into_owned()).collect())
        };
        material.validate().map(|()| material)
    }
}

/// Splits a specification into layers at each `+` that is followed by a key, and so not within a complex number or an exponent.
pub fn split_layers(text: &str) -> Vec<&str> {
    let starts_with_key = |rest: &str| {
        rest.split_once('=')
            .is_some_and(|(key, _)| KEYS.iter().any(|known| key.trim().eq_ignore_ascii_case(known)))
    };
    let mut pieces = Vec::new();
    let mut start = 0;
    for (at, _) in text.match_indices('+').filter(|&(at, _)| starts_with_key(&text[at + 1..])) {
        pieces.push(&text[start..at]);
        start = at + 1;
    }
    pieces.push(&text[start..]);
    pieces
}

/// Splits a layer that starts with `coating=` into its thickness and its solid.
pub fn split_coating(text: &str) -> Option<(&str, &str)> {
    let (first, solid) = text.split_once(',')?;
    let (key, thickness) = first.split_once('=')?;
    key.trim().eq_ignore_ascii_case("coating").then_some((thickness, solid.trim()))
}

/// Parses one material, or one layer of a coating.
fn parse_piece(text: &str, read_table: &mut TableReader<'_>) -> Result<Material> {
    if let Some((thickness, solid)) = split_coating(text)
        && let Some(table) = read_table(solid)
    {
        return Ok(Material::Layers(vec![(parse_length(thickness)?, table?)]));
    }
    let unknown = || Failure::input(format!("{} is not a material; {FORMS}", quoted(text)));
    let mut values = [None; KEYS.len()];
    for item in text.split(',') {
        let (key, value) = item.split_once('=').ok_or_else(unknown)?;
        let place =
            KEYS.iter().position(|known| key.trim().eq_ignore_ascii_case(known)).ok_or_else(unknown)?;
        require!(values[place].replace(value).is_none(), "{} gives {} twice", quoted(text), KEYS[place]);
    }
    let [eps, mu, sigma, tand, zs, sheet, coating] = values;
    let medium = || parse_medium(eps, mu, sigma, tand);
    match (eps.or(mu).or(sigma).or(tand), zs, sheet, coating) {
        (Some(_), None, None, None) => Ok(Material::Solid(medium()?)),
        (Some(_), None, None, Some(thickness)) => Ok(Material::Coating(parse_length(thickness)?, medium()?)),
        (None, Some(ohms), None, None) => Ok(Material::Impedance(parse_complex("zs", ohms)?)),
        (None, None, Some(ohms), None) => Ok(Material::Sheet(parse_complex("sheet", ohms)?)),
        _ => Err(unknown()),
    }
}

fn parse_medium(
    eps: Option<&str>,
    mu: Option<&str>,
    sigma: Option<&str>,
    tand: Option<&str>,
) -> Result<Medium> {
    let number = |key: &str, value: Option<&str>, default: f64| {
        value.map_or(Ok(default.into()), |value| parse_complex(key, value))
    };
    let conductivity = number("sigma", sigma, 0.0)?;
    require!(conductivity.im == 0.0, "sigma is a conductivity in S/m, and must be real");
    let mut permittivity = number("eps", eps, 1.0)?;
    if let Some(tand) = tand {
        let tangent = parse_complex("tand", tand)?;
        require!(
            tangent.im == 0.0 && tangent.re >= 0.0,
            "tand is a loss tangent, and must be a real number of 0 or more"
        );
        require!(
            eps.is_some(),
            "tand is the loss tangent of a permittivity; give that too, as in eps=4.3,tand=0.02"
        );
        require!(
            permittivity.im == 0.0,
            "the loss is given twice, as eps's imaginary part and as tand; keep one"
        );
        permittivity.im = 0.0 - permittivity.re.abs() * tangent.re;
    }
    Ok(Medium { eps: permittivity, mu: number("mu", mu, 1.0)?, sigma: conductivity.re })
}

impl fmt::Display for Medium {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "eps={}", complex(self.eps))?;
        if self.mu != Complex64::ONE {
            write!(f, ",mu={}", complex(self.mu))?;
        }
        if self.sigma != 0.0 { write!(f, ",sigma={}", self.sigma) } else { Ok(()) }
    }
}

impl fmt::Display for Material {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Metal => f.write_str("pec"),
            Self::Solid(medium) => medium.fmt(f),
            Self::Table(rows) => {
                let [lowest, highest] =
                    [rows.first(), rows.last()].map(|row| format_frequency(row.map_or(0.0, |row| row.0)));
                write!(f, "a table from {lowest} to {highest}")
            }
            Self::Impedance(ohms) => write!(f, "zs={}", complex(*ohms)),
            Self::Sheet(ohms) => write!(f, "sheet={}", complex(*ohms)),
            Self::Coating(..) | Self::Layers(_) => {
                let layers = self.layers();
                let words: Vec<String> = layers
                    .iter()
                    .map(|(thickness, material)| format!("coating={thickness},{material}"))
                    .collect();
                f.write_str(&words.join("+"))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_read_as_people_write_them_and_printed_so_that_they_read_back() {
        let resin = Material::Solid(Medium::new(Complex64::new(3.2, -0.9), Complex64::ONE));
        for text in [
            "eps=3.2-0.9j",
            "EPS = 3.2 - 0.9i",
            "eps=3.2-j0.9",
            "eps=(32e-1−9e-1J),mu=1",
            "sigma=0,eps=-0.9j+3.2",
            "eps=0.32e+1,tand=0.28125",
        ] {
            assert_eq!(text.parse::<Material>().unwrap(), resin, "{text}");
        }
        for text in [
            "pec",
            "eps=-4-1j,mu=2,sigma=0.01",
            "zs=0+50j",
            "sheet=200",
            "coating=0.0015,eps=17-0.353j,mu=3.33-1.72j",
            "coating=0.001,eps=4+coating=0.002,eps=9-0.9j",
        ] {
            assert_eq!(text.parse::<Material>().unwrap().to_string(), text);
        }
        for text in [
            "",
            "eps",
            "eps=",
            "eps=nan",
            "eps=inf",
            "eps=0",
            "eps=2,5",
            "eps=2,eps=3",
            "zs=1,eps=2",
            "coating=1mm",
            "sigma=-1",
            "zs=-1",
            "é=j",
            "tand=0.1",
            "eps=4-1j,tand=0.1",
            "eps=4,tand=-0.1",
            "coating=1mm,eps=4+eps=9",
            "coating=1mm,eps=4+",
        ] {
            assert!(text.parse::<Material>().is_err(), "{text}");
        }
        assert!("eps=3+1j".parse::<Material>().unwrap_err().to_string().contains("write 3-1j"));
    }

    #[test]
    fn waves_decay_in_every_passive_medium_and_a_thin_coating_is_an_inductance() {
        for text in ["eps=4", "eps=-4", "eps=-4-0.1j,mu=-2-0.1j", "eps=2,mu=-3", "sigma=5"] {
            let constants = text.parse::<Material>().unwrap().constants(1e9);
            assert!(constants.index().im <= 0.0 && constants.impedance().re >= -1e-15, "{text}");
            assert!(
                (constants.index().powi(2) / (constants.eps * constants.mu) - 1.0).norm() < 1e-14,
                "{text}"
            );
        }
        // A thin coating has the reactance ωμd. For σ = 1 S/m, σ/(ωε₀) = 17.975 at 1 GHz.
        let ohms =
            "coating=1um,eps=9,mu=2".parse::<Material>().unwrap().impedance(1e9).unwrap() * super::super::ETA;
        assert!((ohms / Complex64::new(0.0, 0.015_791_4) - 1.0).norm() < 1e-5);
        assert!(("sigma=1".parse::<Material>().unwrap().constants(1e9).eps.im + 17.975).abs() < 1e-3);
    }
}
