"""The CPU that machine code is for. It is built for a standard level, and not for one model."""

import functools
import os
from typing import Any

from .._base._forks import delaying_forks

VARIABLE = "PBFS_XP_CPU"
#: What each level of x86-64 adds to the one before, by LLVM's names. Others have one level.
X86_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}


@functools.cache
def llvm() -> Any:
    from llvmlite import binding

    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    binding.initialize_native_asmparser()
    return binding


def execution_obstacle() -> str | None:
    """Why new machine code would crash the process, or None. A sandbox may start at any time."""
    try:
        llvm().check_jit_execution()
    except OSError:
        return "the system denies executable memory, as SELinux or MemoryDenyWriteExecute may"
    return None


@functools.cache
def architecture() -> str:
    return str(llvm().get_process_triple().partition("-")[0])


def _features() -> set[str]:
    """Those of this CPU, less any that numba's own settings rule out."""
    try:
        features = {name for name, has in llvm().get_host_cpu_features().items() if has}
    except RuntimeError:  # LLVM cannot tell
        return set()
    generic = "" if os.environ.get("NUMBA_CPU_NAME") == "generic" else None
    if (allowed := os.environ.get("NUMBA_CPU_FEATURES", generic)) is not None:
        features &= {name[1:] for name in allowed.split(",") if name.startswith("+")}
    return features - {"avx"} if os.environ.get("NUMBA_ENABLE_AVX") == "0" else features


@functools.cache
@delaying_forks()
def levels() -> list[str]:
    """The levels whose code may run here, best first. New code is built for the first."""
    usable = ["generic"]
    if architecture() == "x86_64":
        features = _features()
        usable = []
        for level, added in X86_LEVELS.items():
            if not features.issuperset(added.split()):
                break
            usable.insert(0, level)
    if (wanted := os.environ.get(VARIABLE) or usable[0]) not in usable:
        raise ValueError(f"{VARIABLE} is {wanted!r}, but this CPU can run only {', '.join(usable)}")
    return usable[usable.index(wanted) :]


def target_machine(level: str, triple: str | None = None) -> Any:
    """With the options that numba gives its own, for code that is loaded at any address."""
    target = llvm().Target.from_triple(triple or llvm().get_process_triple())
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    return target.create_target_machine(level, opt=3, reloc=reloc, codemodel="jitdefault", jit=True)
