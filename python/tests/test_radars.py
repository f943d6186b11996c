"""Polarisations, several incident waves, a finite range and a lossy ground."""

import numpy as np
import pytest

import efie_solve as es


def test_a_spheres_circular_echo_is_cross_polar_in_results_files_plots_and_images(ball, tmp_path):
    result = es.solve(ball, "300:340:10MHz", monostatic=True, phi=[0, 5, 10], pol="circular")
    assert result.pol == ("RHC", "LHC")
    assert np.all(result.rcs_cross_dbsm > result.rcs_dbsm + 40)
    exact = es.mie(0.3, freq="300:340:10MHz", monostatic=True, phi=[0, 5, 10])
    np.testing.assert_allclose(result.rcs_cross_dbsm, exact.rcs_dbsm, atol=0.4)
    result.save(tmp_path / "round")
    loaded = es.load(tmp_path / "round")
    assert loaded.pol == result.pol
    np.testing.assert_allclose(loaded.rcs_cross_dbsm, result.rcs_cross_dbsm, atol=1e-5)
    assert result.plot() is not None
    assert es.image(result, cross_polar=True).plot() is not None


def test_several_incident_waves_are_each_wave_alone(ball, tmp_path):
    options = {"freq": "300MHz", "phi": "0:180:30", "pol": "30deg"}
    both = es.solve(ball, incident=[(90, 0), (50, 20)], **options)
    assert both.incidents == ((90, 0), (50, 20))
    alone = es.solve(ball, incident=(50, 20), **options)
    np.testing.assert_allclose(both.far_field[:, 1], alone.far_field[:, 0], atol=1e-4)
    both.save(tmp_path / "both")
    assert es.load(tmp_path / "both").incidents == both.incidents


def test_a_ground_of_air_changes_nothing_at_a_range(ball):
    options = {
        "freq": "300MHz",
        "monostatic": True,
        "theta": 60,
        "phi": 0,
        "translate": "0,0,0.4",
        "range": 2,
    }
    over_air = es.solve(ball, ground_material="eps=1.000001", **options)
    np.testing.assert_allclose(over_air.rcs_dbsm, es.solve(ball, **options).rcs_dbsm, atol=0.01)


def test_a_hull_under_water_is_refused_or_clipped(ball):
    options = {"freq": "300MHz", "monostatic": True, "theta": 60, "phi": 0, "translate": "0,0,0.1"}
    with pytest.raises(ValueError, match="clip"):
        es.solve(ball, ground_material="eps=80,sigma=4", **options)
    on_copper = es.solve(ball, ground_material="eps=1,sigma=5.8e7", clip=True, **options)
    on_metal = es.solve(ball, ground=True, clip=True, **options)
    np.testing.assert_allclose(on_copper.rcs_dbsm, on_metal.rcs_dbsm, atol=0.02)
