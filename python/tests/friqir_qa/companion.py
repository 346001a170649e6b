# SPDX-License-Identifier: GPL-3.0-or-later
"""Using GNU Radio Companion from tests, without touching the user's settings or cache."""

import os
import pickle
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from unittest import mock

from gnuradio import gr

TESTS = Path(__file__).resolve().parents[1]
DEFINITIONS = TESTS.parents[1] / "grc"
EXAMPLES = TESTS.parents[1] / "examples"


def _load_library(platform_class, **options):
    from gnuradio.grc.core import cache as library_cache
    from gnuradio.grc.core import platform as core

    version = gr.major_version(), gr.api_version(), gr.minor_version()
    loaded = platform_class(
        prefs=gr.prefs(), version=gr.version(), version_parts=version, **options
    )
    stock = gr.prefs().get_string("grc", "global_blocks_path", "").split(os.pathsep)
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(core, "Cache") as make_cache:
        # Not the user's own cache, whose place differs from release to release.
        make_cache.side_effect = lambda _, **more: library_cache.Cache(f"{folder}/cache", **more)
        loaded.build_library([*filter(os.path.isdir, stock), str(DEFINITIONS)])
    return loaded


@cache
def platform():
    """Companion's core, with the stock blocks and this checkout's."""
    from gnuradio.grc.core.platform import Platform

    return _load_library(Platform)


@cache
def application():
    """This process's QApplication, which needs no screen."""
    from PyQt5 import QtWidgets

    return QtWidgets.QApplication.instance() or QtWidgets.QApplication(
        ["qa", "-platform", "offscreen"]
    )


def discard(widget):
    """Deletes a widget now. The garbage collector would take pyqtgraph's apart in any order."""
    from PyQt5 import sip

    sip.delete(widget)


def run(command, home):
    """Runs a command in a home of its own. Returns what it printed."""
    environment = {
        **{key: value for key, value in os.environ.items() if not key.startswith(("XDG_", "GRC_"))},
        "HOME": str(home),
        "GRC_BLOCKS_PATH": str(DEFINITIONS),
        "PYTHONPATH": os.pathsep.join([str(TESTS), *filter(None, sys.path)]),
        "QT_QPA_PLATFORM": "offscreen",
    }
    done = subprocess.run(
        command, cwd=home, env=environment, capture_output=True, text=True, timeout=200, check=False
    )
    printed = done.stdout + done.stderr
    assert done.returncode == 0, printed
    assert "Traceback" not in printed, printed
    return printed


def call(function, *arguments, home, wrapper=()):
    """The result of a module's function, from a process of its own."""
    exchange = home / "exchange.pickle"
    exchange.write_bytes(pickle.dumps((function, arguments)))
    run([*wrapper, sys.executable, "-m", __name__, exchange], home)
    return pickle.loads(exchange.read_bytes())


def outlines(paths):
    """For each flowgraph, the box that each block covers with its ports and comment."""
    import gi

    gi.require_versions({"Gtk": "3.0", "PangoCairo": "1.0"})
    from gnuradio.grc.gui.Platform import Platform

    # isort: split
    from gi.repository import Gtk
    from gnuradio.grc.gui import Actions  # a circular import if it comes first

    gtk_application = Gtk.Application()
    gtk_application.set_default()
    for name, action in vars(Actions).items():
        if name.startswith("TOGGLE_") and action.preference_name:
            action.set_active(bool(action.default))  # the view that a new user has
    canvas = _load_library(Platform, install_prefix=gr.prefix())

    def boxes(path):
        with mock.patch("gnuradio.grc.gui.canvas.flowgraph._ContextMenu"):  # it needs a window
            flowgraph = canvas.make_flow_graph(str(path))
        flowgraph.update()
        return {block.name: block.get_extents() for block in flowgraph.blocks}

    return [boxes(path) for path in paths]


def tracks_shown(display):
    """The tracks that a map display would draw now."""
    return display._latest().tracks or []


if __name__ == "__main__":
    _exchange = Path(sys.argv[1])
    _function, _arguments = pickle.loads(_exchange.read_bytes())
    _exchange.write_bytes(pickle.dumps(_function(*_arguments)))
