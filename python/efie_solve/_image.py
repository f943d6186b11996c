"""Range profiles and ISAR images."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _native, _plots
from ._mesh import Mesh
from ._result import Result
from ._types import Path, Reals
from ._watch import Watch

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Image:
    """The range profiles and ISAR image of a sweep.

    Lengths are in metres. A point scatterer whose RCS is σ gives a peak of σ.
    """

    name: str
    pol: tuple[str, ...]
    directions: Reals
    """A row of theta and phi for each profile."""
    range: Reals
    """The range of each sample, measured from the origin away from the radar."""
    profile_dbsm: Reals
    """The range profiles in dBsm, indexed [polarisation, direction, range]."""
    range_resolution: float
    unambiguous_range: float
    x: Reals | None
    """The pixels' first coordinates: the mesh's x for a sweep in phi, or the horizontal distance for a sweep
    in theta.

    Like the other fields of the ISAR image, it is `None` if the sweep has no span of angles.
    """
    y: Reals | None
    isar_dbsm: Reals | None
    """The ISAR image in dBsm, indexed [polarisation, x, y]."""
    cross_range_resolution: float | None
    unambiguous_cross_range: float | None
    warnings: list[str]
    _native: _native.Images = field(repr=False)

    def save(self, path: Path) -> None:
        """Writes the same folder as `efie-solve image` does. Its plot shows the target's outline."""
        self._native.save(path, self.name, Watch())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the first polarisation's ISAR image, or else the first direction's range profiles."""
        return _plots.image(self, ax)

    def __repr__(self) -> str:
        limits = f"resolution {self.range_resolution:.3g} m, unambiguous over {self.unambiguous_range:.3g} m"
        return f"<Image {self.name!r}: {limits}>"

    def _repr_html_(self) -> str:
        return _plots.as_html(repr(self), self.warnings, self.plot)


def arrays(result: Result) -> dict[str, Any]:
    """The sweep's axes, and its echoes as flat arrays."""
    if result.time is not None:
        raise ValueError("an image is for a target that stands still; use `doppler`, or leave out spin=")
    if any((*result.theta, *result.phi) != incident for incident in result.incidents or ()):
        raise ValueError("the sweep is bistatic, and an image needs a monostatic one; use monostatic=True")
    return {name: np.asarray(getattr(result, name)).tolist() for name in result.dims} | {
        "co_polar": result._component(is_cross=False).ravel(),
        "cross_polar": result._component(is_cross=True).ravel(),
        "converged": result.wave_converged.ravel(),
    }


def image(
    sweep: Result | Path,
    *,
    window: str = "hann",
    pol: str = "both",
    theta: float | None = None,
    phi: float | None = None,
    mesh: Any = None,
    cross_polar: bool = False,
) -> Image:
    """Forms range profiles from a monostatic sweep over a band, and an ISAR image if it has a span of angles.

    Args:
        sweep: A result, or the path of an `rcs.csv`.
        window: "hann", "hamming", "blackman" or "none".
        pol, theta, phi: Use only the echoes with this polarisation or at this angle.
        mesh: The target, which frames the image and checks the sweep's steps. By default, the sweep's mesh.
        cross_polar: Image the cross-polar echo, and not the co-polar one.
    """
    with Watch() as watch:
        if (
            mesh is None
            and isinstance(sweep, Result)
            and sweep.vertices is not None
            and sweep.triangles is not None
        ):
            mesh = sweep.mesh or Mesh(sweep.vertices, sweep.triangles, join="off")
        target = None if mesh is None else Mesh._prepared(mesh, (), {}, watch)._native
        name = sweep.name if isinstance(sweep, Result) else os.path.basename(sweep)
        native = _native.Images.form(
            arrays(sweep) if isinstance(sweep, Result) else sweep,
            target,
            window,
            (pol, cross_polar),
            (theta, phi),
            watch,
        )
        found = native.arrays()
        for warning in found["warnings"]:
            watch.warn(*warning)
    count = len(found["pol"])
    resolution, unambiguous = found.get("cross_limits", (None, None))
    return Image(
        name=name,
        pol=tuple(found["pol"]),
        directions=found["directions"].reshape(-1, 2),
        range=found["range"],
        profile_dbsm=found["profiles"].reshape(count, -1, len(found["range"])),
        range_resolution=found["range_limits"][0],
        unambiguous_range=found["range_limits"][1],
        x=found.get("x"),
        y=found.get("y"),
        isar_dbsm=found["isar"].reshape(count, len(found["x"]), -1) if "isar" in found else None,
        cross_range_resolution=resolution,
        unambiguous_cross_range=unambiguous,
        warnings=watch.warnings,
        _native=native,
    )
