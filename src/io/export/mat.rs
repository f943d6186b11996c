//! Writes a MAT-file of level 5 (MathWorks, "MAT-File Format"), little-endian and uncompressed.
//!
//! After a header of 128 bytes, each element is its type, its length, and its bytes padded to a multiple of eight. An array is an element
//! that holds others: its flags, its sizes, its name, and its real and any imaginary parts with the first axis varying fastest.

use std::io::{self, Write};

use super::arrays::{Array, Values, longest};

const INT8: u32 = 1;
const UINT16: u32 = 4;
const INT32: u32 = 5;
const UINT32: u32 = 6;
const DOUBLE: u32 = 9;
const MATRIX: u32 = 14;

const CHAR_CLASS: u32 = 4;
const DOUBLE_CLASS: u32 = 6;
const COMPLEX_FLAG: u32 = 0x0800;

pub fn write(out: &mut dyn Write, arrays: &[Array]) -> io::Result<()> {
    write!(out, "{:116}", "MATLAB 5.0 MAT-file, written by efie-solve")?;
    // There is no subsystem data. The version is 0x0100, and the order of the last two letters tells that of the bytes.
    out.write_all(b"\0\0\0\0\0\0\0\0\x00\x01IM")?;
    arrays.iter().try_for_each(|array| element(out, MATRIX, &matrix(array)?))
}

fn element(out: &mut dyn Write, kind: u32, bytes: &[u8]) -> io::Result<()> {
    let length = i32::try_from(bytes.len())
        .map_err(|_| io::Error::other("an array has over the 2 GB that a MAT-file can hold"))?;
    out.write_all(&[kind.to_le_bytes(), length.to_le_bytes()].concat())?;
    out.write_all(bytes)?;
    out.write_all(&[0; 8][..bytes.len().next_multiple_of(8) - bytes.len()])
}

/// The elements of one array.
fn matrix(array: &Array) -> io::Result<Vec<u8>> {
    let mut sizes: Vec<usize> = array.axes.iter().map(|axis| axis.1).collect();
    if let Values::Words(words) = &array.values {
        sizes.push(longest(words));
    }
    let doubles = |value: &dyn Fn(usize) -> f64| {
        (DOUBLE, first_axis_fastest(&sizes).flat_map(|at| value(at).to_le_bytes()).collect::<Vec<u8>>())
    };
    let (flags, parts) = match &array.values {
        Values::Real(values) => (DOUBLE_CLASS, vec![doubles(&|at| values[at])]),
        Values::Complex(values) => {
            (DOUBLE_CLASS | COMPLEX_FLAG, vec![doubles(&|at| values[at].re), doubles(&|at| values[at].im)])
        }
        Values::Words(words) => {
            let letter =
                |at: usize| words[at / sizes[1]].as_bytes().get(at % sizes[1]).copied().unwrap_or(b' ');
            (CHAR_CLASS, vec![(UINT16, first_axis_fastest(&sizes).flat_map(|at| [letter(at), 0]).collect())])
        }
    };
    // Every array has at least two axes, so a list is a column.
    let padded = (0..sizes.len().max(2)).map(|axis| sizes.get(axis).map_or(1, |&size| size as i32));
    let mut bytes = Vec::new();
    element(&mut bytes, UINT32, &u64::from(flags).to_le_bytes())?;
    element(&mut bytes, INT32, &padded.flat_map(i32::to_le_bytes).collect::<Vec<u8>>())?;
    element(&mut bytes, INT8, array.name.as_bytes())?;
    parts.iter().try_for_each(|(kind, part)| element(&mut bytes, *kind, part))?;
    Ok(bytes)
}

/// The places of an array's values, whose last axis varies fastest, in the order in which its first axis does.
fn first_axis_fastest(sizes: &[usize]) -> impl Iterator<Item = usize> {
    (0..sizes.iter().product()).map(|at: usize| {
        sizes.iter().fold((0, at), |(place, rest), size| (place * size + rest % size, rest / size)).0
    })
}
