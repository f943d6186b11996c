import pickle
import subprocess
import sys

import numpy as np
import pytest
import scipy.special

import efie_solve as es

ARM = {"translate": "0.4,0,0", "spin": "z:600", "time": np.arange(32) / 320, "monostatic": True, "phi": 0}


def test_a_ball_on_an_arm_has_a_time_axis_and_bessel_lines(tmp_path):
    result = es.solve(es.Mesh.sphere(0.06, edge=0.02), [200e6, 299792458], **ARM)
    assert result.dims[-1] == "time" and result.rcs_dbsm.shape == (2, 2, 1, 1, 32)
    spectra = es.doppler(result)
    orders = np.arange(1, 6)
    lines = spectra.level_dbsm[0, 16 + orders] - result.rcs_dbsm[1, 0, 0, 0].mean()
    assert np.allclose(spectra.doppler_hz[16 + orders], 10 * orders)
    assert np.allclose(10 ** (lines / 20), abs(scipy.special.jv(orders, 4 * np.pi * 0.4)), atol=2e-3)

    result.save(tmp_path / "ball-rcs")
    loaded = es.load(tmp_path / "ball-rcs")
    assert np.allclose(loaded.far_field, result.far_field) and np.array_equal(loaded.time, result.time)
    assert np.allclose(es.doppler(loaded).level_dbsm[:, 10:22], spectra.level_dbsm[:, 10:22])
    assert pickle.loads(pickle.dumps(result)).to_xarray().sizes["time"] == 32
    assert result.plot().get_xlabel() == spectra.plot().get_xlabel() == "time (s)"
    with pytest.raises(ValueError, match="stands still"):
        es.image(result)


def test_the_example_drone_spins(root, tmp_path):
    subprocess.run([sys.executable, root / "python/examples/drone.py"], cwd=tmp_path, check=True)
    spins = ["prop1:z:6000@0.15,0,0", "prop2:z:-6000@0,0.15,0"]
    with pytest.warns(es.EfieWarning, match="joined"):
        result = es.solve(
            tmp_path / "drone.obj", "1GHz", remesh=0.02, spin=spins, time="0:1ms:0.5ms", out=tmp_path / "out"
        )
    assert result.converged and result.rcs_dbsm.shape == (1, 2, 1, 721, 3)
    assert "prop2:z:-6000" in (tmp_path / "out/job.toml").read_text()
