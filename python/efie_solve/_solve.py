"""Solving a mesh, the exact sphere, and the linear system."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from . import _arguments, _native
from ._load import load
from ._mesh import STEP_NAMES, Mesh
from ._result import Result, solved
from ._table import with_settings
from ._types import Length, Numbers, Path, Progress
from ._watch import Watch

if TYPE_CHECKING:
    from typing_extensions import Unpack

    from ._settings import Settings
    from ._system import System


def split(options: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """Splits the options into the keywords that prepare a mesh and those of the solve.

    `symmetry` and `accuracy` are both.
    """
    steps = {name: value for name, value in options.items() if name in (*STEP_NAMES, "accuracy")}
    of_solve = {
        name: value for name, value in options.items() if name not in STEP_NAMES or name == "symmetry"
    }
    return steps, _arguments.keywords(of_solve)


def finish(sweep: _native.Sweep, name: str, mesh: Mesh | None, watch: Watch) -> Result:
    """Solves a sweep. Any exception carries the finished frequencies as its attribute `partial`."""
    try:
        sweep.solve(watch)
    except BaseException as error:
        error.__dict__["partial"] = solved(sweep, name, mesh, watch)
        raise
    result = solved(sweep, name, mesh, watch)
    if result is None:
        raise RuntimeError("no frequency was solved")
    return result


@with_settings
def solve(
    mesh: Any,
    freq: Numbers,
    *,
    out: Path | None = None,
    resume: bool = False,
    sector: Any = None,
    threads: int | None = None,
    progress: Progress = None,
    **settings: Unpack[Settings],
) -> Result:
    """Finds the radar cross section of a mesh, or a dipole's pattern beside it, at one frequency or many.

    A result that may be wrong is reported through `warnings`, and a solve that does not converge is no
    error: see `Result.converged`. Ctrl-C stops the solve. An exception from that, or from a later frequency,
    holds the frequencies that were finished in its attribute `partial`.

    `material` may also map parts' names, lists or patterns to materials. A number is a relative permittivity,
    whose imaginary part is negative for loss. `near_field` may also be rows of x, y and z. `rotate` and `translate`
    take text or a list of it, and are applied in the order of the keywords.

    Args:
        mesh: A `Mesh`, a file's path, or a mesh of trimesh or meshio.
        freq: The frequencies, as numbers in hertz or as text such as "535MHz" or "1:2:0.1GHz".
        out: Write each frequency to this folder as it ends, as the command line does.
        resume: Keep the frequencies that are already in `out`.
        sector: With `out`, angles such as (-30, 30) for statistics in its summary and its page.
        threads: The number of threads. By default all cores are used.
        progress: Whether to show progress, or a callback. By default it shows in a terminal or a notebook.
        {settings}
    """
    steps, keywords = split(settings)
    if out is None and (resume or sector is not None):
        raise ValueError("resume= and sector= are for a folder; give out=")
    if out is None and keywords.get("sensitivity"):
        raise ValueError("sensitivity= is for a folder; give out= and sector=, or call `gradient` for arrays")
    if "accuracy" in keywords and steps.get("remesh") is not None:
        raise ValueError("accuracy= chooses the mesh and remesh= sets it; leave out one of them")
    band, sectors = _arguments.frequencies(freq), _arguments.sectors(sector)
    with Watch(threads, progress) as watch:
        target = Mesh._prepared(mesh, band, steps, watch)
        job = target._job(band, keywords)
        sweep = _native.Sweep.on_mesh(target._native, band, keywords, job, (sectors, None), watch)
        if out is None:
            return finish(sweep, target.name, target, watch)
        sweep.solve_into(out, target.name, sectors, resume, watch)
    return load(out)


def mie(
    radius: Length | Sequence[Length] = 1.0,
    *,
    freq: Numbers,
    material: Any = "pec",
    incident: Numbers = (90, 0),
    theta: Numbers = 90,
    phi: Numbers = "0:360:0.5",
    monostatic: bool = False,
    pol: str = "both",
) -> Result:
    """The exact RCS of a sphere about the origin, by the Mie series. The angles and `pol` are as for `solve`.

    For layers, give each one's outer radius and its material, from the core outward.
    """
    given: Any = radius
    radii = [_native.length("radius", own) for own in ([given] if _arguments.is_single(given) else given)]
    materials = _arguments.assignments(material)
    if len(materials) != len(radii):
        raise ValueError("material: give one for each radius, from the core outward")
    waves = {"incident": incident, "theta": theta, "phi": phi, "monostatic": monostatic, "pol": pol}
    layers = list(zip(radii, materials, strict=True))
    with Watch() as watch:
        sweep = _native.Sweep.on_sphere(
            layers, _arguments.frequencies(freq), _arguments.keywords(waves), watch
        )
        return finish(sweep, "Mie sphere", None, watch)


def system(
    mesh: Any, freq: Numbers, *, threads: int | None = None, progress: Progress = None, **options: Any
) -> System:
    """Assembles the integral equation of a mesh as a SciPy `LinearOperator`, for a solver of your own.

    The options are those of `solve`, for one incident direction. The matrix is dense and in double precision
    unless `operator=` or `precision=` says otherwise.

    >>> z = system(Mesh.sphere(0.3, edge=0.09), "300MHz", pol="v")
    >>> from efie_solve import krylov
    >>> x, info = krylov.cors(z, z.rhs[0])
    >>> z.rcs_dbsm(x).shape  # theta, phi
    (1, 721)
    """
    # SciPy is slow to import.
    from ._system import System

    steps, keywords = split(options)
    if keywords.setdefault("operator", "dense") == "dense":
        keywords.setdefault("precision", "double")
    frequency = _arguments.frequency(freq)
    with Watch(threads, progress) as watch:
        target = Mesh._prepared(mesh, [frequency], steps, watch)
        return System(target, frequency, keywords, watch)
