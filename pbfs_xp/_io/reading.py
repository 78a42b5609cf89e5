"""Reading graph files: detect the format, call its reader, and build a `Graph`."""

import codecs
import os
import re
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from .._base import bars, checks
from .._base.checks import Wanted, is_wanted
from .._graph import Graph, graph_of
from . import archives
from .contents import Contents, Hints
from .delimited import BLANKS
from .detection import candidates
from .formats import (
    counted,
    dot,
    edge_list,
    gml,
    json_text,
    lists,
    matrix_market,
    metis,
    npy,
    npz,
    pajek,
    text_matrix,
    tntp,
    typed,
    workbook,
    xml_text,
)
from .refusal import Refusal, with_keywords
from .source import Source

_READERS: dict[str, Callable[[Source, Hints], Contents]] = {
    "edgelist": edge_list.read,
    "adjlist": lists.read_adjacency_list,
    "sif": lists.read_sif,
    "matrix": text_matrix.read,
    "mtx": matrix_market.read,
    "konect": counted.read_konect,
    "dimacs": counted.read_dimacs,
    "tntp": tntp.read,
    "metis": metis.read,
    "graphml": xml_text.read_graphml,
    "gexf": xml_text.read_gexf,
    "gml": gml.read,
    "pajek": pajek.read,
    "dot": dot.read,
    "json": json_text.read,
    "npz": npz.read,
    "npy": npy.read_npy,
    "parquet": typed.read_parquet,
    "feather": typed.read_feather,
}
_SYNONYMS = {
    **dict.fromkeys(["matrixmarket", "mm"], "mtx"),
    **dict.fromkeys(["csv", "tsv", "snap", "edges"], "edgelist"),
    **dict.fromkeys(["gv", "graphviz"], "dot"),
    "gr": "dimacs",
    "net": "pajek",
    **dict.fromkeys(["nodelink", "jsonl", "ndjson"], "json"),
    "arrow": "feather",
    "excel": "xlsx",
    "adjacencylist": "adjlist",
    "adjacencymatrix": "matrix",
}
_DELIMITERS = {"tab": "\t", "\\t": "\t", "space": BLANKS, "comma": ",", "semicolon": ";"}


@dataclass
class Reading:
    graph: Graph
    format: str
    #: Why the graph is directed or not.
    reason: str
    notes: list[str]
    #: As in `Contents`.
    taken: dict[str, Any] = field(default_factory=dict)


def read_graph(
    path: Any,
    *,
    format: str | None = None,
    directed: bool | None = None,
    header: bool | None = None,
    columns: Sequence[str | int] | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    comments: str | None = None,
    text_labels: bool = False,
    bipartite: bool = False,
    member: str | None = None,
    weights: Wanted = None,
    progress: bool = False,
) -> Graph:
    """Read a graph file, perhaps compressed with gzip, bzip2, xz or zstd, or in an archive.

    A faulty or doubtful file raises ValueError, naming the file, the cause, and the option that
    settles the doubt. Each option that is None is worked out from the file. If that is a guess, and
    another reading was possible, a warning says so.

    Args:
        path: a path, an open file, "-" for standard input, or a folder of Parquet parts.
        format: "edgelist", "adjlist", "sif", "matrix", "mtx", "konect", "dimacs", "tntp",
            "metis", "graphml", "gexf", "gml", "pajek", "dot", "json", "npz", "npy", "parquet",
            "feather" or "xlsx".
        directed: False follows every edge both ways; True takes a table's rows as they are listed.
        header: whether an edge list has a row of column names.
        columns: the source and the target column, by name or by number from 1.
        delimiter: the character between columns; " " is any run of spaces and tabs.
        encoding: of the text, if it is not UTF-8 or UTF-16.
        comments: the characters that start a comment line; "" for none.
        text_labels: keep labels as text even where they are numbers.
        bipartite: in a table, a source and a target with equal labels are two vertices.
        member: the file to read in an archive, the sheet in a workbook, or the array in an .npz.
        weights: the column or attribute that has the edges' lengths; or True, for the format's own
            or the only one.
        progress: whether to show a progress bar on a long read.

    >>> import io
    >>> read_graph(io.StringIO("from,to,km\\nAarau,Baden,26\\n"), weights="km")
    <Graph: 2 vertices, 1 stored edges, directed, with weights>
    """
    for name, value in [("directed", directed), ("header", header), ("text_labels", text_labels)]:
        checks.flag(value, name)
    checks.flag(bipartite, "bipartite")
    if not isinstance(path, str | bytes | os.PathLike) and not hasattr(path, "read"):
        raise TypeError(
            f"read_graph takes a file's name or an open file, not {type(path).__name__}; "
            "Graph.from_table takes a table, and Graph a matrix"
        )
    if not isinstance(weights, str | int | None):
        raise TypeError(
            f"weights must be a name, a column's number or True, not {type(weights).__name__}"
        )
    hints = Hints(header, columns, delimiter, comments, text_labels, member, weights, bipartite)
    reading = read(path, format, directed, hints, encoding, progress)
    for note in reading.notes:
        warnings.warn(f"{name_of(path)}: {with_keywords(note)}", stacklevel=2)
    return reading.graph


def name_of(path: Any) -> str:
    name = getattr(path, "name", "the stream") if hasattr(path, "read") else os.fsdecode(path)
    return "standard input" if name == "-" else str(name)


@contextmanager
def naming(path: Any) -> Iterator[None]:
    """Prefix the file's name to the message of a ValueError or MemoryError."""
    try:
        yield
    except (ValueError, MemoryError) as error:
        kind = MemoryError if isinstance(error, MemoryError) else ValueError
        raise kind(f"{name_of(path)}: {str(error) or 'too large for memory'}") from None


def read(
    path: Any,
    format: str | None,
    directed: bool | None,
    hints: Hints,
    encoding: str | None,
    progress: bool,
) -> Reading:
    format, hints = checked_options(format, hints, encoding)
    with naming(path):
        if not hasattr(path, "read") and os.path.isdir(path) and format in (None, "parquet"):
            format, contents = "parquet", typed.read_folder(Path(os.fsdecode(path)), hints)
        else:
            source = Source(path, encoding)
            with bars.bar(progress, source.size, "B", delay=0.5) as source.tick:
                format, contents = _unpacked(source, name_of(path), format, hints)
        if hints.bipartite and "columns" not in contents.taken:
            raise Refusal("--bipartite is for tables of edges, and this is none")
        if is_wanted(hints.weights) and contents.weights is None:
            raise Refusal(f"it has no weights: the {format} format cannot hold any")
        if directed is not None and bool(directed) != contents.directed:
            contents.directed = bool(directed)
            contents.reason = "as asked"
        graph = graph_of(
            contents.csr, contents.directed, contents.symmetric, contents.labels, contents.weights
        )
    notes = contents.notes + (contents.direction_notes if directed is None else [])
    return Reading(graph, format, contents.reason, notes, contents.taken)


def checked_options(
    format: str | None, hints: Hints, encoding: str | None
) -> tuple[str | None, Hints]:
    if format is not None:
        key = re.sub(r"[-_ .]", "", str(format).lower())
        format = checks.choice(_SYNONYMS.get(key, key), "format", [*_READERS, "xlsx"])
    if encoding is not None:
        try:
            "".encode(codecs.lookup(encoding).name)
        except LookupError:
            raise ValueError(f"unknown text encoding {encoding!r}") from None
    columns = hints.columns.split(",") if isinstance(hints.columns, str) else hints.columns
    if columns is not None and len(columns) != 2:
        raise ValueError(f"columns must name the source and the target, not {hints.columns!r}")
    delimiter = hints.delimiter and _DELIMITERS.get(hints.delimiter, hints.delimiter)
    if delimiter is not None and (len(delimiter) != 1 or delimiter in '"\r\n\0'):
        raise ValueError(f"delimiter must be one character, tab or space, not {delimiter!r}")
    return format, replace(hints, columns=columns, delimiter=delimiter)


def _unpacked(source: Source, name: str, format: str | None, hints: Hints) -> tuple[str, Contents]:
    """The graph of a file, or of one member if it is an archive."""
    if archives.kind_of(source) not in ("zip", "tar") or format in ("npz", "xlsx"):
        return _parsed(source, name, format, hints)
    files = archives.members(source)
    graphs = archives.graphs_among(list(files)) if hints.member is None else []
    name = archives.picked(graphs or list(files), hints.member, "graph")
    with naming(name):
        member = files[name]()
        if archives.kind_of(member) in ("zip", "tar"):
            raise Refusal("it is an archive in an archive; unpack the outer one first")
        format, contents = _parsed(member, name, format, replace(hints, member=None))
    archives.add_isolated(contents, files, name)
    contents.taken["member"] = name
    return format, contents


def _parsed(source: Source, name: str, format: str | None, hints: Hints) -> tuple[str, Contents]:
    formats = [format] if format else candidates(source, name, hints)
    if "xlsx" in (format, formats[0], archives.kind_of(source)):
        sheet, text = workbook.sheet_as_csv(source, hints.member)
        hints = replace(hints, delimiter=",", member=None)
        with naming(f"sheet {sheet!r}"):
            _, contents = _parsed(text, "", None if formats == ["xlsx"] else format, hints)
        contents.taken["member"] = sheet
        return "xlsx", contents
    if hints.member is not None and formats != ["npz"]:
        raise Refusal("--member is for archives and workbooks, and this is neither")
    if len(formats) > 1 and is_wanted(hints.weights):  # a fault in those must not change the format
        formats = [_parsed(source, name, None, replace(hints, weights=None))[0]]
    causes = []
    for format in formats:
        try:
            return format, _READERS[format](source, hints)
        except (ValueError, MemoryError) as error:
            if len(formats) == 1:
                raise
            causes.append(f"as {format}: {error}")
    raise Refusal("it fits no format; " + "; ".join(reversed(causes)))
