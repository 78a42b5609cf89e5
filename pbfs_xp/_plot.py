"""Pictures, drawn with matplotlib without a screen."""

import io
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ._result import Layer

FORMATS = (".png", ".svg", ".pdf")
_COLOURS = {"top-down": "#0072b2", "bottom-up": "#d55e00", "none": "#999999"}


def new_figure(height: float = 4.5) -> Any:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise RuntimeError("plots need matplotlib: install pbfs-xp with the extra `plot`") from None
    figure = Figure(figsize=(8, height), dpi=120, layout="constrained")
    vars(figure)["_repr_png_"] = partial(_as_png, figure)  # a notebook shows it without pyplot
    return figure


def _as_png(figure: Any) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format="png")
    return picture.getvalue()


def draw_steps(axes: Any, values: Any, label: str, **style: Any) -> None:
    """A filled step plot. Unlike bars, it stays fast and evenly drawn for 10^5 values."""
    from matplotlib.ticker import MaxNLocator

    edges = np.arange(len(values) + 1, dtype=np.int64) - 0.5
    axes.fill_between(edges, np.append(values, 0), step="post", linewidth=0, label=label, **style)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.spines[["top", "right"]].set_visible(False)


def draw_profile(profile: Any) -> Any:
    figure = new_figure(3.5)
    axes = figure.subplots()
    draw_steps(axes, profile, "", color=_COLOURS["top-down"])
    axes.set(xlabel="step", ylabel="independent activities", ylim=(0, None))
    axes.set_title(
        f"{profile.sum(dtype=np.int64):,} activities in {len(profile):,} steps", loc="left"
    )
    return figure


def draw_layers(trace: Sequence[Layer], title: str) -> Any:
    from matplotlib.ticker import MaxNLocator

    figure = new_figure()
    above, below = figure.subplots(2, sharex=True, height_ratios=[3, 1])
    sizes, _, directions, threads, _ = (np.array(column) for column in zip(*trace, strict=True))
    for direction, colour in _COLOURS.items():
        if (chosen := directions == direction).any():
            label = "not expanded" if direction == "none" else direction
            draw_steps(above, sizes * chosen, label, color=colour)
    above.set(yscale="log", ylim=(0.5, 2 * sizes.max()), ylabel="vertices in the frontier")
    above.set_title(title, loc="left", parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    draw_steps(below, threads, "", color="#555555")
    below.set(xlabel="layer (distance from the source)", ylabel="threads", ylim=(0, None))
    below.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return figure


def draw_hops(counts: Any, average: float | None, title: str) -> Any:
    """The hop plot: the share of connected pairs at each distance, and within it."""
    figure = new_figure()
    pairs = max(int(counts[1:].sum(dtype=np.int64)), 1)
    axes = figure.subplots()
    shares = 100 * np.append(0, counts[1:]) / pairs
    draw_steps(axes, shares, "at this distance", color=_COLOURS["top-down"])
    axes.set(xlabel="distance", ylabel="% of connected pairs at this distance", ylim=(0, None))
    within = axes.twinx()
    within.plot(
        shares.cumsum(dtype=np.float64), color=_COLOURS["bottom-up"], label="within this distance"
    )
    within.set(ylabel="% within this distance", ylim=(0, 101))
    within.spines["top"].set_visible(False)
    if average is not None:
        within.axvline(
            average, color="#555555", ls="--", label=f"average path length, {average:.3g}"
        )
    axes.set_title(title, loc="left", parse_math=False)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def draw_histogram(values: Any, name: str, title: str) -> Any:
    figure = new_figure()
    axes = figure.subplots()
    values = values[np.isfinite(values)]
    bins: Any = 50
    if values.dtype.kind == "i" and len(values):  # each bin spans equally many integers
        step = int(np.ptp(values)) // 50 + 1
        bins = np.arange(values.min() - 0.5, values.max() + step, step, dtype=np.float64)
    elif len(values) and np.allclose(values, values[0], rtol=1e-9, atol=0):
        # They differ only by rounding, which leaves too small a range to cut into bins.
        values = np.full(len(values), values[0], values.dtype)
    axes.hist(values, bins, log=len(values) > 0, color=_COLOURS["top-down"])
    axes.set(xlabel=name, ylabel="edges" if "edge" in name else "vertices")
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_title(title, loc="left", parse_math=False)
    return figure
