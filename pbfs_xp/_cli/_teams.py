"""Who runs a command: this process alone, or the ranks of a back end that spans several."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from .._readers import Reading
from .._result import BFSResult
from . import _input


class Team:
    """One process. Every member of a larger team calls each method."""

    @contextmanager
    def leading(self) -> Iterator[bool]:
        """Yields whether this member leads. An error inside becomes every member's."""
        yield True

    def load(self, **options: Any) -> Reading:
        return _input.load(**options)

    def gather(self, result: BFSResult) -> BFSResult | None:
        """The whole result, for the leader."""
        return result


def team_for(backend: Any) -> Team:
    team: Team = backend.team() if hasattr(backend, "team") else Team()
    return team
