//! Writes a classic NetCDF file. That format has no complex numbers and no strings, so each takes a further axis.

use std::fmt::Debug;
use std::io::{self, Write};

use netcdf3::{DataSet, FileWriter, Version};

use super::arrays::{Array, Values, longest};

/// The axis of the real and the imaginary part, under the name that the nc-complex convention gives it.
const COMPLEX: (&str, usize) = ("complex", 2);

fn failed(error: impl Debug) -> io::Error {
    io::Error::other(format!("{error:?}"))
}

pub fn write(out: &mut dyn Write, arrays: &[Array], title: &str) -> io::Result<()> {
    let definition = definition(arrays, title).map_err(failed)?;
    // The writer seeks, so it needs a file of its own.
    let mut file = tempfile::tempfile()?;
    let mut writer = FileWriter::open_seek_write("export.nc", Box::new(file.try_clone()?)).map_err(failed)?;
    writer.set_def(&definition, Version::Offset64Bit, 0).map_err(failed)?;
    for Array { name, values, .. } in arrays {
        let written = match values {
            Values::Real(values) => writer.write_var_f64(name, values),
            Values::Complex(values) => writer.write_var_f64(name, bytemuck::cast_slice(values)),
            Values::Words(words) => {
                let padded = words.iter().map(|word| format!("{word:\0<0$}", longest(words)));
                writer.write_var_u8(name, padded.collect::<String>().as_bytes())
            }
        };
        written.map_err(failed)?;
    }
    writer.close().map_err(failed)?;
    io::Seek::rewind(&mut file)?;
    io::copy(&mut file, out).map(drop)
}

fn definition(arrays: &[Array], title: &str) -> Result<DataSet, netcdf3::InvalidDataSet> {
    let mut set = DataSet::new();
    set.add_global_attr_string("source", "efie-solve")?;
    set.add_global_attr_string("title", title)?;
    for Array { name, axes, units, description, values } in arrays {
        let of_letters = format!("{name}_letter");
        let further = match values {
            Values::Real(_) => None,
            Values::Complex(_) => Some(COMPLEX),
            Values::Words(words) => Some((of_letters.as_str(), longest(words))),
        };
        let mut names = Vec::new();
        for (axis, size) in axes.iter().map(|&(axis, size)| (axis as &str, size)).chain(further) {
            if !set.has_dim(axis) {
                set.add_fixed_dim(axis, size)?;
            }
            names.push(axis);
        }
        if matches!(values, Values::Words(_)) {
            set.add_var_u8(name, &names)?;
            set.add_var_attr_string(name, "_Encoding", "utf-8")?;
        } else {
            set.add_var_f64(name, &names)?;
        }
        set.add_var_attr_string(name, "long_name", description)?;
        if !units.is_empty() {
            set.add_var_attr_string(name, "units", units)?;
        }
    }
    Ok(set)
}
