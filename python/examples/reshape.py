"""Reshapes a body at constant volume, to lower the mean RCS of its nose sector, and writes reshaped.stl.

The body starts as an ellipsoid. Its radius in each direction is multiplied by the exponential of a
polynomial, whose coefficients SciPy optimises with the gradient by the vertices. It needs SciPy 1.11.
"""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize

import efie_solve as es

Array = NDArray[np.float64]
FREQ = "600MHz"
NOSE: dict[str, Any] = {"monostatic": True, "theta": "80:100:5", "phi": "-20:20:5"}
SEMI_AXES = (0.6, 0.3, 0.3)
DEGREE = 6
STEP = 0.02
"""The relative change of the radii that a coefficient of 1 gives. Each stays within ±1."""
GOAL_DB = 12


def smooth_shapes(directions: Array) -> Array:
    """Orthonormal polynomials of the directions, as columns. They are even in y, as an aircraft is."""
    x, y, z = directions.T
    powers = itertools.product(range(DEGREE + 1), repeat=2)
    # On a sphere y² = 1 − x² − z², so the polynomials of x and z are all those that are even in y.
    columns = [x**a * z**b for a, b in sorted(powers, key=sum) if a + b <= DEGREE]
    return np.asarray(np.linalg.qr(np.stack(columns, axis=1))[0][:, 1:] * np.sqrt(len(y)) * STEP)


def volume_and_gradient(vertices: Array, triangles: NDArray[np.uint32]) -> tuple[float, Array]:
    corners = vertices[triangles]
    by_corners = np.cross(np.roll(corners, -1, axis=1), np.roll(corners, -2, axis=1)) / 6
    by_vertices = np.zeros_like(vertices)
    np.add.at(by_vertices, triangles, by_corners)
    return float((vertices * by_vertices).sum() / 3), by_vertices


class Body:
    """The mesh as a function of the coefficients. It is scaled to keep its volume."""

    def __init__(self) -> None:
        sphere = es.Mesh.sphere(1.0, edge=0.075)
        self.shapes = smooth_shapes(sphere.vertices)
        self.start = sphere.with_vertices(sphere.vertices * SEMI_AXES)
        self.volume, _ = volume_and_gradient(self.start.vertices, self.start.triangles)

    def mesh(self, coefficients: Array) -> es.Mesh:
        vertices = self.start.vertices * np.exp(self.shapes @ coefficients)[:, None]
        volume, _ = volume_and_gradient(vertices, self.start.triangles)
        return self.start.with_vertices(vertices * (self.volume / volume) ** (1 / 3))

    def level_and_gradient(self, coefficients: Array) -> tuple[float, Array]:
        """The sector's mean in dBsm, and its derivatives by the coefficients."""
        mesh = self.mesh(coefficients)
        found = es.gradient(mesh, FREQ, progress=False, **NOSE)
        _, of_volume = volume_and_gradient(mesh.vertices, mesh.triangles)
        # The derivatives by the logarithm of each vertex's radius, less the scaling that restores the volume.
        by_radii, volume_by_radii = ((own * mesh.vertices).sum(axis=1) for own in (found.vertices, of_volume))
        by_radii -= by_radii.sum() * volume_by_radii / (3 * self.volume)
        return 10 * np.log10(found.value), 10 / np.log(10) / found.value * (by_radii @ self.shapes)


def checked_level(mesh: es.Mesh) -> float:
    """The sector's mean in dBsm, from a fresh solve on meshes that are refined to an accuracy."""
    levels = es.solve(mesh, FREQ, accuracy=0.5, progress=False, **NOSE).rcs_dbsm
    return float(10 * np.log10(np.mean(10 ** (levels / 10))))


def main() -> None:
    body = Body()
    start = np.zeros(body.shapes.shape[1])
    before, _ = body.level_and_gradient(start)

    def stop_at_goal(intermediate_result: Any) -> None:
        if intermediate_result.fun < before - GOAL_DB:
            raise StopIteration

    best = minimize(
        body.level_and_gradient,
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=[(-1, 1)] * len(start),
        callback=stop_at_goal,
        options={"maxiter": 30},
    )
    reshaped = body.mesh(best.x)
    reshaped.write("reshaped.stl")
    print(f"{len(start)} parameters, {best.nfev} solves of {reshaped.unknowns} unknowns")
    print(f"before: {before:.2f} dBsm")
    print(f"after: {best.fun:.2f} dBsm")
    print(f"after, to an accuracy: {checked_level(es.Mesh.read('reshaped.stl')):.2f} dBsm")


if __name__ == "__main__":
    main()
