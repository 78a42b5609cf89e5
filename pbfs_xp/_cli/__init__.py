"""The command line. It imports nothing heavy until a command runs, so that --help is instant."""

import os
import sys
import warnings
from collections.abc import Callable
from contextlib import ExitStack, redirect_stdout, suppress
from importlib import import_module
from typing import Any

import click

from .. import __version__
from .._base.machine import abandon, at_most, speaks_for_all
from .terminal import printable

_GRAPHS = """\b
GRAPH is a file (Matrix Market, edge list, CSV, GraphML, GML, DOT and others, perhaps
compressed or in an archive), - for standard input, or a generator:
  kronecker:SCALE  rmat:SCALE  uniform:N  sparse-random:N  hypercube:D  road:N
  grid:AxBx...  grid3d:SIDE  torus:SIDE  tree:N  band:N  bipartite-band:N
Further arguments follow commas: band:1000,2 or kronecker:20,seed=7."""

_Decorator = Callable[[Callable[..., None]], Callable[..., None]]
_JSON = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
_BACKEND = click.option("--backend", metavar="NAME", default="auto", help="See `pbfs-xp backends`.")
_THREADS = click.option("--threads", type=click.IntRange(1), help="The most threads to use.")
_WEIGHTS = click.option(
    "--weights", metavar="[NAME]", is_flag=False, flag_value="",
    callback=lambda _context, _option, name: True if name == "" else name,
    help="Read the edges' lengths: from this column or attribute, or else the file's own. "
    "Without a NAME, put it after the arguments.",
)  # fmt: skip
_READING: list[_Decorator] = [
    click.argument("graph"),
    click.option(
        "--directed/--undirected", default=None, help="Override the direction that the file gives."
    ),
    click.option(
        "--format",
        metavar="NAME",
        help="edgelist, adjlist, sif, matrix, mtx, konect, dimacs, tntp, metis, graphml, gexf, "
        "gml, pajek, dot, json, npz, npy, parquet, feather or xlsx.",
    ),
    click.option("--member", metavar="NAME", help="The file in an archive, or a workbook's sheet."),
    click.option("--header/--no-header", default=None, help="Whether a row names the columns."),
    click.option(
        "--columns", metavar="A,B", help="The source and target, by name or by number from 1."
    ),
    click.option("--delimiter", metavar="CHAR", help="The column separator; or tab, or space."),
    click.option("--encoding", metavar="NAME", help="The code page of the text, such as cp1251."),
    click.option("--comments", metavar="CHARS", help="What starts a comment line; '' for nothing."),
    click.option(
        "--text-labels", is_flag=True, help="Keep labels as text even if they are numbers."
    ),
    click.option(
        "--bipartite",
        is_flag=True,
        help="A source and a target with equal labels are two vertices.",
    ),
]

_MEASURES = [
    "eccentricity",
    "diameter",
    "distance_counts",
    "closeness",
    "harmonic",
    "betweenness",
    "edge_betweenness",
    "reach",
]


def _command(*examples: str, **settings: Any) -> _Decorator:
    lines = "\n".join(f"  pbfs-xp {example}" for example in examples)
    graphs = "" if examples[0] in ("backends", "compile") else f"{_GRAPHS}\n\n"
    return cli.command(epilog=f"{graphs}\b\nExamples:\n{lines}", **settings)


def _with_underscores(word: str) -> str:
    """distance-counts names distance_counts. Options keep their hyphens."""
    return word.replace("-", "_") if word.replace("-", "_") in _MEASURES else word


def _reads_a_graph(command: Callable[..., None]) -> Callable[..., None]:
    for decorate in reversed(_READING):
        command = decorate(command)
    return command


def _saves_a_graph(command: Callable[..., None]) -> Callable[..., None]:
    command = click.option("-o", "--output", metavar="FILE", help="Another way to give FILE.")(
        command
    )
    return click.argument("file", required=False)(command)


def _writes_a_table(columns: str) -> _Decorator:
    output = click.option(
        "-o", "--output", metavar="FILE",
        help=f"Write {columns}: .csv, .parquet or .npz; or -, for CSV on standard output.",
    )  # fmt: skip
    escape = click.option(
        "--escape/--no-escape", default=True,
        help="Whether CSV puts a ' before a label that a spreadsheet would run as a formula.",
    )  # fmt: skip
    return lambda command: output(escape(command))


def _run(name: str, options: dict[str, Any], module: str = "commands") -> None:
    command = getattr(import_module(f".{module}", __package__), name)
    with ExitStack() as stack:
        stack.enter_context(at_most(options.get("threads")))
        if "escape" in options:
            from .writing import Output

            options["output"] = Output(options["output"], options.pop("escape"), sys.stdout)
            if options["output"].file == "-":  # the summary then goes to the terminal
                stack.enter_context(redirect_stdout(sys.stderr))
        command(**options)


def _thread_counts(_context: Any, _option: Any, text: str | None) -> list[int]:
    words = text.split(",") if text is not None else []
    if not all(word.strip().isdecimal() and int(word) for word in words):
        raise click.BadParameter(f"{text!r} is no list of positive numbers, such as 1,2,4")
    return sorted(set(map(int, words)))


@click.group(
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="""\b
Examples:
  pbfs-xp bfs kronecker:20
  pbfs-xp bfs roads.mtx --source 1 --target 500 --verify
  pbfs-xp path roads.csv --source Aarau --output distances.csv --weights km
  pbfs-xp measure friends.csv betweenness --undirected
  pbfs-xp bench roads.mtx --threads 1,2,4""",
)
@click.version_option(__version__, prog_name="pbfs-xp")
def cli() -> None:
    """Parallel searches, shortest paths and measures of graph files and generated graphs."""


@_command(
    "bfs roads.mtx --source 1 --verify",
    "bfs friends.csv --undirected --source Ann --target Bo",
    "bfs kronecker:20 --prepare --output distances.parquet --plot layers.png",
    "bfs torus:500 --direction top-down --claim cas --grain-size 128 --trace",
)
@click.option(
    "-s", "--source", "sources", metavar="LABEL", multiple=True,
    help="Where to start; may be repeated. By default, a vertex of highest degree.",
)  # fmt: skip
@click.option("--target", metavar="LABEL", help="Stop at this vertex, and show the path to it.")
@click.option("--max-depth", type=click.IntRange(0), help="Stop at this distance.")
@_BACKEND
@_THREADS
@click.option("--verify", is_flag=True, help="Check the result against the graph.")
@click.option(
    "--prepare", is_flag=True,
    help="First build what speeds up repeated searches. Its time is shown apart.",
)  # fmt: skip
@click.option(
    "--direction", type=click.Choice(["auto", "top-down", "bottom-up"]), default="auto",
    help="Of every layer's step; by default, chosen for each.",
)  # fmt: skip
@click.option(
    "--claim", type=click.Choice(["auto", "race", "cas"]), default="auto",
    help="How threads claim a vertex: by the benign race, or by compare-and-swap.",
)  # fmt: skip
@click.option("--grain-size", type=click.IntRange(1), help="The vertices in a chunk of the bag.")
@click.option(
    "--adaptive/--no-adaptive", default=True,
    help="Whether small layers get fewer threads, and a plain queue in place of the bag.",
)  # fmt: skip
@click.option("--trace", is_flag=True, help="Show each layer's size, step and threads.")
@click.option("--plot", metavar="FILE", help="Draw each layer's size, step and threads.")
@_writes_a_table("label, distance and parent")
@_JSON
@_reads_a_graph
def bfs(**options: Any) -> None:
    """Search a graph breadth first.

    It counts edges. For distances by length, use the command `path`.
    """
    _run("bfs", options)


@_command(
    "path roads.csv --source Aarau --target Zug --weights km",
    "path roads.csv --source Aarau --output distances.csv --weights km",
    "path torus:50 -s 0 -t 99",
)
@click.option(
    "-s", "--source", "sources", metavar="LABEL", required=True, multiple=True,
    help="Where the path starts; may be repeated, for the nearest of several.",
)  # fmt: skip
@click.option("-t", "--target", metavar="LABEL", help="Where it ends.")
@_writes_a_table("label, distance and parent for every vertex")
@_WEIGHTS
@_BACKEND
@_THREADS
@_JSON
@_reads_a_graph
def path(**options: Any) -> None:
    """Find shortest paths, to one vertex or to all.

    With --weights they go by length, and otherwise by the number of edges.
    """
    _run("path", options)


@_command("components roads.mtx", "components friends.csv --output groups.csv")
@_BACKEND
@_THREADS
@_writes_a_table("label and component")
@_JSON
@_reads_a_graph
def components(**options: Any) -> None:
    """Find the connected components, following edges both ways."""
    _run("components", options)


@_command(
    "measure friends.csv betweenness --undirected --top 5",
    "measure roads.mtx closeness --output closeness.csv",
    "measure roads.csv reach --weights metres --limit 800",
    "measure kronecker:14 distance_counts --samples 1000 --plot hops.png",
    context_settings={"token_normalize_func": _with_underscores},
)
@_reads_a_graph
@click.argument("name", metavar="NAME", type=click.Choice(_MEASURES))
@click.option("--top", type=click.IntRange(0), default=10, help="How many to show; by default, 10.")
@click.option(
    "--samples", type=click.IntRange(1),
    help="Search from only so many random sources, for betweenness or distance_counts.",
)  # fmt: skip
@click.option("--seed", type=click.IntRange(0), default=0, help="For those sources.")
@click.option(
    "--limit", type=click.FloatRange(0), metavar="X",
    help="Count only pairs that are at most so far apart. reach needs it.",
)  # fmt: skip
@_WEIGHTS
@_BACKEND
@_THREADS
@_writes_a_table("every value")
@click.option("--plot", metavar="FILE", help="Draw the hop plot, or a histogram of the values.")
@_JSON
def measure(**options: Any) -> None:
    """Compute a measure that takes many searches.

    NAME is eccentricity, diameter, distance_counts, closeness, harmonic, reach, betweenness or
    edge_betweenness.
    """
    _run("measure", options, "measuring")


@_command(
    "bench roads.mtx",
    "bench kronecker:20 --threads 1,2,4 --plot times.png",
    "bench roads.mtx --benchmark-autosave",
    "bench roads.mtx --benchmark-compare -k numba",
    context_settings={"ignore_unknown_options": True},
)
@click.option(
    "--backend", "backends", metavar="NAME", multiple=True,
    help="Time only this one of ours; may be repeated. By default, all that can run.",
)  # fmt: skip
@click.option(
    "--threads", "counts", metavar="A,B,...", callback=_thread_counts,
    help="Time numba on each of these counts, and show speed-up and efficiency.",
)  # fmt: skip
@click.option("--plot", metavar="FILE", help="Draw the times, and any speed-ups.")
@_WEIGHTS
@_reads_a_graph
@click.argument("pytest_options", metavar="[PYTEST OPTIONS]", nargs=-1, type=click.UNPROCESSED)
def bench(**options: Any) -> None:
    """Compare the back ends and other libraries on a graph.

    It checks their answers, and times them from the same sources with pytest-benchmark. That
    package's options go after GRAPH, as do pytest's.
    """
    _run("bench", options, "benchmarking")


@_command("info friends.csv", "info road:100000 --json")
@_WEIGHTS
@_JSON
@_reads_a_graph
def info(**options: Any) -> None:
    """Describe a graph as it is read."""
    _run("info", options)


@_command("convert friends.csv friends.npz", "convert web.txt.gz web.npz --undirected")
@_WEIGHTS
@_reads_a_graph
@_saves_a_graph
def convert(**options: Any) -> None:
    """Save a graph as an .npz FILE that loads fast.

    Its labels and direction are kept, and with --weights its lengths.
    """
    _run("convert", options)


@_command("generate kronecker:20 graph.npz", "generate road:100000 roads.mtx --seed 7")
@click.argument("graph")
@_saves_a_graph
@click.option("--seed", type=click.IntRange(0), help="For the random families.")
def generate(**options: Any) -> None:
    """Save a generated graph as an .npz or .mtx FILE."""
    _run("generate", options)


@_command("backends", "backends --check")
@click.option(
    "--check",
    is_flag=True,
    help="Verify and time a few graphs on each that can run, and print a report to share.",
)
@_JSON
def backends(**options: Any) -> None:
    """List the back ends and the compiled kernels.

    For a back end that cannot run here, it says why.
    """
    from . import installation

    installation.backends(**options)


@_command("compile")
def compile() -> None:
    """Compile the kernels that did not come prebuilt.

    No later call then waits for the compiler.
    """
    from . import installation

    installation.compile_kernels()


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    """Without the file and the line of our source, which Python would add."""
    click.echo(f"warning: {printable(str(message))}", err=True)


def _invoke(words: list[str]) -> None:
    with warnings.catch_warnings(), suppress(click.exceptions.Exit):
        warnings.showwarning = _show_warning
        # Not cli.main, which treats a closed pipe, as under `| head`, as an error.
        with cli.make_context("pbfs-xp", words) as context:
            cli.invoke(context)
    sys.stdout.flush()


def main(arguments: list[str] | None = None) -> int:
    """Run a command. A user's mistake gives one message and a non-zero status."""
    words = sys.argv[1:] if arguments is None else arguments
    try:
        _invoke(words)
    except click.ClickException as error:
        if speaks_for_all():
            error.show()
            is_missing = isinstance(error, click.MissingParameter) and "--weights" in words[:-1]
            if is_missing and not words[words.index("--weights") + 1].startswith("-"):
                click.echo("--weights takes the next word as a name; alone, put it last.", err=True)
        return error.exit_code
    except KeyboardInterrupt as error:
        abandon(error)
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # Python flushes once more as it exits
    except (ValueError, MemoryError, OSError, RuntimeError) as error:
        cause = str(error) or "out of memory"
        if isinstance(error, OSError) and error.strerror:
            cause = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        # An error raised on several MPI ranks is printed by only one of them.
        if getattr(error, "is_ours_to_report", True):
            click.echo(f"pbfs-xp: {printable(cause)}", err=True)
        abandon(error)
        return 1
    return 0
