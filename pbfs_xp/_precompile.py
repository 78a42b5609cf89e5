"""Compiling kernels before anybody waits for them: for the wheel, and for `pbfs-xp compile`.

Each entry's annotations say which types it takes. Run as a program, this is one of the processes
that compile them.
"""

import gc
import hashlib
import os
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from subprocess import PIPE
from typing import Any

import numpy as np

from ._backends import registry
from ._backends.offers import Kernels, offers, required
from ._base import machine
from ._native import cpu, store
from ._native.entries import Entry
from ._native.layout import described
from ._native.span import INDEX, OFFSET
from ._native.waiting import NoCompiler

#: The types of offsets and of indices. The last pair is that of graphs beyond 2^31 edges.
WIDTHS = {"32-bit": ("i4", "i4"), "64-bit": ("i8", "i8"), "mixed": ("i8", "i4")}
_IN_THE_WHEEL = ["32-bit", "64-bit"]


def _engine() -> Kernels:
    return required(offers(registry.load("numba")).kernels(), "numba", "prebuild")


def variants(width: str, with_users_code: bool = True) -> Iterator[tuple[str, Entry[Any], Any]]:
    """The kind of work, the entry and the shape of each kernel that such graphs may need."""
    offset, index = map(np.dtype, WIDTHS[width])
    for kind, entry in _engine().entries(with_users_code):
        for shape in entry.shapes({OFFSET: offset, INDEX: index}):
            yield kind, entry, shape


def readiness() -> dict[str, bool]:
    """For each kind of work and width, whether it would start without compiling.

    A kind alone stands for the widths that a wheel has.
    """
    ready: dict[str, bool] = {}
    for width in WIDTHS:
        for kind, entry, shape in variants(width, with_users_code=False):
            compiled = entry.is_compiled(shape)
            for name in [f"{kind}, {width}", *([kind] if width in _IN_THE_WHEEL else [])]:
                ready[name] = ready.get(name, True) and compiled
    return ready


def prebuild(folder: Path, portable: bool) -> None:
    """Fill `folder` with the common kernels: for this CPU, or for any of its architecture."""
    _engine()
    levels = cpu.PORTABLE.get(cpu.architecture(), ["generic"]) if portable else cpu.levels()[:1]
    lines = [line for level in levels for line in _compile_in_processes(str(folder), level)]
    used = set(_after("used", lines))
    for path in folder.iterdir():
        if path.name not in used:  # from other source, or for another CPU
            path.unlink()
    _check(lines)


def compile_all() -> None:
    """Fill the cache with all the kernels that are not prebuilt."""
    _engine()
    _check(_compile_in_processes())


def _after(word: str, lines: list[str]) -> list[str]:
    return [line.removeprefix(f"{word} ") for line in lines if line.startswith(f"{word} ")]


def _check(lines: list[str]) -> None:
    if failures := _after("failed", lines):
        more = f" (and {len(failures) - 1} more)" * (len(failures) > 1)
        raise RuntimeError(f"compiling the kernels failed: {failures[0]}{more}")


def _compile_in_processes(folder: str = "", level: str = "") -> list[str]:
    """For a wheel's folder and one level of CPU, or else for this machine's cache.

    Returns what they have printed. A kernel that kills its process costs only itself.
    """
    workers = min(machine.usable_cores(), 4)
    python = [sys.executable, *["-S"] * sys.flags.no_site]
    environment = {name: value for name, value in os.environ.items() if name != registry.VARIABLE}
    running: list[subprocess.Popen[str]] = []
    is_over = threading.Event()

    def start(claims: str, worker: int) -> list[str]:
        command = [*python, "-m", __name__, folder, level, claims, str(worker)]
        lines: list[str] = []
        while not is_over.is_set():
            run = subprocess.Popen(command, env=environment, stdout=PIPE, stderr=PIPE, text=True)
            running.append(run)
            if is_over.is_set():
                run.kill()
            printed, errors = run.communicate()
            lines += printed.splitlines()
            if not run.returncode:
                break
            begun = _after("begun", printed.splitlines()[-1:])
            cause = " ".join(errors.split())[-300:] or f"exit status {run.returncode}"
            lines.append(f"failed {': '.join([*begun, cause])}")
            if not begun:
                break
        return lines

    with tempfile.TemporaryDirectory() as claims, ThreadPoolExecutor(workers) as pool:
        try:
            printed = pool.map(start, [claims] * workers, range(workers))
            return [line for lines in printed for line in lines]
        finally:  # after Ctrl-C, none goes on, and none is started again
            is_over.set()
            for run in running:
                run.kill()


def _claimed(claims: Path, name: str) -> bool:
    """Whether this process is the first to ask for a piece of work."""
    try:
        (claims / hashlib.sha256(name.encode()).hexdigest()).mkdir()
    except FileExistsError:
        return False
    return True


def _compile(entry: Entry[Any], shape: Any) -> None:
    print("begun", entry.name, flush=True)
    try:
        entry.object_code(shape)
    except NoCompiler as error:
        print("failed", ascii(str(error))[1:-1])
    while store.used:
        print("used", store.used.pop().name)
    print("ended", flush=True)


def _work(folder: str, level: str, claims: Path, me: int) -> None:
    sys.excepthook = lambda kind, error, _: print(
        f"{kind.__name__}: {error}"[:290], file=sys.stderr
    )
    warnings.simplefilter("ignore", RuntimeWarning)  # that kernels are missing
    gc.disable()  # a fifth of numba's time, and this process is short-lived
    store.building = Path(folder) if folder else None
    cpu.building_for = level or None
    widths = _IN_THE_WHEEL if folder else list(WIDTHS)
    # Entries of one width share most of their callees, so each process starts with its own width.
    for turn in range(len(widths)):
        for _, entry, shape in variants(widths[(me + turn) % len(widths)]):
            if _claimed(claims, entry.name + described(shape)):
                _compile(entry, shape)
    if not folder and not me:
        _engine().compile_for_this_machine()
    os._exit(0)  # freeing the compiler's objects would take seconds


if __name__ == "__main__":
    _work(sys.argv[1], sys.argv[2], Path(sys.argv[3]), int(sys.argv[4]))
