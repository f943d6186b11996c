//! Reading of input files, shared by every reader: size limits, decompression, encodings, line ends and number formats.

use std::borrow::Cow;
use std::io::Read;
use std::path::Path;

use crate::diagnostic::{Failure, Result};
use crate::format::format_bytes;

/// The largest size of an input file in bytes, after any decompression.
pub const MAX_FILE_BYTES: u64 = 4_000_000_000;

/// The size up to which a file is always read, since the free memory is only an estimate.
const SMALL_FILE_BYTES: u64 = 100_000_000;

/// The result of a parser. The error message names the line, and the caller adds the file.
pub type Parsed<T> = Result<T, String>;

/// The most bytes that an input may have. The limit follows the free memory, because parsing holds both the text and the
/// data that it describes.
pub fn size_limit() -> u64 {
    (crate::memory::available() / 3).clamp(SMALL_FILE_BYTES, MAX_FILE_BYTES)
}

/// Reads a whole file, and decompresses it if it is gzip. An empty or oversized file is an error.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let limit = size_limit();
    match read_within(path, limit)? {
        None => Err(Failure::file(
            path,
            format!("the file is larger than the limit of {}; export a smaller one", format_bytes(limit)),
        )),
        Some(bytes) if bytes.is_empty() => Err(Failure::file(path, "the file is empty; export it again")),
        Some(bytes) => Ok(bytes),
    }
}

/// The first few kilobytes of a regular file, decompressed if it is gzip.
#[cfg(feature = "cli")]
pub fn read_start(path: &Path) -> Option<Vec<u8>> {
    let start_of = |reader: &mut dyn Read| {
        let mut bytes = Vec::new();
        reader.take(1 << 16).read_to_end(&mut bytes).ok().map(|_| bytes)
    };
    let open = || std::fs::File::open(path).ok();
    path.is_file().then(|| {
        start_of(&mut flate2::read::MultiGzDecoder::new(open()?)).or_else(|| start_of(&mut open()?))
    })?
}

/// Reads a whole file, which may be empty, and decompresses it if it is gzip. Returns `None` if it has more than `limit` bytes.
pub fn read_within(path: &Path, limit: u64) -> Result<Option<Vec<u8>>> {
    let fail = |message: String| Failure::file(path, message);
    let unreadable = |error: std::io::Error| match error.kind() {
        std::io::ErrorKind::NotFound => fail("no such file; check the path".into()),
        std::io::ErrorKind::IsADirectory => fail("this is a folder; name a file in it".into()),
        _ => fail(format!("cannot be read: {error}")),
    };
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_err(unreadable)?.len();
    if size > limit {
        return Ok(None);
    }
    let mut bytes = Vec::with_capacity(size as usize);
    file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.starts_with(&[0x1f, 0x8b, 0x08]) {
        let packed = std::mem::take(&mut bytes);
        let unpacked = flate2::read::MultiGzDecoder::new(&packed[..]).take(limit + 1).read_to_end(&mut bytes);
        unpacked.map_err(|error| fail(format!("the gzip data is damaged ({error}); copy the file again")))?;
    }
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

/// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, and else Latin-1. Padding at the
/// end is dropped and every line end becomes `\n` or `\r\n`.
pub fn decode(bytes: &[u8]) -> Cow<'_, str> {
    let wide = |size: usize, big_endian: bool| {
        let units = bytes.chunks_exact(size).map(move |unit| {
            let digit = |i: usize| u32::from(unit[if big_endian { i } else { size - 1 - i }]);
            (0..size).fold(0, |value, i| value << 8 | digit(i))
        });
        // Surrogate pairs occur only in names, where replacing them does no harm.
        Cow::Owned(units.map(|unit| char::from_u32(unit).unwrap_or('?')).collect())
    };
    let mut text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, 1..=255, 0, 0, 0, ..] => wide(4, false),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, 0, 0, 0, 1..=255, ..] => wide(4, true),
        [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => wide(2, false),
        [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => wide(2, true),
        _ => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            std::str::from_utf8(bytes)
                .map_or_else(|_| bytes.iter().map(|&byte| char::from(byte)).collect(), Cow::Borrowed)
        }
    };
    // A byte-order mark can also occur inside the text, where files were concatenated.
    if text.contains('\u{feff}') {
        text = text.replace('\u{feff}', "").into();
    }
    if text.contains('\r') && text.split('\r').skip(1).any(|after| !after.starts_with('\n')) {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n").into();
    }
    let end = text.trim_end_matches(['\0', '\x1a']).len();
    match text {
        Cow::Borrowed(text) => Cow::Borrowed(&text[..end]),
        Cow::Owned(mut text) => {
            text.truncate(end);
            Cow::Owned(text)
        }
    }
}

/// The lines that are not blank, trimmed, with their numbers from 1.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> + Clone {
    (1..).zip(text.lines().map(str::trim)).filter(|(_, line)| !line.is_empty())
}

pub fn starts_with_any_case(text: &str, prefix: &str) -> bool {
    text.as_bytes().get(..prefix.len()).is_some_and(|start| start.eq_ignore_ascii_case(prefix.as_bytes()))
}

/// Replaces with `?` the characters that XML forbids or that a terminal would interpret.
pub fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), "?")
}

/// Quotes a piece of a file for a message, cut to 40 characters and made printable.
pub fn quoted(token: &str) -> String {
    format!("`{}`", printable(&token.chars().take(40).collect::<String>()))
}

/// Parses an integer, such as a count or an index. `what` names it in an error.
pub fn integer<T: std::str::FromStr>(token: Option<&str>, line: usize, what: &str) -> Parsed<T> {
    let token = token.ok_or_else(|| format!("line {line}: {what} is missing"))?;
    // Spreadsheets write 12 as 12.0.
    let whole = token
        .split_once('.')
        .filter(|(_, zeros)| zeros.bytes().all(|digit| digit == b'0'))
        .map_or(token, |parts| parts.0);
    whole
        .parse()
        .map_err(|_| format!("line {line}: expected {what}, a whole number, but found {}", quoted(token)))
}

/// A parser for the real numbers of one file. It accepts Fortran exponents, and decimal commas if the file as a whole shows
/// that they are not thousands separators.
#[derive(Clone, Default)]
pub struct Reals {
    has_point: bool,
    first_comma: Option<(usize, String)>,
    /// Whether some comma cannot be a thousands separator.
    comma_is_decimal: bool,
}

impl Reals {
    pub fn parse(&mut self, token: Option<&str>, line: usize) -> Parsed<f64> {
        let token = token.ok_or_else(|| format!("line {line}: a number is missing"))?;
        self.has_point = self.has_point || token.contains('.');
        match token.parse().ok().or_else(|| self.parse_unusual(token, line)) {
            Some(value) if f64::is_finite(value) => Ok(value),
            Some(_) => Err(format!(
                "line {line}: {} is not a finite number (NaN or infinity); export the file again",
                quoted(token)
            )),
            None if token.contains(',') => Err(format!(
                "line {line}: the comma in {} is not a decimal mark; write numbers with a decimal point and no grouping",
                quoted(token)
            )),
            None => Err(format!("line {line}: expected a number but found {}", quoted(token))),
        }
    }

    fn parse_unusual(&mut self, token: &str, line: usize) -> Option<f64> {
        let mut plain = token.replace(['d', 'D'], "e").replace('\u{2212}', "-").replace(',', ".");
        // Fortran may omit the exponent's letter, as in 1.5-3.
        if let Some(at) = plain
            .rfind(['+', '-'])
            .filter(|&at| plain[..at].ends_with(|c: char| c.is_ascii_digit() || c == '.'))
        {
            plain.insert(at, 'e');
        }
        let value = plain.parse().ok()?;
        if let Some((before, after)) = token.trim_start_matches(['+', '-', '\u{2212}']).split_once(',') {
            let grouped = (1..=3).contains(&before.len()) && !before.starts_with('0') && after.len() == 3;
            self.comma_is_decimal |= !grouped || !after.bytes().all(|digit| digit.is_ascii_digit());
            self.first_comma.get_or_insert_with(|| (line, quoted(token)));
        }
        Some(value)
    }

    /// Parses the next three tokens as the coordinates of a point.
    pub fn point<'a>(&mut self, tokens: &mut impl Iterator<Item = &'a str>, line: usize) -> Parsed<[f64; 3]> {
        Ok([
            self.parse(tokens.next(), line)?,
            self.parse(tokens.next(), line)?,
            self.parse(tokens.next(), line)?,
        ])
    }

    /// Refuses the file if its commas could be thousands separators.
    pub fn finish(self) -> Parsed<()> {
        match self.first_comma {
            Some((line, token)) if self.has_point || !self.comma_is_decimal => Err(format!(
                "line {line}: {token} is ambiguous, since its comma may be a decimal comma or a thousands separator; \
                 save the file with decimal points and no grouping"
            )),
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(tokens: &str) -> Parsed<Vec<f64>> {
        let mut reals = Reals::default();
        let values = tokens.split(' ').map(|token| reals.parse(Some(token), 7)).collect::<Parsed<_>>()?;
        reals.finish().map(|()| values)
    }

    #[test]
    fn numbers_in_every_spelling() {
        assert_eq!(
            read("1.5D+03 1.5-3 -.5+2 +2. \u{2212}4 1e-2").unwrap(),
            [1500.0, 0.0015, -50.0, 2.0, -4.0, 0.01]
        );
        assert_eq!(read("1,234 0,500 -1,5e1").unwrap(), [1.234, 0.5, -15.0]);
        for ambiguous in ["1,234 7", "1,5 2.5", "1,234.5", "1,234,567"] {
            let message = read(ambiguous).unwrap_err();
            assert!(message.contains("line 7") && message.contains("comma"), "{message}");
        }
        for bad in ["nan", "1e999", "1x", "-", ""] {
            assert!(read(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn encodings_and_line_ends() {
        let utf16 =
            |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
        let files = [
            b"\xef\xbb\xbfso \xc3\xa9\r\nb\r\n\0\0".to_vec(),
            b"so \xe9\rb\x1a".to_vec(),
            utf16("\u{feff}so \u{e9}\nb", u16::to_le_bytes),
            utf16("so \u{e9}\nb", u16::to_be_bytes),
            "\u{feff}so \u{e9}\nb".chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
        ];
        for file in files {
            assert_eq!(lines(&decode(&file)).collect::<Vec<_>>(), [(1, "so \u{e9}"), (2, "b")]);
        }
    }
}
