"""Cached properties: what is built from a graph once, and kept."""

import os
import threading
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")


class PropertyCache:
    def __init__(self) -> None:
        self._properties: dict[str, Any] = {}
        self._locks: dict[int, threading.RLock] = {}

    def has(self, key: str) -> bool:
        """Whether the property called `key` has been built."""
        return key in self._properties

    def aid(self, key: str, build: Callable[[], T]) -> T:
        """The property called `key`, built once however many threads ask for it."""
        if key not in self._properties:
            # One lock a process: a forked child must not wait for a thread of its parent.
            with self._locks.setdefault(os.getpid(), threading.RLock()):
                if key not in self._properties:
                    self._properties[key] = build()
        value: T = self._properties[key]
        return value
