"""Format detection: by a file's content first, and by its name second."""

import codecs
import itertools
import os
import re

from .._base._refusal import Refusal
from . import _archives
from ._contents import Hints
from ._named import _lists, _matrix
from ._numbered import _counted, _matrix_market, _metis
from ._signatures import refuse_foreign
from ._source import Source

_XML = r"\s*+(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>\[]*>\s*)*+"
_STARTS = {
    "graphml": _XML + r"<(!DOCTYPE\s+)?(\w+:)?graphml\b",
    "gexf": _XML + r"<(!DOCTYPE\s+)?(\w+:)?gexf\b",
    "json": r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])',
    "gml": r'(\s|#[^\n]*+|[A-Za-z]\w*+[ \t]+("[^"]*"|[\d.]+)){0,999}+'
    r"graph\s*\[\s*(#|\w+\s*[^=\w\s]|\w+\s+\w)",
    "pajek": r"(?i)(\s|%[^\n]*+)*+\*(vertices|network)\b"
    r"|([^\n]{0,999}+\n){1,30}?[ \t]*\*vertices[ \t]+\d",
    "dot": r"(?i)(\s|(#|//)[^\n]*+|/\*.*?\*/)*+(strict\s+)?(di)?graph\b"
    r'\s*("(\\.|[^"\\])*"|[\w.]*)\s*\{(?![\'}]\s*\n\s*\S|\')',
}
_MAGIC = {
    b"PAR1": "parquet",
    b"ARROW1\0\0": "feather",
    b"\xff\xff\xff\xff": "feather",
    b"\x93NUMPY": "npy",
}
_SUFFIXES = {
    ".mtx": "mtx",
    ".mm": "mtx",
    ".npz": "npz",
    ".parquet": "parquet",
    ".xlsx": "xlsx",
    ".graphml": "graphml",
    ".gexf": "gexf",
    ".gml": "gml",
    ".json": "json",
    ".jsonl": "json",
    ".gv": "dot",
    ".dot": "dot",
    ".sif": "sif",
    ".adjlist": "adjlist",
}
_HEAD = 1 << 16


def candidates(source: Source, name: str, hints: Hints) -> list[str]:
    """The formats to try, in order."""
    if not source.head:
        raise Refusal("it is empty")
    if archive := _archives.kind_of(source):
        return [archive]
    for magic, format in _MAGIC.items():
        if source.head.startswith(magic):
            return [format]
    suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz|zst)$", "", name.lower()))[1]
    if document := _document(source, suffix):
        return [document]
    filled = (line[:999] for _, line in source.lines() if line.strip())
    lines = list(itertools.islice(filled, 1000)) or [""]
    remarks = itertools.takewhile(lambda line: line.lstrip().startswith("%"), lines)
    if any(map(_matrix_market.BANNER.match, remarks)):
        return ["mtx"]
    if _counted.KONECT.match(lines[0]):
        return ["konect"]
    if _counted.PROBLEM.match(next((x for x in lines if not x.lstrip().startswith("c")), "")):
        return ["dimacs"]
    if hints.columns is not None:
        return ["edgelist"]
    if _SUFFIXES.get(suffix) in ("sif", "adjlist"):
        return [_SUFFIXES[suffix]]
    if _matrix.has_names(source, hints):
        return ["matrix"]
    if hints != Hints(member=hints.member, weights=hints.weights):  # the rest are for tables
        return ["edgelist"]
    return _by_name_or_rows(lines, suffix)


def _document(source: Source, suffix: str) -> str | None:
    head = source.head[:_HEAD].removeprefix(codecs.BOM_UTF8)
    text = head.decode(source.encoding or "latin-1", "replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    for format, start in _STARTS.items():
        if re.match(start, text, re.DOTALL):
            return format
    if suffix in (".graphml", ".gexf") and "<html" not in text[:999].lower():
        return suffix[1:]
    refuse_foreign(suffix, text)
    return None


def _by_name_or_rows(lines: list[str], suffix: str) -> list[str]:
    if suffix in _SUFFIXES:
        return [_SUFFIXES[suffix]]
    if suffix == ".gr" and re.match(r"\s*[acp]\s", lines[0]):
        return ["dimacs"]
    if _lists.is_adjacency_list(lines, suffix):
        return ["adjlist"]
    rows = [line for line in lines if not line.lstrip().startswith("%")] or [""]
    if _metis.HEADER.match(rows[0]):
        if suffix in (".graph", ".mgraph", ".metis"):
            return ["metis"]
        vertices, edges = rows[0].split()[:2]
        if len({len(row.split()) for row in rows}) > 1 or int(vertices) == int(edges) > 2:
            return ["metis", "edgelist"]
    return ["edgelist"]
