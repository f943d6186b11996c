"""Other programs' files: CAD models on the way in, and Feko, MATLAB and NetCDF on the way out."""

import importlib.util
import os
import sys

from . import _native
from ._types import Path
from ._watch import Watch

RUN_GMSH = "import sys, gmsh; gmsh.initialize(['gmsh', *sys.argv[1:]], run=True); gmsh.finalize()"


def offer_gmsh() -> None:
    """Lets CAD files be read by this interpreter's `gmsh` package, as a process, if none is on the path."""
    if sys.executable and ("gmsh" in sys.modules or importlib.util.find_spec("gmsh")):
        _native.set_spare_gmsh([sys.executable, "-c", RUN_GMSH])


def export(results: Path, path: Path, to: str | None = None) -> None:
    """Writes a folder of results for another program.

    Args:
        results: The folder, or its `rcs.csv`.
        path: The file to write.
        to: "ffe" for Feko, "mat" for MATLAB or "nc" for NetCDF. By default it is the extension of `path`.
    """
    with Watch() as watch:
        _native.export(results, to or os.path.splitext(path)[1].lstrip("."), path, watch)
