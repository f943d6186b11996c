//! Materials in words: `pec`, `eps=3.2-0.9j,mu=1.5`, `zs=376.73`, `sheet=200`, `coating=1.5mm,eps=17-0.353j`.

use std::fmt;
use std::str::FromStr;

use num_complex::Complex64;

use super::{Material, Medium};
use crate::diagnostic::{Failure, Result, require};
use crate::format::format_frequency;
use crate::text::quoted;
use crate::units::parse_length;

const KEYS: [&str; 6] = ["eps", "mu", "sigma", "zs", "sheet", "coating"];
const FORMS: &str = "use pec, eps=3.2-0.9j[,mu=1.5-0.2j][,sigma=0.01], zs=376.73, sheet=200, coating=1.5mm,eps=17-0.353j, or a table's file";

pub fn complex(value: Complex64) -> String {
    if value.im == 0.0 { value.re.to_string() } else { format!("{}{:+}j", value.re, value.im) }
}

/// `3.2-0.9j`, `3.2-j0.9`, `(3.2 - 0.9i)` or `1e-3j`.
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
        if ["pec", "metal"].iter().any(|name| text.trim().eq_ignore_ascii_case(name)) {
            return Ok(Self::Metal);
        }
        let unknown = || Failure::input(format!("{} is not a material; {FORMS}", quoted(text)));
        let mut values = [None; KEYS.len()];
        for item in text.split(',') {
            let (key, value) = item.split_once('=').ok_or_else(unknown)?;
            let place =
                KEYS.iter().position(|known| key.trim().eq_ignore_ascii_case(known)).ok_or_else(unknown)?;
            require!(values[place].replace(value).is_none(), "{} gives {} twice", quoted(text), KEYS[place]);
        }
        let [eps, mu, sigma, zs, sheet, coating] = values;
        let number = |key: &str, value: Option<&str>, default: f64| {
            value.map_or(Ok(default.into()), |value| parse_complex(key, value))
        };
        let conductivity = number("sigma", sigma, 0.0)?;
        require!(conductivity.im == 0.0, "sigma is a conductivity in S/m, and must be real");
        let medium =
            Medium { eps: number("eps", eps, 1.0)?, mu: number("mu", mu, 1.0)?, sigma: conductivity.re };
        let material = match (eps.or(mu).or(sigma), zs, sheet, coating) {
            (Some(_), None, None, None) => Self::Solid(medium),
            (Some(_), None, None, Some(thickness)) => Self::Coating(parse_length(thickness)?, medium),
            (None, Some(ohms), None, None) => Self::Impedance(parse_complex("zs", ohms)?),
            (None, None, Some(ohms), None) => Self::Sheet(parse_complex("sheet", ohms)?),
            _ => return Err(unknown()),
        };
        material.validate().map(|()| material)
    }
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
            Self::Coating(thickness, medium) => write!(f, "coating={thickness},{medium}"),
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
        ] {
            assert_eq!(text.parse::<Material>().unwrap(), resin, "{text}");
        }
        for text in [
            "pec",
            "eps=-4-1j,mu=2,sigma=0.01",
            "zs=0+50j",
            "sheet=200",
            "coating=0.0015,eps=17-0.353j,mu=3.33-1.72j",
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
        // ωμd, and σ/(ωε₀) = 17.975 at 1 GHz.
        let ohms =
            "coating=1um,eps=9,mu=2".parse::<Material>().unwrap().impedance(1e9).unwrap() * super::super::ETA;
        assert!((ohms / Complex64::new(0.0, 0.015_791_4) - 1.0).norm() < 1e-5);
        assert!(("sigma=1".parse::<Material>().unwrap().constants(1e9).eps.im + 17.975).abs() < 1e-3);
    }
}
