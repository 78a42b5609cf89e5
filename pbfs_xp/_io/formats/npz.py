"""SciPy's `.npz`, and our stored format: the same, with a few more arrays. Nothing is unpickled."""

import json
import zipfile
from typing import IO, Any

import numpy as np
from scipy import sparse

from ..._base import machine
from ..._base.checks import Wanted
from ..._base.files import whole
from ..._graph import Graph, adjacency_of, labels_of, matrices
from ..._labels import Labels
from ..contents import Contents, Hints
from ..refusal import Refusal, check_size, quoted
from ..source import Source
from ..tables.weights import own_weights
from . import npy

#: The version of the stored format (docs/formats.md). Every earlier version must still open.
VERSION = 2


def read(source: Source, hints: Hints) -> Contents:
    try:
        with source.binary() as stream:
            with zipfile.ZipFile(stream) as archive:
                size = sum(x.file_size for x in archive.infolist())
                shapes = _shapes(archive)
            machine.require_memory(size, "its decompressed size", "Use a machine with more memory.")
            if "format" in shapes and hints.member is None:
                return machine.interruptible(size // 16, lambda: _load(stream, hints.weights))
            stream.seek(0)
            with np.load(stream, allow_pickle=False) as arrays:
                return npy.among(arrays, shapes, hints)
    except (ValueError, MemoryError, OSError):
        raise
    except Exception as error:  # zipfile, NumPy and SciPy have no one exception for bad data
        raise Refusal(f"the .npz file is cut off or damaged: {error}") from None


def _shapes(archive: zipfile.ZipFile) -> dict[str, tuple[int, ...]]:
    shapes = {}
    for entry in archive.infolist():
        if entry.filename.endswith(".npy"):
            with archive.open(entry) as member:
                what = f"the .npz file is cut off or damaged: {quoted(entry.filename)}"
                shapes[entry.filename[:-4]] = npy.shape_of(member, entry.file_size, what)
    return shapes


def _load(stream: IO[bytes], wanted: Wanted) -> Contents:
    stream.seek(0)
    with np.load(stream, allow_pickle=False) as arrays:
        extras = {name: arrays[name] for name in arrays if name.startswith("pbfs_xp_")}
        shape = tuple(int(side) for side in arrays["shape"])
    if (version := int(extras.get("pbfs_xp_version", 1))) > VERSION:
        raise Refusal(f"it has format version {version}, from a newer pbfs-xp; upgrade to read it")
    n = matrices.order_of(shape)
    check_size(n, 0)
    stream.seek(0)
    matrix = sparse.load_npz(stream)
    labels = Labels(_stored_labels(extras, n) if extras else range(n))
    if len(labels.values) != n:
        raise Refusal(f"it has {len(labels.values)} labels for {n} vertices")
    origin = str(extras.get("pbfs_xp_weights", "its values"))
    weighted = own_weights(True if wanted == origin else wanted, version > 1 or not extras)
    contents = npy.of_matrix(matrix, labels, weighted, origin)
    if extras:
        contents.directed = bool(extras["pbfs_xp_directed"])
        contents.symmetric = not contents.directed
        contents.reason = "it was saved so"
    if version > 1 and not weighted:
        contents.taken["weights"] = f"none read; --weights would read {origin}"
    return contents


def _stored_labels(extras: dict[str, Any], n: int) -> Any:
    if "pbfs_xp_first_label" in extras:
        first = int(extras["pbfs_xp_first_label"])
        return range(first, first + n)
    if "pbfs_xp_labels" in extras:
        return extras["pbfs_xp_labels"].astype(np.int64).ravel()
    return np.fromiter(json.loads(extras["pbfs_xp_labels_json"].tobytes()), object)


def write(graph: Graph, stream: IO[bytes], origin: str = "its values") -> None:
    """Without weights it is version 1, which every release reads. `origin` names the weights."""
    indptr, indices = adjacency_of(graph).csr
    values = labels_of(graph).values
    labels: dict[str, Any]
    if isinstance(values, range):
        labels = {"pbfs_xp_first_label": values.start}
    elif values.dtype != object:
        labels = {"pbfs_xp_labels": values}
    else:
        text = json.dumps([*map(_storable, values.tolist())]).encode()
        labels = {"pbfs_xp_labels_json": np.frombuffer(text, np.uint8)}
    weights = graph.weights
    if weights is not None:
        labels["pbfs_xp_weights"] = origin
    np.savez(
        stream,
        format=b"csr",
        shape=(graph.n_vertices, graph.n_vertices),
        _is_array=True,
        indptr=indptr,
        indices=indices,
        data=np.ones(len(indices), np.bool_) if weights is None else weights,
        pbfs_xp_version=1 if weights is None else VERSION,
        pbfs_xp_directed=graph.directed,
        **labels,
    )


def _storable(label: Any) -> str | float:
    plain = label.item() if isinstance(label, np.generic) else label
    if not isinstance(plain, str | int | float):
        raise ValueError(
            f"the label {label!r} is neither text nor a number, so a .npz file cannot hold it; "
            "pickle the graph, or give it other labels with Graph(graph, labels=...)"
        )
    return plain


def save(graph: Graph, file: str) -> None:
    if not file.lower().endswith(".npz"):
        raise ValueError(f"{file}: the name must end in .npz")
    with whole(file) as stream:
        write(graph, stream)
