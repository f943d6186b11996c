"""CAD files, poses, job files and exports."""

import csv
import pathlib
import subprocess
import sys

import numpy as np
import pytest
import scipy.io
import xarray

import efie_solve as es

STORED = pathlib.Path(__file__).parents[2] / "tests" / "stored"


def command(*arguments, **options):
    subprocess.run([sys.executable, "-m", "efie_solve", *map(str, arguments)], check=True, **options)


@pytest.mark.filterwarnings("ignore:.*monostatic holds 6 results that did not converge")
@pytest.mark.parametrize("name", ["1/fin-rcs", "5e06495/plain", "5e06495/monostatic", "5e06495/adaptive"])
def test_scipy_and_xarray_read_back_the_tables_values(name, tmp_path):
    es.export(STORED / name, tmp_path / "out.mat")
    command("export", STORED / name, "--to", "nc", "-o", tmp_path / "out.nc")
    mat = scipy.io.loadmat(tmp_path / "out.mat")
    with (STORED / name / "rcs.csv").open() as table, xarray.open_dataset(tmp_path / "out.nc") as data:
        assert data.rcs_dbsm.units == "dBsm" and data.freq_hz.units == "Hz"
        for row in csv.DictReader(table):
            place = {key: row[key] if key == "pol" else float(row[key]) for key in data.rcs_dbsm.dims}
            at = tuple(list(mat[key].ravel()).index(value) for key, value in place.items())
            field = [complex(float(row[f"{e}_re"]), float(row[f"{e}_im"])) for e in ("e_theta", "e_phi")]
            assert mat["rcs_dbsm"][at] == data.rcs_dbsm.sel(place) == float(row["rcs_dbsm"])
            assert list(mat["s"][at]) == list(data.s.sel(place).values @ [1, 1j]) == field
    assert mat["rcs_dbsm"].shape == es.load(STORED / name).rcs_dbsm.shape


def test_poses_follow_the_order_of_the_keywords():
    box = es.Mesh.box([0.2, 0.2, 0.2], edge=0.1)
    first = es.solve(box, 1e8, translate="1,0,0", rotate="z:90").mesh.vertices.mean(axis=0)
    second = es.solve(box, 1e8, rotate=["z:90"], translate="1,0,0").mesh.vertices.mean(axis=0)
    assert np.allclose([first, second], [[0, 1, 0], [1, 0, 0]])
    with pytest.raises(TypeError, match="translate"):
        es.solve(box, 1e8, translate=(1, 0, 0))


def test_a_solve_of_a_file_writes_a_job_that_the_command_repeats(tmp_path):
    es.Mesh.box([0.4, 0.3, 0.2], edge=1).write(tmp_path / "box.stl")
    options = {"remesh": "lambda/10", "phi": [0, 30], "material": 3 - 0.1j, "rotate": "x:20", "max_iter": 90}
    es.solve(tmp_path / "box.stl", [1e8, 2e8], out=tmp_path / "first", sector=(0, 30), **options)
    command("run", tmp_path / "first" / "job.toml", "--out", tmp_path / "again")
    assert (tmp_path / "again" / "rcs.csv").read_text() == (tmp_path / "first" / "rcs.csv").read_text()


def test_a_step_file_is_meshed_for_the_solve_by_the_packages_own_gmsh(tmp_path, monkeypatch):
    write = "import gmsh; gmsh.initialize(); o = gmsh.model.occ; o.addSphere(0, 0, 0, 300); o.synchronize()"
    subprocess.run([sys.executable, "-c", f"{write}; gmsh.write('ball.step')"], cwd=tmp_path, check=True)
    monkeypatch.setenv("PATH", str(tmp_path))
    exact = es.mie(0.3, freq=3e8).rcs_dbsm
    plain = es.solve(es.Mesh.read(tmp_path / "ball.step"), 3e8)
    assert plain.mesh.unknowns < 5000 and np.abs(plain.rcs_dbsm - exact).mean() < 0.1
    assert np.abs(es.solve(tmp_path / "ball.step", 3e8, accuracy=0.05).rcs_dbsm - exact).mean() < 0.05
