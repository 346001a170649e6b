# SPDX-License-Identifier: GPL-3.0-or-later
"""What a check finds."""

import shlex
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

PYTHON = shlex.quote(sys.executable)


@dataclass(frozen=True)
class Finding:
    """`detail` is what was found or, if that is wrong, the cause."""

    name: str
    status: Literal["ok", "warning", "error"]
    detail: str
    cure: str = ""


def in_venv() -> bool:
    return sys.prefix != sys.base_prefix


def is_managed() -> bool:
    """Whether a package manager owns this Python, or the one it was made from (PEP 668)."""
    return Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()


def install_command(package: str) -> str:
    if is_managed() and not in_venv():
        return f"sudo apt-get install python3-{package.lower()}"
    return f"{PYTHON} -m pip install {package}"
