"""The disk cache of compiled kernels, in place of numba's.

numba's own raises at import without a writable folder, misses edits to a callee in another file,
and can be broken by two writers. Here each kernel is one file, replaced atomically, that begins
with a digest of its contents and of all the source that could have gone into it.
"""

import functools
import hashlib
import inspect
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.misc.appdirs import AppDirs


@functools.cache
def _source_digest(package: Path) -> bytes:
    digest = hashlib.sha256(f"{numba.__version__} {llvmlite.__version__} {np.__version__}".encode())
    for folder in (Path(__file__).parents[1], package):
        for path in sorted(folder.rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.digest()


class KernelCache(NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__qualname__
        self._package = Path(inspect.getfile(function)).parent
        self._module = function.__module__
        # Taken at import: the files may be upgraded under a process that runs the old code.
        self._source = _source_digest(self._package)

    def _paths(self, sig: Any, context: Any) -> list[Path]:
        """Where this kernel may be kept, best first."""
        config = numba.config
        variant = (
            (self._package, self._module, sys.version, str(sig), context.codegen().magic_tuple()),
            (config.BOUNDSCHECK, config.OPT, config.DEBUGINFO_DEFAULT),
        )
        name = f"{self._name}-{hashlib.sha256(repr(variant).encode()).hexdigest()[:24]}.kernel"
        if config.CACHE_DIR:
            return [Path(config.CACHE_DIR, "pbfs-xp", name)]
        shared = AppDirs("pbfs-xp", appauthor=False).user_cache_dir
        return [self._package / "__pycache__" / name, Path(shared, name)]

    def _seal(self, payload: bytes) -> bytes:
        return hashlib.sha256(self._source + payload).digest() + payload

    def load_overload(self, sig: Any, context: Any) -> Any:
        for path in self._paths(sig, context):
            with suppress(OSError):
                sealed = path.read_bytes()
                payload = sealed[hashlib.sha256().digest_size :]
                if sealed == self._seal(payload):
                    context.refresh()
                    return CompileResult._rebuild(context, *pickle.loads(payload))
        return None

    def save_overload(self, sig: Any, compiled: Any) -> None:
        if compiled.library.has_dynamic_globals:  # it holds addresses of this process
            return
        sealed = self._seal(serialize.dumps(compiled._reduce()))
        for path in self._paths(sig, compiled.target_context):
            draft = path.with_suffix(f".{uuid.uuid4().hex}")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(sealed)
                os.replace(draft, path)
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                return
