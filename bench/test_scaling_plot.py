"""Draws build/scaling.png: each path's cost and peak memory against n and against r."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import paths
from matplotlib.figure import Figure

PLOT = Path(__file__).resolve().parents[1] / "build" / "scaling.png"
SIZES, AT_RANK = (500, 2000, 10_000, 100_000, 1_000_000), 50
RANKS, AT_SIZE = (10, 25, 50, 100, 200), 2000
RESOLUTION_MEGABYTES = 0.1


def measure(name, n, rank):
    command = [sys.executable, paths.__file__, name, str(n), str(rank)]
    output = subprocess.check_output(command, env=os.environ | {"OPENBLAS_NUM_THREADS": "1"})
    seconds, megabytes = map(float, output.split())
    return seconds, max(megabytes, RESOLUTION_MEGABYTES)


def test_plot(report):
    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.subplots(2, 2, sharex="col")

    def draw(column, x, figures, **style):
        for axis, y in zip(axes[:, column], np.transpose(figures), strict=True):
            axis.loglog(x, y, ".-", **style)

    for index, (name, path) in enumerate(paths.PATHS.items()):
        sizes = [n for n in SIZES if n <= path.largest]
        figures = [measure(name, n, AT_RANK) for n in sizes]
        draw(0, sizes, figures, color=f"C{index}", label=name)
        if path.truncated:
            draw(1, RANKS, [measure(name, AT_SIZE, rank) for rank in RANKS], color=f"C{index}")
        seconds, megabytes = figures[-1]
        what = f"One cold likelihood, {name}, n = {sizes[-1]:,}"
        report(what, 1e3 * seconds, unit="ms", detail=f"{megabytes:,.0f} MB")

    axes[0, 0].set(ylabel="seconds")
    axes[1, 0].set(ylabel="peak memory added (MB)", xlabel=f"n, at r = {AT_RANK}")
    axes[1, 1].set(xlabel=f"r, at n = {AT_SIZE:,}")
    axes[1, 1].set_xticks(RANKS, map(str, RANKS))
    for axis in axes.flat:
        axis.grid(alpha=0.3)
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT, dpi=90)
