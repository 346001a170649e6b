# SPDX-License-Identifier: GPL-3.0-or-later
"""What a subcommand hands back."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class Status(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class JobFailed(Exception):
    """The input was fine, but there is no result. `data` is what --json prints."""

    def __init__(self, message: str, data: dict[str, Any], text: str = "") -> None:
        super().__init__(message)
        self.data, self.text = data, text


@dataclass(frozen=True)
class Report:
    """A result as JSON and as text. `problem` goes to standard error."""

    data: dict[str, Any]
    text: str
    status: Status = Status.DONE
    problem: str = ""


def progress_bar(total: int, unit: str, done: int = 0) -> Any:
    """On standard error, if that is a terminal."""
    from tqdm import tqdm

    return tqdm(total=total, initial=done, unit=f" {unit}", disable=None, leave=False)
