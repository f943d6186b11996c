"""Errors, warnings, progress and stopping."""

import _thread
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import efie_solve as es


@pytest.mark.parametrize(
    ("keywords", "error", "words"),
    [
        ({"freq": np.nan}, ValueError, "freq"),
        ({"freq": "5 parsecs"}, ValueError, "freq"),
        ({"freq": [[1e8]]}, ValueError, "freq"),
        ({"phi": [0, np.nan]}, ValueError, "phi|angle"),
        ({"phi": []}, ValueError, "0 directions"),
        ({"incident": 90}, ValueError, "incident"),
        ({"solver": "magic"}, ValueError, "solver.*cors"),
        ({"tol": 2}, ValueError, "tol"),
        ({"max_iter": -1}, ValueError, "max_iter"),
        ({"max_iter": "many"}, TypeError, "max_iter"),
        ({"near_field": [1, 2, 3]}, ValueError, "near_field"),
        ({"material": {"wing": "zs=50"}}, ValueError, "wing"),
        ({"solver": "direct", "operator": "mlfma"}, ValueError, 'operator="dense"'),
        ({"max_memory": "2MB"}, MemoryError, "max_memory="),
        ({"threads": 0}, ValueError, "threads"),
    ],
)
def test_errors_are_of_the_fitting_kind_and_in_pythons_names(ball, keywords, error, words):
    with pytest.raises(error, match=words) as raised:
        es.solve(ball, **{"freq": 3e8} | keywords)
    assert "--" not in str(raised.value)


def test_files_raise_os_errors(ball, tmp_path):
    with pytest.raises(FileNotFoundError):
        es.Mesh.read(tmp_path / "missing.stl")
    (tmp_path / "rcs.csv").write_text("mine")
    with pytest.raises(es.FileError):
        es.Mesh.read(tmp_path / "rcs.csv")
    with pytest.raises(FileExistsError):
        es.mie(freq=1e8).save(tmp_path)
    assert (tmp_path / "rcs.csv").read_text() == "mine"


def test_doubts_are_warnings_at_the_callers_line(ball):
    with pytest.warns(es.EfieWarning) as caught:
        es.solve(ball, "2GHz", phi=0)
    assert (caught[0].message.kind, caught[0].filename) == ("coarse_mesh", __file__)
    assert 'remesh="lambda/10"' in str(caught[0].message)
    with pytest.warns(es.ConvergenceWarning, match="max_iter="):
        assert not es.solve(ball, 3e8, solver="cors", precond="none", max_iter=2).converged


def test_an_exception_in_progress_stops_a_sweep_and_keeps_what_is_done(ball):
    def impatient(text, share):
        if text.startswith("[") and int(text[1 : text.index("/")]) > 2:
            raise ZeroDivisionError

    band = np.linspace(2e8, 3e8, 5000)
    with pytest.raises(ZeroDivisionError) as raised:
        es.solve(ball, band, phi=0, progress=impatient)
    partial = raised.value.partial
    assert 2 <= len(partial.freq) < len(band)
    np.testing.assert_allclose(partial.rcs_dbsm, es.mie(0.3, freq=partial.freq, phi=0).rcs_dbsm, atol=0.5)


def test_another_thread_runs_and_can_interrupt_a_solve(ball):
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        es.solve(ball, np.linspace(2e8, 3e8, 10_000), phi=0, solver="direct")
    assert es.solve(ball, 3e8, phi=0).converged


@pytest.mark.parametrize(
    "job",
    [
        "es.solve(es.Mesh.sphere(0.3, 0.05), '200:300:0.02MHz', phi=0, solver='direct')",
        "es.krylov.gmres(np.roll(np.eye(2000), 1, 0) + 1e-3, np.eye(2000)[0], rtol=0, restart=1999, maxiter=10**6)",
    ],
)
def test_ctrl_c_ends_a_script_as_python_does(job):
    script = f"import threading, efie_solve as es, numpy as np; threading.Timer(0.5, print, ['going']).start(); {job}"
    with subprocess.Popen(
        [sys.executable, "-uc", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.stderr.read().strip().endswith(b"KeyboardInterrupt")
    assert child.returncode == -signal.SIGINT
