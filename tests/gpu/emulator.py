"""Building CUDA source for the CPU, and launching it."""

import ctypes
import functools
import re
import shutil
import subprocess
import sys
import tempfile
from array import array
from pathlib import Path

import numpy as np
import pytest

HERE = Path(__file__).parent
FLAGS = ["-std=c++17", "-fPIC", "-fno-gnu-unique", "-fcf-protection=none", "-U_FORTIFY_SOURCE"]


class DeviceFault(Exception):
    pass


def require_compiler():
    if sys.platform != "linux" or not shutil.which("g++"):
        pytest.skip("the CUDA emulator needs g++ on Linux")


def plain_kernels(source):
    return re.findall(r'extern "C" __global__ void (?:__launch_bounds__\(.*?\)\s+)?(\w+)', source)


@functools.cache
def build(source, options, templates):
    return Library(source, options, [*templates, *plain_kernels(source)])


class Library:
    def __init__(self, source, options, names):
        self.names = names
        source = re.sub(r"__shared__ (\w+) (\w+)(\[\w+\])?", r"SHARED(\1, \2, \3)", source)
        exports = "".join(f"EXPORT({number}, {name})\n" for number, name in enumerate(names))
        defines = [option for option in options if option.startswith("-D")]
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "kernels.cpp").write_text(f'#include "{HERE}/cuda.h"\n{source}\n{exports}')
            for arguments in (
                ["-O1", "-fsanitize=thread", *defines, "-c", "kernels.cpp"],
                [
                    "-O2",
                    "-shared",
                    "-Wl,-Bsymbolic",
                    HERE / "emulator.cpp",
                    "kernels.o",
                    "-o",
                    "k.so",
                ],
            ):
                subprocess.run(["g++", *FLAGS, *arguments], cwd=folder, check=True)
            self.native = ctypes.CDLL(f"{folder}/k.so")

    def _function(self, kind, name):
        function = getattr(self.native, f"{kind}_{self.names.index(name)}")
        function.restype = ctypes.c_char_p
        return function

    def signature(self, name):
        """Each parameter's NumPy type, after a star if it is an array."""
        return self._function("signature", name)().decode().split()

    def launch(self, name, grid, block, args):
        """Each argument is an integer, or the range of an array's addresses.

        Returns how often each block has touched each array.
        """
        bounds = [end for a in args if isinstance(a, range) for end in (a.start, a.stop)]
        accesses = np.zeros((grid, len(bounds) // 2), np.int64)
        self.native.allow(array("q", bounds).tobytes(), len(bounds) // 2, accesses.ctypes)
        values = array("Q", [a.start if isinstance(a, range) else int(a) % 2**64 for a in args])
        if fault := self._function("launch", name)(grid, block, values.tobytes()):
            raise DeviceFault(f"{name}: {fault.decode()}")
        return accesses
