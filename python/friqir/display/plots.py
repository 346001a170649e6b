# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps as saved pictures."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from .. import checks
from ..arrays import Array, decibels
from ..channel import Target
from ..errors import writing
from ..files import PathLike, whole_file
from ..radar import MapAxes, Track
from .markers import MARKERS, Marker, place_within

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_DEEPEST_DB = 120
_MOST_CELLS = 512  # about as many as a panel has pixels
_RING = Marker("o", 11, "red")


def _shrunk(power: Array) -> Array:
    """Few enough cells to draw, each the strongest of its group, so that no peak is lost."""
    for axis, size in enumerate(power.shape):
        groups = min(size, _MOST_CELLS)
        power = np.maximum.reduceat(power, np.arange(groups) * size // groups, axis)
    return power


def _mark(panel: Any, places: Iterable[Target | Track], marker: Marker, label: str) -> Any:
    edges = *panel.get_xlim(), *panel.get_ylim()
    points = [place_within(edges, it.range_m, it.velocity_mps) for it in places]
    style = {"ms": marker.size, "mec": marker.colour, "mfc": "none", "mew": 1.3}
    x, y = np.reshape(points, (-1, 2)).T
    (line,) = panel.plot(x, y, marker.symbol, label=label, clip_on=False, **style)
    line.set_in_layout(False)
    return line


def draw_maps(
    maps: Mapping[str, Array],
    axes: MapAxes,
    ringed: Sequence[Target] = (),
    tracks: Mapping[str, Sequence[Track]] | None = None,
) -> Figure:
    """Titled maps side by side, on one colour scale from their peak down to their lowest floor.

    `ringed` are marked in every map. `tracks` has each map's own, under the same title.
    """
    top = max(float(decibels(power.max())) for power in maps.values())
    floor = min(float(decibels(np.median(power))) for power in maps.values())
    bottom = np.clip(floor - 5, top - _DEEPEST_DB, top - 20)
    near, far, slowest, fastest = axes.edges
    # Range wraps round. A few of the farthest cells go below zero, to show a near peak whole.
    wrapped = axes.shape[1] // 30
    near, far = np.array([near, far]) - wrapped * axes.ranges[1]

    columns = len(maps) if len(maps) <= 4 else 3
    rows = -(-len(maps) // columns)
    size = max(1.6 + 3.2 * columns, 7), 5.2 * rows
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    panels = [figure.add_subplot(rows, columns, 1 + i) for i in range(len(maps))]
    legend = {}
    for index, (panel, (title, power)) in enumerate(zip(panels, maps.items(), strict=True)):
        image = panel.imshow(
            decibels(_shrunk(np.roll(power, wrapped, axis=1))),
            origin="lower",
            extent=(near, far, slowest, fastest),
            aspect="auto",
            interpolation="nearest",
            vmin=bottom,
            vmax=top,
        )
        panel.set_autoscale_on(False)
        _mark(panel, ringed, _RING, "object")
        for status, marker in MARKERS.items() if tracks else ():
            alike = [track for track in (tracks or {}).get(title, ()) if track.status == status]
            legend[status] = _mark(panel, alike, marker, status)
        panel.spines[:].set_visible(False)  # a frame would hide what lies at the velocity limit
        panel.set(title=title, xlabel="Range (m)")
        panel.set_ylabel("" if index % columns else "Velocity (m/s)")
        panel.tick_params(labelleft=index % columns == 0)
    figure.colorbar(image, ax=panels, label="Power (dB)", pad=0.015)
    if legend:
        figure.supxlabel(" ", size=18)  # makes room, which the layout gives no legend of a figure
        figure.legend(handles=legend.values(), loc="lower center", ncol=len(legend), frameon=False)
    return figure


@contextmanager
def picture(path: PathLike) -> Iterator[Callable[[Figure], None]]:
    """Refuses a wrong path at once, and yields the function that saves a figure there."""
    ending = Path(path).suffix.lower()[1:] or "png"
    checks.choice(f"the ending of {path}", ending, _FORMATS)

    def save(figure: Figure) -> None:
        with writing(path):  # some encoders write past the file object
            figure.savefig(file, format=ending)

    with whole_file(path) as file:
        yield save


def save_as(figure: Figure, path: PathLike) -> None:
    with picture(path) as save:
        save(figure)
