"""The tables and the picture of docs/papers.md."""

from pathlib import Path

from pbfs_xp import _plot

from ..everyday.report import raced
from ..report import Run, in_ms, ratios, table
from ..suite import AWKWARD, SUITE


def tables(run: Run) -> dict[str, str]:
    papers, forest, tasks = map(run.getter, ["papers", "forest", "tasks"])
    peers = ["1 thread", "numba's `set`", "rumur"]
    return {
        "threads": table(
            "graph",
            SUITE,
            ratios(papers, {"speed-up": ("1 thread", "default")})
            | {"efficiency": lambda row: papers(row, "1 thread") / papers(row, "default") / 2}
            | ratios(papers, {"fixed threads / default": ("fixed threads", "default")}),
        ),
        "bag": table(
            "graph",
            SUITE,
            ratios(
                papers,
                {"bag / queue": ("1 thread, top-down", "queue"), "CAS / race": ("CAS", "race")},
            )
            | {"duplicates a million": lambda row: 1e6 * papers(row, "default", "duplicates")}
            | ratios(
                papers, {f"grain {x} / default": (f"grain {x}", "default") for x in (32, 128, 2048)}
            ),
        ),
        "forest": table(
            "graph",
            [*SUITE, *AWKWARD],
            in_ms(forest, "forest", "forest, 1 thread", "serial stack")
            | ratios(forest, {"vs serial stack": ("serial stack", "forest")}),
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
    for axes, row in zip(figure.subplots(1, 2), rows, strict=False):
        axes.plot(run.cells["speculation", row, "race"]["profile"])
        axes.set(title=row.partition(",")[0], xlabel="step", ylabel="independent activities")
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path)
