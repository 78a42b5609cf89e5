import os
import subprocess
import sys

import pytest

from ..cases import ROOT


@pytest.mark.slow
def test_the_benchmarks_give_right_answers_and_a_page_at_a_small_size(tmp_path):
    command = [sys.executable, "-m", "bench", "--page", tmp_path]
    environment = os.environ | {"BENCH_SHRINK": "9"}
    done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-4000:] + done.stderr[-2000:]
    assert "| kronecker |" in (tmp_path / "performance.md").read_text("utf-8")
    assert "| random, 1,000 |" in (tmp_path / "everyday.md").read_text("utf-8")
    assert "| Boruvka" in (tmp_path / "papers.md").read_text("utf-8")
    assert "| components, road |" in (tmp_path / "scaling.md").read_text("utf-8")
    assert "| rolled sheet" in (tmp_path / "lengths-performance.md").read_text("utf-8")
    assert "| town |" in (tmp_path / "maps.md").read_text("utf-8")
    assert "vs SciPy" in done.stdout
