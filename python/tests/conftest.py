import pathlib
import signal
import subprocess
import sys

import matplotlib
import pytest

import efie_solve as es

matplotlib.use("agg")
# A shell's background job ignores Ctrl-C, and so would its children. The solves that tests interrupt would run on.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="session")
def root():
    return pathlib.Path(__file__).parents[2]


@pytest.fixture(scope="session")
def ball():
    return es.Mesh.sphere(0.3, edge=0.06)


@pytest.fixture
def command(tmp_path):
    """Runs the installed `efie-solve` in the test's folder."""

    def run(words, status=0):
        program = pathlib.Path(sys.executable).with_name("efie-solve")
        done = subprocess.run(
            [program, *words.split()], cwd=tmp_path, check=False, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        return done

    return run
