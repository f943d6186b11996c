"""The gradients of a weighted sum of radar cross sections."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arguments, _native, _waves
from ._mesh import Mesh
from ._result import Result
from ._solve import finish, split
from ._types import Numbers, Progress, Reals
from ._watch import Watch

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._settings import Settings


@dataclass(frozen=True, eq=False, repr=False)
class Gradient:
    """The derivatives of a weighted sum of the co-polar RCS, in m² for each unit of what is changed.

    They hold for small changes. What the solve has warned that it leaves out is NaN.
    """

    value: float
    """The weighted sum, in m²."""
    vertices: Reals
    """The derivatives by the x, y and z of each of `mesh.vertices`, in metres."""
    normal: Reals
    """For each of `mesh.triangles`, the derivative by its movement outward, in metres."""
    resistance: Reals
    """For each triangle, the derivative by its surface resistance, in ohms."""
    reactance: Reals
    permittivity: dict[str, tuple[float, float]]
    """For each dielectric part, the derivatives by ε′ and ε″, where its permittivity is ε′ − jε″."""
    mesh: Mesh
    """The mesh that was solved. Its `with_vertices` takes a step along the gradient."""
    result: Result

    def __repr__(self) -> str:
        return f"<Gradient of {self.value:.6g} m² on {self.mesh!r}>"


def gradient(
    mesh: Any,
    freq: Numbers,
    *,
    weights: ArrayLike | None = None,
    threads: int | None = None,
    progress: Progress = None,
    **settings: Unpack[Settings],
) -> Gradient:
    """Solves at one frequency, and differentiates the sum of `weights` times the co-polar RCS in m².

    The weights are broadcast to [polarisation, theta, phi]. By default the sum is the mean over them all.
    The other arguments are those of `solve`.

    >>> found = gradient(Mesh.sphere(0.3, edge=0.09), "10MHz", monostatic=True, phi=0)
    >>> round(float((found.vertices * found.mesh.vertices).sum()) / found.value)  # Rayleigh's sixth power
    6
    """
    steps, keywords = split(settings)
    if keywords.get("sensitivity"):
        raise ValueError("sensitivity= is for the files of `solve`; leave it out")
    waves = json.loads(_native.waves(keywords))
    shape = (len(_waves.listed(waves)[0]), len(waves["theta"]), len(waves["phi"]))
    given = _arguments.reals("weights", 1 / np.prod(shape) if weights is None else weights)
    try:
        flat = np.broadcast_to(given, shape).ravel().tolist()
    except ValueError:
        raise ValueError(
            f"weights: their shape {given.shape} does not fit the polarisations, theta and phi: {shape}"
        ) from None
    band = [_arguments.frequency(freq)]
    with Watch(threads, progress) as watch:
        target = Mesh._prepared(mesh, band, steps, watch)
        sweep = _native.Sweep.on_mesh(target._native, band, keywords, None, ([], flat), watch)
        result = finish(sweep, target.name, target, watch)
    value, vertices, normal, impedance, permittivity = sweep.gradient()
    resistance, reactance = impedance.reshape(-1, 2).T
    return Gradient(
        value=value,
        vertices=vertices.reshape(-1, 3) if vertices.size else np.full(target.vertices.shape, np.nan),
        normal=normal if normal.size else np.full(len(resistance), np.nan),
        resistance=resistance,
        reactance=reactance,
        permittivity=dict(permittivity),
        mesh=target,
        result=result,
    )
