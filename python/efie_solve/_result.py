"""The results of a solve, as NumPy arrays."""

from __future__ import annotations

import json
import shutil
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from . import _arguments, _native, _plots, _waves
from ._mesh import Mesh
from ._runs import Run
from ._types import Flags, Indices, Path, Phasors, Reals
from ._watch import Watch

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NULL_DBSM = -300.0
ETA = 376.730313412
"""The impedance of free space, in ohms."""


def dbsm(fields: Phasors) -> Reals:
    """Converts far fields rE to the RCS 4π|rE|² in dBsm. An exact null gives −300."""
    with np.errstate(divide="ignore"):
        return np.where(fields == 0, NULL_DBSM, 20 * np.log10(np.abs(fields)) + 10 * np.log10(4 * np.pi))


@dataclass(frozen=True, eq=False)
class NearField:
    """E in V/m and H in A/m at the requested points, for an incident wave of 1 V/m.

    Each field is indexed [frequency, polarisation, point, (x, y, z)].
    """

    points: Reals
    e_total: Phasors
    e_scattered: Phasors
    h_total: Phasors
    h_scattered: Phasors


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The far field over frequency, polarisation, theta and phi, and how it was found.

    Currents and near fields are those of the incident wave, or of a monostatic sweep's first direction.
    """

    dims: ClassVar[tuple[str, ...]] = ("freq", "pol", "theta", "phi")
    """The axes of `rcs_dbsm` and similar arrays. The attribute of the same name holds each axis's values.

    With spinning parts, "time" follows them.
    """

    name: str
    freq: Reals
    """The frequencies in hertz, in ascending order."""
    pol: tuple[str, ...]
    """The transmitted polarisations: "V" along theta, "H" along phi, "RHC", "LHC", or a slant like "45deg".

    They repeat for each of several incident directions. With dipoles it is ("dipole",).
    """
    theta: Reals
    phi: Reals
    incident: tuple[float, float] | None
    """The (theta, phi) that the first wave comes from, or `None` for a monostatic sweep and for dipoles."""
    far_field: Phasors
    """r·exp(jkr)·E in volts for 1 V/m incident, with a last axis of (theta, phi) components. With
    dipoles it is their own field and the target's together."""
    wave_converged: Flags
    """Whether each wave's true residual met the tolerance."""
    interpolation_error: Reals
    """Each frequency's estimated interpolation error as a fraction of the peak field, or NaN if solved."""
    error_db: Reals | None
    """With `accuracy=`, the estimated error of each entry of `rcs_dbsm`, in decibels."""
    absorbed_power: Reals
    """The absorbed power in watts by frequency and polarisation. NaN unless bistatic with materials."""
    near_field: NearField | None
    vertices: Reals | None
    """The vertices of the mesh that the currents are on."""
    triangles: Indices | None
    currents: Phasors | None
    """The electric currents in A/m at the highest frequency, indexed [polarisation, triangle, (x, y, z)]."""
    magnetic_currents: Phasors | None
    """The magnetic currents of dielectrics and impedances in V/m, indexed as `currents` is."""
    runs: list[Run]
    warnings: list[str]
    mesh: Mesh | None = None
    """The mesh that was solved at the highest frequency. A result that was loaded has only its arrays."""
    summary: dict[str, Any] | None = None
    """The `summary.json` of a result that was loaded."""
    _origin: _native.Sweep | str | None = field(default=None, repr=False)
    input_power: Reals | None = None
    """With dipoles, the power in watts that they deliver at each frequency."""
    incidents: tuple[_waves.Direction, ...] | None = None
    """The (theta, phi) that each wave of `pol` comes from, or `None` as for `incident`."""
    time: Reals | None = None
    """With spinning parts, the times in seconds. The currents are those of the first."""

    def __post_init__(self) -> None:
        if self.time is not None:
            self.__dict__["dims"] = (*Result.dims, "time")

    def _with_time_axis(self, times: Reals) -> Result:
        """Gathers a result that has an entry of `freq` for each of these `times`.

        A last frequency that lacks some of its times is left out.
        """
        each = int(np.count_nonzero(self.freq == self.freq[0]))
        count = len(self.freq) // each
        first = slice(0, count * each, each)

        def gathered(values: NDArray[Any]) -> NDArray[Any]:
            return np.moveaxis(values[: count * each].reshape(count, each, *values.shape[1:]), 1, 4)

        return replace(
            self,
            freq=self.freq[first],
            time=times[:each],
            far_field=gathered(self.far_field),
            wave_converged=gathered(self.wave_converged),
            interpolation_error=self.interpolation_error[first],
            absorbed_power=self.absorbed_power[first],
        )

    def _component(self, is_cross: bool) -> Phasors:
        if self.input_power is not None:
            raise ValueError("a dipole has no RCS; use `gain_dbi` or `far_field`")
        parts = [_waves.received(self.far_field[:, at], pol, is_cross) for at, pol in enumerate(self.pol)]
        return np.stack(parts, axis=1)

    @cached_property
    def rcs_dbsm(self) -> Reals:
        """The co-polar RCS, indexed [frequency, polarisation, theta, phi] and then by any time."""
        return dbsm(self._component(is_cross=False))

    @cached_property
    def rcs_cross_dbsm(self) -> Reals:
        """The cross-polar RCS."""
        return dbsm(self._component(is_cross=True))

    @cached_property
    def gain_dbi(self) -> Reals:
        """With dipoles, their gain in both components together, indexed as `rcs_dbsm` is.

        The gain is relative to an isotropic source of `input_power`, so absorption in the target lowers it.
        """
        if self.input_power is None:
            raise ValueError("a plane wave has no gain; use `rcs_dbsm`, or solve with dipole=")
        per_watt = np.sqrt(2 * ETA * self.input_power).reshape(-1, 1, 1, 1)
        return dbsm(np.linalg.norm(self.far_field, axis=-1) / per_watt)

    @property
    def converged(self) -> bool:
        """Whether every wave met the tolerance."""
        return bool(self.wave_converged.all())

    @property
    def interpolated(self) -> Flags:
        """For each frequency, whether an adaptive sweep interpolated it instead of solving it."""
        return np.asarray(~np.isnan(self.interpolation_error))

    @property
    def error_estimate_db(self) -> float | None:
        """With `accuracy=`, the estimated mean error for the worse polarisation."""
        return None if self.error_db is None else float(self.error_db.mean(axis=(0, 2, 3)).max())

    def save(self, path: Path, *, sector: Any = None) -> None:
        """Writes the command line's folder of tables, plots and report. It never replaces a file of yours.

        A result that was loaded is saved as a copy of its folder, which must be new. `sector` adds
        statistics over angles such as (-30, 30).
        """
        if isinstance(self._origin, _native.Sweep):
            with Watch() as watch:
                self._origin.save(path, self.name, _arguments.sectors(sector), watch)
        elif self._origin is None:
            raise ValueError(
                "a result that was pickled has only its arrays; save it before, or solve with out="
            )
        elif sector is not None:
            raise ValueError("sector: a result that was loaded is saved as it is; give this to `solve`")
        else:
            shutil.copytree(self._origin, path)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the RCS or the gain: curves with any error band, or a map of the first polarisation.

        With spinning parts it draws the first direction against time, at the highest frequency.
        """
        return _plots.rcs(self, ax)

    def to_xarray(self) -> Any:
        """The far field as an `xarray.Dataset`."""
        try:
            import xarray
        except ImportError:
            raise ImportError("to_xarray needs xarray; `pip install xarray`") from None
        levels = ("rcs_dbsm", "rcs_cross_dbsm") if self.input_power is None else ("gain_dbi",)
        values = {name: getattr(self, name) for name in levels} | {
            "e_theta": self.far_field[..., 0],
            "e_phi": self.far_field[..., 1],
            "converged": self.wave_converged,
            "error_db": self.error_db,
        }
        variables: dict[str, Any] = {
            name: (self.dims, array) for name, array in values.items() if array is not None
        }
        variables["interpolated"] = ("freq", self.interpolated)
        return xarray.Dataset(variables, {name: np.asarray(getattr(self, name)) for name in self.dims})

    def __getstate__(self) -> dict[str, Any]:
        state = {own.name: getattr(self, own.name) for own in fields(self)}
        origin = self._origin if isinstance(self._origin, str) else None
        return state | {"mesh": None, "_origin": origin, "dims": self.dims}

    def __repr__(self) -> str:
        sizes = ", ".join(f"{name}: {len(getattr(self, name))}" for name in self.dims)
        verdict = "converged" if self.converged else "NOT CONVERGED"
        error = "" if self.error_estimate_db is None else f", estimated error {self.error_estimate_db:.2g} dB"
        return f"<Result {self.name!r} ({sizes}), {verdict}{error}, {len(self.warnings)} warnings>"

    def _repr_html_(self) -> str:
        return _plots.as_html(repr(self), self.warnings, self.plot)


def solved(sweep: _native.Sweep, name: str, mesh: Mesh | None, watch: Watch) -> Result | None:
    """Builds a `Result` from the frequencies that a sweep has solved so far, or `None` if there are none."""
    found = sweep.solved()
    about = json.loads(found["about"])
    if not about["freq"]:
        return None
    waves = about["waves"]
    pol, incidents = _waves.listed(waves)
    shape = (len(about["freq"]), len(pol), len(waves["theta"]), len(waves["phi"]))
    if mesh is not None and found["mesh"] is not None:
        mesh = Mesh._adopt(name, found["mesh"], mesh._steps)
    points = found["points"].reshape(-1, 3)
    near = np.moveaxis(found["near_field"].reshape(*shape[:2], len(points), 4, 3), 3, 0)

    def currents(kind: str) -> Phasors | None:
        return found[kind].reshape(shape[1], -1, 3) if found[kind].size else None

    result = Result(
        name=name,
        freq=np.array(about["freq"]),
        pol=pol,
        theta=np.array(waves["theta"]),
        phi=np.array(waves["phi"]),
        incident=incidents[0] if incidents else None,
        incidents=incidents,
        far_field=found["field"].reshape(*shape, 2),
        wave_converged=found["converged"].reshape(shape),
        interpolation_error=np.array(about["interpolation_error"], float),
        error_db=found["error_db"].reshape(shape) if found["error_db"].size == np.prod(shape) else None,
        absorbed_power=found["absorbed_power"].reshape(shape[:2]),
        near_field=NearField(points, *near) if len(points) else None,
        vertices=None if mesh is None else mesh.vertices,
        triangles=None if mesh is None else mesh.triangles,
        currents=currents("currents"),
        magnetic_currents=currents("magnetic_currents"),
        runs=[Run._of(run) for run in about["runs"]],
        warnings=watch.warnings,
        mesh=mesh,
        _origin=sweep,
        input_power=about["input_power"] and np.array(about["input_power"]),
    )
    return result._with_time_axis(np.array(about["time"])) if about["time"] else result
