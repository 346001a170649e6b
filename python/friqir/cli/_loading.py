# SPDX-License-Identifier: GPL-3.0-or-later
"""Importing what may be missing or broken."""

import io
from contextlib import redirect_stderr
from importlib import import_module
from typing import Any


def load(name: str) -> Any:
    """A module, or an ImportError. Without the tracebacks that a mismatched NumPy prints itself."""
    try:
        with redirect_stderr(io.StringIO()):
            return import_module(name, __package__)
    except (ImportError, AttributeError, RuntimeError, SystemError, ValueError) as error:
        what = "gr-friqir" if name.startswith(".") else name
        raise ImportError(f"cannot load {what}: {error}") from error
