"""Reading a file on many ranks: a slice each where the format allows, and otherwise on rank 0."""

import codecs
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from pbfs_xp import _readers
from pbfs_xp._csr import Array, check_vertex_count
from pbfs_xp._graph import Graph
from pbfs_xp._labels import Labels
from pbfs_xp._readers import _edge_list, _matrix_market, _vertices
from pbfs_xp._readers._base import Hints, check_count, check_size
from pbfs_xp._readers._numbered import vertex_numbers
from pbfs_xp._readers._rows import BLANKS, Layout, Rows, read_rows
from pbfs_xp._readers._sniff import Sniffed, sniff
from pbfs_xp._readers._source import BLOCK, MAX_LINE, Source, count_lines, unix_lines

from ._comm import Comm
from ._partition import Partition, keys_of


@dataclass
class Found:
    partition: Partition
    directed: bool
    labels: Labels
    format: str
    reason: str
    notes: list[str] = field(default_factory=list)


def scattered(comm: Comm, graph: Graph | None, root: int) -> tuple[Partition, bool, Labels]:
    """The root's graph. Every rank gets all the labels."""
    facts: dict[str, Any] = {}
    numbers = np.empty(0, np.int64)
    with comm.together():
        if graph is not None:
            values, facts["directed"] = graph._labels.values, graph.directed
            if isinstance(values, range):
                facts["range"] = values.start, values.stop
            elif values.dtype != object:
                numbers = values
            elif all(type(label) in (str, int) for label in values):
                facts["labels"] = values.tolist()
            else:
                raise TypeError("a partitioned graph's labels must be text or integers")
    facts, numbers = json.loads(comm.text(json.dumps(facts), root)), comm.broadcast(numbers, root)
    if "labels" in facts:
        numbers = np.fromiter(facts["labels"], object)
    partition = Partition.scattered(comm, None if graph is None else graph._adjacency, root)
    return (
        partition,
        facts["directed"],
        Labels(range(*facts["range"]) if "range" in facts else numbers),
    )


def read(
    comm: Comm,
    path: Any,
    format: str | None,
    directed: bool | None,
    hints: Hints,
    encoding: str | None,
) -> Found:
    plan: _matrix_market.Header | Sniffed | None = None
    with comm.together():
        format, hints = _readers.checked_options(format, hints, encoding)
        if comm.size > 1 and not hasattr(path, "read") and Path(path).is_file():
            with _readers.naming(path):
                plan = _plan(Source(path, encoding), path, format, hints)
    found = None
    if comm.reduced([plan is not None], "MIN")[0]:  # the file may lie on one machine only
        if isinstance(plan, _matrix_market.Header):
            found = _read_matrix_market(comm, Path(path), plan, directed)
        elif plan is not None:
            found = _read_edge_list(comm, Path(path), plan, directed)
    if found:
        return found
    reading = None
    with comm.together():
        if comm.rank == 0:
            reading = _readers.read(path, format, directed, hints, encoding, progress=False)
    return from_rank_0(comm, reading)


def from_rank_0(comm: Comm, reading: _readers.Reading | None) -> Found:
    facts = reading and [reading.format, reading.reason, reading.notes]
    graph = None if reading is None else reading.graph
    return Found(*scattered(comm, graph, 0), *json.loads(comm.text(json.dumps(facts), 0)))


def _plan(
    source: Source, path: Any, format: str | None, hints: Hints
) -> _matrix_market.Header | Sniffed | None:
    """What each rank must know to read a slice; None if the file cannot be sliced."""
    formats = [format] if format else _readers.candidates(source, _readers.name_of(path), hints)
    if source.plain_path is None or source.head.count(b"\r") > source.head.count(b"\r\n") + 1:
        return None
    if formats == ["mtx"]:
        header = _matrix_market.read_header(source)
        return header if header.layout == "coordinate" else None
    if formats == ["edgelist"] and not hints.text_labels:
        sniffed = sniff(source, hints)
        return sniffed if len(sniffed.layout.columns) == 2 else None
    return None


def _blocks(path: Path, low: int, high: int) -> Iterator[bytes]:
    """The lines that start at the bytes `low` to `high - 1`."""
    with path.open("rb") as file:
        if low:
            file.seek(low - 1)
            file.readline(MAX_LINE)
        while (left := high - file.tell()) > 0 and (block := file.read(min(BLOCK, left))):
            yield unix_lines(block if block.endswith(b"\n") else block + file.readline(MAX_LINE))


def _slice(comm: Comm, path: Path, first_line: int, layout: Layout) -> Iterator[Rows]:
    """This rank's rows. The collective part is done before it returns."""
    with comm.together(), path.open("rb") as file:
        start = sum(len(file.readline(MAX_LINE)) for _ in range(first_line - 1))
        size = path.stat().st_size - start
        low, high = (start + size * rank // comm.size for rank in (comm.rank, comm.rank + 1))
        lines = sum(map(count_lines, _blocks(path, low, high)))

    def numbered(line: int) -> Iterator[tuple[int, bytes]]:
        for block in _blocks(path, low, high):
            yield line, block.removeprefix(codecs.BOM_UTF8) if line == 1 else block
            line += count_lines(block)

    return read_rows(numbered(first_line + int(comm.each(lines)[: comm.rank].sum())), layout)


def _keys(pairs: list[tuple[Array, Array]], both_ways: bool) -> list[Array]:
    ends = pairs + [(heads, tails) for tails, heads in pairs if both_ways]
    pairs.clear()
    return [np.concatenate([np.empty(0, np.int64), *(keys_of(*pair) for pair in ends)])]


def _found(
    comm: Comm,
    pairs: list[tuple[Array, Array]],
    labels: Labels,
    says: bool,
    directed: bool | None,
    format: str,
    reason: str,
    mirrored: bool = False,
) -> Found:
    """`says` is the file's direction, and `mirrored` whether it lists only half of its entries."""
    if directed is not None and bool(directed) != says:
        says, reason = bool(directed), "as asked"
    with comm.together():
        keys = _keys(pairs, mirrored or not says)
    partition = Partition.of_keys(comm, keys, len(labels.values), mirrored or not says)
    return Found(partition, says, labels, format, reason)


def _read_matrix_market(
    comm: Comm, path: Path, header: _matrix_market.Header, directed: bool | None
) -> Found:
    parts = _slice(comm, path, header.line + 1, Layout(BLANKS, header.width, (0, 1), "%"))
    pairs = []
    with comm.together(), _readers.naming(path):
        check_size(header.n // comm.size, header.entries // comm.size)
        for rows in parts:
            tails, heads = (vertex_numbers(c, header.n, rows.line) - 1 for c in rows.columns)
            pairs.append((tails, heads))
    count = int(comm.reduced([sum(len(tails) for tails, _ in pairs)])[0])
    with comm.together(), _readers.naming(path):
        check_count("entries", header.entries, count)
    general, reason = header.symmetry == "general", f"the banner says {header.symmetry}"
    labels = Labels(range(1, header.n + 1))
    return _found(comm, pairs, labels, general, directed, "mtx", reason, not general)


def _read_edge_list(
    comm: Comm, path: Path, sniffed: Sniffed, directed: bool | None
) -> Found | None:
    """None if the file is anything but plain integers: rank 0 then reads or refuses it whole."""
    parts, pairs, plain = _slice(comm, path, sniffed.start, sniffed.layout), [], True
    with comm.together():
        try:
            for rows in parts:
                tails, heads = map(_vertices.integers, rows.columns)
                if tails is None or heads is None or rows.aside:
                    raise ValueError
                pairs.append((tails, heads))
        except ValueError:
            plain = False
        distinct = np.unique(
            np.concatenate([np.empty(0, np.int64), *(np.unique(c) for p in pairs for c in p)])
        )
    count, odd = comm.reduced([sum(len(tails) for tails, _ in pairs), not plain]).tolist()
    if odd or not count:
        return None
    # Each label is made distinct by one rank, so that the pooled list has no repeats.
    owners = distinct % comm.size
    ours = comm.exchanged(distinct[owners.argsort()], np.bincount(owners, minlength=comm.size))
    ours = np.unique(ours)
    total = int(comm.reduced([len(ours)])[0])
    with comm.together(), _readers.naming(path):
        check_vertex_count(total)
    values = np.sort(comm.joined(ours))
    if not _edge_list.is_beyond_doubt(sniffed, count, total):
        return None
    for i, (tails, heads) in enumerate(pairs):
        pairs[i] = (
            values.searchsorted(tails).astype(np.int32),
            values.searchsorted(heads).astype(np.int32),
        )
    says, reason = _edge_list.direction(sniffed.comments)
    return _found(comm, pairs, Labels(values), says, directed, "edgelist", reason)
