"""The CPU that machine code is for. It is built for a standard level, and not for one model."""

import errno
import functools
import os
from typing import Any

from .._base.forks import delaying_forks

VARIABLE = "PBFS_XP_CPU"
#: What each level of x86-64 adds to the one before, by LLVM's names.
X86_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
#: LSE gives ARM an instruction for each atomic operation, in place of a loop that may retry.
ARM_LEVELS = {"generic": "", "lse": "lse"}
#: A wheel for others has the level that every CPU has, and the one that nearly all have. AVX-512
#: makes a hierarchy's sweep half as fast again.
PORTABLE = {"x86_64": ["x86-64", "x86-64-v3", "x86-64-v4"], "aarch64": ["generic", "lse"]}

#: While the package is being built: the one level to compile for. Nothing is run then, so this CPU
#: need not have it.
building_for: str | None = None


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
    except OSError as error:
        if error.errno == errno.ENOMEM:
            return "there is no memory or address space left for machine code"
        return "the system denies executable memory, as SELinux or MemoryDenyWriteExecute may"
    return None


@functools.cache
def triple() -> str:
    """LLVM's name for this process's platform. Under emulation, the machine's differs."""
    return str(llvm().get_process_triple())


def architecture() -> str:
    return triple().partition("-")[0].replace("arm64", "aarch64")


def system() -> str:
    """ "windows", "darwin" or "linux"; or else empty."""
    return next((name for name in ("windows", "darwin", "linux") if name in triple()), "")


def all_levels() -> dict[str, str]:
    return {"x86_64": X86_LEVELS, "aarch64": ARM_LEVELS}.get(architecture(), {"generic": ""})


def _features() -> set[str]:
    """Those of this CPU, less any that numba's own settings rule out."""
    try:
        features = {name for name, has in llvm().get_host_cpu_features().items() if has}
    except RuntimeError:  # LLVM cannot tell
        features = set()
    if (architecture(), system()) == ("aarch64", "darwin"):
        features.add("lse")  # every Apple CPU has it, but LLVM does not ask them
    generic = "" if os.environ.get("NUMBA_CPU_NAME") == "generic" else None
    if (allowed := os.environ.get("NUMBA_CPU_FEATURES", generic)) is not None:
        features &= {name[1:] for name in allowed.split(",") if name.startswith("+")}
    return features - {"avx"} if os.environ.get("NUMBA_ENABLE_AVX") == "0" else features


@functools.cache
@delaying_forks()
def levels() -> list[str]:
    """The levels whose code may run here, best first. New code is built for the first."""
    if building_for:
        return [building_for]
    features = _features()
    usable: list[str] = []
    for level, added in all_levels().items():
        if not features.issuperset(added.split()):
            break
        usable.insert(0, level)
    if (wanted := os.environ.get(VARIABLE) or usable[0]) not in usable:
        raise ValueError(f"{VARIABLE} is {wanted!r}, but this CPU can run only {', '.join(usable)}")
    return usable[usable.index(wanted) :]


def target_machine(level: str) -> Any:
    """With the options that numba gives its own, for code that is loaded at any address."""
    target = llvm().Target.from_triple(triple())
    reloc = {"x86": "static", "ppc": "pic"}.get(target.name[:3], "default")
    model, features = ("generic", "+lse") if level == "lse" else (level, "")
    return target.create_target_machine(
        model, features, opt=3, reloc=reloc, codemodel="jitdefault", jit=True
    )
