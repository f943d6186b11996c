"""Plots of results. matplotlib is imported only when something is drawn."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from ._types import Reals
from ._waves import curve_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._doppler import Spectra
    from ._image import Image
    from ._result import Result
    from ._runs import Run

CURVE_DEPTH = 70
"""The largest range that a plot of curves shows below its peak, in decibels."""
MAP_DEPTH = 40
NOTABLE_CROSS_DB = 20
"""A cross-polar curve is drawn if its peak is within this many decibels of the co-polar one's."""
MOST_CUTS = 4
"""The most frequencies that are drawn as separate cuts. A longer sweep is drawn as a map."""


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.figure(layout="constrained").add_subplot()


def colour_map(ax: Axes, x: Reals, y: Reals, levels: Reals, label: str) -> None:
    """Draws `levels`, which is indexed [x, y], as a colour map with a colour bar."""
    columns, rows = np.argsort(x), np.argsort(y)
    peak = levels.max()
    cells = ax.pcolormesh(
        x[columns], y[rows], levels[columns][:, rows].T, vmin=peak - MAP_DEPTH, vmax=peak, rasterized=True
    )
    ax.figure.colorbar(cells, ax=ax, label=label)


def finish_curves(ax: Axes, levels: Reals, label: str) -> None:
    ax.set(ylabel=label, ylim=(max(ax.get_ylim()[0], levels.max() - CURVE_DEPTH), levels.max() + 3))
    ax.grid(alpha=0.4)
    ax.legend()


def rcs_curves(result: Result) -> tuple[Reals, list[str]]:
    """The levels of the co-polar curves and then of the notable cross-polar ones, with their names."""
    co_peaks, cross_peaks = (
        own.max(axis=(0, *range(2, own.ndim))) for own in (result.rcs_dbsm, result.rcs_cross_dbsm)
    )
    notable = np.flatnonzero(cross_peaks > co_peaks - NOTABLE_CROSS_DB)
    origins = [""] * len(result.pol)
    if result.incidents and len(set(result.incidents)) > 1:
        origins = [f" from ({theta:g}°, {phi:g}°)" for theta, phi in result.incidents]
    names = [curve_name(pol) + origin for pol, origin in zip(result.pol, origins, strict=True)]
    names += [curve_name(result.pol[at], is_cross=True) + origins[at] for at in notable]
    return np.concatenate([result.rcs_dbsm, result.rcs_cross_dbsm[:, notable]], axis=1), names


def rcs(result: Result, ax: Axes | None) -> Axes:
    ax = axes(ax)
    power = int(np.clip(np.log10(result.freq[-1]) // 3, 0, 4))
    unit = ("Hz", "kHz", "MHz", "GHz", "THz")[power]
    values = [result.freq / 1000**power, result.theta, result.phi]
    labels = [f"frequency ({unit})", "θ (degrees)", "φ (degrees)"]
    at = [f"{own:g} {unit}" for own in values[0]]
    varying = [axis for axis in (2, 1) if len(values[axis]) > 1]
    if result.input_power is None:
        (all_levels, names), level_label = rcs_curves(result), "RCS (dBsm)"
        title = f"{result.name}: {'monostatic' if result.incident is None else 'bistatic'} RCS"
    else:
        all_levels, level_label, names = result.gain_dbi, "gain (dBi)", ["total"]
        title = f"{result.name}: gain"
    title = ("" if result.converged else "NOT CONVERGED. ") + title

    if result.time is not None:
        for name, curve in zip(names, all_levels[-1, :, 0, 0], strict=True):
            ax.plot(result.time, curve, label=f"{name} {at[-1]}")
        ax.set_xlabel("time (s)")
        ax.set_title(f"{title}, θ = {result.theta[0]:g}°, φ = {result.phi[0]:g}°", parse_math=False)
        finish_curves(ax, all_levels[-1, :, 0, 0], level_label)
        return ax

    if len(varying) == 2 or (varying and len(at) > MOST_CUTS):
        x, y = (*varying, 0)[:2]
        levels = all_levels[-1, 0] if y else all_levels[:, 0].reshape(len(at), -1)
        colour_map(ax, values[x], values[y], levels.T, level_label)
        ax.set(xlabel=labels[x], ylabel=labels[y])
        ax.set_title(f"{title}, {names[0]}{f' at {at[-1]}' if y else ''}", parse_math=False)
        return ax

    x = varying[0] if varying else 0
    order = np.argsort(values[x])
    for column, pol in enumerate([*result.pol, *[None] * (len(names) - len(result.pol))]):
        for row in range(len(at) if x else 1):
            place = (row if x else slice(None), column)
            curve = all_levels[place].ravel()[order]
            style = {"H": "--", None: ":"}.get(pol, "-") + ("o" if len(curve) <= 25 else "")
            (line,) = ax.plot(values[x][order], curve, style, label=f"{names[column]} {at[row] if x else ''}")
            if result.error_db is not None and pol is not None:
                error = result.error_db[place].ravel()[order]
                ax.fill_between(
                    values[x][order], curve - error, curve + error, color=line.get_color(), alpha=0.3
                )
    ax.set_xlabel(labels[x])
    ax.set_title(title, parse_math=False)
    finish_curves(ax, all_levels, level_label)
    return ax


def convergence(runs: list[Run], ax: Axes | None) -> Axes:
    ax = axes(ax)
    # A looser tolerance's run is the start of the tightest one's.
    histories = {(run.solver, run.rhs): run.residuals for run in runs if len(run.residuals)}
    has_several = len({rhs for _, rhs in histories}) > 1
    for (solver, rhs), residuals in histories.items():
        ax.semilogy(residuals, label=f"{solver}, {rhs}" if has_several else solver, linewidth=1)
    ax.set(xlabel="iterations", ylabel="‖b − Ax‖ / ‖b‖")
    ax.grid(alpha=0.4)
    if histories:
        ax.legend()
    return ax


def image(image: Image, ax: Axes | None) -> Axes:
    ax = axes(ax)
    if image.x is not None and image.y is not None and image.isar_dbsm is not None:
        colour_map(ax, image.x, image.y, image.isar_dbsm[0], "level (dBsm)")
        is_upright = np.ptp(image.directions[:, 0]) > 0
        ax.set(
            xlabel="toward φ (m)" if is_upright else "x (m)",
            ylabel="z (m)" if is_upright else "y (m)",
            aspect="equal",
        )
        ax.set_title(f"{image.name}: {curve_name(image.pol[0])} ISAR image", parse_math=False)
        return ax
    for pol, profiles in zip(image.pol, image.profile_dbsm, strict=True):
        ax.plot(image.range, profiles[0], "--" if pol == "H" else "-", label=curve_name(pol))
    ax.set_xlabel("range beyond the origin (m)")
    ax.set_title(f"{image.name}: range profile", parse_math=False)
    finish_curves(ax, image.profile_dbsm[:, 0], "level (dBsm)")
    return ax


def spectrogram(spectra: Spectra, ax: Axes | None) -> Axes:
    ax = axes(ax)
    levels = spectra.spectrogram_dbsm[0].T
    colour_map(ax, spectra.segment_time, spectra.segment_doppler_hz, levels, "level (dBsm)")
    ax.set(xlabel="time (s)", ylabel="Doppler shift (Hz)")
    ax.set_title(f"{spectra.name}: {spectra.pol[0]} spectrogram of the moving echo", parse_math=False)
    return ax


def as_html(text: str, warnings: list[str], plot: Callable[[Axes], object]) -> str:
    """Renders text, warnings and a plot as HTML for a notebook.

    The figure is made without pyplot, which would show it a second time.
    """
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 4), layout="constrained")
    plot(figure.add_subplot())
    png = io.BytesIO()
    figure.savefig(png, format="png")
    items = "".join(f"<li>{html.escape(warning)}</li>" for warning in warnings)
    picture = f'<img alt="plot" src="data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}">'
    return f"<pre>{html.escape(text)}</pre><ul>{items}</ul>{picture}"
