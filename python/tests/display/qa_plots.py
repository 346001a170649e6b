# SPDX-License-Identifier: GPL-3.0-or-later
"""Saved maps, read back from their pixels."""

import numpy as np
import pytest
from gnuradio import friqir
from gnuradio.friqir.display import plots
from gnuradio.friqir.display.markers import MARKERS, OBJECT
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb

AXES = friqir.radar.MapAxes(friqir.Waveform.preset("paper", subcarriers=64, symbols=32, cp_len=16))
CELL = np.array([AXES.ranges[1], AXES.velocities[1] - AXES.velocities[0]])


def places_of(colour, figure, index):
    """The range and velocity of each pixel of a panel that has this colour."""
    canvas, panel = FigureCanvasAgg(figure), figure.axes[index]
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1, :, :3] / 255
    rows, columns = np.nonzero(np.abs(pixels - to_rgb(colour)).max(axis=2) < 0.02)
    points = [point for point in np.c_[columns, rows] + 0.5 if panel.bbox.contains(*point)]
    return panel.transData.inverted().transform(np.reshape(points, (-1, 2)))


@pytest.mark.parametrize("status", MARKERS)
@pytest.mark.parametrize(("column", "shown_at"), [(40, 40), (63, -1)])
def test_a_track_is_marked_on_its_cell_in_its_own_map_only(status, column, shown_at):
    power = np.zeros(AXES.shape)
    power[5, column] = 1
    track = friqir.radar.Track(0, AXES.ranges[column], AXES.velocities[5], status, 0)
    figure = plots.draw_maps({"bare": power, "marked": power}, AXES, tracks={"marked": [track]})
    place = np.array([shown_at * CELL[0], track.velocity_mps])
    for colour, index in ("#fde725", 0), (MARKERS[status].colour, 1):
        assert np.all(np.abs(places_of(colour, figure, index).mean(axis=0) - place) < CELL / 2)
    assert len(places_of(MARKERS[status].colour, figure, 0)) == 0
    assert [text.get_text() for text in figure.legends[0].get_texts()] == list(MARKERS)


def test_an_array_gets_a_top_view_with_its_objects_trail():
    wf = friqir.Waveform.preset("paper", subcarriers=64, symbols=32, cp_len=16)
    places = [{"id": 4, "x_m": x, "y_m": 4.0} for x in (-2.0, 0.0, 3.0)]
    found = friqir.radar.ArrayObject(range_m=5.0, velocity_mps=0.0, power_db=0.0, **places[-1])
    cpi = friqir.radar.Cpi(np.ones(wf.burst_len), np.ones((32, 64)))
    frame = friqir.radar.RadarFrame(cpi, friqir.radar.MapSpec(wf), np.ones(AXES.shape))
    frame.objects = [found]
    gone = {"id": 1, "x_m": -4.0, "y_m": 1.0}
    figure = plots.draw_frame(frame, wf.wavelength / 2, [[gone, place] for place in places])
    assert places_of(OBJECT.colour, figure, 0)[:, 0].mean() == pytest.approx(5, abs=0.1)
    xs, ys = places_of(OBJECT.colour, figure, 2).T
    assert (xs.min(), xs.max(), ys.mean()) == pytest.approx((-2, 3.2, 4), abs=0.2)
    assert len(plots.draw_frame(frame).axes) == 2  # the map and its colour bar


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
