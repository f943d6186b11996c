"""The types of the keywords of `solve`. `cargo test` generates this file from src/io/settings/table.rs."""

import os
from typing import Any, TypedDict

from numpy.typing import ArrayLike


class Settings(TypedDict, total=False):
    unit: str | float | None
    scale: float | None
    rotate: str | list[str] | tuple[str, ...] | None
    translate: str | list[str] | tuple[str, ...] | None
    pose: str | list[str] | tuple[str, ...] | None
    spin: str | list[str] | tuple[str, ...] | None
    join: str | float | None
    symmetry: str | None
    material: Any
    ground: bool | None
    ground_material: Any
    clip: bool | None
    remesh: str | float | None
    accuracy: str | float | None
    incident: str | ArrayLike | None
    theta: str | ArrayLike | None
    phi: str | ArrayLike | None
    monostatic: bool | None
    pol: str | float | None
    range: str | float | None
    time: str | ArrayLike | None
    dipole: str | ArrayLike | None
    solver: str | None
    tol: float | None
    max_iter: int | None
    restart: int | None
    idr_s: int | None
    shadow: str | None
    precond: str | None
    precision: str | None
    operator: str | None
    digits: int | None
    formulation: str | None
    alpha: float | None
    near_field: str | os.PathLike[str] | ArrayLike | None
    cross_polar: bool | None
    sensitivity: bool | None
    adaptive: bool | None
    max_memory: str | float | None
