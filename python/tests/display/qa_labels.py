# SPDX-License-Identifier: GPL-3.0-or-later
from xml.etree import ElementTree

import matplotlib
import pytest
from gnuradio.friqir.display import curves, plots


def test_a_users_text_is_drawn_as_it_reads(tmp_path):
    title, label = "hall_$day_$run \\$ <b>\x01\udce9.npy", "a$b$"
    figure = curves.draw_ber([curves.BerCurve(label, "iqir", [])], title, lowest=1e-6)
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        plots.save_as(figure, tmp_path / "a.svg")
    texts = {node.text for node in ElementTree.parse(tmp_path / "a.svg").iter()}
    assert {"hall_$day_$run \\$ <b>\ufffd\ufffd.npy", label} <= texts


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
