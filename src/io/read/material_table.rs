//! Reads a solid's constants against frequency from a table. A note names every column that is not used.

use std::path::Path;

use num_complex::Complex64;

use super::material_columns::{Column, Quantity, Sign};
use super::spreadsheet::Sheet;
use crate::diagnostic::{Failure, Result};
use crate::format::format_frequency;
use crate::material::{Material, Medium};
use crate::sorting::IndirectSort;
use crate::text::{self, Parsed, Reals, quoted};
use crate::units::LIGHT_SPEED;

const COLUMNS: &str = "a frequency such as freq_ghz, and eps_re and eps_im or e' and e'', perhaps with mu_re and mu_im, tand \
                       or sigma; or a wavelength with n and k";
/// The fraction of the real part by which a measured loss may be negative. Such a loss is noise, and is taken as zero.
const NOISE: f64 = 0.05;
/// The relative difference within which two columns count as giving the same loss.
const AGREEMENT: f64 = 0.03;

/// Reads a [`Material::Table`] as a spreadsheet or a laboratory saves it: rows of `freq_hz,eps_re,eps_im[,mu_re,mu_im]`, in any
/// order, or columns that a header names. [`parse_material`] also tells of the columns that are not used.
///
/// # Errors
/// If the file is missing or malformed, with the line, or if a value has gain.
pub fn read_material(path: impl AsRef<Path>) -> Result<Material> {
    read_table(path.as_ref(), &mut Vec::new())
}

/// Parses a material as the command line gives it: as text, as the path of a table, or as a coating whose layers name
/// tables. Also returns notes on what was ignored or corrected in the tables, for
/// [`Preparation::notes`](crate::Preparation::notes).
///
/// ```
/// # let folder = tempfile::tempdir()?;
/// # let table = folder.path().join("ram.csv");
/// std::fs::write(&table, "freq_ghz,e',e'',batch\n1,9,2,7\n2,8,3,7\n")?;
/// let (_, notes) = efie_solve::io::parse_material(&format!("coating=1mm,eps=4+coating=2mm,{}", table.display()))?;
/// assert!(notes[0].contains("batch"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If the words are no material, or as for [`read_material`].
pub fn parse_material(words: &str) -> Result<(Material, Vec<String>)> {
    let mut notes = Vec::new();
    let mut read_if_file =
        |words: &str| names_table(words, Path::new("")).then(|| read_table(Path::new(words), &mut notes));
    let material = read_if_file(words).unwrap_or_else(|| Material::parse_with(words, &mut read_if_file))?;
    Ok((material, notes))
}

/// Whether these words of a material are the path of a table, which is relative to a `folder`.
pub(crate) fn names_table(words: &str, folder: &Path) -> bool {
    folder.join(words).is_file() || (!words.contains('=') && words.contains(['.', '/']))
}

fn read_table(path: &Path, notes: &mut Vec<String>) -> Result<Material> {
    let (material, own) =
        parse_table(&text::read_bytes(path)?).map_err(|message| Failure::file(path, message))?;
    notes.extend(own.iter().map(|note| format!("{}: {note}", path.display())));
    material.validate().map(|()| material).map_err(|failure| failure.at(path))
}

/// Parses a material's table, and returns the material with notes on what was ignored or corrected.
pub(crate) fn parse_table(bytes: &[u8]) -> Parsed<(Material, Vec<String>)> {
    let sheet = Sheet::parse(bytes)?;
    let mut reader =
        TableReader { columns: columns(&sheet)?, sheet: &sheet, reals: Reals::default(), notes: Vec::new() };
    let frequencies = reader.frequencies()?;
    let mu = reader.complex([Quantity::MuReal, Quantity::MuLoss, Quantity::MagneticTangent])?;
    let mut eps = reader.complex([Quantity::EpsReal, Quantity::EpsLoss, Quantity::Tangent])?;
    if eps.is_none() {
        eps = reader.permittivities_of_index(mu.as_deref())?;
    }
    let has_constants = eps.is_some() || mu.is_some();
    let [eps, mu] = [eps, mu].map(|values| values.unwrap_or_else(|| vec![Complex64::ONE; frequencies.len()]));
    let sigma = reader.conductivities(&frequencies, &eps)?;
    if !has_constants && sigma.is_none() {
        return Err(reader.wrong_columns());
    }
    let notes = reader.finish()?;

    let row = |at: usize| {
        (
            frequencies[at],
            Medium { eps: eps[at], mu: mu[at], sigma: sigma.as_ref().map_or(0.0, |sigma| sigma[at]) },
        )
    };
    let mut rows: Vec<(f64, Medium)> = (0..frequencies.len()).map(row).collect();
    rows.sort_indirectly_by(|a, b| a.0.total_cmp(&b.0));
    rows.dedup();
    match rows.windows(2).find(|pair| pair[0].0 == pair[1].0) {
        Some(pair) => Err(format!(
            "two rows differ at {}; keep one, or save the frequencies with more digits",
            format_frequency(pair[0].0)
        )),
        None => Ok((Material::Table(rows), notes)),
    }
}

/// The index of each column, with its meaning if that is known.
fn columns(sheet: &Sheet) -> Parsed<Vec<(usize, Option<Column>)>> {
    if !sheet.header.is_empty() {
        return sheet
            .header
            .iter()
            .enumerate()
            .map(|(place, name)| Ok((place, Column::named(name)?)))
            .collect();
    }
    let line = sheet.rows[0].0;
    // A header that does not match the rows may still say that they are not in the usual order or units.
    if sheet.title.iter().filter(|name| !matches!(Column::named(name), Ok(None))).count() > 1 {
        return Err(format!(
            "line {line}: there are {} columns, and the header has {} names; give each column one name",
            sheet.width(),
            sheet.title.len()
        ));
    }
    if ![3, 5].contains(&sheet.width()) {
        return Err(format!(
            "line {line}: there are {} columns and no header; name them, or give freq_hz, eps_re, eps_im and perhaps mu_re and mu_im",
            sheet.width()
        ));
    }
    let usual = ["freq_hz", "eps_re", "eps_im", "mu_re", "mu_im"].into_iter().take(sheet.width());
    usual.enumerate().map(|(place, name)| Ok((place, Column::named(name)?))).collect()
}

struct TableReader<'a> {
    sheet: &'a Sheet,
    /// The columns that have not been taken yet.
    columns: Vec<(usize, Option<Column>)>,
    reals: Reals,
    notes: Vec<String>,
}

/// One column's numbers, in SI units.
struct Values {
    name: String,
    sign: Sign,
    numbers: Vec<f64>,
}

impl TableReader<'_> {
    fn wrong_columns(&self) -> String {
        format!("the columns are {}, and must be {COLUMNS}", quoted(&self.sheet.header.join(", ")))
    }

    /// Reads the column of a quantity. If there are several, it takes the first of those whose names have the fewest
    /// unknown words.
    fn take(&mut self, quantity: Quantity) -> Parsed<Option<Values>> {
        let known = self.columns.iter().filter_map(|&(place, column)| Some((place, column?)));
        let best = known.filter(|item| item.1.quantity == quantity).min_by_key(|item| item.1.unknown_words);
        let Some((place, column)) = best else { return Ok(None) };
        self.columns.retain(|item| item.0 != place);
        let number = |(line, cells): &(usize, Vec<String>)| {
            Ok(self.reals.parse(Some(&cells[place]), *line)? * column.unit)
        };
        let numbers = self.sheet.rows.iter().map(number).collect::<Parsed<_>>()?;
        let name = quoted(self.sheet.header.get(place).map_or("", String::as_str));
        Ok(Some(Values { name, sign: column.sign, numbers }))
    }

    fn frequencies(&mut self) -> Parsed<Vec<f64>> {
        let (what, frequencies): (&str, Vec<f64>) = match self.take(Quantity::Frequency)? {
            Some(values) => ("frequency", values.numbers),
            None => {
                let wavelengths = self.take(Quantity::Wavelength)?.ok_or_else(|| self.wrong_columns())?;
                (
                    "wavelength",
                    wavelengths.numbers.iter().map(|wavelength| LIGHT_SPEED / wavelength).collect(),
                )
            }
        };
        match frequencies.iter().position(|&frequency| !(frequency > 0.0 && frequency < 1e30)) {
            Some(row) => Err(format!("line {}: the {what} must be positive", self.sheet.rows[row].0)),
            None => Ok(frequencies),
        }
    }

    /// ε or μ, from its real part and its imaginary part or loss tangent.
    fn complex(&mut self, [real, loss, tangent]: [Quantity; 3]) -> Parsed<Option<Vec<Complex64>>> {
        let Some(Values { numbers: real, .. }) = self.take(real)? else {
            let has_loss = |column: Column| [loss, tangent].contains(&column.quantity);
            let orphan = self.columns.iter().find(|item| item.1.is_some_and(has_loss));
            return orphan.map_or(Ok(None), |&(place, _)| {
                Err(format!(
                    "the column {} is a loss, and no column has its real part; add that",
                    quoted(&self.sheet.header[place])
                ))
            });
        };
        let mut losses = self.take(loss)?;
        let is_lossless = losses.as_ref().is_none_or(|losses| losses.numbers.iter().all(|&loss| loss == 0.0));
        if is_lossless && let Some(mut tangents) = self.take(tangent)? {
            tangents.numbers.iter_mut().zip(&real).for_each(|(tangent, real)| *tangent *= real.abs());
            losses = Some(tangents);
        }
        self.with_losses(&real, losses).map(Some)
    }

    /// Joins real parts and their losses, which become negative imaginary parts.
    fn with_losses(&mut self, real: &[f64], losses: Option<Values>) -> Parsed<Vec<Complex64>> {
        let Some(Values { name, sign, mut numbers }) = losses else {
            return Ok(real.iter().map(Into::into).collect());
        };
        let is_noise = |row: usize, numbers: &[f64]| numbers[row].abs() <= NOISE * real[row].abs();
        let gains: Vec<usize> = (0..numbers.len()).filter(|&row| numbers[row] < 0.0).collect();
        if sign == Sign::PositiveLoss && !gains.is_empty() && numbers.iter().all(|&number| number <= 0.0) {
            self.notes.push(format!(
                "the column {name} is negative, where a loss is positive, so its size is taken as the loss"
            ));
        } else if sign == Sign::PositiveLoss {
            if let Some(&row) = gains.iter().find(|&&row| !is_noise(row, &numbers)) {
                let line = self.sheet.rows[row].0;
                return Err(format!(
                    "line {line}: the column {name} is negative, which would be gain; mend or remove the row"
                ));
            }
            self.notes.extend(gains.first().map(|&row| {
                let line = self.sheet.rows[row].0;
                format!("the column {name} is slightly negative in {} rows, the first on line {line}, which are taken as lossless", gains.len())
            }));
            numbers.iter_mut().for_each(|number| *number = 0.0 - number.max(0.0));
        }
        Ok(real.iter().zip(numbers).map(|(&re, im)| Complex64::new(re, im)).collect())
    }

    /// Computes ε = (n − jk)²/μ from the columns of a refractive index, if the table has them.
    fn permittivities_of_index(&mut self, mu: Option<&[Complex64]>) -> Parsed<Option<Vec<Complex64>>> {
        let Some(real) = self.take(Quantity::Index)? else { return Ok(None) };
        let extinctions = self.take(Quantity::Extinction)?;
        let indices = self.with_losses(&real.numbers, extinctions)?.into_iter().enumerate();
        Ok(Some(
            indices.map(|(row, index)| index * index / mu.map_or(Complex64::ONE, |mu| mu[row])).collect(),
        ))
    }

    /// Reads any column of conductivity, in S/m. A conductivity adds to the loss in ε, so it is left out if it only
    /// restates that loss, as in tables of soils and tissues.
    fn conductivities(&mut self, frequencies: &[f64], eps: &[Complex64]) -> Parsed<Option<Vec<f64>>> {
        let Some(Values { name, numbers, .. }) = self.take(Quantity::Conductivity)? else { return Ok(None) };
        let repeats_loss = |row: usize| {
            let own = Medium { sigma: numbers[row], ..Medium::new(Complex64::ONE, Complex64::ONE) }
                .at(frequencies[row]);
            eps[row].im != 0.0 && (own.eps.im / eps[row].im - 1.0).abs() < AGREEMENT
        };
        if (0..numbers.len()).all(repeats_loss) {
            self.notes.push(format!("the column {name} is the permittivity's own loss as a conductivity, so it is not added to that"));
            return Ok(None);
        }
        Ok(Some(numbers))
    }

    /// Returns the notes, with one more for each column that was not used.
    fn finish(mut self) -> Parsed<Vec<String>> {
        for (place, column) in self.columns {
            let name = quoted(&self.sheet.header[place]);
            self.notes.push(match column {
                Some(_) => format!("the column {name} is not used, since others give the same quantity"),
                None => format!(
                    "the column {name} is not understood, and is not used; the columns may be {COLUMNS}"
                ),
            });
        }
        self.reals.finish().map(|()| self.notes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// ε and μ at a frequency, and the notes as one text.
    fn read(table: &str, frequency: f64) -> ([Complex64; 2], String) {
        let (material, notes) =
            parse_table(table.as_bytes()).unwrap_or_else(|error| panic!("{table}: {error}"));
        let constants = material.constants(frequency);
        ([constants.eps, constants.mu], notes.join("\n"))
    }

    fn assert_close(found: [Complex64; 2], expected: [(f64, f64); 2], table: &str) {
        let close =
            |part: usize| (found[part] - Complex64::new(expected[part].0, expected[part].1)).norm() < 1e-4;
        assert!(close(0) && close(1), "{table}: {found:?}");
    }

    #[test]
    fn tables_are_read_as_spreadsheets_save_them_and_interpolated() {
        for table in [
            "freq_hz,eps_re,eps_im\n1e9,3,-0.5\n2e9,4,-1.5\n",
            "2000000000 4 -1.5 1 0\n1000000000 3 -0.5 1 0",
            "\u{feff}Freq (GHz);Eps Re;Eps Im\r\n1,0;3,0;-0,5\r\n2,0;4,0;-1,5\r\n;;\r\n",
            "\"eps_im\",\"note\",\"freq_mhz\",\"eps_re\"\n-0.5,a,1.00E+03,3\n-1.5,b,2.00E+03,4\n",
            "Frequency (GHz) e' e''\n1 3 0.5\n2 4 1.5",
            "f,e',e''\nGHz,,\n1,3,0.5\n2,4,1.5",
        ] {
            assert_eq!(read(table, 1.25e9).0, [Complex64::new(3.25, -0.75), Complex64::ONE], "{table}");
        }
        for table in [
            "1e9,3,-1,2",
            "1e9,3,-1\n1e9,4,-1",
            "0,3,-1",
            "freq_hz,gamma,delta\n1e9,3,1",
            "freq_hz,eps_re,eps_im,mu_im\n1e9,3,-1,-2",
            "freq_ghz,e',e''\n1,3,1\n2,3,-1",
            "freq_ghz,eps_r,sigma (mS/m)\n1,3,1",
            "freq ghz eps tand\n1 3 0.1",
        ] {
            assert!(parse_table(table.as_bytes()).is_err(), "{table}");
        }
    }

    #[test]
    fn laboratories_names_and_signs_are_read() {
        for (header, row) in [
            ("freq_ghz,eps_re,eps_im,mur_re,mur_im", "1,4,-1,2,-1.5"),
            ("Frequency (GHz),e',e'',u',u''", "1,4,1,2,1.5"),
            ("f [MHz],e',e\",mu',mu\"", "1000,4,1,2,1.5"),
            ("freq/GHz,ε′,ε″,μ′,µ″", "1,4,1,2,1.5"),
            ("FreqGHz,eps_r,tand,mu_r,tand_m", "1,4,0.25,2,0.75"),
            ("Frequency,Re(epsr),Im(epsr),Re(mur),Im(mur)", "1e9,4,-1,2,-1.5"),
            ("freq_ghz,Dk,Df,ur,magnetic loss tangent", "1,4,0.25,2,0.75"),
            ("freq_ghz,eps_r',eps_r'',mu_r',mu_r''", "1,4,1,2,1.5"),
            ("freq_ghz,permittivity,tan δ (%),permeability,mu_i", "1,4,25,2,-1.5"),
        ] {
            let table = format!("{header}\n{row}\n");
            let (found, notes) = read(&table, 1e9);
            assert_close(found, [(4.0, -1.0), (2.0, -1.5)], &table);
            assert_eq!(notes, "", "{table}");
        }
        // σ/(ωε₀) is 0.89876 for 0.05 S/m at 1 GHz, and (2 − 0.5j)² is 3.75 − 2j.
        for (table, eps) in [
            ("freq_mhz,eps_re,eps_im,sigma\n1000,4,0,0.05", (4.0, -0.89876)),
            ("freq_mhz,eps_re,eps_im,sigma\n1000,4,-2,0.05", (4.0, -2.89876)),
            ("freq_mhz;Conductivity (S/cm)\n1000;0.0005", (1.0, -0.89876)),
            ("Wavelength (mm),n,k\n299.792458,2,0.5", (3.75, -2.0)),
            ("wavelength_µm,n\n299792.458,2", (4.0, 0.0)),
        ] {
            let (found, notes) = read(table, 1e9);
            assert_close(found, [eps, (1.0, 0.0)], table);
            assert_eq!(notes, "", "{table}");
        }
    }

    #[test]
    fn a_column_that_is_not_used_or_is_mended_is_named() {
        for (table, name) in [
            ("freq_ghz,eps_re,eps_im,gamma\n1,4,-1,2", "gamma"),
            ("freq_ghz,eps_re_std,eps_re,eps_im\n1,0.1,4,-1", "eps_re_std"),
            ("freq_ghz,e',e'',tand\n1,4,1,0.25", "tand"),
            ("freq_ghz,e',e'',e''/e'\n1,4,1,0.25", "e''/e'"),
            ("freq_ghz,e',e'',sigma\n1,4,1,0.0556", "sigma"),
            ("freq_ghz,e',e'',n\n1,4,1,2", "`n`"),
            ("freq_ghz,e',e''\n1,4,-1", "e''"),
            ("freq_ghz,e',e'',u',u''\n1,4,1,1,-0.01\n2,4,1,1,0.01", "u''"),
        ] {
            let (found, notes) = read(table, 1e9);
            assert_close(found, [(4.0, -1.0), (1.0, 0.0)], table);
            assert!(notes.contains(name), "{table}: {notes}");
        }
    }
}
