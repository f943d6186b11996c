"""Converts the user's arguments to the plain forms that the native module takes."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._table import SETTINGS
from ._types import Numbers, Reals

MOTIONS = {"rotate": "z:30", "translate": "0,0,0.5", "pose": "rotate z:30"}
"""The keywords that move a target, each with an example."""


def reals(name: str, value: ArrayLike) -> Reals:
    try:
        if np.iscomplexobj(value):
            raise TypeError("they must be real")
        return np.array(value, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: give numbers; {error}") from None


def numbers(name: str, value: Numbers) -> str | list[float]:
    if isinstance(value, str):
        return value
    array = reals(name, value)
    if array.ndim > 1:
        raise ValueError(f"{name}: give a number or a list of them, not the shape {array.shape}")
    return [float(number) for number in array.ravel()]


def points(name: str, value: ArrayLike) -> Reals:
    array = reals(name, value)
    if array.ndim != 2 or array.shape[1] != 3:
        raise ValueError(f"{name}: give a row of x, y and z for each, not the shape {array.shape}")
    return array


def frequencies(freq: Numbers) -> list[float]:
    return _native.frequencies(numbers("freq", freq))


def frequency(freq: Numbers) -> float:
    first, *others = frequencies(freq)
    if others:
        raise ValueError("freq: give one frequency here")
    return first


def rows(name: str, value: Any) -> list[str | list[float]]:
    """The items of a repeatable option, from one row of numbers, from text, or from a list of either."""
    if isinstance(value, str):
        return [value]
    if not np.iterable(value):
        raise TypeError(f"{name}: give a row of numbers, or a list of rows")
    items = list(value)
    is_one_row = bool(items) and all(is_single(item) and not isinstance(item, str) for item in items)
    return [numbers(name, item) for item in ([items] if is_one_row else items)]


def keywords(given: Mapping[str, Any]) -> dict[str, Any]:
    """A solve's options that are not `None`, with arrays as lists. The native module checks their values."""
    plain = {}
    for name, value in given.items():
        if name not in SETTINGS:
            raise TypeError(f"{name}: there is no such argument")
        kind = SETTINGS[name].kind
        if value is None:
            continue
        if kind == "numbers":
            value = numbers(name, value)
        elif kind == "rows":
            # A lone angle is a row that is too short, which is a fault of value and not of type.
            value = rows(name, [value] if name == "incident" and not np.iterable(value) else value)
        elif kind == "points" and not isinstance(value, str | os.PathLike):
            value = points(name, value).tolist()
        plain[name] = value
    return plain


def spec(material: Any) -> str:
    """The text form of a material. A number is taken as a relative permittivity."""
    if isinstance(material, str | os.PathLike):
        return str(os.fspath(material))
    try:
        return f"eps={complex(material)}"
    except TypeError:
        raise TypeError(f'material: give words such as "eps=3-0.1j", or a number, not {material!r}') from None


def assignments(material: Any) -> tuple[str, ...]:
    """Material assignments as `[PART:]SPEC` texts, from one material, a list, or a mapping from parts.

    In a mapping, the key `None` stands for every part that is not named.
    """
    if isinstance(material, Mapping):
        return tuple(spec(own) if part is None else f"{part}:{spec(own)}" for part, own in material.items())
    return tuple(map(spec, material if isinstance(material, list | tuple) else [material]))


def texts(name: str, value: Any, example: str) -> tuple[str, ...]:
    """The items of a repeatable option, from one text or from a list."""
    items = [value] if isinstance(value, str) else value
    if not np.iterable(items) or not all(isinstance(item, str) for item in items):
        raise TypeError(f'{name}: give text such as "{example}", or a list of it')
    return tuple(items)


def poses(given: Mapping[str, Any]) -> tuple[str, ...]:
    """The keywords `rotate`, `translate` and `pose` as one list of poses, in the order given."""
    found = []
    for name in (name for name in given if name in MOTIONS):
        items = texts(name, given[name], MOTIONS[name])
        found += [item if name == "pose" else f"{name} {item}" for item in items]
    return tuple(found)


def sectors(sector: Any) -> list[str]:
    """Sectors as "FROM:TO" texts, from "-30:30", from (-30, 30), or from a list of either."""
    if sector is None:
        return []
    if isinstance(sector, str):
        return [sector]
    if len(sector) == 2 and all(np.isscalar(end) and not isinstance(end, str) for end in sector):
        return [f"{sector[0]}:{sector[1]}"]
    return [text for own in sector for text in sectors(own)]


def is_single(value: Any) -> bool:
    """Whether the value is a single number or string, as opposed to a sequence."""
    return np.ndim(value) == 0
