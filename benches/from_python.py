"""The Python package beside the command line and beside SciPy, in one run.

python benches/from_python.py target/release/efie-solve [MATRIX.mtx ...]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.io
import scipy.sparse.linalg
from against_scipy import convection_diffusion

import efie_solve as es

SPHERE = Path(__file__).parents[1] / "meshes/sphere.stl"
ITERATIONS = 100


def median_seconds(*jobs: Callable[[], object]) -> list[float]:
    """The jobs take turns, so that a change in the machine's speed affects them alike."""
    seconds: list[list[float]] = [[] for _ in jobs]
    for _ in range(7):
        for job, own in zip(jobs, seconds, strict=True):
            # OpenBLAS's idle threads spin for a while, and would take a core from the next job.
            time.sleep(0.3)
            started = time.perf_counter()
            job()
            own.append(time.perf_counter() - started)
    return [statistics.median(own) for own in seconds]


def solve(program: str, folder: str) -> None:
    command = [program, str(SPHERE), "--freq", "535MHz", "--solver", "cors", "--out", folder]
    theirs, bare, saved = median_seconds(
        lambda: subprocess.run(command, check=True, capture_output=True),
        lambda: es.solve(SPHERE, "535MHz", solver="cors"),
        lambda: es.solve(SPHERE, "535MHz", solver="cors").save(folder),
    )
    print(f"the sphere: the command {theirs:.2f} s, es.solve {bare:.2f} s, and with save {saved:.2f} s")


def bicgstab(name: str, a: Any) -> None:
    b = a @ np.ones(a.shape[0])
    ours, theirs = median_seconds(
        lambda: es.krylov.bicgstab(a, b, rtol=1e-14, maxiter=ITERATIONS),
        lambda: scipy.sparse.linalg.bicgstab(a, b, rtol=1e-14, maxiter=ITERATIONS),
    )
    print(f"{name}, {len(b)} unknowns: ours {ours:.4f} s, SciPy's {theirs:.4f} s, ratio {theirs / ours:.1f}")


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        solve(sys.argv[1], folder)
    for side in (100, 300, 1000):
        a = convection_diffusion(side).tocsr()
        bicgstab("real", a)
        bicgstab("complex", a + scipy.sparse.diags_array(np.full(side**2, 0.001j)))
    for path in sys.argv[2:]:
        bicgstab(Path(path).name, scipy.sparse.csr_array(scipy.io.mmread(path)))


if __name__ == "__main__":
    main()
