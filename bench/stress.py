"""Many verified searches with random options, beside a busy process: python -m bench.stress"""

import argparse
import subprocess
import sys
from collections import Counter

import numpy as np
from scipy.sparse import csgraph as scipy_csgraph

from pbfs_xp import Graph, bfs, csgraph, generators, layers, verify


def random_graph(rng: np.random.Generator) -> Graph:
    n, seed = int(2 ** rng.uniform(2, 16)), int(rng.integers(2**32))
    hubs = rng.integers(3, size=3 * n), rng.integers(n, size=3 * n)
    return rng.choice(
        [
            lambda: generators.uniform(n, int(rng.integers(1, 24)), seed=seed),
            lambda: generators.kronecker(n.bit_length() - 1, seed=seed),
            lambda: generators.rmat(n.bit_length() - 1, seed=seed),
            lambda: generators.hypercube(n.bit_length() - 1),
            lambda: generators.torus(int(n**0.5)),
            lambda: generators.tree(n),
            lambda: generators.bipartite_band(n // 8 + 2, int(rng.integers(1, 60))),
            lambda: Graph.from_edges(*hubs, directed=False),
        ]
    )()


def stress(searches: int, seed: int) -> Counter:
    rng, seen = np.random.default_rng(seed), Counter()
    while seen["searches"] < searches:
        graph = random_graph(rng)
        for _ in range(10):
            sources = rng.integers(graph.n_vertices, size=rng.integers(1, 4))
            options = {
                "threads": int(rng.integers(1, 17)),
                "adaptive": rng.random() < 0.2,
                "claim": str(rng.choice(["race", "cas"])),
                "direction": str(rng.choice(["auto", "top-down", "top-down", "bottom-up"])),
                "grain_size": int(2 ** rng.uniform(0, 10)),
                "max_depth": int(rng.integers(6)) if rng.random() < 0.2 else None,
            }
            result = bfs(graph, sources, backend="numba", trace=True, **options)
            try:
                verify(graph, sources, result)
            except ValueError as error:
                raise AssertionError(f"{graph} from {sources} with {options}") from error
            seen.update(
                searches=1,
                vertices=int(result.level_sizes.sum()),
                duplicates=sum(layer.duplicates for layer in result.trace),
            )
        walk = layers(graph, sources, backend="numba", **options | {"direction": "auto"})
        assert [len(layer) for layer in walk] == result.level_sizes.tolist()
        ours = csgraph.breadth_first_order(graph, sources[0], backend="numba")
        theirs = scipy_csgraph.breadth_first_order(graph.to_scipy(), sources[0])
        assert all(map(np.array_equal, ours, theirs))
    return seen


def huge() -> None:
    """A graph of more than 2^31 stored edges, which needs about 9 GiB."""
    n, degree = 2**21 + 2**13, 1024
    steps = np.random.default_rng(0).integers(n, size=degree // 2, dtype=np.int32)
    steps, indices = np.append(steps, n - steps), np.empty((n, degree), np.int32)
    for low in range(0, n, 4096):
        indices[low : low + 4096] = (
            np.arange(low, low + 4096, dtype=np.int32)[:, None] + steps
        ) % n
    graph = Graph.from_csr(np.arange(n + 1) * degree, indices.ravel(), copy=False)
    for direction in ("top-down", "auto"):
        result = bfs(graph.prepare(), n - 1, direction=direction)
        verify(graph, n - 1, result)
        print(graph, direction, result.level_sizes, "verified")
    order, _ = csgraph.breadth_first_order(graph, n - 1)
    assert len(order) == n
    assert (np.diff(result.distances[order]) >= 0).all()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--searches", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--huge", action="store_true", help=huge.__doc__)
    arguments = parser.parse_args()
    if arguments.huge:
        sys.exit(huge())
    spin = "import os\nparent = os.getppid()\nwhile os.getppid() == parent: pass"
    with subprocess.Popen([sys.executable, "-c", spin]) as neighbour:
        try:
            print("verified:", dict(stress(arguments.searches, arguments.seed)))
        finally:
            neighbour.kill()
