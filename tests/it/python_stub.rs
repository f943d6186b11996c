//! The types of Python's keywords are generated from the table of settings.

use std::fs;

use efie_solve::cli::shared::{Kind, TABLE};

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/python/efie_solve/_settings.py");

const HEAD: &str = r#""""The types of the keywords of `solve`. `cargo test` generates this file from src/io/settings/table.rs."""

import os
from typing import Any, TypedDict

from numpy.typing import ArrayLike


class Settings(TypedDict, total=False):
"#;

fn python_type(kind: Kind) -> &'static str {
    match kind {
        Kind::Flag => "bool | None",
        Kind::Count => "int | None",
        Kind::Number => "float | None",
        Kind::Quantity => "str | float | None",
        Kind::Numbers | Kind::Rows => "str | ArrayLike | None",
        Kind::Text | Kind::Choice(_) => "str | None",
        Kind::Materials => "Any",
        Kind::Motions | Kind::Spins => "str | list[str] | tuple[str, ...] | None",
        Kind::Points => "str | os.PathLike[str] | ArrayLike | None",
    }
}

#[test]
fn the_python_stub_has_every_setting() {
    let fields = TABLE.iter().map(|entry| format!("    {}: {}\n", entry.keyword(), python_type(entry.kind)));
    let expected: String = [HEAD.to_owned()].into_iter().chain(fields).collect();
    if fs::read_to_string(PATH).unwrap_or_default() != expected {
        fs::write(PATH, expected).unwrap();
        panic!("{PATH} was behind the table of settings and has been rewritten; commit it");
    }
}
