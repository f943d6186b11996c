//! A solid's constants by frequency, from a table.

use std::path::Path;

use num_complex::Complex64;

use super::sheet::Sheet;
use crate::diagnostic::{Failure, Result};
use crate::format::{HERTZ, format_frequency};
use crate::material::{Material, Medium};
use crate::text::{self, Parsed, Reals};

const COLUMNS: &str = "freq_hz, eps_re, eps_im and perhaps mu_re and mu_im";

/// Reads a [`Material::Table`] as a spreadsheet saves it: rows of `freq_hz,eps_re,eps_im[,mu_re,mu_im]`, in any order. With a
/// header, the columns are found by those names, and the frequency's may name another unit, as `freq_ghz` does.
///
/// # Errors
/// If the file is missing or malformed, with the line, or if a value has gain.
pub fn read_material(path: impl AsRef<Path>) -> Result<Material> {
    let path = path.as_ref();
    let material = parse_table(&text::read_bytes(path)?).map_err(|message| Failure::file(path, message))?;
    material.validate().map(|()| material).map_err(|failure| failure.at(path))
}

/// The place of a column's name among freq_hz, eps_re, eps_im, mu_re and mu_im.
fn meaning(name: &str) -> Option<usize> {
    let name = name.replace('ε', "eps").replace(['μ', 'µ'], "mu");
    let words: Vec<&str> = name.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()).collect();
    let has = |names: &[&str]| words.iter().any(|word| names.contains(word));
    if has(&["f", "freq", "frequency"]) {
        return Some(0);
    }
    let quantity =
        [has(&["eps", "epsilon", "permittivity"]), has(&["mu", "permeability"])].iter().position(|&is| is)?;
    let part = [has(&["re", "real"]), has(&["im", "imag", "imaginary"])].iter().position(|&is| is)?;
    Some(1 + 2 * quantity + part)
}

pub(super) fn parse_table(bytes: &[u8]) -> Parsed<Material> {
    let sheet = Sheet::parse(bytes)?;
    let named: Vec<Option<usize>> =
        (0..5).map(|wanted| sheet.column(|name| meaning(name) == Some(wanted))).collect();
    // A column that is not understood, such as a loss tangent, must not pass for another.
    let columns: Vec<usize> = match named.iter().map_while(|&column| column).count() {
        _ if sheet.header.is_empty() && [3, 5].contains(&sheet.width()) => (0..sheet.width()).collect(),
        count @ (3 | 5) if named.iter().flatten().count() == count => named.into_iter().flatten().collect(),
        _ if sheet.header.is_empty() => {
            return Err(format!(
                "line {}: there are {} columns, and there must be {COLUMNS}",
                sheet.rows[0].0,
                sheet.width()
            ));
        }
        _ => {
            return Err(format!(
                "the columns are {}, and must be {COLUMNS}",
                text::quoted(&sheet.header.join(", "))
            ));
        }
    };
    let words =
        sheet.header.get(columns[0]).into_iter().flat_map(|name| name.split(|c: char| !c.is_alphabetic()));
    let unit = words.filter_map(|word| HERTZ.iter().find(|unit| unit.0.eq_ignore_ascii_case(word))).next();
    let hertz = 10f64.powi(unit.map_or(0, |unit| unit.1));

    let mut reals = Reals::default();
    let mut row = |(line, cells): &(usize, Vec<String>)| {
        let mut values = [0.0, 0.0, 0.0, 1.0, 0.0];
        for (value, &column) in values.iter_mut().zip(&columns) {
            *value = reals.parse(Some(&cells[column]), *line)?;
        }
        let [frequency, eps_re, eps_im, mu_re, mu_im] = values;
        if !(frequency > 0.0 && frequency * hertz < 1e30) {
            return Err(format!("line {line}: the frequency must be positive, in hertz"));
        }
        Ok((frequency * hertz, Medium::new(Complex64::new(eps_re, eps_im), Complex64::new(mu_re, mu_im))))
    };
    let mut rows = sheet.rows.iter().map(&mut row).collect::<Parsed<Vec<_>>>()?;
    reals.finish()?;
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.dedup();
    match rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!(
            "two rows differ at {}; keep one, or save the frequencies with more digits",
            format_frequency(pair[0].0)
        )),
        None => Ok(Material::Table(rows)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tables_are_read_as_spreadsheets_save_them_and_interpolated() {
        for table in [
            "freq_hz,eps_re,eps_im\n1e9,3,-0.5\n2e9,4,-1.5\n",
            "2000000000 4 -1.5 1 0\n1000000000 3 -0.5 1 0",
            "\u{feff}Freq (GHz);Eps Re;Eps Im\r\n1,0;3,0;-0,5\r\n2,0;4,0;-1,5\r\n;;\r\n",
            "\"eps_im\",\"note\",\"freq_mhz\",\"eps_re\"\n-0.5,a,1.00E+03,3\n-1.5,b,2.00E+03,4\n",
        ] {
            let constants = parse_table(table.as_bytes()).unwrap().constants(1.25e9);
            assert_eq!(
                [constants.eps, constants.mu],
                [Complex64::new(3.25, -0.75), Complex64::ONE],
                "{table}"
            );
        }
        for table in [
            "freq_hz,eps_re,tan_d\n1e9,3,0.01",
            "1e9,3,-1,2",
            "freq_hz,eps_re,eps_im,mu_re\n1e9,3,-1,2",
            "1e9,3,-1\n1e9,4,-1",
            "0,3,-1",
        ] {
            assert!(parse_table(table.as_bytes()).is_err(), "{table}");
        }
    }
}
