# SPDX-License-Identifier: GPL-3.0-or-later
"""Letting a compiled example run, to see what it finds."""

import runpy


def objects_at(script, burst):
    """The objects at that burst, and the true places of the scene's.

    It ends only once the top view has as many objects.
    """
    from PyQt5 import QtCore

    example, frames, windows = runpy.run_path(str(script)), [], []

    def close_when_seen():
        (top,) = windows
        shown = top.top_view._latest().objects or ()
        if len(frames) > burst and len(shown) >= len(frames[burst][1]):
            top.close()

    def make_window():
        windows.append(top := example[script.stem]())
        top.set_burst_rate(30)
        top.radar.chain.add_stage("keep", lambda it: frames.append((it.cpi.time_s, it.objects)))
        QtCore.QTimer(top, timeout=close_when_seen).start(20)
        return top

    example["main"](make_window)
    (top,), (time_s, objects) = windows, frames[burst]
    return objects, [thing.at(time_s) for thing in (top.walker, top.cyclist, top.cart)]


def detections_at(script, burst):
    """Those of an example's radar at that burst."""
    from PyQt5 import QtCore

    example, found = runpy.run_path(str(script)), []

    def make_window():
        top = example[script.stem]()
        top.radar.chain.add_stage("keep", lambda frame: found.append(frame.detections))
        QtCore.QTimer(top, timeout=lambda: len(found) > burst and top.close()).start(20)
        return top

    example["main"](make_window)
    return found[burst]
