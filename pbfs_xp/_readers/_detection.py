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
from ._source import Source

_XML = r"\s*+(<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^>\[]*>\s*)*+"
_STARTS = {
    "graphml": _XML + r"<(!DOCTYPE\s+)?(\w+:)?graphml\b",
    "gexf": _XML + r"<(!DOCTYPE\s+)?(\w+:)?gexf\b",
    "json": r'\s*(\{\s*"[^"\n]*"\s*:|\[\s*[\[{])',
    "gml": r'(\s|#[^\n]*+|[A-Za-z]\w*+[ \t]+("[^"]*"|[\d.]+)){0,999}+'
    r"graph\s*\[\s*(#|\w+\s*[^=\w\s]|\w+\s+\w)",
    "pajek": r"(?i)(\s|%[^\n]*+)*+\*(vertices|network)\b",
    "dot": r"(?i)(\s|(#|//)[^\n]*+|/\*.*?\*/)*+(strict\s+)?(di)?graph\b"
    r'\s*("(\\.|[^"\\])*"|[\w.]*)\s*\{(?![\'}]\s*\n\s*\S|\')',
}
# Read as edge lists, these would give a wrong graph and no error.
_FOREIGN = {
    r"(?i)\s*<(\?xml|!doctype|html)": "XML or HTML, but neither GraphML nor GEXF",
    r"(?i)\s*nodedef>": "GDF",
    r"(?i)\s*dl[\s,]+n\s*=": "UCINET's DL",
    r"version https://git-lfs": "a Git LFS pointer; fetch the real file",
    r"\x28\xb5\x2f\xfd": "compressed with Zstandard; decompress it first",
    r"7z\xbc\xaf|Rar!\x1a": "a 7z or RAR archive; unpack it first",
    r"\xd0\xcf\x11\xe0": "an old Office file; save it as .xlsx or CSV",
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
    if source.head.startswith(b"PAR1"):
        return ["parquet"]
    suffix = os.path.splitext(re.sub(r"\.(gz|bz2|xz)$", "", name.lower()))[1]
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
    text = head.decode(source.encoding or "latin-1", "replace").replace("\r", "\n")
    for format, start in _STARTS.items():
        if re.match(start, text, re.DOTALL):
            return format
    if suffix in (".graphml", ".gexf") and "<html" not in text[:999].lower():
        return suffix[1:]
    for start, what in _FOREIGN.items():
        if re.match(start, text):
            raise Refusal(f"no reader for this file, which is {what}")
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
