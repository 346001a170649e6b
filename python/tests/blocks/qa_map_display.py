# SPDX-License-Identifier: GPL-3.0-or-later
"""What the map display puts on the screen, read back from its pixels."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from gnuradio import blocks, friqir, gr
from PyQt5 import QtCore, QtGui

from friqir_qa import companion

WF = friqir.Waveform.preset("paper", subcarriers=64, symbols=32, cp_len=16)
TOP, MIDDLE = (253, 231, 37), (33, 145, 140)  # of viridis


def one_cell(axes, row, column, power=1.0):
    cells = np.zeros(axes.shape, np.float32)
    cells[row, column] = power
    return cells


def feed(display, *maps):
    top = gr.top_block()
    top.connect(blocks.vector_source_f(np.ravel(maps), vlen=maps[0].shape[1]), display)
    top.run()


@pytest.fixture
def show():
    application, views = companion.application(), []

    def show(display):
        view = display.widget()
        views.append(view)
        view.resize(500, 400)
        view.show()
        application.processEvents()
        view.refresh()
        return view

    yield show
    for view in views:
        companion.discard(view)


def places_of(colour, view):
    """The range and velocity of each pixel of the plot that has this colour."""
    image = view.grab().toImage().convertToFormat(QtGui.QImage.Format_RGBA8888)
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)
    pixels = pixels.reshape(image.height(), image.width(), 4)[..., :3]
    box = view.getPlotItem().getViewBox()
    rows, columns = np.nonzero(np.abs(pixels - np.array(colour)).max(axis=2) <= 3)
    points = (QtCore.QPointF(x + 0.5, y + 0.5) for x, y in zip(columns, rows, strict=True))
    inside = [box.mapSceneToView(p) for p in points if box.sceneBoundingRect().contains(p)]
    return np.reshape([(point.x(), point.y()) for point in inside], (-1, 2))


def assert_lit(view, axes, row, column, colour=TOP, pixels=1):
    """All that has the colour is centred on the cell, to within so many pixels."""
    places = places_of(colour, view)
    assert len(places) > 0
    error = places.mean(axis=0) - (axes.ranges[column], axes.velocities[row])
    assert np.all(np.abs(error) <= pixels * np.array(view.getViewBox().viewPixelSize()))


@pytest.mark.parametrize("padding", [(1, 1), (2, 3)])
def test_a_cell_is_drawn_at_its_range_and_velocity(show, padding):
    axes, display = friqir.radar.MapAxes(WF, *padding), friqir.map_display(WF, *padding)
    feed(display, one_cell(axes, 5, 40))
    assert_lit(show(display), axes, 5, 40)


@pytest.mark.parametrize("cell", [(0, 0), (1023, 2047), (517, 1001), (518, 1002), (519, 1003)])
def test_a_cell_smaller_than_a_pixel_stays_visible(show, cell):
    axes, display = friqir.radar.MapAxes(WF, 32, 32), friqir.map_display(WF, 32, 32)
    feed(display, one_cell(axes, *cell))
    assert_lit(show(display), axes, *cell, pixels=2)


def test_it_runs_on_without_the_gui_and_then_shows_the_last_map(show):
    axes, display = friqir.radar.MapAxes(WF), friqir.map_display(WF)
    view = show(display)
    feed(display, *(one_cell(axes, 9, column) for column in range(50)))
    assert display.burst_count() == 50
    assert len(places_of(TOP, view)) == 0

    loop = QtCore.QEventLoop()
    view.findChild(QtCore.QTimer).timeout.connect(loop.quit)
    loop.exec_()
    assert_lit(view, axes, 9, 49)


def test_colours_follow_the_limits_in_db(show):
    axes, display = friqir.radar.MapAxes(WF), friqir.map_display(WF, db_limits=(-60, 0))
    feed(display, one_cell(axes, 20, 10, power=1e-3))
    view = show(display)
    assert_lit(view, axes, 20, 10, MIDDLE)
    display.set_db_limits((-60, -30))
    view.refresh()
    assert_lit(view, axes, 20, 10, TOP)


def test_zooming_from_another_thread_keeps_the_cell_in_place(show):
    axes, display = friqir.radar.MapAxes(WF), friqir.map_display(WF, range_limits=(0, 1))
    feed(display, one_cell(axes, 20, 30))
    view = show(display)
    assert len(places_of(TOP, view)) == 0

    with ThreadPoolExecutor() as other:
        other.submit(display.set_range_limits, (3.3, 1000)).result()
        other.submit(display.set_velocity_limits, (-100, 5000)).result()
    view.refresh()
    assert np.ravel(view.viewRange()) == pytest.approx([3.3, axes.edges[1], -100, 5000])
    assert_lit(view, axes, 20, 30)


def test_a_zoom_by_mouse_outlasts_the_next_map(show):
    axes, display = friqir.radar.MapAxes(WF), friqir.map_display(WF)
    view = show(display)
    view.setXRange(2, 4, padding=0)
    feed(display, one_cell(axes, 20, 20))
    view.refresh()
    assert view.viewRange()[0] == pytest.approx([2, 4])
    assert_lit(view, axes, 20, 20)


def test_nan_and_infinity_hide_nothing_else(show):
    axes, display = friqir.radar.MapAxes(WF, 32), friqir.map_display(WF, 32)
    cells = np.full(axes.shape, np.nan, np.float32)
    cells[3, 700], cells[8, 100], cells[9, 900] = np.inf, 1e-5, -1
    feed(display, cells)
    view = show(display)
    assert_lit(view, axes, 3, 700, TOP, pixels=2)
    assert_lit(view, axes, 8, 100, MIDDLE, pixels=2)


def test_the_widget_is_refused_outside_the_gui_thread():
    companion.application()
    with ThreadPoolExecutor() as other, pytest.raises(RuntimeError, match="QApplication"):
        other.submit(friqir.map_display(WF).widget).result()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("range_padding", 0),
        ("db_limits", (0, -80)),
        ("db_limits", None),
        ("db_limits", (-80, np.nan)),
        ("range_limits", (50, 60)),
        ("range_limits", 5),
        ("velocity_limits", (1, 2, 3)),
        ("title", 3),
    ],
)
def test_a_wrong_parameter_is_named(name, value):
    with pytest.raises(friqir.InputError, match=re.escape(f"{name} is {value}, and must be")):
        friqir.map_display(WF, **{name: value})


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
