"""A radar's waves: their polarisations, where they come from, and what an antenna receives of a field."""

from typing import Any

import numpy as np

from ._types import Phasors

Direction = tuple[float, float]
JONES = {"V": (1, 0), "H": (0, 1), "RHC": (0.5**0.5, 1j * 0.5**0.5), "LHC": (0.5**0.5, -1j * 0.5**0.5)}
"""The theta and phi components of each named polarisation's transmitted field."""


def listed(waves: dict[str, Any]) -> tuple[tuple[str, ...], tuple[Direction, ...] | None]:
    """Each wave's polarisation and any incident direction, from the native module's description."""
    if "dipoles" in waves:
        return ("dipole",), None
    states = tuple(waves.get("states") or waves["polarizations"])
    if waves["monostatic"]:
        return states, None
    directions = [waves["incident"], *waves.get("further_incident", [])]
    return states * len(directions), tuple((theta, phi) for theta, phi in directions for _ in states)


def jones(pol: str) -> tuple[complex, complex]:
    """The Jones vector of "V", "H", "RHC", "LHC", or a slant such as "45deg"."""
    if pol.upper() in JONES:
        return JONES[pol.upper()]
    try:
        slant = np.radians(float(pol.lower().removesuffix("deg")))
    except ValueError:
        raise ValueError(
            f'pol: give "V", "H", "RHC", "LHC" or a slant such as "45deg", not {pol!r}'
        ) from None
    return np.cos(slant), np.sin(slant)


def received(field: Phasors, pol: str, is_cross: bool = False) -> Phasors:
    """The co-polar or cross-polar part of fields whose last axis has the theta and phi components."""
    if pol.upper() in ("V", "H"):
        return field[..., int((pol.upper() == "H") != is_cross)]
    v, h = jones(pol)
    part: Phasors = field @ np.array([-np.conj(h), np.conj(v)] if is_cross else [v, h])
    return part


def curve_name(pol: str, is_cross: bool = False) -> str:
    """The name of a curve, such as "VV" or "RL". That of a cross-polar image is given whole already."""
    letters = {"V": "VH", "H": "HV", "RHC": "RL", "LHC": "LR"}.get(pol)
    if letters:
        return letters[0] + letters[is_cross]
    return f"{pol} {'cross' if is_cross else 'co'}" if pol.endswith("deg") else pol
