# SPDX-License-Identifier: GPL-3.0-or-later
"""Opening GNU Radio Companion, with the blocks loaded."""

import os
import site
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from ..errors import SEE_DOCTOR, InputError, JobFailed
from ..files import whole_file
from ..radio import enable_virtual_radio
from . import locations

_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "GDK_BACKEND", "QT_QPA_PLATFORM")


def _source_of(name: str) -> tuple[Path, Path]:
    """The file to open, and the one to copy there if it is missing."""
    examples, example = locations.examples(), name.removesuffix(".grc")
    if Path(name).is_file():
        return Path(name), Path(name)
    if example in examples:
        return Path(f"{example}.grc"), examples[example]
    raise InputError(f"{name} is neither a file nor an example ({', '.join(examples)})")


def _prepend(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.environ.get(variable)]))


def _show_companion_the_module() -> None:
    enable_virtual_radio()
    if folder := locations.definitions_folder():
        _prepend("GRC_BLOCKS_PATH", folder)
    packages = locations.PACKAGE.parents[1]
    if str(packages) not in [*site.getsitepackages(), site.getusersitepackages()]:
        _prepend("PYTHONPATH", packages)


def open_companion(names: Sequence[str], flags: Sequence[str]) -> dict[str, list[str]]:
    """`names` are files, or examples to copy to the current folder. Tells which it opened."""
    sources, script = dict(map(_source_of, names)), locations.companion()
    if script is None:
        raise JobFailed(f"gnuradio-companion is not on PATH. {SEE_DOCTOR}", {})
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise JobFailed("Companion needs a screen, and DISPLAY is not set (over ssh, use -X)", {})
    for path, source in sources.items():
        if not path.exists():
            with whole_file(path) as copy:
                copy.write(source.read_bytes())
    _show_companion_the_module()
    opened = {"flowgraphs": [str(path.absolute()) for path in sources]}
    # Companion runs flowgraphs in the Python that runs it, so that must be ours.
    if status := subprocess.call([sys.executable, script, *opened["flowgraphs"], *flags]):
        raise JobFailed(f"Companion ended with status {status}. {SEE_DOCTOR}", opened)
    return opened
