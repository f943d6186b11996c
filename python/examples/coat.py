"""Chooses which tenth of a body to coat with an absorber: by the gradient, and by the strength of the current.

A gradient holds for small changes, and an absorber is a large one. So the tenth is chosen in a few steps,
each from the gradient of the body as it is coated so far.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import efie_solve as es

FREQ = "750MHz"
NOSE: dict[str, Any] = {"monostatic": True, "theta": "20:50:2", "phi": 0, "pol": "v", "progress": False}
ABSORBER = {"coated": "zs=150"}
SHARE = 0.1
STEPS = 4

BODY = es.Mesh.cylinder(0.1, 1.2, edge=0.025)
CORNERS = BODY.vertices[BODY.triangles]
AREAS = np.linalg.norm(np.cross(CORNERS[:, 1] - CORNERS[:, 0], CORNERS[:, 2] - CORNERS[:, 0]), axis=1) / 2


def best_share(merits: NDArray[np.float64], share: float) -> NDArray[np.bool_]:
    """Whether each triangle is among those of the highest merit that make up a share of the area."""
    order = np.argsort(-merits)
    is_chosen = np.zeros(len(order), bool)
    is_chosen[order] = np.cumsum(AREAS[order]) <= share * AREAS.sum()
    return is_chosen


def solved(is_coated: NDArray[np.bool_]) -> es.Gradient:
    mesh = es.Mesh(BODY.vertices, BODY.triangles, np.where(is_coated, "coated", "bare"))
    return es.gradient(mesh, FREQ, material=ABSORBER if is_coated.any() else None, **NOSE)


def on_body(found: es.Gradient, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Puts a value for each of the solved mesh's triangles in the order of the body's."""
    own, wanted = (
        np.lexsort(mesh.vertices[mesh.triangles].mean(axis=1).round(9).T) for mesh in (found.mesh, BODY)
    )
    return values[own][np.argsort(wanted)]


def main() -> None:
    is_coated = np.zeros(len(AREAS), bool)
    bare = found = solved(is_coated)
    for step in range(1, STEPS + 1):
        merits = -on_body(found, found.resistance) / AREAS
        is_coated = best_share(np.where(is_coated, np.inf, merits), SHARE * step / STEPS)
        found = solved(is_coated)

    # The current is that of the wave from the middle of the sector.
    currents = es.solve(BODY, FREQ, incident=(35, 0), phi=0, pol="v", progress=False).currents
    assert currents is not None
    by_current = solved(best_share(np.linalg.norm(currents[0], axis=1), SHARE))
    for name, own in (("bare", bare), ("by the current", by_current), ("by the gradient", found)):
        print(f"{name}: {10 * np.log10(own.value):.2f} dBsm")


if __name__ == "__main__":
    main()
