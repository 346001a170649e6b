# SPDX-License-Identifier: GPL-3.0-or-later
"""What a subcommand hands back."""

import sys
from dataclasses import dataclass
from enum import IntEnum
from typing import Any


class Status(IntEnum):
    DONE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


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


def say(message: str) -> None:
    print(f"friqir: {message}", file=sys.stderr)
