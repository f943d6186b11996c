//! Splits the text of a STEP file (ISO 10303-21) into its statements, and decodes its strings.

use std::ops::Range;

use crate::text::Parsed;

/// One statement, which a semicolon ends. An entity's is like `#7 = PRODUCT('id', 'name', '', (#8))`.
#[derive(Default)]
pub struct Statement<'a> {
    /// The entity's number, if the statement defines one.
    pub id: Option<u64>,
    /// The keywords, numbers and enumerations in order. A complex entity has several keywords.
    pub words: Vec<&'a str>,
    /// The numbers of the entities that it refers to, each with the place of its digits in the file.
    pub references: Vec<(u64, Range<usize>)>,
    /// Each string's place in the file, without its quotes.
    pub strings: Vec<Range<usize>>,
    /// The place of its semicolon in the file.
    pub end: usize,
}

impl Statement<'_> {
    pub fn is(&self, keyword: &str) -> bool {
        self.words.first().is_some_and(|first| first.eq_ignore_ascii_case(keyword))
    }

    /// The number of the entity that it refers to at this place among its references.
    pub fn reference(&self, place: usize) -> Option<u64> {
        Some(self.references.get(place)?.0)
    }

    pub fn has(&self, word: &str) -> bool {
        self.words.iter().any(|own| own.eq_ignore_ascii_case(word))
    }
}

/// Calls `take` with each statement. What follows the last semicolon is dropped.
pub fn for_each_statement<'a>(text: &'a str, take: &mut dyn FnMut(Statement<'a>)) -> Parsed<()> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_.+-".contains(c);
    let unclosed = |what: &str| format!("this STEP file ends inside {what}, so it is truncated or damaged");
    let (mut statement, mut rest) = (Statement::default(), text);
    while let Some(first) = rest.chars().next() {
        let after = &rest[first.len_utf8()..];
        rest = match first {
            '/' if after.starts_with('*') => {
                after[1..].split_once("*/").ok_or_else(|| unclosed("a comment"))?.1
            }
            '\'' => {
                let length = string_length(after).ok_or_else(|| unclosed("a string"))?;
                let start = text.len() - after.len();
                statement.strings.push(start..start + length);
                &after[length + 1..]
            }
            '#' => {
                let beyond = after.trim_start_matches(|c: char| c.is_ascii_digit());
                let number = after[..after.len() - beyond.len()].parse().ok();
                if statement.id.is_none() && statement.words.is_empty() {
                    statement.id = number;
                } else {
                    statement
                        .references
                        .extend(number.map(|id| (id, text.len() - after.len()..text.len() - beyond.len())));
                }
                beyond
            }
            ';' => {
                statement.end = text.len() - rest.len();
                take(std::mem::take(&mut statement));
                after
            }
            _ if is_in_word(first) => {
                let beyond = rest.trim_start_matches(is_in_word);
                statement.words.push(&rest[..rest.len() - beyond.len()]);
                beyond
            }
            _ => after,
        };
    }
    Ok(())
}

/// The length of the string at the start of `text`, up to its closing quote. A quote within it is doubled.
fn string_length(text: &str) -> Option<usize> {
    let mut length = text.find('\'')?;
    while text[length + 1..].starts_with('\'') {
        length += 2 + text[length + 2..].find('\'')?;
    }
    Some(length)
}

/// Decodes a string. `\X\` precedes a Latin-1 code, `\S\` a character less 128, and `\X2\` and `\X4\` codes of UTF-16 and UTF-32.
pub fn decoded(string: &str) -> String {
    let plain = string.replace(['\r', '\n'], "").replace("''", "'");
    let (mut decoded, mut rest) = (String::new(), plain.as_str());
    while let Some((before, after)) = rest.split_once('\\') {
        let (characters, beyond) = escaped(after).unwrap_or_else(|| ("\\".into(), after));
        decoded.extend([before, &characters]);
        rest = beyond;
    }
    decoded + rest
}

/// The characters that the `text` after a backslash starts with, and the rest of it.
fn escaped(text: &str) -> Option<(String, &str)> {
    let codes = |hex: &str, digits: usize| -> Option<Vec<u32>> {
        (0..hex.len())
            .step_by(digits)
            .map(|at| u32::from_str_radix(hex.get(at..at + digits)?, 16).ok())
            .collect()
    };
    let of_codes = |codes: Vec<u32>| codes.into_iter().map(char::from_u32).collect::<Option<String>>();
    let (directive, after) = text.split_once('\\')?;
    match directive {
        "" => Some(("\\".into(), after)),
        "X" => Some((of_codes(codes(after.get(..2)?, 2)?)?, &after[2..])),
        "S" => Some((char::from(after.get(..1)?.as_bytes()[0] + 128).into(), &after[1..])),
        "X2" => {
            let (hex, beyond) = after.split_once("\\X0\\")?;
            let units: Vec<u16> = codes(hex, 4)?.into_iter().map(|code| code as u16).collect();
            Some((String::from_utf16_lossy(&units), beyond))
        }
        "X4" => {
            after.split_once("\\X0\\").and_then(|(hex, beyond)| Some((of_codes(codes(hex, 8)?)?, beyond)))
        }
        _ => None,
    }
}
