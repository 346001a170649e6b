# SPDX-License-Identifier: GPL-3.0-or-later
"""Maps as saved pictures."""

from collections import deque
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
from ..radar import MapAxes, RadarFrame, RadarObject, Track
from . import plane
from .labels import literal
from .markers import MARKERS, OBJECT, SCALE_OF_PARTS, Marker, place_within

_FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")
_DEEPEST_DB = 120
_MOST_CELLS = 512  # about as many as a panel has pixels
_RING = Marker("o", 11, "red")
_LONGEST_TRAIL = 4096  # bursts
_MOST_LABELS = 32


def _shrunk(power: Array) -> Array:
    """Few enough cells to draw, each the strongest of its group, so that no peak is lost."""
    for axis, size in enumerate(power.shape):
        groups = min(size, _MOST_CELLS)
        power = np.maximum.reduceat(power, np.arange(groups) * size // groups, axis)
    return power


def _mark(panel: Any, points: Sequence[tuple[float, float]], marker: Marker, label: str) -> Any:
    style = {"ms": marker.size, "mec": marker.colour, "mfc": "none", "mew": 1.3}
    x, y = np.reshape(points, (-1, 2)).T
    (line,) = panel.plot(x, y, marker.symbol, label=label, clip_on=False, **style)
    line.set_in_layout(False)
    return line


def _in_map(panel: Any, found: Iterable[Target | Track | RadarObject]) -> list[tuple[float, float]]:
    edges = *panel.get_xlim(), *panel.get_ylim()
    return [place_within(edges, it.range_m, it.velocity_mps) for it in found]


def _in_plane(_: Any, found: Iterable[Any]) -> list[tuple[float, float]]:
    return [(it.x_m, it.y_m) for it in found]


def _mark_all(
    panel: Any,
    places_of: Callable[..., list[tuple[float, float]]],
    tracks: Sequence[Track],
    objects: Sequence[RadarObject] = (),
    label_colour: str = "w",
) -> list[Any]:
    """Returns the legend's entries. Objects have numbers, and tracks are small beside them."""
    lines = []
    for status, marker in MARKERS.items():
        alike = places_of(panel, [track for track in tracks if track.status == status])
        size = marker.size * (SCALE_OF_PARTS if objects else 1)
        lines.append(_mark(panel, alike, marker._replace(size=size), status))
    if objects:
        lines.append(_mark(panel, places := places_of(panel, objects), OBJECT, "object"))
        for it, place in zip(objects[:_MOST_LABELS], places, strict=False):
            panel.annotate(f"#{it.id}", place, (8, 6), textcoords="offset points", c=label_colour)
    return lines


def _add_legend(figure: Figure, lines: Sequence[Any]) -> None:
    figure.supxlabel(" ", size=18)  # makes room, which the layout gives no legend of a figure
    figure.legend(handles=lines, loc="lower center", ncol=len(lines), frameon=False)


def _show_maps(figure: Figure, panels: list[Any], maps: Mapping[str, Array], axes: MapAxes) -> None:
    """On one colour scale, from their peak down to their lowest floor."""
    top = max(float(decibels(power.max())) for power in maps.values())
    floor = min(float(decibels(np.median(power))) for power in maps.values())
    bottom = np.clip(floor - 5, top - _DEEPEST_DB, top - 20)
    near, far, slowest, fastest = axes.edges
    # Range wraps round. A few of the farthest cells go below zero, to show a near peak whole.
    wrapped = axes.shape[1] // 30
    near, far = np.array([near, far]) - wrapped * axes.ranges[1]

    for panel, (title, power) in zip(panels, maps.items(), strict=True):
        image = panel.imshow(
            decibels(_shrunk(np.roll(power, wrapped, axis=1))),
            origin="lower",
            extent=(near, far, slowest, fastest),
            aspect="auto",
            interpolation="nearest",
            vmin=bottom,
            vmax=top,
        )
        is_first = panel.get_subplotspec().is_first_col()
        panel.set_autoscale_on(False)
        panel.spines[:].set_visible(False)  # a frame would hide what lies at the velocity limit
        panel.set_title(literal(title))
        panel.set(xlabel="Range (m)", ylabel="Velocity (m/s)" if is_first else "")
        panel.tick_params(labelleft=is_first)
    figure.colorbar(image, ax=panels, label="Power (dB)", pad=0.015)


def draw_maps(
    maps: Mapping[str, Array],
    axes: MapAxes,
    ringed: Sequence[Target] = (),
    tracks: Mapping[str, Sequence[Track]] | None = None,
) -> Figure:
    """Titled maps side by side, on one colour scale from their peak down to their lowest floor.

    `ringed` are marked in every map. `tracks` has each map's own, under the same title.
    """
    columns = len(maps) if len(maps) <= 4 else 3
    rows = -(-len(maps) // columns)
    size = max(1.6 + 3.2 * columns, 7), 5.2 * rows
    figure = Figure(figsize=size, dpi=120, layout="constrained")
    panels = [figure.add_subplot(rows, columns, 1 + i) for i in range(len(maps))]
    _show_maps(figure, panels, maps, axes)
    for panel, title in zip(panels, maps, strict=True):
        _mark(panel, _in_map(panel, ringed), _RING, "object")
        lines = _mark_all(panel, _in_map, tracks.get(title, ())) if tracks else []
    if lines:
        _add_legend(figure, lines)
    return figure


def draw_frame(
    frame: RadarFrame,
    array_spacing: float | None = None,
    history: Iterable[Iterable[Mapping[str, Any]]] = (),
) -> Figure:
    """A burst's map with its tracks and objects and, for an array, a top view beside it.

    `history` has the objects of each burst so far, as dicts, for the top view's trails.
    """
    has_angles = array_spacing is not None
    figure = Figure(figsize=(14 if has_angles else 7, 5.2), dpi=120, layout="constrained")
    grid = figure.add_gridspec(1, 2, width_ratios=(5, 7)) if has_angles else figure.add_gridspec()
    panel = figure.add_subplot(grid[0])
    _show_maps(
        figure, [panel], {f"Burst at {frame.cpi.time_s:.6g} s": frame.power}, frame.spec.axes
    )
    _add_legend(figure, _mark_all(panel, _in_map, frame.tracks, frame.objects))
    if has_angles:
        half_angle = plane.field_of_view(frame.spec.wf.wavelength, array_spacing)
        _show_from_above(figure.add_subplot(grid[1]), frame, half_angle, history)
    return figure


def _show_from_above(
    panel: Any, frame: RadarFrame, half_angle: float, history: Iterable[Iterable[Mapping[str, Any]]]
) -> None:
    trails = {it.id: deque[tuple[float, float]](maxlen=_LONGEST_TRAIL) for it in frame.objects}
    for earlier in history:
        for it in earlier:
            if it["id"] in trails and "x_m" in it:
                trails[it["id"]].append((it["x_m"], it["y_m"]))
    least = max(
        [frame.spec.wf.range_resolution, *(np.hypot(*p) for t in trails.values() for p in t)]
    )
    sector = plane.Sector(plane.reach_for(frame.tracks, frame.objects, least), half_angle)
    panel.fill(*sector.outline().T, fc=plane.FIELD_COLOUR, ec=plane.GRID_COLOUR)
    panel.plot(*sector.grid().T, c=plane.GRID_COLOUR, lw=0.6)
    for text, x, y in sector.labels():
        panel.text(x, y, text, ha="center", va="center", c="0.35")
    for trail in filter(None, trails.values()):
        panel.plot(*np.transpose(trail), c=OBJECT.colour, lw=1.3)
    # A user's own stage may have added some with no angle.
    tracks = [it for it in frame.tracks if hasattr(it, "x_m") and it.range_m <= sector.reach]
    objects = [it for it in frame.objects if hasattr(it, "x_m")]
    _mark_all(panel, _in_plane, tracks, objects, "k")
    across, ahead = sector.limits
    panel.set(xlim=across, ylim=ahead, xlabel=plane.X_LABEL, ylabel=plane.Y_LABEL, aspect="equal")
    panel.set_title("From above")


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
