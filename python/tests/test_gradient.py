import subprocess
import sys

import numpy as np
import pytest
from scipy.optimize import minimize

import efie_solve as es

RADAR = {"monostatic": True, "theta": [60, 80], "phi": [0, 20, 40], "progress": False}


def weighted(mesh, weights, **more):
    return (weights * 10 ** (es.solve(mesh, "300MHz", **RADAR, **more).rcs_dbsm[0] / 10)).sum()


@pytest.mark.filterwarnings("ignore:the currents are large")
def test_the_arrays_are_the_derivatives_of_whole_solves():
    box = es.Mesh.box([0.5, 0.4, 0.3], edge=0.08)
    weights = np.arange(12.0).reshape(2, 2, 3)
    found = es.gradient(box, "300MHz", weights=weights, material="zs=100", **RADAR)
    mesh = found.mesh
    assert found.value == pytest.approx(weighted(mesh, weights))
    motion = np.sin(3 * mesh.vertices[:, ::-1] + 0.5)
    before, after = (
        weighted(mesh.with_vertices(mesh.vertices + by * motion), weights) for by in (-1e-3, 1e-3)
    )
    assert (found.vertices * motion).sum() == pytest.approx((after - before) / 2e-3, rel=0.02)
    for own, steps in (
        (found.resistance, ("zs=99", "zs=101")),
        (found.reactance, ("zs=100-1j", "zs=100+1j")),
    ):
        before, after = (weighted(box, weights, material=material) for material in steps)
        assert own.sum() == pytest.approx((after - before) / 2, rel=0.02)


def test_a_dielectric_has_a_permittivity_and_no_impedance():
    ball = es.Mesh.sphere(0.2, edge=0.06)
    found = es.gradient(ball, "300MHz", material=2, **RADAR)
    ((by_real, _),) = found.permittivity.values()
    before, after = (weighted(ball, 1 / 12, material=eps) for eps in (1.99, 2.01))
    assert by_real == pytest.approx((after - before) / 0.02, rel=0.02)
    assert np.isnan(found.resistance).all() and found.normal.shape == (len(found.mesh.triangles),)


def test_scipy_finds_the_radius_of_the_spheres_first_null():
    ball = es.Mesh.sphere(1.0, edge=0.15)

    def echo(radius):
        found = es.gradient(
            ball.with_vertices(radius * ball.vertices), "300MHz", monostatic=True, phi=0, pol="v"
        )
        return found.value, [(found.vertices * ball.vertices).sum()]

    radii = np.linspace(0.24, 0.3, 121)
    series = [es.mie(radius, freq="300MHz", phi=0, pol="v").rcs_dbsm.item() for radius in radii]
    best = minimize(echo, [0.25], jac=True, bounds=[(0.22, 0.3)], options={"maxiter": 6})
    assert best.x[0] == pytest.approx(radii[np.argmin(series)], rel=0.01)


def test_bad_arguments_are_named(tmp_path):
    ball = es.Mesh.sphere(0.2, edge=0.1)
    with pytest.raises(ValueError, match="weights: their shape"):
        es.gradient(ball, "300MHz", weights=[1, 2], **RADAR)
    with pytest.raises(ValueError, match="give one for each"):
        ball.with_vertices(ball.vertices[1:])
    with pytest.raises(ValueError, match="give out="):
        es.solve(ball, "300MHz", sensitivity=True)
    es.solve(ball, "300MHz", sensitivity=True, sector=(0, 40), out=tmp_path / "out", **RADAR)
    assert len((tmp_path / "out/sensitivity.csv").read_text().splitlines()) == 3


def levels(root, tmp_path, *arguments):
    script, *rest = arguments
    command = [sys.executable, root / "python/examples" / script, *rest]
    lines = subprocess.run(
        command, cwd=tmp_path, check=True, capture_output=True, text=True
    ).stdout.splitlines()
    return {
        name: float(rest.split()[0]) for name, rest in (line.split(": ") for line in lines if "dBsm" in line)
    }


def test_the_reshaped_body_is_ten_decibels_lower_in_a_fresh_solve(root, tmp_path):
    found = levels(root, tmp_path, "reshape.py")
    assert found["after"] < found["before"] - 10
    assert abs(found["after, to an accuracy"] - found["after"]) < 1


def test_a_coat_chosen_by_the_gradient_beats_one_chosen_by_the_current(root, tmp_path):
    found = levels(root, tmp_path, "coat.py")
    assert found["by the gradient"] < min(found["by the current"], found["bare"]) - 1
