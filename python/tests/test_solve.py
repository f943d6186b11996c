import doctest
import multiprocessing
import pickle
import shutil
import warnings

import numpy as np
import pytest
from scipy.sparse.linalg import gmres

import efie_solve as es

C = 299_792_458
PHI = np.arange(0, 181, 10)


def mean_error(ours, exact):
    return np.abs(ours.rcs_dbsm - exact.rcs_dbsm).mean()


@pytest.mark.parametrize("module", [es, es.krylov, es._solve])
def test_the_docstrings_examples_run(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


def test_the_series_follows_the_rayleigh_law():
    ka = 2 * np.pi * 1e6 / C * 0.3
    backscatter = es.mie("30cm", freq="1MHz", phi=0).rcs_dbsm
    assert backscatter.ravel() == pytest.approx(10 * np.log10(9 * np.pi * 0.3**2 * ka**4), abs=1e-3)


@pytest.mark.parametrize("solver", ["auto", "cors", "bicor", "direct"])
def test_a_sweep_on_a_sphere_follows_the_series(ball, solver):
    waves = {"freq": [300e6, 200e6], "theta": [60, 90], "phi": PHI, "incident": (70, 20)}
    result = es.solve(ball, solver=solver, **waves)
    assert result.rcs_dbsm.shape == (2, 2, 2, 19)
    assert result.converged and list(result.freq) == [200e6, 300e6] and result.pol == ("V", "H")
    assert mean_error(result, es.mie(0.3, **waves)) < 0.2
    assert all(run.residuals[-1] <= 1e-5 for run in result.runs)


def test_curves_and_files_equal_the_command_lines(ball, command, tmp_path):
    ball.write(tmp_path / "ball.msh")
    (tmp_path / "points.csv").write_text("x,y,z\n1,0,0\n0,0,0\n")
    command(
        "ball.msh --freq 200MHz,300MHz --solver cors --theta 80,90 --phi 0:180:10 --near-field points.csv"
    )
    points = [[1, 0, 0], [0, 0, 0]]
    ours = es.solve(
        tmp_path / "ball.msh", "200MHz,300MHz", solver="cors", theta=[80, 90], phi=PHI, near_field=points
    )
    ours.save(tmp_path / "ours")
    assert (tmp_path / "ours/rcs.csv").read_text() == (tmp_path / "ball-rcs/rcs.csv").read_text()
    theirs = es.load(tmp_path / "ball-rcs")
    np.testing.assert_allclose(theirs.far_field, ours.far_field, atol=1e-6)
    np.testing.assert_allclose(theirs.currents, ours.currents, atol=1e-8)
    np.testing.assert_allclose(theirs.near_field.h_total, ours.near_field.h_total, atol=1e-8)
    assert [len(run.residuals) for run in theirs.runs] == [len(run.residuals) for run in ours.runs]
    # Metal shields its inside.
    assert np.abs(ours.near_field.e_total[:, :, 1]).max() < 0.01


def test_the_command_keeps_its_exit_statuses(command):
    assert "no such file" in command("missing.stl --freq 1GHz", status=2).stderr
    assert es.__version__ in command("--version").stdout


def test_a_lossy_sphere_scatters_and_absorbs_as_the_series_says(ball):
    result = es.solve(ball, "150MHz", material=3 - 0.5j, phi=PHI, solver="cors")
    exact = es.mie(0.3, freq="150MHz", material="eps=3-0.5j", phi=PHI)
    assert np.abs(result.far_field - exact.far_field).max() < 0.03 * np.abs(exact.far_field).max()
    np.testing.assert_allclose(result.absorbed_power, exact.absorbed_power, rtol=0.05)
    assert result.magnetic_currents.shape == (2, len(result.triangles), 3)


def test_a_ground_acts_as_a_mirror(ball):
    lifted = ball.vertices + [0, 0, 0.5]
    both = es.Mesh(
        np.vstack([lifted, lifted * [1, 1, -1]]),
        np.vstack([ball.triangles, ball.triangles[:, ::-1] + len(lifted)]),
    )
    waves = {"freq": 200e6, "theta": 60, "phi": PHI, "pol": "v"}
    grounded = es.solve(es.Mesh(lifted, ball.triangles), ground=True, incident=(50, 0), **waves)
    direct, reflected = (es.solve(both, incident=(theta, 0), **waves).far_field for theta in (50, 130))
    np.testing.assert_allclose(grounded.far_field, direct + reflected, atol=1e-3)


def test_an_accuracy_is_met_and_estimated(tmp_path):
    result = es.solve(es.Mesh.sphere(0.3, 0.012), "300MHz", accuracy="0.1dB", phi=PHI)
    assert result.error_estimate_db <= 0.1 and result.error_db.shape == result.rcs_dbsm.shape
    assert mean_error(result, es.mie(0.3, freq="300MHz", phi=PHI)) < 0.1
    assert result.currents.shape[1] == len(result.mesh.triangles)
    result.save(tmp_path / "out")
    assert es.load(tmp_path / "out").error_estimate_db == pytest.approx(result.error_estimate_db, abs=1e-3)


def test_an_adaptive_sweep_images_the_specular_point(tmp_path):
    sweep = es.solve(
        es.Mesh.sphere(0.3, 0.045), "100:900:10MHz", monostatic=True, phi=0, adaptive=True, formulation="cfie"
    )
    assert 40 < sweep.interpolated.sum() < 81
    assert mean_error(sweep, es.mie(0.3, freq=sweep.freq, phi=0)) < 0.3
    sweep.save(tmp_path / "sweep")
    assert list(es.load(tmp_path / "sweep").interpolated) == list(sweep.interpolated)
    for image in (
        es.image(sweep),
        es.image(tmp_path / "sweep/rcs.csv"),
        es.image(es.load(tmp_path / "sweep")),
    ):
        profile = image.profile_dbsm[0, 0]
        assert image.range_resolution == pytest.approx(C / (2 * 800e6), rel=0.02)
        assert image.range[profile.argmax()] == pytest.approx(-0.3, abs=0.05)
        assert profile.max() == pytest.approx(10 * np.log10(np.pi * 0.3**2), abs=1)
    image.save(tmp_path / "image")
    assert (tmp_path / "image/profile.csv").exists()


def test_a_released_folder_loads_whole(root):
    folder = root / "tests/stored/1/old"
    result = es.load(folder)
    column = np.loadtxt(folder / "rcs.csv", delimiter=",", skiprows=1, usecols=6)
    np.testing.assert_allclose(result.rcs_dbsm.ravel(), column, atol=1e-3)
    assert result.summary["format_version"] == 1 and result.runs


def test_a_folder_resumes_without_solving_again(ball, tmp_path):
    first = es.solve(ball, [200e6, 300e6], phi=PHI, out=tmp_path / "out")
    again = es.solve(ball, [200e6, 300e6], phi=PHI, out=tmp_path / "out", resume=True, sector=(0, 30))
    np.testing.assert_array_equal(again.far_field, first.far_field)
    assert again.summary["seconds"]["solve"] == 0
    mean = 10 * np.log10((10 ** (first.rcs_dbsm[0, 0, 0, :4] / 10)).mean())
    assert again.summary["sectors"][0]["mean_dbsm"] == pytest.approx(mean, abs=1e-3)


def test_a_damaged_folder_is_refused(root, tmp_path):
    shutil.copytree(root / "tests/stored/1/old", tmp_path / "old")
    table = tmp_path / "old/rcs.csv"
    table.write_text(table.read_text()[:-30])
    with pytest.raises(es.FileError, match="not as a solve wrote it"):
        es.load(tmp_path / "old")


def test_results_show_themselves_convert_and_pickle():
    result = es.mie(0.3, freq=[1e8, 2e8], phi=PHI)
    assert "<img" in result._repr_html_()
    np.testing.assert_array_equal(result.plot().lines[0].get_ydata(), result.rcs_dbsm[0, 0, 0])
    assert result.to_xarray().rcs_dbsm.sel(freq=2e8, pol="H", theta=90, phi=30) == result.rcs_dbsm[1, 1, 0, 3]
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).rcs_dbsm, result.rcs_dbsm)
    assert es.mie(0.3, freq=1e8, theta=PHI, phi=PHI).plot().collections


def test_a_solver_of_ones_own_gets_the_series_from_the_system(ball):
    z = es.system(ball, "300MHz", phi=PHI)
    exact = es.mie(0.3, freq="300MHz", phi=PHI).rcs_dbsm[0]
    dense = z.toarray()
    for at, pol in enumerate(z.pol):
        assert np.abs(z.rcs_dbsm(np.linalg.solve(dense, z.rhs[at]), pol) - exact[at]).mean() < 0.2
    np.testing.assert_allclose(z.H @ z.rhs.T, dense.conj().T @ z.rhs.T, atol=1e-10)
    for x, info in (gmres(z, z.rhs[0], restart=500), es.krylov.bicor(z, z.rhs[0])):
        assert info == 0 and np.abs(z.rcs_dbsm(x) - exact[0]).mean() < 0.2


def test_a_comparison_counts_as_scipy_does():
    ball = es.Mesh.sphere(0.3, edge=0.1)
    comparison = es.compare(ball, "300MHz", solvers=["cors", "gmres:0"], tol=1e-5)
    z = es.system(ball, "300MHz")
    steps = []
    gmres(z, z @ np.ones(z.shape[0]), restart=500, callback=steps.append, callback_type="pr_norm")
    assert comparison.runs[1].iterations == pytest.approx(len(steps), abs=1)
    assert "CORS" in repr(comparison) and len(comparison.plot().lines) == 2


def test_a_system_works_in_a_forked_child(ball):
    z = es.system(ball, "300MHz", pol="v")
    expected = z @ z.rhs[0]
    receiver, sender = multiprocessing.Pipe()
    with warnings.catch_warnings():
        # Newer Pythons warn of any fork from a process with threads.
        warnings.simplefilter("ignore", DeprecationWarning)
        child = multiprocessing.get_context("fork").Process(
            target=lambda: sender.send(z @ z.rhs[0]), daemon=True
        )
        child.start()
    assert receiver.poll(60)
    np.testing.assert_allclose(receiver.recv(), expected)
    np.testing.assert_array_equal(z @ z.rhs[0], expected)


def test_conductors_layers_and_tables_are_those_of_the_command_line(ball, tmp_path):
    copper = es.solve(ball, "300MHz", material="sigma=5.8e7", solver="cors", phi=PHI)
    assert mean_error(copper, es.mie(0.3, freq="300MHz", phi=PHI)) < 0.2

    table = tmp_path / "ram.csv"
    table.write_text("freq_ghz,eps_r,tand,batch\n0.1,20,0.1,1\n1,20,0.1,1\n")
    exact = es.mie(
        [0.297, 0.298, 0.3], freq="300MHz", material=["pec", "eps=12,mu=2-1j", "eps=20-2j"], phi=PHI
    )
    stack = f"coating=1mm,eps=12,mu=2-1j+coating=2mm,{table}"
    with pytest.warns(es.EfieWarning, match="batch"):
        assert mean_error(es.mie(0.3, freq="300MHz", material=stack, phi=PHI), exact) < 0.05
    with pytest.warns(es.EfieWarning, match="batch"):
        assert mean_error(es.solve(ball, "300MHz", material=stack, phi=PHI), exact) < 0.2


def test_mirror_planes_are_used_unasked_and_change_nothing():
    ball = es.Mesh.sphere(0.3, edge=0.1)
    split, whole = (es.solve(ball, "300MHz", incident=(50, 20), phi=PHI, symmetry=s) for s in ("auto", "off"))
    assert split.runs[0].details["mirror_planes"] == 3 and "mirror_planes" not in whole.runs[0].details
    assert mean_error(split, whole) < 1e-3
    assert split.currents.shape == whole.currents.shape


def test_a_declared_plane_mirrors_the_positive_half_and_warns():
    ball = es.Mesh.sphere(0.3, edge=0.1)
    egg = es.Mesh(ball.vertices * np.where(ball.vertices[:, 1:2] < 0, [1.02, 1, 1], 1), ball.triangles)
    with pytest.warns(es.EfieWarning, match="declared mirror plane"):
        mirrored = es.solve(egg, "300MHz", phi=PHI, symmetry="y")
    assert mean_error(mirrored, es.solve(ball, "300MHz", phi=PHI)) < 0.02
