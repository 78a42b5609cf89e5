"""From one pytest-benchmark run to tables, a chart, and a page."""

import math
import statistics
from collections.abc import Callable, Iterable
from importlib import metadata
from pathlib import Path
from string import Template

from pbfs_xp import _plot

from .suite import AWKWARD, FILES, LARGE, SUITE

NAN = math.nan
PEERS = ["SciPy", "GAP", "python-graphblas", "NetworKit", "igraph"]
_WASTE = [
    *("launches", "of them idle", "accesses an edge"),
    *("bytes to the host", "of them not the control block"),
]


class Run:
    """Each cell's median seconds and facts. What was not measured is NaN, and is left blank."""

    def __init__(self, results: dict) -> None:
        self.machine, self.cells = results["machine_info"], {}
        # Of two runs of one contender, the quicker comes last and stays.
        for entry in sorted(results["benchmarks"], key=lambda entry: -entry["stats"]["median"]):
            facts = entry["extra_info"] | {"seconds": entry["stats"]["median"]}
            self.cells[facts["table"], facts["row"], facts["column"]] = facts

    def getter(self, table: str) -> Callable[..., float]:
        return lambda row, column, fact="seconds": self.cells.get((table, row, column), {}).get(
            fact, NAN
        )

    def rows(self, table: str) -> list[str]:
        return sorted({row for name, row, _ in self.cells if name == table}, key=_natural)


def _natural(text: str) -> list:
    return [
        (0, float(word)) if word.replace(".", "").isdigit() else (1, word)
        for word in text.replace(",", "").split()
    ]


def shown(value: float) -> str:
    if math.isnan(value):
        return ""
    whole = isinstance(value, int) or abs(value) >= 99.5
    return f"{value:,.0f}" if whole else f"{value:.{1 if abs(value) >= 9.95 else 2}f}"


def table(
    corner: str, rows: Iterable[str], columns: dict[str, Callable[[str], float]], mean=True
) -> str:
    cells = {row: [measure(row) for measure in columns.values()] for row in rows}
    cells = {row: values for row, values in cells.items() if any(map(shown, values))}
    if mean and len(cells) > 1:
        cells["**geometric mean**"] = [
            statistics.geometric_mean(values) if all(value > 0 for value in values) else NAN
            for values in zip(*cells.values(), strict=True)
        ]
    kept = [i for i in range(len(columns)) if any(shown(values[i]) for values in cells.values())]
    lines = [[corner, *([*columns][i] for i in kept)], ["---", *["--:"] * len(kept)]]
    lines += [[row, *(shown(values[i]) for i in kept)] for row, values in cells.items()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) if cells else ""


def in_ms(get, *columns, name="{}, ms"):
    return {name.format(c): lambda row, c=c: 1e3 * get(row, c) for c in columns}


def ratios(get, pairs):
    return {name: lambda row, a=a, b=b: get(row, a) / get(row, b) for name, (a, b) in pairs.items()}


def tables(run: Run) -> dict[str, str]:
    names = ["search", "drop-in", "reading", "mpi", "growth", "small"]
    search, drop_in, reading, mpi, growth, small = map(run.getter, names)
    balance, launches = run.getter("gpu balance"), run.getter("gpu launches")
    speed_ups = ratios(search, {f"vs {peer}": (peer, "numba") for peer in PEERS[:2]})
    calls = ["order", "undirected", "components"]
    return {
        "times": table(
            "graph; times in ms",
            SUITE,
            in_ms(search, "numba", "cupy", "numpy", *PEERS, "floor", name="{}"),
        ),
        "ratios": table(
            "graph",
            SUITE,
            {"M edges": lambda row: search(row, "SciPy", "edges") / 1e6}
            | speed_ups
            | ratios(
                search,
                {
                    "plain matrix vs SciPy": ("SciPy", "bare matrix"),
                    "prepare / a SciPy search": ("prepare", "SciPy"),
                },
            )
            | {"prepare, bytes a vertex": lambda row: search(row, "prepare", "bytes_a_vertex")}
            | {"search, bytes a vertex": lambda row: search(row, "numba", "bytes_a_vertex")},
        ),
        "real": table("graph", LARGE, in_ms(search, "numba", *PEERS[:2]) | speed_ups),
        "others": table(
            "graph",
            [*AWKWARD, *FILES],
            in_ms(search, "numba", *PEERS[:2]) | speed_ups,
            False,
        ),
        "drop_in": table(
            "graph",
            SUITE,
            ratios(drop_in, {call: (f"{call}, SciPy", f"{call}, ours") for call in calls})
            | {
                f"memory, {call}": lambda row, c=call: (
                    drop_in(row, f"{c}, ours", "bytes") / drop_in(row, f"{c}, SciPy", "bytes")
                )
                for call in calls[:2]
            },
        ),
        "many": table(
            "graph",
            FILES,
            in_ms(drop_in, "256 sources, SciPy", "256 sources, ours")
            | ratios(drop_in, {"speed-up": ("256 sources, SciPy", "256 sources, ours")}),
            False,
        ),
        "small": table("search", run.rows("small"), in_ms(small, "search", "two filled arrays")),
        "growth": table(
            "graph",
            run.rows("growth"),
            {
                f"{size}, {name}": lambda row, s=size, f=fact, k=factor: (
                    k * growth(row, s, f) / growth(row, s, "edges")
                )
                for name, fact, factor in [
                    ("ns an edge", "seconds", 1e9),
                    ("bytes an edge", "bytes", 1),
                ]
                for size in ("1x", "10x")
            },
            False,
        ),
        "reading": table(
            "file",
            run.rows("reading"),
            in_ms(reading, "library", "ours")
            | ratios(reading, {"vs library": ("library", "ours")})
            | {"ours, bytes an edge": lambda row: reading(row, "ours", "bytes_an_edge")}
            | {"library, bytes an edge": lambda row: reading(row, "library", "bytes_an_edge")},
            False,
        ),
        "copy": table(
            "graph",
            [row for row in AWKWARD if search(row, "no copy") > 0],
            {"with the copy, ms": lambda row: 1e3 * search(row, "numba")}
            | in_ms(search, "no copy", "prepare")
            | {"peak bytes a vertex": lambda row: search(row, "prepare", "bytes_a_vertex")},
            False,
        ),
        "gpu_balance": table(
            "search",
            run.rows("gpu balance"),
            {"such steps": lambda row: balance(row, "count", "steps")}
            | {"busiest block / mean, at worst": lambda row: balance(row, "count", "worst")},
            False,
        ),
        "gpu_waste": table(
            "graph",
            run.rows("gpu waste"),
            {fact: lambda row, f=fact: run.getter("gpu waste")(row, "count", f) for fact in _WASTE},
            False,
        ),
        "gpu_launches": table(
            "graph",
            run.rows("gpu launches"),
            {"layers": lambda row: launches(row, "count", "layers")}
            | {
                f"launches for 1,000 layers, {name}": lambda row, f=fact: (
                    1e3 * launches(row, "count", f)
                )
                for name, fact in [("`bfs`", "search"), ("SciPy's order", "order")]
            },
            False,
        ),
        **_mpi_tables(run, mpi),
    }


def _mpi_tables(run: Run, get) -> dict[str, str]:
    graph = (run.rows("mpi") or [""])[0]
    columns = {
        "ms": lambda who: 1e3 * get(graph, who),
        "vs 1 rank": lambda who: get(graph, "1 ranks") / get(graph, who),
        "peak MiB a rank": lambda who: get(graph, who, "bytes") / 2**20,
        "% of 1 rank's": lambda who: (
            100 * get(graph, who, "bytes") / get(graph, "1 ranks", "bytes")
        ),
    }
    times = table(graph, ["numba, 1 thread", "1 ranks", "2 ranks", "4 ranks"], columns, False)
    logs = [run.cells.get(("mpi", graph, f"{ranks} ranks"), {}).get("sent", []) for ranks in (2, 4)]
    lines = [
        f"| {depth} | {size:,} | {'bottom-up' if up else 'top-down'} | {two:,} | {four:,} |"
        for depth, ((size, up, two), (_, _, four)) in enumerate(zip(*logs, strict=False))
    ]
    head = [
        "| layer | vertices | step | bytes, 2 ranks | bytes, 4 ranks |",
        "| --: | --: | --- | --: | --: |",
    ]
    return {
        "mpi": times.replace("1 ranks", "1 rank"),
        "mpi_bytes": "\n".join(head + lines) if lines else "",
    }


def draw_chart(run: Run, path: Path) -> None:
    get, figure = run.getter("search"), _plot.new_figure(5)
    axes = figure.subplots()
    for column, marker in zip(["numba", "numpy", *PEERS, "floor"], "o.sD^v<|", strict=True):
        style = {"markersize": 10, "zorder": 3} if column in ("numba", "floor") else {}
        label = f"pbfs-xp {column}" if column.startswith("num") else column
        axes.plot(
            [1e3 * get(row, column) for row in SUITE], list(SUITE), marker, label=label, **style
        )
    axes.set(xscale="log", xlabel="milliseconds for one search (less is better)")
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.invert_yaxis()
    axes.grid(color="#e5e5e5")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    figure.savefig(path)


def write_page(run: Run, tables: dict[str, str], template: Path, path: Path) -> None:
    names = {
        "numba",
        "numpy",
        "scipy",
        "python-graphblas",
        "networkit",
        "igraph",
        "networkx",
        "rustworkx",
        "pyarrow",
        "mpich",
    }
    versions = sorted(
        f"{d.name} {d.version}" for d in metadata.distributions() if d.name.lower() in names
    )
    cpu = run.machine["cpu"]
    model = f"{cpu['brand_raw']} of family {cpu.get('family', '?')}"  # the name alone is vague
    machine = f"{model}, {cpu['count']} cores; Python {run.machine['python_version']}"
    page = Template(template.read_text("utf-8"))
    filled = {name: text or "Not measured in this run." for name, text in tables.items()}
    text = page.substitute(filled, machine=machine, versions=", ".join(versions))
    path.write_text(text, "utf-8")
