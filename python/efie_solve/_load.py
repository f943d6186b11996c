"""Reading a folder of results, from this release or an earlier one."""

import base64
import csv
import json
import pathlib
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._errors import FileError
from ._result import NearField, Result
from ._runs import Run
from ._types import Flags, Path, Phasors, Reals
from ._waves import Direction

FORMAT_VERSION = 1


class Table:
    """A CSV file that efie-solve wrote, whose columns are looked up by name."""

    def __init__(self, path: pathlib.Path) -> None:
        header, *self.lines = path.read_text().splitlines()
        self.names = header.split(",")

    def columns(self, names: list[str], dtype: type = float) -> NDArray[Any]:
        places = [self.names.index(name) for name in names]
        return np.loadtxt(self.lines, dtype, delimiter=",", usecols=places, ndmin=2)

    def phasors(self, names: list[str]) -> Phasors:
        return self.columns([f"{name}_{part}" for name in names for part in ("re", "im")]).view(np.complex128)

    def flags(self, name: str) -> Flags:
        place = self.names.index(name)
        return np.array([line.split(",")[place].lower() == "true" for line in self.lines])


def vtu_arrays(path: pathlib.Path) -> dict[str, NDArray[Any]]:
    pattern = r'<DataArray type="(\w+)" Name="([^"]+)"[^>]*>([^<]*)<'
    found = re.findall(pattern, path.read_text()) if path.exists() else []
    # Each array starts with its size in bytes, as an 8-byte integer.
    return {name: np.frombuffer(base64.b64decode(text), kind.lower(), offset=8) for kind, name, text in found}


def runs_of(folder: pathlib.Path, summary: dict[str, Any]) -> list[Run]:
    # With spinning parts, one frequency has a run of the same name at each time.
    histories: dict[tuple[float, str, str], list[list[dict[str, float]]]] = {}
    if (folder / "convergence.csv").exists():
        for row in csv.DictReader((folder / "convergence.csv").read_text().splitlines()):
            own = histories.setdefault((float(row["freq_hz"]), row["label"], row["rhs"]), [])
            if row["iteration"] == "0" or not own:
                own.append([])
            own[-1].append({"residual": float(row["residual"])})

    def history(run: dict[str, Any]) -> list[dict[str, float]]:
        own = histories.get((run["freq_hz"], run["label"], run["rhs"])) or [[]]
        return own.pop(0) if summary["settings"].get("time_s") else own[-1]

    return [Run._of(run | {"history": history(run)}) for run in summary["runs"]]


def near_field_of(path: pathlib.Path, shape: tuple[int, ...]) -> NearField | None:
    if not path.exists():
        return None
    table = Table(path)
    kinds = ("e_total", "e_scattered", "h_total", "h_scattered")
    fields = [
        table.phasors([f"{kind}_{axis}" for axis in "xyz"]).reshape(*shape[:2], -1, 3) for kind in kinds
    ]
    return NearField(table.columns(["x_m", "y_m", "z_m"])[: fields[0].shape[2]], *fields)


def errors_of(path: pathlib.Path, shape: tuple[int, ...]) -> Reals | None:
    table = Table(path) if path.exists() else None
    if table is None or any(line.endswith(",") for line in table.lines):
        return None
    return table.columns(["error_estimate_db"]).reshape(shape)


def waves_of(table: Table, rows: int, is_bistatic: bool) -> list[tuple[str, Direction | None]]:
    """The polarisation and any incident direction of each wave in a frequency's `rows`."""
    places = [table.names.index(name) for name in ("pol", "theta_inc_deg", "phi_inc_deg")]
    cells = ([line.split(",")[place] for place in places] for line in table.lines[:rows])
    return list(
        dict.fromkeys((pol, (float(theta), float(phi)) if is_bistatic else None) for pol, theta, phi in cells)
    )


def read(folder: pathlib.Path) -> Result:
    summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    if summary["format_version"] > FORMAT_VERSION:
        raise ValueError("a newer release wrote it")
    settings = summary["settings"]
    pattern = summary.get("pattern")
    table = Table(folder / ("pattern.csv" if pattern else "rcs.csv"))
    hertz, theta, phi = table.columns(["freq_hz", "theta_deg", "phi_deg"]).T
    seconds = table.columns(["time_s"])[:, 0] if "time_s" in table.names else np.zeros_like(hertz)
    each = int(np.count_nonzero((hertz == hertz[0]) & (seconds == seconds[0])))
    freq = hertz[::each]
    waves = (
        waves_of(table, each, is_bistatic=not settings["monostatic"]) if not pattern else [("dipole", None)]
    )
    pol = tuple(state for state, _ in waves)
    incidents = tuple(incident for _, incident in waves if incident) or None
    sources = list(dict.fromkeys(incidents or ()))
    # The arrays of currents have the direction's number, if there are several.
    labels = [f"{state}_{sources.index(own) + 1}" if own and sources[1:] else state for state, own in waves]
    directions = each // len(pol)
    phis = len(settings.get("phi_deg", ())) or int(np.argmax(theta[:directions] != theta[0])) or directions
    shape = (len(freq), len(pol), directions // phis, phis)

    is_interpolated = (
        table.flags("interpolated")[::each] if "interpolated" in table.names else np.zeros(len(freq), bool)
    )
    absorbed = np.full(shape[:2], np.nan)
    for at, entry in enumerate(summary.get("absorbed", [])):
        absorbed[np.searchsorted(freq, entry["freq_hz"]), at % len(pol)] = entry["power_w"]
    if pattern:
        absorbed[:, 0] = np.array([entry["absorbed_power_w"] for entry in pattern], float)
        unconverged = [run["freq_hz"] for run in summary["runs"] if not run["converged"]]
        converged = ~np.isin(hertz, unconverged)
    else:
        converged = table.flags("converged")
    cells = vtu_arrays(folder / "currents.vtu")

    def currents(kind: str) -> Phasors | None:
        if f"{kind}_{labels[0]}_real" not in cells:
            return None
        values = [cells[f"{kind}_{own}_real"] + 1j * cells[f"{kind}_{own}_imag"] for own in labels]
        return np.reshape(values, (len(pol), -1, 3))

    result = Result(
        name=summary.get("input", "Mie sphere"),
        freq=freq,
        pol=pol,
        theta=theta[:directions:phis],
        phi=phi[:phis],
        incident=incidents[0] if incidents else None,
        incidents=incidents,
        far_field=table.phasors(["e_theta", "e_phi"]).reshape(*shape, 2),
        wave_converged=converged.reshape(shape),
        interpolation_error=np.where(
            is_interpolated, summary.get("adaptive", {}).get("error_estimate", 0), np.nan
        ),
        error_db=errors_of(folder / "rcs_error.csv", shape),
        absorbed_power=absorbed,
        near_field=near_field_of(folder / "near_field.csv", shape),
        vertices=cells["Points"].reshape(-1, 3) if cells else None,
        triangles=cells["connectivity"].astype(np.uint32).reshape(-1, 3) if cells else None,
        currents=currents("J"),
        magnetic_currents=currents("M"),
        runs=runs_of(folder, summary),
        warnings=summary["warnings"],
        summary=summary,
        _origin=str(folder.resolve()),
        input_power=pattern and np.array([entry["input_power_w"] for entry in pattern]),
    )
    return result._with_time_axis(seconds[::each]) if "time_s" in table.names else result


def load(path: Path) -> Result:
    """Reads the folder of a solve or of `mie`, as the command line or `Result.save` wrote it."""
    folder = pathlib.Path(path)
    folder = folder.parent if folder.is_file() else folder
    table = "pattern.csv" if (folder / "pattern.csv").is_file() else "rcs.csv"
    for name in (table, "summary.json"):
        if not (folder / name).is_file():
            raise FileNotFoundError(f"{folder} has no {name}; give the output folder of a solve")
    try:
        return read(folder)
    except (ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise FileError(f"{folder} is not as a solve wrote it ({error!r}); write it again") from error
