"""The tables and the picture of results.md."""

from pathlib import Path

from pbfs_xp import _plot

from ..everyday.report import raced
from ..report import Run, in_ms, ratios, table
from ..suite import THREADS
from .test_search import VARIANTS


def tables(run: Run) -> dict[str, str]:
    tasks = run.getter("tasks")
    peers = ["1 thread", "numba's `set`", "rumur"]
    return {
        "threads": raced(
            run, "threads", "graph", "ms", ["ours"],
            {"speed-up": ("1 thread", "ours"), "efficiency": ("1 thread", "ours", 1 / THREADS)},
        ),
        "sizes": raced(
            run, "sizes", "4 searches", "ms", ["ours"], {"speed-up": ("1 thread", "ours")}, False
        ),
        "bag": raced(
            run, "bag", "graph", "ms", [],
            {"bag / queue": ("1 thread", "queue")}
            | {x: (x, "ours") for x in VARIANTS if x not in ("ours", "1 thread")},
            True, {"duplicates a million": "duplicates"},
        ),
        "span": raced(
            run, "span", "graph", "ms", ["work", "span"], {"parallelism": ("work", "span")}, False,
            {"layers": "layers", "the paper's bound": "bound"},
        ),
        "forest": raced(
            run, "forest", "graph", "ms", ["ours"],
            {f"vs {x}": (x, "ours") for x in ("serial stack", "1 thread")}
            | {f"limit {x:,}": (f"limit {x}", "ours") for x in (1, 3, 300, 30_000)},
        ),
        "tasks": table(
            "search",
            run.rows("tasks"),
            in_ms(tasks, "1 thread", "all threads")
            | ratios(tasks, {"speed-up": ("1 thread", "all threads")}),
        ),
        "pancakes": raced(
            run, "pancakes", "pancakes", "s", ["ours"],
            {f"vs {peer}": (peer, "ours") for peer in peers}, False, {"bytes a state": "bytes"},
        ),
        "checks": raced(
            run, "checks", "function", "ms", ["off"], {"checked / off": ("ours", "off")}, False
        ),
        "speculation": raced(
            run, "speculation", "example", "s", ["ours", "1 thread", "SciPy"],
            {"vs 1 thread": ("1 thread", "ours")}, False,
        ),
    }  # fmt: skip


def draw_profiles(run: Run, path: Path) -> None:
    rows, figure = run.rows("speculation"), _plot.new_figure(3)
    for axes, row in zip(figure.subplots(1, 3), rows, strict=False):
        axes.plot(run.cells["speculation", row, "race"]["profile"])
        axes.set(title=row.partition(",")[0], xlabel="step", ylabel="independent activities")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
