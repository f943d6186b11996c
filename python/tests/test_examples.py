import os
import re
import subprocess
import sys

import pytest


def run(arguments, folder):
    environment = os.environ | {"MPLBACKEND": "agg"}
    return subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, check=True, capture_output=True, text=True
    )


@pytest.mark.parametrize("page", ["README.md", "docs/python.md", "docs/gradients.md"])
def test_the_manuals_examples_run_without_warnings(root, tmp_path, page):
    blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
    assert blocks and "Warning" not in run(["-c", "\n".join(blocks)], tmp_path).stderr


def test_the_papers_comparison_is_printed_and_plotted(root, tmp_path):
    assert "BiCGSTAB" in run([root / "python/examples/paper.py", "4"], tmp_path).stdout
    assert (tmp_path / "paper.png").read_bytes().startswith(b"\x89PNG")
