import json
import os
import subprocess
import sys
import zipfile

import pytest

from ..cases import ROOT

pytestmark = pytest.mark.slow
PYTHON = [sys.executable, "-m"]


def installed(folder, **variables):
    """Build a wheel and install it. Returns its name, its files, and a way to run it."""
    build = [*PYTHON, "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, env=os.environ | variables, check=True)
    (wheel,) = folder.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        names = archive.namelist()
    install = [
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-index",
        "--target",
        folder / "site",
        wheel,
    ]
    subprocess.run([*PYTHON, *install], check=True)

    def run(*arguments):
        ours = {"PYTHONPATH": str(folder / "site"), "NUMBA_CACHE_DIR": str(folder / "cache")}
        command = [*PYTHON, "pbfs_xp", *arguments, "--json"]
        done = subprocess.run(
            command, cwd=folder, env=os.environ | ours, text=True, capture_output=True, check=True
        )
        return json.loads(done.stdout), done.stderr

    return wheel.name, names, run


def test_the_wheel_searches_outside_the_checkout_with_its_own_kernels(tmp_path):
    name, names, run = installed(tmp_path)
    packages = {name.split("/")[0] for name in names if ".dist-info" not in name}
    assert packages == {"pbfs_xp", *(f"pbfs_xp_{x}" for x in ("numpy", "numba", "cupy", "mpi"))}
    assert {"pbfs_xp/py.typed", "pbfs_xp_cupy/bfs.cu", "pbfs_xp_cupy/order.cu"} <= set(names)
    assert any(name.endswith("LICENSE") for name in names)
    assert not name.endswith("any.whl")
    report, _ = run("bfs", "hypercube:4", "--verify")
    assert (report["level_sizes"], report["backend"]) == ([1, 4, 6, 4, 1], "numba")
    kernels = run("backends")[0]["numba"]["kernels"]
    assert (kernels["search, 64-bit"], kernels["forests, mixed"]) == (True, False)
    assert not (tmp_path / "cache").exists()


TYPED_PROGRAM = """
from typing import assert_type
import numpy as np
from numpy.typing import NDArray
import pbfs_xp
from pbfs_xp.typing import GraphLike, Successors, Work

def relax(v: int, work: Work, depths: NDArray[np.int64]) -> None:
    for u in work.neighbours(v):
        if work.lower(depths, u, depths[v] + 1):
            work.activate(u)

def ring(s: int, work: Successors[int], size: int) -> None:
    work.add((s + 1) % size)

def hops(graph: GraphLike) -> NDArray[np.int32]:
    return pbfs_xp.bfs(graph, [0, 1], direction="top-down").distances

graph = pbfs_xp.generators.torus(9)
hops(graph), hops(np.eye(2)), hops([[0, 1], [1, 0]])
assert_type(pbfs_xp.measures.closeness(graph), NDArray[np.float64])
pbfs_xp.for_each(graph, 0, relax, np.arange(81))
pbfs_xp.explore(0, ring, 5)
"""


def test_a_typed_program_passes_mypy_against_the_wheel(tmp_path):
    pytest.importorskip("mypy")
    installed(tmp_path, PBFS_XP_PREBUILD="0")
    mistakes = 'pbfs_xp.bfs(graph, 0, direction="up")\npbfs_xp.bfs("roads.csv", 0)\n'
    (tmp_path / "right.py").write_text(TYPED_PROGRAM)
    (tmp_path / "wrong.py").write_text(TYPED_PROGRAM + mistakes)
    done = subprocess.run(
        [*PYTHON, "mypy", "--strict", "right.py", "wrong.py"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        text=True,
        capture_output=True,
    )
    errors = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert [line.partition(":")[0] for line in errors] == ["wrong.py"] * 2, done.stdout
    assert 'Argument "direction"' in errors[0]


def test_prebuilding_can_be_skipped(tmp_path):
    name, names, run = installed(tmp_path, PBFS_XP_PREBUILD="0")
    assert name.endswith("py3-none-any.whl")
    assert not any("prebuilt" in name for name in names)
    report, errors = run("bfs", "hypercube:4", "--verify")
    assert (report["backend"], errors) == ("numpy", "")


def test_an_install_whose_build_failed_works_and_says_so(tmp_path):
    _, _, run = installed(tmp_path, PBFS_XP_CPU="abacus")
    for kernel in (tmp_path / "site").rglob("*.kernel"):  # those that the checkout had already
        kernel.unlink()
    report, errors = run("bfs", "hypercube:4", "--verify")
    assert (report["backend"], errors.count("PBFS_XP_CPU is 'abacus'")) == ("numpy", 1)
    assert errors.startswith("warning: pbfs-xp")
    assert errors.count("\n") == 1
    assert "abacus" in run("backends")[0]["numba"]["build_failure"]


def test_compile_leaves_nothing_to_wait_for():
    subprocess.run([*PYTHON, "pbfs_xp", "compile"], check=True)
    report = json.loads(subprocess.check_output([*PYTHON, "pbfs_xp", "backends", "--json"]))
    assert set(report["numba"]["kernels"].values()) == {True}
