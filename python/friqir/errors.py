# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which things go wrong."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

SEE_DOCTOR = "`friqir doctor` names the cause and the cure"
"""Ends a message about a fault in the installation."""


class InputError(ValueError):
    """A wrong parameter or an unusable file. The message says what to change."""


class SpoiledBurst(Exception):
    """One burst cannot be used. Those before and after it are not affected."""


class JobFailed(Exception):
    """The input was fine, but there is no result. `data` is what --json prints."""

    def __init__(self, message: str, data: dict[str, Any]) -> None:
        super().__init__(message)
        self.data = data


class WriteError(OSError):
    """The system's own error names no file, unless it comes from opening one."""

    def __str__(self) -> str:
        return f"cannot write {self.filename}: {self.strerror}"


@contextmanager
def writing(name: object) -> Iterator[None]:
    """Gives this name to a failure within, unless it already has another output's."""
    try:
        yield
    except (WriteError, BrokenPipeError):  # a reader that has had enough needs no message
        raise
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(name)) from None
