import pickle

import meshio
import numpy as np
import pytest
import trimesh

import efie_solve as es


def two_cubes():
    """Unit cubes that overlap by half."""
    cube = trimesh.creation.box()
    vertices = np.vstack([cube.vertices, cube.vertices + [0.5, 0, 0]])
    return vertices, np.vstack([cube.faces, cube.faces + 8]), ["a"] * 12 + ["b"] * 12


@pytest.mark.filterwarnings("ignore::efie_solve.EfieWarning")
def test_arrays_are_joined_and_remeshed_with_their_parts():
    vertices, triangles, parts = two_cubes()
    apart = es.Mesh(np.asfortranarray(vertices * 1000, np.float32), triangles, parts, unit="mm", join="off")
    assert (apart.health().bodies, apart.health().area) == (2, pytest.approx(12))
    fine = apart.joined().remeshed("lambda/10", freq="300MHz")
    health = fine.health()
    assert (health.closed_bodies, health.area) == (1, pytest.approx(8))
    assert health.edge_lengths[1] == pytest.approx(0.1, rel=0.15)
    assert set(fine.parts) == {"a", "b"} and fine.unknowns == 1.5 * len(fine.triangles)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fine)).vertices, fine.vertices)


def test_meshes_of_other_packages_are_taken(tmp_path):
    ball = trimesh.creation.icosphere(2)
    assert es.Mesh.read(ball).health().area == pytest.approx(ball.area)
    assert es.Mesh.read(meshio.Mesh(ball.vertices, [("triangle", ball.faces)])).unknowns == len(
        ball.edges_unique
    )
    es.Mesh.read(ball, scale=2).write(tmp_path / "ball.ply")
    assert trimesh.load(tmp_path / "ball.ply").area == pytest.approx(4 * ball.area)


def test_a_material_goes_to_the_part_that_is_named(ball):
    vertices = np.vstack([ball.vertices, ball.vertices + [0, 0, 1]])
    triangles = np.vstack([ball.triangles, ball.triangles + len(ball.vertices)])
    pair = es.Mesh(vertices, triangles, np.repeat(["metal", "air"], len(ball.triangles)))
    result = es.solve(pair, 2e8, material={"air": "eps=1.0001"}, phi=0)
    np.testing.assert_allclose(result.rcs_dbsm, es.mie(0.3, freq=2e8, phi=0).rcs_dbsm, atol=0.2)


@pytest.mark.parametrize(
    ("vertices", "triangles", "error", "words"),
    [
        (np.zeros((3, 2)), [[0, 1, 2]], ValueError, "vertices"),
        (np.eye(3), [[0, 1]], ValueError, "triangles"),
        (np.eye(3), [[0, 1, 3]], ValueError, "from 0"),
        (np.eye(3), [[0, 1, -1]], ValueError, "from 0"),
        (np.eye(3), [[0.0, 1.0, 2.0]], TypeError, "whole numbers"),
        (np.eye(3) * np.nan, [[0, 1, 2]], ValueError, "finite|NaN|number"),
        (np.eye(3), np.zeros((0, 3), int), ValueError, "triangle"),
    ],
)
def test_bad_arrays_are_refused(vertices, triangles, error, words):
    with pytest.raises(error, match=words):
        es.Mesh(vertices, triangles)
