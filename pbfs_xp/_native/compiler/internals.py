"""What leans on numba's private names. Check this file and `lowering` after a new release."""

import pickle
import sys
from types import SimpleNamespace
from typing import Any

import llvmlite
import numba
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.callconv import RETCODE_EXC, RETCODE_OK, RETCODE_USEREXC
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.np.ufunc import parallel

from .. import store
from ..kernels import COMMON

compiler_lock = global_compiler_lock


class _LinkOnly(JITCodeLibrary):  # type: ignore[misc]
    """IR that waits for its caller. numba would optimise and assemble it, callees and all, at
    every level of the call tree, which more than doubles the time of a first search."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        # With no machine code there is no environment to fill in, and kernels use none.
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class UnassembledCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        if numba.version_info.short <= (0, 68):  # raise this after a test; it only saves time
            self.state.library = _LinkOnly(self.state.targetctx.codegen(), "kernel")
        return super().define_pipelines()


def module_of(compiled: Any) -> tuple[Any, str]:
    """A copy of a compiled function's LLVM module, callees and all, and its name in there."""
    return compiled.library._final_module.clone(), compiled.fndesc.llvm_func_name


#: The fault of a call that has left a Python exception with its thread.
_IN_PYTHON = -1


def fault_of(builder: Any, status: Any, exception: Any) -> Any:
    """Emit 0, the address of numba's own exception, or `_IN_PYTHON`."""
    in_python = builder.icmp_signed("==", status, RETCODE_EXC)
    otherwise = builder.select(in_python, exception.type(_IN_PYTHON), exception.type(0))
    return builder.select(builder.icmp_signed(">", status, RETCODE_OK), exception, otherwise)


def return_exception(context: Any, builder: Any, fault: Any) -> None:
    """Emit a return that raises a fault."""
    slot = context.call_conv._get_excinfo_argument(builder.function)
    builder.store(fault, builder.bitcast(slot, fault.type.as_pointer()))
    in_python = builder.icmp_signed("==", fault, fault.type(_IN_PYTHON))
    builder.ret(builder.select(in_python, RETCODE_EXC, RETCODE_USEREXC))


def copies_array(array: Any) -> bool:
    """Whether numba would copy this global array into machine code. Others are read in place."""
    return bool(array.nbytes <= 10**6)


def jitable_templates(function: Any) -> list[Any]:
    """Where numba keeps what it has compiled of a `register_jitable` function. Else empty."""
    context = cpu_target.typing_context
    with compiler_lock:
        context.refresh()
        templates = getattr(context._get_global_type(function), "templates", ())
    makers = [(x, getattr(x, "_overload_func", None)) for x in templates]
    return [x for x, maker in makers if getattr(maker, "__name__", None) == "ov_wrap"]


def forget_compiled(function: Any) -> None:
    """Have a `register_jitable` function compiled anew, with its globals as they are now."""
    for template in jitable_templates(function):
        template._impl_cache.clear()


def threading_layer_is_started() -> bool:
    return bool(parallel._is_initialized)


def get_num_threads() -> int:
    """Of a layer that has started. numba's own takes a lock, which Ctrl-C can leave locked."""
    return int(parallel._get_num_threads())


def set_num_threads(threads: int) -> None:
    """Likewise."""
    parallel._set_num_threads(threads)


class _Cache(NullCache):  # type: ignore[misc]
    def __init__(self, name: str) -> None:
        self._name = name

    def _key(self, signature: Any, context: Any) -> store.Key:
        versions = sys.version, numba.__version__, llvmlite.__version__
        variant = versions, str(signature), context.codegen().magic_tuple()
        return store.Key(self._name, repr(variant), COMMON)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (kept := store.find(self._key(signature, context))) is None:
            return None
        context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(kept))

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # those are addresses of this process
            key = self._key(signature, compiled.target_context)
            store.keep(key, serialize.dumps(compiled._reduce()))


def cached(dispatcher: Any) -> Any:
    """Keep one of this folder's ordinary numba functions in our store."""
    dispatcher._cache = _Cache(dispatcher.__name__)
    return dispatcher
