"""Iterations and time per iteration of efie-solve's Krylov methods beside SciPy's.

    python3 benches/against_scipy.py target/release/efie-solve [MATRIX.mtx ...]

Each matrix is scaled by its diagonal and solved to 1e-8 with b = A·1. A generated convection-diffusion
matrix of a million unknowns follows, for a fixed number of iterations. Needs NumPy and SciPy.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

# Let OpenBLAS pick its fastest kernels.
os.environ.pop("OPENBLAS_CORETYPE", None)
os.environ.pop("OPENBLAS_L2_SIZE", None)

import numpy as np
import scipy.io
import scipy.sparse
import scipy.sparse.linalg

METHODS = ["bicg", "cgs", "qmr", "tfqmr", "bicgstab", "gmres"]
RESTART = 50
TOLERANCE = 1e-8
REPEATS = 3

Result = tuple[float, float, float]
"""Iterations, seconds and the true residual."""


def convection_diffusion(side: int) -> Any:
    """Central differences of -Δu + v·∇u on a square, at a cell Péclet number of 0.2."""
    line = scipy.sparse.diags_array([-1.1, 2.0, -0.9], offsets=[-1, 0, 1], shape=(side, side))
    return scipy.sparse.kronsum(line, line)


def run_scipy(method: str, matrix: Any, limit: int) -> Result:
    b = matrix @ np.ones(matrix.shape[0])
    calls: list[None] = []
    # SciPy counts TFQMR's half steps, and limits GMRES by its cycles.
    steps = 2 if method == "tfqmr" else 1
    options: dict[str, Any] = {"maxiter": steps * limit}
    if method == "gmres":
        options = {"maxiter": limit // RESTART, "restart": RESTART, "callback_type": "pr_norm"}
    solve = getattr(scipy.sparse.linalg, method)
    started = time.perf_counter()
    x, _ = solve(matrix, b, rtol=TOLERANCE, callback=lambda _: calls.append(None), **options)
    seconds = time.perf_counter() - started
    return len(calls) / steps, seconds, float(np.linalg.norm(b - matrix @ x) / np.linalg.norm(b))


def run_ours(program: str, path: Path, limit: int) -> list[list[Result]]:
    """Each method's repeats."""
    solvers = ",".join(METHODS * REPEATS)
    options = f"--solvers {solvers} --tol {TOLERANCE} --max-iter {limit} --restart {RESTART} --json"
    command = [program, "compare", str(path), "--out", str(path.with_suffix("")), *options.split()]
    runs = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)["runs"]
    results = [(run["iterations"], run["seconds"], run["true_residual"]) for run in runs]
    return [results[index :: len(METHODS)] for index in range(len(METHODS))]


def compare(program: str, name: str, matrix: Any, limit: int) -> None:
    matrix = scipy.sparse.csr_array(matrix)
    matrix = scipy.sparse.csr_array(matrix @ scipy.sparse.diags_array(1 / matrix.diagonal()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.mtx")
        scipy.io.mmwrite(path, matrix)
        all_ours = run_ours(program, path, limit)
    print(f"\n{name}: {matrix.shape[0]} unknowns\n")
    print("| method | iterations, ours / SciPy | true residual | ms an iteration | ratio |")
    print("|---|--:|--:|--:|--:|")
    for method, ours in zip(METHODS, all_ours, strict=True):
        theirs = [run_scipy(method, matrix, limit) for _ in range(REPEATS)]
        times = [statistics.median(1e3 * run[1] / run[0] for run in runs) for runs in (ours, theirs)]
        print(
            f"| {method} | {ours[0][0]:.0f} / {theirs[0][0]:.0f} | {ours[0][2]:.0e} / {theirs[0][2]:.0e} "
            f"| {times[0]:.3f} / {times[1]:.3f} | {times[1] / times[0]:.1f} |"
        )


def main() -> None:
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    for path in map(Path, sys.argv[2:]):
        compare(sys.argv[1], path.name, scipy.io.mmread(path), 3000)
    compare(sys.argv[1], "convection-diffusion", convection_diffusion(1000), RESTART)


if __name__ == "__main__":
    main()
