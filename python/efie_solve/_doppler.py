"""Doppler spectra and spectrograms of spinning parts."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _arguments, _native, _plots
from ._result import Result
from ._types import Numbers, Path, Reals
from ._watch import Watch

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Spectra:
    """The Doppler spectrum and the spectrogram of a target with spinning parts.

    An approaching scatterer has a positive shift. One of RCS σ at a steady speed gives a line of σ.
    """

    name: str
    freq: float
    direction: tuple[float, float]
    """The receiver's theta and phi."""
    pol: tuple[str, ...]
    doppler_hz: Reals
    level_dbsm: Reals
    """The spectrum, indexed [polarisation, shift]."""
    segment_time: Reals
    """The middle of each of the spectrogram's segments, in seconds."""
    segment_doppler_hz: Reals
    spectrogram_dbsm: Reals
    """The spectrogram of the echo less its mean, indexed [polarisation, shift, time]."""
    warnings: list[str]
    _native: _native.Spectra = field(repr=False)

    def save(self, path: Path) -> None:
        """Writes the same folder as `efie-solve doppler` does."""
        self._native.save(path, self.name, Watch())

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draws the first polarisation's spectrogram."""
        return _plots.spectrogram(self, ax)

    def __repr__(self) -> str:
        return f"<Spectra {self.name!r}: {len(self.doppler_hz)} shifts from {self.doppler_hz[0]:.4g} Hz>"

    def _repr_html_(self) -> str:
        return _plots.as_html(repr(self), self.warnings, self.plot)


def doppler(
    result: Result | Path,
    *,
    window: str | None = None,
    segment: int | None = None,
    pol: str = "both",
    cross_polar: bool = False,
    freq: Numbers | None = None,
    theta: float | None = None,
    phi: float | None = None,
) -> Spectra:
    """Transforms the echo against time of a solve with `spin=` and `time=`.

    Args:
        result: A result, or the path of an `rcs.csv`.
        window: "hann", "hamming", "blackman" or "none". By default, none for whole turns and else "hann".
        segment: The number of times in each segment of the spectrogram.
        pol, freq, theta, phi: The echoes to use. By default, the backscatter at the highest frequency.
        cross_polar: Transform the cross-polar echo, and not the co-polar one.
    """
    source = result._origin if isinstance(result, Result) else result
    if source is None:
        raise ValueError("a result that was pickled has only its arrays; save it before, or solve with out=")
    request = {"window": window, "segment": segment, "pol": pol, "cross_polar": cross_polar}
    place = {"freq": None if freq is None else _arguments.frequency(freq), "theta": theta, "phi": phi}
    with Watch() as watch:
        native = _native.Spectra.form(source, request | place, watch)
        found = native.arrays()
        for warning in found["warnings"]:
            watch.warn(*warning)
    count = len(found["pol"])
    return Spectra(
        name=result.name if isinstance(result, Result) else os.path.basename(result),
        freq=found["freq"],
        direction=(found["direction"][0], found["direction"][1]),
        pol=tuple(found["pol"]),
        doppler_hz=found["shifts"],
        level_dbsm=found["levels"].reshape(count, -1),
        segment_time=found["segment_times"],
        segment_doppler_hz=found["segment_shifts"],
        spectrogram_dbsm=found["spectrogram"].reshape(count, len(found["segment_shifts"]), -1),
        warnings=watch.warnings,
        _native=native,
    )
