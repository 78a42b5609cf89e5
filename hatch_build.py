"""Compile the common kernels as the wheel is built. Any that fail are left out.

PBFS_XP_PREBUILD=0 skips it, and PBFS_XP_PREBUILD=portable makes a wheel for other machines.
Otherwise the kernels are for this CPU, or for the level that PBFS_XP_CPU names.
"""

import os
import platform
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PLACE = "pbfs_xp/_native/prebuilt"
PROGRAM = """
import pathlib, sys, pbfs_xp._precompile
pbfs_xp._precompile.prebuild(pathlib.Path(sys.argv[1]), sys.argv[2] == "True")
"""
#: A developer's settings for other work must not shape the kernels that are shipped.
IGNORED = ("NUMBA_BOUNDSCHECK", "PBFS_XP_BACKEND")


def platform_tag(built_on: str, machine: str, libc: str, portable: bool) -> str:
    """The kernels need no Python library, and only the oldest functions of the system's."""
    if built_on.startswith("macosx"):  # Python may be for two architectures; the kernels are not
        return f"macosx_{'11_0' if machine == 'arm64' else '10_12'}_{machine}"
    tag = built_on.replace("-", "_").replace(".", "_")
    if portable and libc == "glibc" and built_on.startswith("linux"):
        return tag.replace("linux", "manylinux_2_17")
    return tag


def _is_portable() -> bool:
    return os.environ.get("PBFS_XP_PREBUILD") == "portable"


class Prebuild(BuildHookInterface):
    def _is_wanted(self) -> bool:
        return os.environ.get("PBFS_XP_PREBUILD") != "0"

    def dependencies(self) -> list[str]:
        needed = self.metadata.core.dependencies if self._is_wanted() else []
        return [text for text in needed if text.startswith(("numba", "numpy", "scipy"))]

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = None
        if not self._is_wanted():
            return
        folder = Path(self.root, PLACE)
        if version != "editable":  # start from what is built already; the rest is checked anyway
            self._scratch = tempfile.TemporaryDirectory()
            kept = folder
            folder = Path(self._scratch.name, "prebuilt")
            if kept.is_dir():
                shutil.copytree(kept, folder)
            facts = sysconfig.get_platform(), platform.machine(), platform.libc_ver()[0]
            tag = platform_tag(*facts, _is_portable())
            build_data.update(pure_python=False, tag=f"py3-none-{tag}")
            build_data["force_include"][str(folder)] = PLACE
        folder.mkdir(exist_ok=True)
        if failure := self._compile(folder):
            if _is_portable():  # it would be passed on to people who never see this
                raise RuntimeError(failure)
            (folder / "failure.txt").write_text(failure, "utf-8")
            self.app.display_warning(f"pbfs-xp is built without some kernels: {failure}")

    def _compile(self, folder: Path) -> str | None:
        """Returns the cause of a failure."""
        environment = {name: text for name, text in os.environ.items() if name not in IGNORED}
        path = [self.root, str(Path(self.root, "backends")), *filter(None, sys.path)]
        environment["PYTHONPATH"] = os.pathsep.join([*path, environment.get("PYTHONPATH", "")])
        # Without -S, pip's start-up hook would drop our folders if they are installed already.
        command = [sys.executable, "-S", "-c", PROGRAM, str(folder), str(_is_portable())]
        try:
            run = subprocess.run(command, env=environment, capture_output=True, text=True)
        except OSError as error:
            return str(error)
        last_line = run.stderr.strip().rpartition("\n")[2]
        return (last_line or f"exit status {run.returncode}") if run.returncode else None

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch:
            self._scratch.cleanup()
