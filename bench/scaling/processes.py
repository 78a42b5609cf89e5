"""Processes that time steps on request, each confined to its cores."""

import json
import os
import subprocess
import sys
from pathlib import Path

#: The Python of an environment that has an earlier release installed.
BASELINE = os.environ.get("BENCH_BASELINE")


class Timer:
    def __init__(self, cores: int, python: str = sys.executable) -> None:
        allowed = sorted(os.sched_getaffinity(0))[:cores]
        self._process = subprocess.Popen(
            [python, str(Path(__file__).with_name("steps.py"))],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: os.sched_setaffinity(0, allowed),
        )

    def __call__(self, name: str, path: Path, **options):
        request = json.dumps({"name": name, "path": str(path), **options})
        print(request, file=self._process.stdin, flush=True)
        line = self._process.stdout.readline()
        assert line, f"{name} failed on {path.name}"
        return json.loads(line)

    def close(self) -> None:
        self._process.communicate()


def best_times(timers: dict[str, Timer], name: str, path: Path, turns: int, check=True) -> dict:
    """The timers take turns, so that all meet the same noise. The first one's answer is checked."""
    best = {}
    for who, timer in timers.items():
        best[who] = timer(name, path, check=check and not best)
    for _ in range(turns):
        for who, timer in timers.items():
            best[who] = min(best[who], timer(name, path, repeats=1 + int(0.005 / best[who])))
    return best
