"""The radar cross section of metal, dielectric and coated bodies, from a CAD file or a triangle mesh.

>>> import efie_solve as es
>>> result = es.solve(es.Mesh.sphere(0.3, edge=0.06), freq="300MHz", solver="cors")
>>> result.rcs_dbsm.shape  # frequency, polarisation, theta, phi
(1, 2, 1, 721)

Units are SI, angles are in degrees, and the time factor is exp(+jωt). Theta is from +z and phi from +x.
An incidence angle is where the wave comes from. Keywords and their defaults are the command line's, and
a string such as "535MHz" or "0:180:0.5" is read as it is there.
"""

from . import krylov
from ._compare import Comparison, compare
from ._doppler import Spectra, doppler
from ._errors import ConvergenceWarning, EfieWarning, FileError
from ._files import export
from ._files import offer_gmsh as _offer_gmsh
from ._gradient import Gradient, gradient
from ._image import Image, image
from ._load import load
from ._mesh import Health, Mesh
from ._native import VERSION as __version__
from ._result import NearField, Result
from ._runs import Run
from ._solve import mie, solve, system

__all__ = [
    "Comparison",
    "ConvergenceWarning",
    "EfieWarning",
    "FileError",
    "Gradient",
    "Health",
    "Image",
    "Mesh",
    "NearField",
    "Result",
    "Run",
    "Spectra",
    "__version__",
    "compare",
    "doppler",
    "export",
    "gradient",
    "image",
    "krylov",
    "load",
    "mie",
    "solve",
    "system",
]

_offer_gmsh()
