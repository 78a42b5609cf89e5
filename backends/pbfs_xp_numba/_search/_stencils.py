"""Finding that a graph has few shapes of row, as the matrix of any regular grid has.

Two rows have one shape if their neighbours lie at the same offsets from them. A search can then
read the first row of each shape in place of all the others. Those few stay in the cache, so the
graph shrinks to a byte a vertex.
"""

from typing import NamedTuple

import numpy as np

from pbfs_xp._kit import CSR
from pbfs_xp._native.kernels import entry, kernel
from pbfs_xp._native.rows import Rows, degree, head_of
from pbfs_xp._native.span import Span

from .._threads._blocks import row_blocks
from .._threads._launch import in_waves
from ._state import Stencils

_SHAPES = 256
_SLOTS = 4 * _SHAPES
NO_STENCILS = Stencils(np.empty(0, np.uint8), np.empty(0, np.int32))


class _State(NamedTuple):
    rows: Rows
    bounds: Span
    stencils: Stencils
    slots: Span  # a hash table of shapes, with -1 for none
    known: Span  # the shapes met; it passes `_SHAPES` if there are too many


@kernel
def _is_like(rows: Rows, u: int, model: int) -> bool:
    if degree(rows, u) != degree(rows, model):
        return False
    start = rows.indptr[u]
    other = rows.indptr[model]
    differences = 0
    for k in range(degree(rows, u)):
        differences |= (head_of(rows, start + k) - u) ^ (rows.indices[other + k] - model)
    return not differences


@kernel
def _shape_of(s: _State, u: int) -> int:
    """Look the row up, or make it the model of a new shape."""
    slot = 0
    models = s.stencils.models
    for edge in range(s.rows.indptr[u], s.rows.indptr[u + 1]):
        slot = (31 * slot + s.rows.indices[edge] - u + 1) % (_SLOTS - 3)
    while s.slots[slot] >= 0 and not _is_like(s.rows, u, models[s.slots[slot]]):
        slot = (slot + 1) % _SLOTS
    if s.slots[slot] < 0:
        s.slots[slot] = s.known[0] % _SHAPES
        models[s.slots[slot]] = u
        s.known[0] += 1
    return s.slots[slot]


@entry
def _classify(s: _State, block: int) -> None:
    shape = -1
    for u in range(s.bounds[block], s.bounds[block + 1]):
        if s.known[0] > _SHAPES:
            return
        if shape < 0 or not _is_like(s.rows, u, s.stencils.models[shape]):
            shape = _shape_of(s, u)
        s.stencils.shapes[u] = shape


def find_stencils(csr: CSR) -> Stencils:
    """The shapes of all rows, or none at all if there are too many."""
    stencils = Stencils(np.empty(csr.n_vertices, np.uint8), np.empty(_SHAPES, np.int32))
    bounds = row_blocks(csr, 1)[0]
    count = np.zeros(1, np.int64)
    job = _classify.bind(_State(Rows(*csr), bounds, stencils, np.full(_SLOTS, -1), count))
    in_waves(job, len(bounds) - 1, 1)
    return stencils if count[0] <= _SHAPES else NO_STENCILS
