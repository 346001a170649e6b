# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps as saved pictures."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO

import numpy as np
from matplotlib.figure import Figure

from .. import checks
from ..arrays import Array, decibels
from ..channel import Target
from ..files import PathLike, whole_file
from ..radar import MapAxes

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_DEEPEST_DB = 120
_MOST_CELLS = 512  # about as many as a panel has pixels


def picture_format(path: PathLike) -> str:
    """The format that a file's name asks for."""
    suffix = Path(path).suffix.lower()[1:] or "png"
    return checks.choice(f"the ending of {path}", suffix, _FORMATS)


def _shrunk(power: Array) -> Array:
    """Few enough cells to draw, each the strongest of its group, so that no peak is lost."""
    for axis, size in enumerate(power.shape):
        groups = min(size, _MOST_CELLS)
        power = np.maximum.reduceat(power, np.arange(groups) * size // groups, axis)
    return power


def draw_maps(maps: Mapping[str, Array], axes: MapAxes, ringed: Iterable[Target] = ()) -> Figure:
    """Titled maps side by side, on one colour scale from their peak down to their lowest floor."""
    top = max(float(decibels(power.max())) for power in maps.values())
    floor = min(float(decibels(np.median(power))) for power in maps.values())
    bottom = np.clip(floor - 5, top - _DEEPEST_DB, top - 20)
    near, far, slowest, fastest = axes.edges
    # Range wraps round. A few of the farthest cells go below zero, to show a near peak whole.
    wrapped = axes.shape[1] // 50
    near, far = np.array([near, far]) - wrapped * axes.ranges[1]
    rings = [(target.velocity_mps, target.range_m) for target in ringed]

    columns = min(len(maps), 3)
    rows = -(-len(maps) // columns)
    figure = Figure(figsize=(1.6 + 4.2 * columns, 4.8 * rows), dpi=120, layout="constrained")
    panels = [figure.add_subplot(rows, columns, 1 + i) for i in range(len(maps))]
    for index, (panel, (title, power)) in enumerate(zip(panels, maps.items(), strict=True)):
        image = panel.imshow(
            decibels(_shrunk(np.roll(power, wrapped, axis=1))).T,
            origin="lower",
            extent=(slowest, fastest, near, far),
            aspect="auto",
            interpolation="nearest",
            vmin=bottom,
            vmax=top,
        )
        for centre in rings:
            panel.plot(*centre, "o", ms=11, mfc="none", mec="red", mew=1)
        panel.spines[:].set_visible(False)  # a frame would hide what lies at the velocity limit
        panel.set(title=title, xlabel="Velocity (m/s)")
        panel.set_ylabel("" if index % columns else "Range (m)")
    figure.colorbar(image, ax=panels, label="Power (dB)", pad=0.015)
    return figure


def save(figure: Figure, file: IO[bytes], path: PathLike) -> None:
    """Writes the figure to an open file, in the format that the name `path` asks for."""
    figure.savefig(file, format=picture_format(path))


def save_as(figure: Figure, path: PathLike) -> None:
    with whole_file(path) as file:
        save(figure, file, path)
