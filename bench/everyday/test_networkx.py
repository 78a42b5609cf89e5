"""The NetworkX back end against NetworkX. Each of our calls converts the graph anew."""

import subprocess
import sys
from collections.abc import Iterator

import networkx as nx
import pytest

from pbfs_xp._networkx import MEASURES, TRAVERSALS

from ..conftest import self_timed
from ..suite import scaled

pytestmark = self_timed
HEADLINE = [
    "betweenness_centrality",
    "closeness_centrality",
    "diameter",
    "average_shortest_path_length",
]
ARGUMENTS = {"has_path": (0, 9), "descendants_at_distance": (0, 2)}


@pytest.mark.parametrize("name", [*MEASURES, *TRAVERSALS])
def test_function(race, name):
    G = nx.barabasi_albert_graph(scaled(2000) + 20 * (scaled(2000) < 20), 4, seed=0)
    G = G.to_directed() if "weakly" in name else G
    whole = name in MEASURES or "connected" in name or "all_pairs" in name
    arguments, answers = ARGUMENTS.get(name, () if whole else (0,)), []

    def call(backend):
        G.__networkx_cache__.clear()
        answer = getattr(nx, name)(G, *arguments, backend=backend)
        return list(answer) if isinstance(answer, Iterator) else answer

    def check(answer):
        assert answer == answers[0] or answer == pytest.approx(answers[0])

    contenders = {
        "NetworkX": (lambda: call("networkx"), answers.append),
        "ours": (lambda: call("pbfs_xp"), check),
    }
    race(
        "networkx" if name in HEADLINE else "networkx, others", f"`{name}`", contenders, seconds=0.3
    )


SMALL_CALL = """
import importlib.metadata, sys, timeit
if sys.argv[1] == "absent":
    found = importlib.metadata.entry_points
    importlib.metadata.entry_points = lambda **o: [x for x in found(**o) if x.name != "pbfs_xp"]
import networkx as nx
assert ("pbfs_xp" in nx.config.backends) == (sys.argv[1] != "absent")
nx.config.backend_priority = ["pbfs_xp"] * (sys.argv[1] == "priority")
G = nx.path_graph(3)
print(min(timeit.repeat(lambda: nx.{call}, number=1000, repeat=int(sys.argv[2]))) / 1000)
"""


@pytest.mark.parametrize("call", ["is_connected(G)", "diameter(G)", "is_directed_acyclic_graph(G)"])
def test_small_call(race, call):
    """On 3 nodes. We serve the first two functions, and not the last."""
    command = [sys.executable, "-c", SMALL_CALL.format(call=call)]
    times = {
        how: float(subprocess.check_output([*command, how, str(1 + scaled(30))]))
        for how in ("absent", "installed", "priority")
    }
    race("small call", f"`{call}`", {"ours": (lambda: None, None)}, seconds=0, **times)


def test_import(race):
    """What `import networkx` loads of us, after the modules that it has loaded anyway."""
    command = [sys.executable, "-X", "importtime", "-c", "import networkx"]
    script = (
        "import typing, time; start = time.perf_counter()\n"
        "import pbfs_xp._networkx as ours; ours.info(); print(time.perf_counter() - start)"
    )
    assert "numpy" not in subprocess.run(command, capture_output=True, text=True).stderr
    times = [float(subprocess.check_output([sys.executable, "-c", script])) for _ in range(9)]
    race(
        "import",
        "added to `import networkx`",
        {"ours": (lambda: None, None)},
        seconds=0,
        added=min(times),
    )
