"""SciPy's breadth-first order, its tree, and weak components."""

from typing import Any

import numpy as np
from scipy import sparse

from .._backends import auto, registry
from .._backends.offers import SmallGraphs, offers, required
from .._base import checks, patterns
from .._base.originals import scipys
from .._base.patterns import CSR, Array, on_host
from .._graph import matrices
from .._graph.building import passes
from .._tuning import TINY
from ..frontier import Backend
from ._input import Input, is_tiny_and_sound, start_vertex

_FLOAT64 = np.dtype(np.float64)
_INTEGERS = (int, np.integer)


def breadth_first_order(
    csgraph: Any,
    i_start: Any,
    directed: bool = True,
    return_predecessors: bool = True,
    *,
    backend: str = "auto",
    threads: int | None = None,
) -> Any:
    """As `scipy.sparse.csgraph.breadth_first_order`, element for element.

    >>> matrix = Graph.from_edges([0, 1], [1, 2], weights=[1.5, 2]).to_scipy()
    >>> csgraph.breadth_first_order(matrix, 1)[0].tolist()
    [1, 2]
    """
    usual = backend == "auto" and threads is None and isinstance(i_start, _INTEGERS)
    found = _usual_order(csgraph, int(i_start), directed) if usual else None
    found = found or _order(Input(csgraph, directed, backend, threads), i_start)
    return found if return_predecessors else found[0]


def _usual_order(matrix: Any, start: int, directed: bool) -> Any:
    """The usual call on a CSR matrix, in which microseconds count. Otherwise None."""
    if (rows := matrices.plain_rows(matrix)) is None or not 0 <= start < len(rows[0]) - 1:
        return None
    if len(rows[0]) + len(rows[1]) <= TINY:
        sound = registry.steered() is None and patterns.is_small_and_sound(*rows)
        return scipys("breadth_first_order")(matrix, start, directed) if sound else None
    # SciPy sorts the rows as it converts the values.
    sorts = matrix.data.dtype != _FLOAT64
    if not directed:
        return None
    return auto.if_compiled("small_graphs", _compiled_order, *rows, start, sorts)


def _compiled_order(engine: SmallGraphs, *arguments: Any) -> tuple[Array, Array] | None:
    return engine.bare_order(*arguments)


def _order(given: Input, i_start: Any) -> tuple[Array, Array]:
    start = start_vertex(i_start, given.n)

    def search(name: str, backend: Backend) -> tuple[Array, Array]:
        order = required(offers(backend).order(), name, "search in SciPy's order")
        return order(given.in_scipys_order(backend), start, given.threads)

    def by_scipy() -> tuple[Array, Array]:
        order, parents = given.ask_scipy("breadth_first_order", start, given.directed)
        return order, parents

    if given.suits_scipy():
        return by_scipy()
    return auto.run(given.backend, given.graph, search, fallback=by_scipy)


def breadth_first_tree(
    csgraph: Any,
    i_start: Any,
    directed: bool = True,
    *,
    backend: str = "auto",
    threads: int | None = None,
) -> Any:
    """As `scipy.sparse.csgraph.breadth_first_tree`. The tree has the fewest hops.

    Its edges keep a matrix's values, or a `Graph`'s lengths. Without lengths, they hold 1.

    >>> matrix = Graph.from_edges([0, 1], [1, 2], weights=[1.5, 2]).to_scipy()
    >>> csgraph.breadth_first_tree(matrix, 0).data.tolist()
    [1.5, 2.0]
    """
    if is_tiny_and_sound(csgraph, backend, threads):
        return _scipys_tree(csgraph, i_start, directed)
    given = Input(csgraph, directed, backend, threads)
    if sparse.issparse(csgraph) and given.suits_scipy():
        return _scipys_tree(given.on_host(), i_start, directed)
    tree = _tree(given, start_vertex(i_start, given.n))
    if hasattr(csgraph, "to_scipy_sparse"):
        return type(csgraph).from_scipy_sparse(tree, fill_value=csgraph.fill_value)
    is_old_class = sparse.issparse(csgraph) and not isinstance(csgraph, sparse.sparray)
    return sparse.csr_matrix(tree) if is_old_class else tree


def _scipys_tree(matrix: Any, i_start: Any, directed: bool) -> Any:
    tree = scipys("breadth_first_tree")(matrix, start_vertex(i_start, matrix.shape[0]), directed)
    tree.sort_indices()
    return tree


def _tree(given: Input, start: int) -> Any:
    edges = given.with_values()
    if given.is_matrix:
        given.graph = edges.pattern  # so that a CSC matrix is not converted again
    parents = on_host(_order(given, start)[1])
    children = np.flatnonzero(parents >= 0).astype(np.int32)
    parents[start] = start
    down, up = passes(edges.n_edges).tree_weights(edges, parents, given.threads)
    data = down[children]
    if not given.directed:  # an edge weighs the smaller of its directions that are not zero
        back = up[children]
        data = np.minimum(np.where(data == 0, np.inf, data), np.where(back == 0, np.inf, back))
    return sparse.csr_array((data, (parents[children], children)), shape=(given.n, given.n))


def connected_components(
    csgraph: Any,
    directed: bool = True,
    connection: str = "weak",
    return_labels: bool = True,
    *,
    backend: str = "auto",
    threads: int | None = None,
) -> Any:
    """As `scipy.sparse.csgraph.connected_components`. Strong components are SciPy's work.

    >>> csgraph.connected_components(np.eye(3))[1].tolist()
    [0, 1, 2]
    """
    weak = connection.lower() == "weak" or (connection.lower() == "strong" and not directed)
    if not weak:
        matrix = _for_strong_components(Input(csgraph, True, backend, threads))
        return scipys("connected_components")(matrix, directed, connection, return_labels)
    if is_tiny_and_sound(csgraph, backend, threads, TINY // 8):
        return scipys("connected_components")(csgraph, directed, connection, return_labels)
    found = _of_coo(csgraph, backend, threads) or _of_rows(Input(csgraph, False, backend, threads))
    return found if return_labels else found[0]


def _for_strong_components(given: Input) -> Any:
    """Before SciPy 1.18, its search for them never ends on a repeated entry."""
    matrix = given.matrix
    csr = CSR(matrix.indptr, matrix.indices[: matrix.indptr[-1]])
    if matrices.SCIPY_1_18 or not passes(given.entries).has_repeats(csr, given.threads):
        return matrix
    summed = matrix.copy()
    summed.has_canonical_format = summed.has_sorted_indices = False  # the flags may be stale
    summed.sum_duplicates()
    return summed


def _of_coo(matrix: Any, backend: str, threads: int | None) -> tuple[int, Array] | None:
    """Straight from the two arrays of a COO matrix. None for any other, and for a corrupt one."""
    if not sparse.issparse(matrix) or matrix.format != "coo":
        return None
    checks.optional_count(threads, "threads", 1)
    n = matrices.order_of(matrix.shape)
    tails, heads = matrix.coords
    if not (patterns.is_native(tails) and patterns.is_native(heads) and len(tails) == len(heads)):
        tails, heads, _ = patterns.checked_edges(tails, heads, n)

    def unite(backend: Backend) -> tuple[int, Array] | None:
        engine = offers(backend).components()
        return engine.edge_components(tails, heads, n, threads) if engine else None

    if (name := registry.named(backend)) is None:
        return auto.compiled_or(unite, lambda: None, n + len(tails))
    return unite(registry.load(name))


def _of_rows(given: Input) -> tuple[int, Array]:
    def search(name: str, chosen: Backend) -> tuple[int, Array]:
        engine = required(offers(chosen).components(), name, "find components")
        return engine.components(given.graph, given.threads)

    def by_scipy() -> tuple[int, Array]:
        count, labels = given.ask_scipy("connected_components", False)
        return count, labels

    return auto.run(given.backend, given.graph, search, gpu=False, fallback=by_scipy)
