"""Which of NetworkX's weights give us its very answers, and of which type those are."""

from typing import Any

import numpy as np

#: Every sum of integers up to this is a double.
_EXACT = 2**53


def number_type(lengths: list[Any], counts_paths: bool, shows_type: bool) -> type:
    """The type of NetworkX's sums. Raises NotImplementedError for weights on which we would differ.

    `counts_paths` is for betweenness, and `shows_type` for the functions that return distances.
    """
    kinds = set(map(type, lengths))
    allowed = {int, float, np.float64, np.int64} if counts_paths else {int, float}
    if not kinds <= allowed or (shows_type and len(kinds) > 1):
        names = ", ".join(sorted(kind.__name__ for kind in kinds))
        raise NotImplementedError(
            f"NetworkX's sums of weights of the types {names} are not doubles"
        )
    least = min(lengths, default=1)
    total = sum(lengths)
    if not (least >= 0 and total < (_EXACT if kinds & {int, np.int64} else 1e308)):
        raise NotImplementedError("a weight is negative, NaN or too large")
    if counts_paths and least * _EXACT <= 2 * total:
        raise NotImplementedError(
            "where an edge adds nothing, NetworkX's count depends on the order"
        )
    return float if float in kinds else int
