"""What every reader takes and gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from .._base._csr import CSR
from .._labels import Labels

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
    #: Which "columns" of a table and which "member" of an archive were read, for the summary.
    taken: dict[str, str | list[str]] = field(default_factory=dict)
