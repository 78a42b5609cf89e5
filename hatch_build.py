"""Compile the common kernels as the wheel is built. If that fails, the wheel is built without.

PBFS_XP_PREBUILD=0 skips it. PBFS_XP_CPU names the level of CPU to build for.
"""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PLACE = "pbfs_xp/_native/prebuilt"
PROGRAM = "import sys, pathlib, pbfs_xp._precompile as p; p.compile_all(pathlib.Path(sys.argv[1]))"
#: A developer's settings for other work must not shape the kernels that are shipped.
IGNORED = ("NUMBA_BOUNDSCHECK", "PBFS_XP_BACKEND")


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
            platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
            build_data.update(pure_python=False, tag=f"py3-none-{platform}")
            build_data["force_include"][str(folder)] = PLACE
        folder.mkdir(exist_ok=True)
        if failure := self._compile(folder):
            shutil.rmtree(folder)  # what is there has not been checked
            folder.mkdir()
            (folder / "failure.txt").write_text(failure, "utf-8")
            self.app.display_warning(f"pbfs-xp is built without its kernels: {failure}")

    def _compile(self, folder: Path) -> str | None:
        """Returns the cause of a failure."""
        environment = {name: text for name, text in os.environ.items() if name not in IGNORED}
        path = [self.root, str(Path(self.root, "backends")), *filter(None, sys.path)]
        environment["PYTHONPATH"] = os.pathsep.join([*path, environment.get("PYTHONPATH", "")])
        # Without -S, pip's start-up hook would drop our folders if they are installed already.
        command = [sys.executable, "-S", "-c", PROGRAM, str(folder)]
        try:
            run = subprocess.run(command, env=environment, capture_output=True, text=True)
        except OSError as error:
            return str(error)
        last_line = run.stderr.strip().rpartition("\n")[2]
        return (last_line or f"exit status {run.returncode}") if run.returncode else None

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        if self._scratch:
            self._scratch.cleanup()
