"""Things that are built from a graph once, and kept."""

import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class PropertyCache:
    def __init__(self) -> None:
        self._aids: dict[str, Any] = {}
        self._locks: dict[int, threading.RLock] = {}

    def has(self, key: str) -> bool:
        """Whether the aid called `key` has been built."""
        return key in self._aids

    def aid(self, key: str, build: Callable[[], T]) -> T:
        """The aid called `key`, built once however many threads ask for it."""
        if key not in self._aids:
            # One lock a process: a forked child must not wait for a thread of its parent.
            with self._locks.setdefault(os.getpid(), threading.RLock()):
                if key not in self._aids:
                    self._aids[key] = build()
        aid: T = self._aids[key]
        return aid
