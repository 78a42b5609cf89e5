"""Progress bars on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def bar(shown: bool, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    """Yields a function that takes the number of units just finished."""
    if not shown:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=f" {unit}", unit_scale=True) as meter:
        yield meter.update
