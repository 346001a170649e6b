# SPDX-License-Identifier: GPL-3.0-or-later
"""Where this copy of gr-friqir keeps Companion's files, and where Companion is."""

import os
import shutil
import sys
from pathlib import Path

PACKAGE = Path(__file__).parents[1]
"""As it was imported: in a checkout, a folder of links to the sources."""

DEFINITIONS = "friqir_*.block.yml"


def _data_folder(in_checkout: str, installed: str, pattern: str) -> Path | None:
    # Every way of installing puts share/ beside one of the package's parents.
    candidates = [Path(__file__).resolve().parents[3] / in_checkout]
    candidates += [parent / "share/gnuradio" / installed for parent in PACKAGE.parents]
    return next((folder for folder in candidates if any(folder.glob(pattern))), None)


def definitions_folder() -> Path | None:
    return _data_folder("grc", "grc/blocks", DEFINITIONS)


def examples() -> dict[str, Path]:
    folder = _data_folder("examples", "examples/friqir", "radar_loopback.grc")
    return {path.stem: path for path in sorted(folder.glob("*.grc"))} if folder else {}


def companion() -> str | None:
    """The script on PATH, or else the one beside the Python from which this one was made."""
    folders = os.pathsep.join([*os.get_exec_path(), f"{sys.base_prefix}/bin"])
    return shutil.which("gnuradio-companion", path=folders)


def companions_python() -> list[str] | None:
    """The command in the first line of Companion's script."""
    script = companion()
    if script is None:
        return None
    with Path(script).open("rb") as file:
        line = os.fsdecode(file.readline(4096))
    return line[2:].split() if line.startswith("#!") and "python" in line else None
