# SPDX-License-Identifier: GPL-3.0-or-later
"""Open GNU Radio Companion, with the blocks loaded.

An example that is named is first copied to the current folder, unless it is there already.
"""

import argparse
import os
import site
import subprocess
import sys
from itertools import takewhile
from pathlib import Path

from ..errors import SEE_DOCTOR, InputError
from ..files import whole_file
from ..radio import enable_virtual_radio
from . import _locations
from ._loading import load
from ._report import JobFailed, Report

_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "GDK_BACKEND", "QT_QPA_PLATFORM")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = "a .grc file or an example's name. Flags for Companion go last, after --"
    parser.add_argument("flowgraphs", nargs="*", metavar="FLOWGRAPH", help=about)
    parser.add_argument("--list", action="store_true", help="list the examples, and open nothing")


def _source_of(name: str) -> tuple[Path, Path]:
    """The file to open, and the one to copy there if it is missing."""
    examples, example = _locations.examples(), name.removesuffix(".grc")
    if Path(name).is_file():
        return Path(name), Path(name)
    if example in examples:
        return Path(f"{example}.grc"), examples[example]
    raise InputError(f"{name} is neither a file nor an example ({', '.join(examples)})")


def _prepend(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _show_companion_the_module() -> None:
    enable_virtual_radio()
    if folder := _locations.definitions_folder():
        _prepend("GRC_BLOCKS_PATH", folder)
    packages = _locations.PACKAGE.parents[1]
    if str(packages) not in [*site.getsitepackages(), site.getusersitepackages()]:
        _prepend("PYTHONPATH", packages)


def run(arguments: argparse.Namespace) -> Report:
    if arguments.list:
        paths = {name: str(path) for name, path in _locations.examples().items()}
        return Report({"examples": paths}, "\n".join(f"{n:24}{p}" for n, p in paths.items()))

    names = list(takewhile(lambda word: not word.startswith("-"), arguments.flowgraphs))
    sources = dict(map(_source_of, names))
    load("gnuradio.gr")
    script = _locations.companion()
    if script is None:
        raise JobFailed(f"gnuradio-companion is not on PATH. {SEE_DOCTOR}", {})
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise JobFailed("Companion needs a screen, and DISPLAY is not set (over ssh, use -X)", {})

    for path, source in sources.items():
        if not path.exists():
            with whole_file(path) as copy:
                copy.write(source.read_bytes())
    _show_companion_the_module()
    data = {"flowgraphs": [str(path.absolute()) for path in sources]}
    # Companion runs flowgraphs in the Python that runs it, so that must be ours.
    command = [sys.executable, script, *data["flowgraphs"], *arguments.flowgraphs[len(names) :]]
    if status := subprocess.call(command):
        raise JobFailed(f"Companion ended with status {status}. {SEE_DOCTOR}", data)
    return Report(data, "")
