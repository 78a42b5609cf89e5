"""Parquet edge tables."""

from typing import Any

from ..._base import _host
from ..._base._host import usable_cores
from ..._base._refusal import Refusal, check_size
from ..._tables import _edges
from ..._tables._arrow import labels_in, places_to_read, sample_of
from ..._tables._names import described
from ..._tables._weights import is_wanted, lengths_in, weights_column, without_weights
from .._contents import Contents, Hints
from .._source import Source
from ._edge_list import build

_BATCH = 1 << 16


def read(source: Source, hints: Hints) -> Contents:
    import pyarrow as pa
    from pyarrow import parquet

    columns: list[list[Any]] = [[], [], []]
    weights = None
    origin = ""
    try:
        with source.binary() as stream, parquet.ParquetFile(stream) as file:
            names = file.schema_arrow.names
            count = file.metadata.num_rows
            check_size(0, count)

            def start_of(place: int) -> Any:
                batch = next(file.iter_batches(_BATCH, columns=[names[place]]), None)
                return pa.array([]) if batch is None else batch[0]

            telling = names if hints.columns else without_weights(names, hints.weights)
            places = places_to_read(telling, hints.columns, start_of, whole=count <= _BATCH)
            wanted = [names[place] for place in places]
            if is_wanted(hints.weights):
                place = weights_column(
                    hints.weights, names, len(names), places[:2], lambda i: sample_of(start_of(i))
                )
                origin = names[place]
                cells = file.read([origin], use_threads=usable_cores() > 1)[0]
                weights = lengths_in(cells, lambda row: f"the edge in row {row + 1}")
            rows = size = 0
            for batch in file.iter_batches(
                _BATCH, columns=list(dict.fromkeys(wanted)), use_threads=usable_cores() > 1
            ):
                for column, name in zip(columns[:2], wanted, strict=False):
                    column.append(labels_in(batch[name], name, rows))
                columns[2] += [batch[name].cast(pa.string()) for name in wanted[2:]]
                rows += len(batch)
                size += batch.nbytes
                _host.require_memory(2 * size, "its labels", "Give the vertices shorter names.")
    except (pa.ArrowException, OSError, KeyError) as error:
        raise Refusal(f"the Parquet file is cut off or damaged: {error}") from None
    edges = _edges.numbered(columns, wanted, hints.text_labels)
    edges.weights = weights
    return build(edges, described(names, places), origin)
