# SPDX-License-Identifier: GPL-3.0-or-later
"""What the map display puts on the screen, read back from its pixels."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.display.markers import MARKERS, OBJECT
from gnuradio.friqir.display.plane import FIELD_COLOUR
from PyQt5 import QtCore, QtGui, QtTest

from friqir_qa import companion

WF = friqir.Waveform.preset("paper", subcarriers=64, symbols=32, cp_len=16)
AXES = friqir.radar.MapAxes(WF)
COLOURS = {status: QtGui.QColor(marker.colour).getRgb()[:3] for status, marker in MARKERS.items()}
OBJECT_COLOUR = QtGui.QColor(OBJECT.colour).getRgb()[:3]
HEAD = {"burst": 0, "time_s": 0.0}
GHOST = {"id": 1, "range_m": 1.0, "velocity_mps": 0.0, "status": "ghost", "power_db": 0.0}
TOP, MIDDLE = (253, 231, 37), (33, 145, 140)  # of viridis


def one_cell(axes, row, column, power=1.0):
    cells = np.zeros(axes.shape, np.float32)
    cells[row, column] = power
    return cells


def feed(display, *maps, tags=()):
    top = gr.top_block()
    top.connect(blocks.vector_source_f(np.ravel(maps), vlen=maps[0].shape[1], tags=tags), display)
    top.run()


def redraw(view):
    """Twice, since the first time may change the layout."""
    for _ in range(2):
        view.refresh()
        companion.application().processEvents()


@pytest.fixture
def show():
    application, views = companion.application(), []

    def show(display):
        view = display.widget()
        views.append(view)
        view.resize(700, 400)
        view.show()
        application.processEvents()
        redraw(view)
        return view

    yield show
    for view in views:
        companion.discard(view)


def places_of(colour, view, plot=None):
    """The place of each pixel that has this colour, in the map or in another plot."""
    image = view.grab().toImage().convertToFormat(QtGui.QImage.Format_RGBA8888)
    pixels = np.frombuffer(image.bits().asstring(image.sizeInBytes()), np.uint8)
    pixels = pixels.reshape(image.height(), image.width(), 4)[..., :3]
    box = (plot or view.map).vb
    rows, columns = np.nonzero(np.abs(pixels - np.array(colour)).max(axis=2) <= 3)
    points = (QtCore.QPointF(x + 0.5, y + 0.5) for x, y in zip(columns, rows, strict=True))
    inside = [box.mapSceneToView(p) for p in points if box.sceneBoundingRect().contains(p)]
    return np.reshape([(point.x(), point.y()) for point in inside], (-1, 2))


def assert_lit(view, axes, row, column, colour=TOP, pixels=1):
    """All that has the colour is centred on the cell, to within so many pixels."""
    places = places_of(colour, view)
    assert len(places) > 0
    error = places.mean(axis=0) - (axes.ranges[column], axes.velocities[row])
    assert np.all(np.abs(error) <= pixels * np.array(view.map.vb.viewPixelSize()))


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


def test_a_smooth_map_peaks_between_the_cells(show):
    axes, display = (
        friqir.radar.MapAxes(WF),
        friqir.map_display(WF, db_limits=(-60, 0), smooth=True),
    )
    rows, columns = np.indices(axes.shape)
    feed(display, 10 ** (-0.3 * ((rows - 12.4) ** 2 + (columns - 20.3) ** 2)).astype(np.float32))
    display.set_range_limits((axes.ranges[15], axes.ranges[25]))
    view = show(display)
    place = np.interp(20.3, columns[0], axes.ranges), np.interp(12.4, rows[:, 0], axes.velocities)
    error = places_of(TOP, view).mean(axis=0) - place
    assert np.all(np.abs(error) <= 1.5 * np.array(view.map.vb.viewPixelSize()))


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
    assert np.ravel(view.map.vb.viewRange()) == pytest.approx([3.3, axes.edges[1], -100, 5000])
    assert_lit(view, axes, 20, 30)


def test_a_zoom_by_mouse_outlasts_the_next_map(show):
    axes, display = friqir.radar.MapAxes(WF), friqir.map_display(WF)
    view = show(display)
    view.map.setXRange(2, 4, padding=0)
    feed(display, one_cell(axes, 20, 20))
    view.refresh()
    assert view.map.vb.viewRange()[0] == pytest.approx([2, 4])
    assert_lit(view, axes, 20, 20)


def test_nan_and_infinity_hide_nothing_else(show):
    axes, display = friqir.radar.MapAxes(WF, 32), friqir.map_display(WF, 32)
    cells = np.full(axes.shape, np.nan, np.float32)
    cells[3, 700], cells[8, 100], cells[9, 900] = np.inf, 1e-5, -1
    feed(display, cells)
    view = show(display)
    assert_lit(view, axes, 3, 700, TOP, pixels=2)
    assert_lit(view, axes, 8, 100, MIDDLE, pixels=2)


def tell(view, display, *tracks):
    """Hands tracks to a display whose stream has ended. Each is (id, status, row, column)."""
    fields = [
        {
            "id": number,
            "range_m": float(AXES.ranges[column]),
            "velocity_mps": float(AXES.velocities[row]),
            "status": status,
            "power_db": 0.0,
        }
        for number, status, row, column in tracks
    ]
    post(display, pmt.to_pmt({**HEAD, "tracks": fields}))
    redraw(view)


def post(display, message, port="tracks"):
    display.to_basic_block()._post(pmt.intern(port), message)


@pytest.fixture
def blank(show):
    def blank(**options):
        display = friqir.map_display(WF, **options)
        feed(display, np.zeros(AXES.shape, np.float32))
        return show(display), display

    return blank


def cells_of(status, view):
    """The row and column of each pixel in the colour of a status."""
    places = places_of(COLOURS[status], view)
    return (places[:, ::-1] - (AXES.velocities[0], 0)) / (WF.velocity_resolution, AXES.ranges[1])


def test_each_status_is_marked_at_its_track_and_follows_a_zoom(blank):
    view, display = blank()
    cells = {"confirmed": (8, 20), "ghost": (24, 30), "tentative": (12, 40)}
    tell(view, display, *((n, status, *cells[status]) for n, status in enumerate(cells)))
    for limits in None, (2, 7):
        display.set_range_limits(limits)
        redraw(view)
        for status, cell in cells.items():
            assert np.median(cells_of(status, view), axis=0) == pytest.approx(cell, abs=0.6)
    display.set_range_limits((8, 9))
    redraw(view)
    assert [len(cells_of(status, view)) for status in cells] == [0, 0, 0]


def test_a_trail_has_its_length_takes_the_latest_status_and_ends_with_its_track(blank):
    view, display = blank(trail=3)
    for column, status in (10, "tentative"), (20, "tentative"), (30, "tentative"), (40, "ghost"):
        tell(view, display, (7, status, 16, column))
    columns = cells_of("ghost", view)[:, 1]
    assert (columns.min(), columns.max()) == pytest.approx((20, 40.5), abs=0.7)
    assert len(cells_of("tentative", view)) == 0
    tell(view, display, (8, "ghost", 16, 50))
    assert cells_of("ghost", view)[:, 1].min() > 48


def test_a_track_just_under_the_velocity_limit_is_marked_on_the_first_row(blank):
    view, display = blank()
    track = {**GHOST, "range_m": 5.0, "velocity_mps": WF.max_velocity - 1}
    post(display, pmt.to_pmt({**HEAD, "tracks": [track]}))
    redraw(view)
    assert np.median(cells_of("ghost", view)[:, 0]) == pytest.approx(0, abs=0.6)


def test_a_click_in_the_legend_hides_those_markers(blank):
    view, display = blank()
    tell(view, display, (0, "ghost", 10, 30), (1, "tentative", 20, 30))
    sample, _ = view.ci.getItem(1, 0).items[list(MARKERS).index("ghost")]
    place = sample.sceneBoundingRect().center().toPoint()
    QtTest.QTest.mouseClick(view.viewport(), QtCore.Qt.LeftButton, pos=place)
    tell(view, display, (0, "ghost", 10, 30), (1, "tentative", 20, 30))
    assert len(cells_of("ghost", view)) == 0
    assert len(cells_of("tentative", view)) > 0


def test_an_object_takes_the_trail_from_its_tracks_which_shrink(blank):
    view, display = blank()
    tell(view, display, (0, "confirmed", 8, 20))
    whole = np.ptp(cells_of("confirmed", view)[:, 1])
    for column in 20, 30:
        found = {"id": 0, "range_m": AXES.ranges[column], "velocity_mps": AXES.velocities[20]}
        post(display, pmt.to_pmt({**HEAD, "objects": [found | {"power_db": 0.0}]}), "objects")
        tell(view, display, (0, "confirmed", 8, column))
    columns = cells_of("confirmed", view)[:, 1]
    assert np.median(columns) == pytest.approx(30, abs=0.6)
    assert np.ptp(columns) < 0.7 * whole
    ranges, velocities = places_of(OBJECT_COLOUR, view).T
    assert ranges.min() == pytest.approx(AXES.ranges[20], abs=AXES.ranges[1])
    assert np.median(velocities) == pytest.approx(AXES.velocities[20], abs=WF.velocity_resolution)


def test_the_top_view_has_an_object_at_its_place_with_its_trail_and_grows_to_hold_it(show):
    display = friqir.top_display(WF, array_spacing=WF.wavelength)
    view = show(display)
    for x, y in (-12.0, 30.0), (10.0, 30.0):
        found = {"id": 0, "range_m": np.hypot(x, y), "velocity_mps": 0.0, "power_db": 0.0}
        found |= {"angle_deg": np.degrees(np.arctan2(x, y)), "x_m": x, "y_m": y}
        post(display, pmt.to_pmt({**HEAD, "objects": [found]}), "objects")
        post(display, pmt.to_pmt({**HEAD, "tracks": [GHOST]}))  # which has no place in the plane
        redraw(view)
    xs, ys = places_of(OBJECT_COLOUR, view, view.plot).T
    assert (xs.min(), np.median(ys)) == pytest.approx((-12, 30), abs=0.5)
    assert 10 < xs.max() < 13
    assert len(places_of(COLOURS["ghost"], view, view.plot)) == 0

    # A wavelength apart, antennas tell angles apart to asin(1/2).
    xs, ys = places_of(QtGui.QColor(FIELD_COLOUR).getRgb()[:3], view, view.plot).T
    angles = np.degrees(np.arctan2(xs, ys))[ys > 10]
    assert (angles.min(), angles.max()) == pytest.approx((-30, 30), abs=1)
    assert ys.max() == pytest.approx(40, abs=0.5)


def test_a_trail_that_wraps_round_does_not_cross_the_map(blank):
    view, display = blank()
    for row in 29, 31, 1, 3:
        tell(view, display, (0, "ghost", row, 30))
    rows = cells_of("ghost", view)[:, 0]
    assert np.ptp(rows) > 28
    assert not np.any((rows > 5) & (rows < 28))


@pytest.mark.parametrize(
    "message",
    [
        None,
        "tracks",
        {**HEAD, "tracks": 3},
        {**HEAD, "tracks": [{"id": 1}]},
        {**HEAD, "tracks": [{**GHOST, "range_m": np.nan}]},
        {**HEAD, "tracks": [{**GHOST, "status": "lost"}]},
    ],
)
def test_a_message_that_holds_no_tracks_changes_nothing(blank, message):
    view, display = blank()
    tell(view, display, (0, "ghost", 10, 30))
    post(display, pmt.to_pmt(message))
    redraw(view)
    assert np.median(cells_of("ghost", view), axis=0) == pytest.approx((10, 30), abs=0.6)


def test_micro_doppler_has_the_last_bursts_at_their_times_though_none_was_drawn(show):
    display = friqir.map_display(
        WF, doppler_range=AXES.ranges[20], doppler_width=0.3, doppler_bursts=10, period=0.5
    )
    numbers = [number for number in range(25) if number != 21]
    maps = [one_cell(AXES, n, 19 + n % 3) + one_cell(AXES, 30, 22) for n in numbers]
    tags = [
        gr.python_to_tag(
            (index * WF.symbols, pmt.intern(friqir.BURST_TAG), pmt.from_uint64(number), pmt.PMT_F)
        )
        for index, number in enumerate(numbers)
    ]
    feed(display, *maps, tags=tags)
    view = show(display)
    lit = places_of(TOP, view, view.doppler) - (0, AXES.velocities[0])
    cells = np.reshape(lit / (0.5, WF.velocity_resolution), (-1, 2))
    clear = cells[np.all(np.abs(cells - cells.round()) < 0.3, axis=1)].round()
    assert {*map(tuple, clear)} == {(number - 24, number) for number in numbers if number > 14}


def test_dragging_the_line_moves_the_micro_doppler_view_and_none_removes_it(show):
    display = friqir.map_display(WF, doppler_range=AXES.ranges[20])
    feed(display, one_cell(AXES, 5, 20))
    view = show(display)
    assert len(places_of(TOP, view, view.doppler)) > 0

    def mouse(kind, column, buttons):
        point = view.map.vb.mapViewToScene(QtCore.QPointF(AXES.ranges[column], 0))
        QtTest.QTest.qWait(20)  # pyqtgraph ignores moves that follow each other faster
        button = QtCore.Qt.NoButton if kind == QtCore.QEvent.MouseMove else QtCore.Qt.LeftButton
        screen = QtCore.QPointF(view.mapToGlobal(point.toPoint()))
        event = QtGui.QMouseEvent(kind, point, screen, button, buttons, QtCore.Qt.NoModifier)
        companion.application().sendEvent(view.viewport(), event)

    mouse(QtCore.QEvent.MouseMove, 20, QtCore.Qt.NoButton)
    mouse(QtCore.QEvent.MouseButtonPress, 20, QtCore.Qt.LeftButton)
    mouse(QtCore.QEvent.MouseMove, 40, QtCore.Qt.LeftButton)
    mouse(QtCore.QEvent.MouseButtonRelease, 40, QtCore.Qt.NoButton)
    assert display.doppler_range() == pytest.approx(AXES.ranges[40], abs=AXES.ranges[1] / 2)
    redraw(view)
    assert len(places_of(TOP, view, view.doppler)) == 0

    narrow = view.map.width()
    display.set_doppler_range(None)
    redraw(view)
    assert view.map.width() > 1.3 * narrow
    assert_lit(view, AXES, 5, 20)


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
        ("trail", 0),
        ("doppler_range", 50),
        ("doppler_width", -1),
        ("doppler_bursts", 1),
        ("period", 0),
    ],
)
def test_a_wrong_parameter_is_named(name, value):
    with pytest.raises(friqir.InputError, match=re.escape(f"{name} is {value}, and must be")):
        friqir.map_display(WF, **{name: value})


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
