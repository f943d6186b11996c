"""Meshes, from files and from arrays."""

from __future__ import annotations

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arguments, _native
from ._types import Indices, Length, Numbers, Path, Progress, Reals
from ._watch import Watch

STEP_NAMES = (
    "unit",
    "scale",
    *_arguments.MOTIONS,
    "spin",
    "join",
    "symmetry",
    "remesh",
    "material",
    "ground",
    "ground_material",
    "clip",
)
LIGHT_SPEED = 299_792_458.0


@dataclass(frozen=True)
class Health:
    """A mesh's topology and triangle quality, as `Mesh.health` reports them. Lengths are in metres."""

    size: list[float]
    """The side lengths of the mesh's bounding box."""
    area: float
    edge_lengths: list[float]
    """The shortest, the mean and the longest edge length."""
    bodies: int
    closed_bodies: int
    open_edges: int
    junction_edges: int
    """The number of edges that more than two triangles share."""
    min_angle: float
    """The smallest angle of any triangle, in degrees."""
    mean_quality: float
    """The mean shape quality of the triangles, which is 1 if all are equilateral."""
    slivers: int
    warnings: list[str]
    """What was repaired, joined or dropped, and what is still wrong."""


@dataclass(frozen=True)
class Steps:
    """The steps that prepare a mesh from its source, in the order in which they are taken."""

    unit: Length | None = None
    scale: float = 1.0
    pose: tuple[str, ...] = ()
    spin: tuple[str, ...] = ()
    join: Length = "auto"
    symmetry: str = "auto"
    material: tuple[str, ...] = ()
    ground: bool = False
    ground_material: tuple[str, ...] = ()
    clip: bool = False
    remesh: float | None = None
    remesh_for: float | None = None
    remesh_band: tuple[float, ...] = ()
    accuracy: str | float | None = None
    """The accuracy that a CAD file is tessellated for."""

    def changed(self, band: Sequence[float], given: dict[str, Any]) -> Steps:
        """Returns these steps with the `given` keywords applied, except those that are `None`.

        `band` holds the frequencies in ascending order. A new scale multiplies the existing one, and
        new poses follow the existing ones.
        """
        changes = {name: value for name, value in given.items() if value is not None and name != "accuracy"}
        poses = self.pose + _arguments.poses(changes)
        changes = {name: value for name, value in changes.items() if name not in _arguments.MOTIONS}
        changes["pose"] = poses
        for name in changes.keys() & {"material", "ground_material"}:
            changes[name] = _arguments.assignments(changes[name])
        if "spin" in changes:
            changes["spin"] = _arguments.texts("spin", changes["spin"], "prop:z:6000")
        if "remesh" in changes:
            highest = band[-1] if band else None
            changes["remesh"], changes["remesh_for"] = _native.edge("remesh", changes["remesh"], highest)
            changes["remesh_band"] = tuple(band) if changes["remesh_for"] else ()
        if isinstance(changes.get("join"), bool):
            changes["join"] = "auto" if changes["join"] else "off"
        if "scale" not in changes:
            return replace(self, **changes)
        factor = float(_arguments.reals("scale", changes.pop("scale")))
        if not 0 < factor < np.inf:
            raise ValueError(f"scale: give a positive factor, not {factor}")
        if self.pose or self.spin:
            raise ValueError("scale: this mesh has been posed or spun; scale it before that")
        is_gap = str(self.join).lower() not in ("auto", "off")
        scaled = replace(
            self,
            scale=self.scale * factor,
            join=_native.length("join", self.join) * factor if is_gap else self.join,
            remesh=self.remesh and self.remesh * factor,
            remesh_for=self.remesh_for and self.remesh_for / factor,
            remesh_band=tuple(frequency / factor for frequency in self.remesh_band),
        )
        return replace(scaled, **changes)

    def for_cad(self, band: Sequence[float], accuracy: str | float | None) -> Steps:
        """Returns these steps for a CAD file, whose mesh depends on the frequencies and on any accuracy."""
        if not band:
            return self
        own_band = self.remesh_band if self.remesh_for else tuple(band)
        return replace(self, remesh_band=own_band, accuracy=None if self.remesh else accuracy)

    def keywords(self, highest: float) -> dict[str, Any] | None:
        """The keywords that give these steps in a solve up to this frequency, if any do."""
        steps = {name: value for name, value in asdict(self).items() if name in STEP_NAMES}
        if self.remesh is None or self.remesh_for is None:
            return steps
        per_wavelength = LIGHT_SPEED / highest / self.remesh
        return steps | {"remesh": f"lambda/{per_wavelength:.12g}"} if self.remesh_for == highest else None


class File(NamedTuple):
    """A mesh's source file, with a stamp that shows whether the file has changed since it was read."""

    path: str
    stamp: tuple[int, int] | None
    """The file's size and modification time when it was first read."""
    is_cad: bool = False
    """Whether it is a STEP or IGES file."""

    @staticmethod
    def at(path: Path) -> File:
        status = os.stat(path) if os.path.isfile(path) else None
        stamp = status and (status.st_size, status.st_mtime_ns)
        return File(os.path.abspath(path), stamp, _native.is_cad_file(path))

    def prepared(self, steps: Steps, watch: Watch) -> _native.Mesh:
        if File.at(self.path) != self:
            raise OSError(
                f"{self.path} is needed again, and has changed or gone since it was read; read it again"
            )
        return _native.Mesh.read(self.path, asdict(steps), watch)


class Arrays(NamedTuple):
    """A mesh's source arrays. `parts` has the name of each triangle's part, or is empty."""

    vertices: Reals
    triangles: Indices
    parts: list[str]

    @staticmethod
    def checked(vertices: ArrayLike, triangles: ArrayLike, parts: ArrayLike | None) -> Arrays:
        points = _arguments.points("vertices", vertices)
        corners = np.asarray(triangles)
        if corners.ndim != 2 or corners.shape[1] != 3:
            raise ValueError(
                f"triangles: give a row of three vertices for each, not the shape {corners.shape}"
            )
        if corners.dtype.kind not in "iu":
            raise TypeError(f"triangles: give whole numbers, not {corners.dtype}")
        if corners.size and not 0 <= corners.min() <= corners.max() < len(points):
            raise ValueError(f"triangles: they must count the {len(points)} vertices from 0")
        if parts is not None and np.shape(parts) != (len(corners),):
            raise ValueError(f"parts: give a name for each of the {len(corners)} triangles")
        names = [] if parts is None else [str(name) for name in np.asarray(parts)]
        return Arrays(points, np.array(corners, np.uint32, order="C"), names)

    def prepared(self, steps: Steps, watch: Watch) -> _native.Mesh:
        return _native.Mesh.build(self.vertices, self.triangles, self.parts, asdict(steps), watch)


def read_only(array: NDArray[Any]) -> NDArray[Any]:
    array.flags.writeable = False
    return array


class Mesh:
    """An immutable surface of triangles in metres, repaired and with its parts joined.

    It keeps its source, because materials that are assigned later may need faces that joining drops.

    Args:
        vertices: A row of x, y and z for each vertex.
        triangles: A row of three vertex indices, counted from 0, for each triangle.
        parts: The name or number of each triangle's part, which `material=` refers to.
        unit: The unit of the coordinates, such as "mm".
        scale: A further factor on the coordinates.
        join: "auto", "off", or a length up to which gaps are closed too.
    """

    name: str
    """The name that plots and summaries show in their titles."""

    def __init__(
        self,
        vertices: ArrayLike,
        triangles: ArrayLike,
        parts: ArrayLike | None = None,
        *,
        unit: Length | None = None,
        scale: float = 1.0,
        join: Length = "auto",
    ) -> None:
        self.name = "mesh"
        self._source: File | Arrays = Arrays.checked(vertices, triangles, parts)
        self._steps = Steps().changed((), {"unit": unit, "scale": scale, "join": join})
        with Watch() as watch:
            self._native = self._source.prepared(self._steps, watch)

    @classmethod
    def _of(cls, name: str, source: File | Arrays, steps: Steps, native: _native.Mesh) -> Mesh:
        mesh = cls.__new__(cls)
        mesh.name, mesh._source, mesh._steps, mesh._native = name, source, steps, native
        return mesh

    @classmethod
    def _adopt(cls, name: str, native: _native.Mesh, steps: Steps) -> Mesh:
        """Wraps a native mesh, whose arrays become the source, with the materials and ground of `steps`."""
        names, places = native.parts()
        parts = [names[place] for place in places] if any(names) else []
        source = Arrays(native.vertices().reshape(-1, 3), native.triangles().reshape(-1, 3), parts)
        return cls._of(
            name,
            source,
            Steps(material=steps.material, ground=steps.ground, ground_material=steps.ground_material),
            native,
        )

    @classmethod
    def _prepared(cls, target: Any, band: Sequence[float], given: dict[str, Any], watch: Watch) -> Mesh:
        """Prepares a `Mesh`, a file, or a trimesh or meshio object with the `given` keywords."""
        source: File | Arrays
        if isinstance(target, Mesh):
            name, source, steps = target.name, target._source, target._steps.changed(band, given)
        elif isinstance(target, str | os.PathLike):
            name, source, steps = os.path.basename(target), File.at(target), Steps().changed(band, given)
        else:
            name, source, steps = "mesh", arrays_of(target), Steps().changed(band, given)
        if isinstance(source, File) and source.is_cad:
            steps = steps.for_cad(band, given.get("accuracy"))
        if isinstance(target, Mesh) and steps == target._steps:
            return target
        return cls._of(name, source, steps, source.prepared(steps, watch))

    @classmethod
    def read(
        cls,
        source: Any,
        *,
        unit: Length | None = None,
        scale: float = 1.0,
        join: Length = "auto",
        progress: Progress = None,
    ) -> Mesh:
        """Reads STEP, IGES, STL, Gmsh, NASTRAN, UNV, OBJ, PLY or FACET, or a mesh of trimesh or meshio.

        The unit is the file's own if it states one, and else metres. STEP and IGES need Gmsh, which the
        extra `efie-solve[cad]` installs. They give a tessellation, which a solve meshes for its frequency.
        """
        with Watch(progress=progress) as watch:
            return cls._prepared(source, (), {"unit": unit, "scale": scale, "join": join}, watch)

    @classmethod
    def _shape(cls, name: str, sizes: Sequence[Length], edge: Length) -> Mesh:
        metres = [_native.length("size", size) for size in sizes]
        with Watch() as watch:
            return cls._adopt(
                name, _native.Mesh.shape(name, metres, _native.length("edge", edge), watch), Steps()
            )

    @classmethod
    def sphere(cls, radius: Length, edge: Length) -> Mesh:
        """A geodesic sphere about the origin, with edges of about this length."""
        return cls._shape("sphere", [radius], edge)

    @classmethod
    def plate(cls, size: Sequence[Length], edge: Length) -> Mesh:
        """A rectangle about the origin in the plane z = 0."""
        return cls._shape("plate", size, edge)

    @classmethod
    def box(cls, size: Sequence[Length], edge: Length) -> Mesh:
        """A closed box about the origin."""
        return cls._shape("box", size, edge)

    @classmethod
    def cylinder(cls, radius: Length, height: Length, edge: Length) -> Mesh:
        """A closed cylinder along z."""
        return cls._shape("cylinder", [radius, height], edge)

    @classmethod
    def almond(cls, length: Length, edge: Length) -> Mesh:
        """The NASA almond, with its tip toward +x."""
        return cls._shape("almond", [length], edge)

    def _job(self, band: Sequence[float], keywords: dict[str, Any]) -> tuple[str, dict[str, Any]] | None:
        """The file and the keywords of a `job.toml` for a solve of this mesh, unless that needs arrays."""
        steps = self._steps.keywords(band[-1])
        has_points = isinstance(keywords.get("near_field"), list)
        if not isinstance(self._source, File) or steps is None or has_points:
            return None
        if File.at(self._source.path) != self._source:
            return None
        near_field = (
            {"near_field": os.path.abspath(keywords["near_field"])} if "near_field" in keywords else {}
        )
        return self._source.path, steps | keywords | near_field

    def _with(self, band: Sequence[float] = (), **given: Any) -> Mesh:
        with Watch() as watch:
            return self._prepared(self, band, given, watch)

    def scaled(self, factor: float) -> Mesh:
        """Returns the mesh with its coordinates multiplied by `factor`."""
        return self._with(scale=factor)

    def joined(self, gap: Length = "auto") -> Mesh:
        """The mesh with parts that cross or touch united, and with any gaps up to this length closed."""
        return self._with(join=gap)

    def remeshed(self, edge: Length, freq: Numbers | None = None) -> Mesh:
        """Remeshes the source with uniform edges of this length.

        A length such as "lambda/10" needs `freq`, and refers to the highest frequency.
        """
        return self._with(() if freq is None else _arguments.frequencies(freq), remesh=edge)

    def with_vertices(self, vertices: ArrayLike) -> Mesh:
        """The mesh with its vertices in new places, in metres. It keeps its triangles and materials.

        It is not repaired, joined or remeshed, unless a later call changes how it is prepared.
        """
        with Watch() as watch:
            moved = self._native.with_vertices(_arguments.points("vertices", vertices), watch)
        return self._adopt(self.name, moved, self._steps)

    @cached_property
    def vertices(self) -> Reals:
        """The vertices, as rows of x, y and z in metres."""
        return read_only(self._native.vertices().reshape(-1, 3))

    @cached_property
    def triangles(self) -> Indices:
        """The triangles, as rows of vertex indices. Repair and joining may have changed the source's."""
        return read_only(self._native.triangles().reshape(-1, 3))

    @cached_property
    def parts(self) -> dict[str, NDArray[np.intp]]:
        """A mapping from each part's name to the indices of its triangles."""
        names, places = self._native.parts()
        return {name: np.flatnonzero(places == place) for place, name in enumerate(names)}

    @cached_property
    def unknowns(self) -> int:
        """The number of unknowns in the mesh's linear system."""
        return self._native.unknowns(Watch())

    def health(self) -> Health:
        """Reports the mesh's bodies, kinds of edge and triangle shapes, and what was done to it."""
        return Health(**json.loads(self._native.health(Watch())))

    def write(self, path: Path) -> None:
        """Writes the mesh in metres, as .stl, .obj, .ply or .msh."""
        self._native.write(path)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (self.name, self._source, self._steps)

    def __repr__(self) -> str:
        return f"<Mesh {self.name!r}: {len(self.triangles)} triangles, {self.unknowns} unknowns>"


def restore(name: str, source: File | Arrays, steps: Steps) -> Mesh:
    return Mesh._of(name, source, steps, source.prepared(steps, Watch(progress=False)))


def arrays_of(other: Any) -> Arrays:
    """Takes the vertices, the triangles and any parts from a trimesh or meshio object."""
    if hasattr(other, "vertices") and hasattr(other, "faces"):
        return Arrays.checked(other.vertices, other.faces, None)
    if not (hasattr(other, "points") and hasattr(other, "cells_dict")):
        raise TypeError(
            f"mesh: give a Mesh, a path, or a mesh of trimesh or meshio, not {type(other).__name__}"
        )
    surfaces = [kind for kind in other.cells_dict if kind.startswith(("triangle", "quad", "polygon"))]
    if surfaces != ["triangle"]:
        raise ValueError(
            f"mesh: its surface cells are {surfaces}, and must be triangles alone; or read its file"
        )
    groups = other.cell_data_dict.get("gmsh:physical", {}).get("triangle")
    names = {
        value[0]: name
        for name, value in other.field_data.items()
        if np.shape(value) == (2,) and value[1] == 2
    }
    parts = None if groups is None else [str(names.get(group, group)) for group in groups]
    return Arrays.checked(other.points, other.cells_dict["triangle"], parts)
