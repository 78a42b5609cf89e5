"""Machine code loads without numba, and never runs if damaged, stale or for another CPU."""

import json
import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import pbfs_xp
import pbfs_xp_numba
import pbfs_xp_numpy
from pbfs_xp._native import cpu, store

#: The cheapest call that needs a kernel. It prints the result, and whether it had to compile.
SYMMETRY = """
import json, sys, numpy as np
from pbfs_xp._base.patterns import from_edges
from pbfs_xp.frontier import Adjacency
from pbfs_xp_numba._passes import checks
answer = checks.is_symmetric(Adjacency(from_edges(np.arange(2), np.arange(2)[::-1], 2)), 1)
print(json.dumps([answer, "numba" in sys.modules]))
"""
FAULTY = """
import os
from pbfs_xp._native.entries import entry
from pbfs_xp._native.kernels import operation
abort = operation(lambda code: os._exit(9))
@entry
def wrong(state: tuple[int]) -> int:
    return state.missing
@entry
def fatal(state: tuple[int]) -> None:
    abort()
@entry
def sound(state: tuple[int]) -> int:
    return state[0]
"""
COMPILED, LOADED = [True, True], [True, False]
prebuilt = pytest.mark.skipif(not store.PREBUILT.is_dir(), reason="installed without kernels")
x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="needs levels of CPU")


class Install:
    """A private copy of the packages, with no kernels at all."""

    def __init__(self, root):
        self.root = root
        for package in (pbfs_xp, pbfs_xp_numba, pbfs_xp_numpy):
            folder, ignored = Path(package.__file__).parent, ("__pycache__", "prebuilt")
            shutil.copytree(folder, root / folder.name, ignore=shutil.ignore_patterns(*ignored))

    def start(self, script=SYMMETRY, **variables):
        ours = {"PYTHONPATH": str(self.root), "XDG_CACHE_HOME": str(self.root / "user")}
        others = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", cpu.VARIABLE)}
        return subprocess.Popen(
            [sys.executable, "-c", script], cwd=self.root, env=others | ours | variables,
            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True,
        )  # fmt: skip

    def __call__(self, script=SYMMETRY, **variables):
        process = self.start(script, **variables)
        output, self.errors = process.communicate(timeout=400)
        assert process.returncode == 0, self.errors
        return json.loads(output or "null")

    def edit(self, file, old, new):
        text = (self.root / file).read_text()
        assert old in text
        (self.root / file).write_text(text.replace(old, new))

    def ship(self):
        """Turn the cached kernels into prebuilt ones."""
        (folder := self.root / "pbfs_xp/_native/prebuilt").mkdir(exist_ok=True)
        for path in list(self.root.rglob("*.kernel")):
            path.rename(folder / path.name)


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


@pytest.mark.slow
@prebuilt
def test_the_common_calls_never_import_numba(install):
    shutil.copytree(store.PREBUILT, install.root / "pbfs_xp/_native/prebuilt")
    install(
        """
import sys, numpy as np, pbfs_xp
from pbfs_xp import csgraph, generators
for graph in (generators.uniform(3000, 4), generators.kronecker(16), generators.torus(600)):
    for width in (np.int32, np.int64):
        matrix = graph.to_scipy()
        matrix.indptr, matrix.indices = matrix.indptr.astype(width), matrix.indices.astype(width)
        for given in (matrix, pbfs_xp.Graph(matrix, copy=False).prepare(backend="numba")):
            result = pbfs_xp.bfs(given, 1)
            assert result.backend == "numba"
            pbfs_xp.verify(given, 1, result)
            list(pbfs_xp.layers(given, 1))
            csgraph.breadth_first_order(given, 1, False)
            csgraph.connected_components(given)
            csgraph.dijkstra(given, indices=range(9), return_predecessors=True)
            pbfs_xp.distance_matrix(given, range(20))
            pbfs_xp.k_hop(given, 0, 2)
            pbfs_xp.find_path(given, 0, 1)
            pbfs_xp.measures.betweenness(given, samples=2)
            pbfs_xp.measures.closeness(given, range(40))
        csgraph.connected_components(matrix.tocoo())
loaded = {"numba", "scipy.sparse.csgraph", "cupy", "mpi4py", "pyarrow"} & set(sys.modules)
assert not loaded, loaded
""",
        **{k: v for k, v in os.environ.items() if k == cpu.VARIABLE},
    )


@pytest.mark.slow
def test_a_damaged_file_is_compiled_again(install):
    assert [install(), install()] == [COMPILED, LOADED]
    kernel = min(install.root.rglob("*.kernel"))
    sound = kernel.read_bytes()
    for damaged in (sound[:-99], sound[:200] + b"\xcc" * 64 + sound[264:]):
        kernel.write_bytes(damaged)
        assert install() == COMPILED
    assert install() == LOADED


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("pbfs_xp_numba/_passes/checks.py", "-pair if u > v else 0", "1"),
        (
            "pbfs_xp/_native/compiler/states.py",
            "context.cast(builder, value, span.dtype, span.item)",
            "builder.zext(builder.icmp_signed('>', value, value.type(0)), args[1].type) "
            "if span.dtype == types.int32 else value",
        ),
    ],
    ids=["kernel", "compiler"],
)
@pytest.mark.slow
def test_prebuilt_code_of_other_source_is_not_run(install, file, old, new):
    assert install() == COMPILED
    install.ship()
    install.edit("pbfs_xp/_plot.py", "Pictures", "Drawings")  # no kernel depends on it
    assert install() == LOADED
    install.edit(file, old, new)
    assert install() == [False, True]
    assert "its source has changed" in install.errors


def test_a_fingerprint_covers_callees_and_constants(monkeypatch):
    from pbfs_xp._native.kernels import fingerprint
    from pbfs_xp_numba._bfs import leader, top_down

    seen = [fingerprint(leader.perform.body)]
    monkeypatch.setattr(top_down, "BATCH", 7)
    seen.append(fingerprint(leader.perform.body))
    monkeypatch.setattr(top_down.claim, "digest", b"edited")
    seen.append(fingerprint(leader.perform.body))
    assert len(set(seen)) == 3


@x86
@pytest.mark.slow
def test_code_for_a_better_cpu_is_not_run(install):
    lacking = "import pbfs_xp._native.cpu as c; c._features = lambda: {'sse3'}\n" + SYMMETRY
    assert install(PBFS_XP_CPU="x86-64-v2") == COMPILED
    install.ship()
    assert install() == LOADED  # a lesser CPU's code runs here
    for kernel in list(install.root.rglob("*.kernel")):  # a name does not fool it
        shutil.copy(kernel, str(kernel).replace("x86-64-v2", "x86-64"))
    assert [install(lacking), install(NUMBA_CPU_NAME="generic")] == [COMPILED, LOADED]


@x86
@pytest.mark.slow
def test_losing_the_prebuilt_kernels_is_never_silent(install):
    assert (install(PBFS_XP_CPU="x86-64-v2"), install.errors) == (COMPILED, "")
    install.ship()
    assert install(NUMBA_CPU_NAME="generic") == COMPILED
    assert "built for x86-64-v2, and this CPU counts as x86-64)" in install.errors
    packed = shutil.make_archive(install.root.with_name("packed"), "zip", install.root)
    assert install(f"import sys; sys.path.insert(0, {packed!r})\n{SYMMETRY}") == COMPILED
    assert "zipped or left out" in install.errors


def prebuild(install, names, portable=False, **variables):
    """Of some entries of `FAULTY`. Returns the error, and the files that were built."""
    (install.root / "pbfs_xp_numba/_faulty.py").write_text(FAULTY)
    chosen = f"if x.name.endswith({names!r}))"
    install.edit(
        "pbfs_xp_numba/_prebuilding.py", 'if x.name.startswith(f"{__package__}."))', chosen
    )
    script = f"""
import json, os, pathlib, pbfs_xp._precompile
os.mkdir("built")
cause = None
try:
    pbfs_xp._precompile.prebuild(pathlib.Path("built"), {portable})
except RuntimeError as error:
    cause = str(error)
print(json.dumps([cause, os.listdir("built")]))
"""
    return install(script, **variables)


@pytest.mark.slow
def test_a_kernel_that_fails_to_build_costs_only_itself(install):
    cause, (kernel,) = prebuild(install, ("wrong", "fatal", "sound"))
    assert ("_faulty." in cause, "(and 1 more)" in cause, "sound" in kernel) == (True, True, True)


@x86
@pytest.mark.slow
def test_the_oldest_cpu_can_build_a_portable_wheel(install):
    cause, files = prebuild(install, ("_faulty.sound",), portable=True, NUMBA_CPU_NAME="generic")
    assert cause is None
    assert {Path(file).stem.split("-", 2)[2] for file in files} == set(cpu.PORTABLE["x86_64"])


@x86
def test_a_level_needs_every_one_of_its_features(monkeypatch):
    everything = " ".join(cpu.X86_LEVELS.values()).split()
    monkeypatch.delenv(cpu.VARIABLE, raising=False)
    for missing, best in [(None, "-v4"), ("avx512vl", "-v3"), ("bmi2", "-v2"), ("popcnt", "")]:
        monkeypatch.setattr(cpu, "_features", lambda missing=missing: set(everything) - {missing})
        assert cpu.levels.__wrapped__()[0] == f"x86-64{best}"
    monkeypatch.setenv(cpu.VARIABLE, "x86-64-v3")
    with pytest.raises(ValueError, match=r"can run only x86-64$"):
        cpu.levels.__wrapped__()


@pytest.mark.slow
def test_no_writable_cache(install):
    # A file in the folder's place stops even the superuser.
    (place := install.root / "pbfs_xp/_native/__pycache__").touch()
    assert [install(), install()] == [COMPILED, LOADED]  # in the user's own folder
    assert install(XDG_CACHE_HOME=str(place)) == COMPILED


@pytest.mark.slow
def test_several_processes_start_cold_at_once(install):
    cache = {"NUMBA_CACHE_DIR": str(install.root / "cache")}
    started = [install.start(**cache) for _ in range(4)]
    assert [json.loads(process.communicate()[0])[0] for process in started] == [True] * 4
    assert {x.suffix for x in (install.root / "cache").rglob("*") if x.is_file()} == {".kernel"}
    assert install(**cache) == LOADED


AUTO = """
import json, sys, warnings, numpy as np, pbfs_xp
from pbfs_xp import csgraph
from pbfs_xp import _tuning
from pbfs_xp._backends import auto
warnings.simplefilter("always")
path = pbfs_xp.generators.band(300_000, 1)
"""


@pytest.mark.slow
def test_without_kernels_auto_answers_at_once_and_compiles_when_it_has_paid(install):
    script = """
from pbfs_xp_numpy._search import LayerSearch
LayerSearch.advance = None  # it would be called for each layer
result = pbfs_xp.bfs(path, [0, 299_999])
pbfs_xp.verify(path, [0, 299_999], result)
assert pbfs_xp.distance_matrix(path, [0, 1]).max() == 299_999
assert pbfs_xp.k_hop(path, 0, 10**6).nnz == 299_999
assert len(csgraph.breadth_first_order(path.to_scipy(), 0)[0]) == 300_000
edges = path.to_scipy().tocoo()
assert csgraph.connected_components(edges)[0] == 1
before = "numba" in sys.modules
_tuning.COMPILE_SECONDS = auto._spent
assert csgraph.connected_components(edges)[0] == 1
print(json.dumps([result.backend, before, "numba" in sys.modules]))
"""
    assert install(AUTO + script) == ["numpy", False, True]
    assert not install.errors


@pytest.mark.parametrize("broken", ["numba", "llvmlite"])
@pytest.mark.slow
def test_a_compiler_that_cannot_load_is_mentioned_once(install, broken):
    (install.root / f"{broken}.py").write_text("raise ImportError('needs another NumPy')")
    script = """
_tuning.COMPILE_SECONDS = 0
print(json.dumps([pbfs_xp.bfs(path, 0).backend for _ in range(2)]))
try:
    pbfs_xp.bfs(path, 0, backend="numba")
except RuntimeError as error:
    sys.exit("numba back end cannot run" not in str(error))
sys.exit(1)
"""
    assert install(AUTO + script) == ["numpy", "numpy"]
    assert install.errors.count("needs another NumPy") == 1


def test_with_the_compiler_turned_off_auto_is_silent(install):
    script = AUTO + "print(json.dumps(pbfs_xp.bfs(path, 0).backend))"
    assert (install(script, NUMBA_DISABLE_JIT="1"), install.errors) == ("numpy", "")


def test_a_terminal_is_told_of_a_compilation(monkeypatch, capsys):
    from pbfs_xp._native.waiting import compiling

    for terminal in (False, True):
        monkeypatch.setattr(sys.stderr, "isatty", lambda terminal=terminal: terminal)
        with compiling("a kernel"):
            assert ("compiling a kernel" in capsys.readouterr().err) == terminal
