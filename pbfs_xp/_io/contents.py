"""What every reader takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._backends.offers import EdgeList
from .._base.checks import Wanted
from .._base.patterns import CSR, Array
from .._graph import building
from .._labels import Labels
from .tables.edges import Choices

AS_LISTED = "edges run as listed"


@dataclass(frozen=True)
class Hints:
    """The reading options that the user gave. `read_graph` describes each."""

    header: bool | None = None
    columns: Sequence[str | int] | None = None
    delimiter: str | None = None
    comments: str | None = None
    text_labels: bool = False
    member: str | None = None
    weights: Wanted = None
    bipartite: bool = False

    @property
    def choices(self) -> Choices:
        return Choices(self.columns, self.weights, self.text_labels, self.bipartite)


@dataclass
class Contents:
    csr: CSR
    labels: Labels
    directed: bool
    #: Why it is directed or not.
    reason: str
    #: Whether `csr` already holds every edge both ways.
    symmetric: bool = False
    #: Guesses that the reader made, to be shown as warnings.
    notes: list[str] = field(default_factory=list)
    #: Those that are needless if the user gives the direction.
    direction_notes: list[str] = field(default_factory=list)
    #: Which "columns" of a table and which "member" of an archive were read, for the summary.
    taken: dict[str, str | list[str]] = field(default_factory=dict)
    #: Of each entry of `csr`, if they were asked for. `taken["weights"]` says where they were.
    weights: Array | None = None

    def weighted(self, weights: Array | None, origin: str) -> "Contents":
        if weights is not None:
            self.weights = weights
            self.taken["weights"] = origin
        return self


def built(
    tails: Array, heads: Array, weights: Array | None, n: int, mirrored: bool = False
) -> tuple[CSR, Array | None]:
    """The pattern of these edges; and if they have lengths, the least for each of its entries."""
    graph = building.from_edges(EdgeList(tails, heads, n, weights, mirrored))
    return graph.csr, graph.lengths
