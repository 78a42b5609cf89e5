"""Machine code on disk: prebuilt with the package, or cached. It stands in for numba's cache.

numba's own needs numba to load, raises at import without a writable folder, misses edits to a
callee in another file, and can be broken by two writers. Here each kernel is one file, replaced
atomically, that begins with a digest of its contents, of its source, and of the CPU that it is for.
"""

import hashlib
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from .._base.forks import delaying_forks
from . import cpu, kernels

#: What every object file calls its entry.
SYMBOL = "pbfs_xp_entry"
_HERE = Path(__file__).parent
PREBUILT = _HERE / "prebuilt"
#: A build leaves the reason here, if any kernel has failed.
FAILURE = "failure.txt"

#: While the package is being built: the one folder to read and write.
building: Path | None = None
#: The files that this process has used.
used: set[Path] = set()


class Key(NamedTuple):
    name: str
    variant: str
    #: Of the source. A file from other source is replaced, and not kept beside the new one.
    fingerprint: bytes


def _file(key: Key, level: str) -> str:
    checked = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
    variant = f"{key.variant} {cpu.architecture()} {sys.platform} {checked}"
    return f"{key.name}-{hashlib.sha256(variant.encode()).hexdigest()[:16]}-{level}.kernel"


def _sealed(key: Key, file: str, contents: bytes) -> bytes:
    return hashlib.sha256(key.fingerprint + file.encode() + contents).digest() + contents


def _caches() -> list[Path]:
    """Where new code may be kept, best first."""
    if building:
        return [building]
    # Installs that share a folder must not replace each other's files.
    ours = Path("pbfs-xp", hashlib.sha256(os.fsencode(_HERE)).hexdigest()[:12])
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [chosen / ours]
    users = os.environ.get("LOCALAPPDATA" if os.name == "nt" else "XDG_CACHE_HOME")
    return [_HERE / "__pycache__", (users or os.path.expanduser("~/.cache")) / ours]


def find(key: Key) -> bytes | None:
    """What was kept under this key for this CPU, if it is whole and from the same source."""
    for level in cpu.levels():
        file = _file(key, level)
        for folder in _caches() if building else [PREBUILT, *_caches()]:
            with suppress(OSError):
                sealed = (folder / file).read_bytes()
                contents = sealed[hashlib.sha256().digest_size :]
                if sealed == _sealed(key, file, contents):
                    used.add(folder / file)
                    return contents
    return None


def keep(key: Key, contents: bytes) -> None:
    """Write to the first folder that allows it, if any does."""
    file = _file(key, cpu.levels()[0])
    for folder in _caches():
        draft = folder / f"{os.urandom(8).hex()}.part"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            draft.write_bytes(_sealed(key, file, contents))
            os.replace(draft, folder / file)
        except OSError:
            with suppress(OSError):
                draft.unlink()
        else:
            used.add(folder / file)
            return


@delaying_forks()
def loaded(code: bytes) -> int:
    """The address of an object file's entry, in this process."""
    llvm = cpu.llvm()
    engine = llvm.create_mcjit_compiler(
        llvm.parse_assembly(""), cpu.target_machine(cpu.levels()[0])
    )
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    address = int(engine.get_function_address(SYMBOL))
    engine.detach()  # never to be freed: a thread may run the code even while Python exits
    return address


def build_failure() -> str | None:
    """Why the package was installed without some prebuilt kernels, if that was not by choice."""
    with suppress(OSError):
        return (PREBUILT / FAILURE).read_text("utf-8").strip()
    return None


def why_lost(key: Key) -> str | None:
    """For a kernel that was not found: why the install's own cannot serve, unless by choice."""
    if building:
        return None
    if failure := build_failure():
        return failure
    if not kernels.IS_READABLE:
        return "they are checked against its source files, and those are zipped or left out"
    built = [level for level in cpu.all_levels() if (PREBUILT / _file(key, level)).exists()]
    if set(built) & set(cpu.levels()):
        return "they are damaged, or its source has changed since they were built"
    if built and not os.environ.get(cpu.VARIABLE):
        return f"they were built for {built[0]}, and this CPU counts as {cpu.levels()[0]}"
    return None
