# SPDX-License-Identifier: GPL-3.0-or-later
"""Watching the window of the example `breathing`."""

import runpy

import numpy as np


def watch(script):
    """What it shows once it has 15 s of a chest that breathes 20 times a minute."""
    from PyQt5 import QtCore

    example, seen = runpy.run_path(str(script)), {}

    def look(top):
        motion, spectra = top.meter.motion(), top.doppler.recent()
        filled = spectra.power[spectra.power.any(axis=1)]
        if seen or motion.duration_s < 15 or len(filled) < 100:
            return
        chest = top.meter.widget()
        for view in chest, top.doppler.widget():
            view.refresh()
        seen["title"], seen["depth_mm"] = chest.plot.titleLabel.text, np.ptp(chest.curve.yData)
        seen["walker_mps"] = np.median(abs(spectra.velocity_mps[filled.argmax(axis=1)]))
        top.close()

    def make_window():
        top = example["breathing"]()
        top.set_per_minute(20)
        top.set_speed(30)
        timer = QtCore.QTimer(top)
        timer.timeout.connect(lambda: look(top))
        timer.start(50)
        return top

    example["main"](make_window)
    return seen
