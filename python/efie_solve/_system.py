"""A mesh's linear system as a SciPy `LinearOperator`."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.linalg import LinearOperator

from . import _native, _waves
from ._mesh import Mesh
from ._result import dbsm
from ._types import Flags, Phasors, Reals
from ._watch import Watch

if TYPE_CHECKING:
    Operator = LinearOperator[np.complex128]
else:
    Operator = LinearOperator


class System(Operator):
    """Z·x = b, with Z in Ω·m², b in V·m, and x the current density across each edge in A/m.

    With dielectrics or impedances, some unknowns are magnetic currents divided by the impedance of free
    space, so that they too are in A/m.

    Attributes:
        mesh: The mesh that the system was assembled on.
        freq: The frequency in hertz.
        pol, theta, phi: The polarisations and the observed angles, as in a `Result`.
        rhs: b for each polarisation.
        edges: Each unknown's two vertices.
        sides: The triangles that a positive current leaves and enters.
        is_magnetic: Whether each unknown is a magnetic current.
    """

    def __init__(self, mesh: Mesh, freq: float, keywords: dict[str, Any], watch: Watch) -> None:
        native = _native.System.assemble(mesh._native, freq, keywords, watch)
        waves = json.loads(native.waves())
        self._assembled = (os.getpid(), native)
        self._keywords = keywords
        self._watch = watch
        self.mesh = mesh
        self.freq = freq
        self.pol: tuple[str, ...] = _waves.listed(waves)[0]
        self.theta: Reals = np.array(waves["theta"])
        self.phi: Reals = np.array(waves["phi"])
        self.rhs: Phasors = native.right_hand_sides().reshape(len(self.pol), -1)
        self.edges, self.sides = np.hsplit(native.edges().reshape(-1, 4), 2)
        self.is_magnetic: Flags = native.is_magnetic()
        super().__init__(np.complex128, (len(self.edges), len(self.edges)))  # type: ignore[call-arg]

    @property
    def _current(self) -> _native.System:
        """The assembled system. Its threads do not survive a fork, so a child process assembles its own."""
        process, native = self._assembled
        if process != os.getpid():
            native = _native.System.assemble(self.mesh._native, self.freq, self._keywords, self._watch)
            self._assembled = (os.getpid(), native)
        return native

    def _multiply(self, columns: Any, adjoint: bool) -> Phasors:
        vectors = np.ascontiguousarray(np.asarray(columns).T, np.complex128)
        return self._current.multiply(vectors.ravel(), adjoint).reshape(vectors.shape).T

    def _matmat(self, columns: Any) -> Phasors:
        return self._multiply(columns, adjoint=False)

    def _rmatmat(self, columns: Any) -> Phasors:
        return self._multiply(columns, adjoint=True)

    _matvec = _matmat
    _rmatvec = _rmatmat

    def toarray(self) -> Phasors:
        """Returns the whole matrix as a dense array, in double precision."""
        size = self.shape[0]
        return self._current.entries((0, size), (0, size)).reshape(size, size)

    def far_field(self, x: ArrayLike) -> Phasors:
        """The far field of a solution, indexed [theta, phi, component] as in `Result.far_field`."""
        vector = np.ascontiguousarray(x, np.complex128)
        if vector.shape not in ((self.shape[0],), (self.shape[0], 1)):
            raise ValueError(f"x: give {self.shape[0]} entries, not the shape {vector.shape}")
        return self._current.far_field(vector.ravel()).reshape(len(self.theta), len(self.phi), 2)

    def rcs_dbsm(self, x: ArrayLike, pol: str | None = None) -> Reals:
        """A solution's RCS, indexed [theta, phi], as received in a polarisation (by default `self.pol[0]`)."""
        if self.pol == ("dipole",):
            raise ValueError("a dipole has no RCS; use `far_field`")
        return dbsm(_waves.received(self.far_field(x), pol or self.pol[0]))
