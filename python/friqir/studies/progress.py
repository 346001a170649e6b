# SPDX-License-Identifier: GPL-3.0-or-later
"""How far a sweep has come, and the file that lets it resume."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from .. import checks
from ..errors import InputError
from ..files import whole_file
from ..recording.fields import parse
from .statistics import Tally

FORMAT, VERSION = "gr-friqir BER sweep", 1

BatchErrors = Mapping[int, list[int]]
"""For each point that was still running, the errors in each channel of a batch."""


class Progress(NamedTuple):
    """Batches are counted in their order, so that the counts do not depend on who finishes first.

    `tallies` cover the first `batches` batches, and `waiting` holds later ones that are done. It is
    never changed in place, so an interruption cannot leave it half updated.
    """

    batches: int
    tallies: tuple[Tally, ...]
    waiting: Mapping[int, BatchErrors]

    def running(self, precision: float) -> list[int]:
        """The points that need more channels."""
        return [i for i, tally in enumerate(self.tallies) if not tally.is_within(precision)]

    def plus(self, batch: int, errors: BatchErrors, precision: float) -> Progress:
        progress = self._replace(waiting={**self.waiting, batch: errors})
        while progress.batches in progress.waiting:
            waiting, tallies = dict(progress.waiting), list(progress.tallies)
            arrived = waiting.pop(progress.batches)
            for point in progress.running(precision):
                tallies[point] = tallies[point].plus(arrived[point])
            progress = Progress(progress.batches + 1, tuple(tallies), waiting)
        return progress


def save_progress(path: Path, settings: dict[str, Any], progress: Progress, **more: Any) -> None:
    document = {"format": FORMAT, "version": VERSION, "settings": settings, **more}
    with whole_file(path) as file:
        file.write(json.dumps({**document, "progress": progress._asdict()}, indent=1).encode())


def load_progress(path: Path, settings: dict[str, Any], bits: int) -> Progress:
    """Raises `InputError` unless it is from a sweep with these settings and bits to a channel."""
    advice = "Give another output, or delete that one to start again"
    try:
        document = parse(path.read_bytes(), "it", as_dicts=True)
        if document["format"] != FORMAT:
            raise ValueError("it is another kind of file")
        checks.integer("its version", document["version"], VERSION, VERSION, why="update gr-friqir")
        saved = dict(document["settings"])
        changed = [name for name in {**saved, **settings} if saved.get(name) != settings.get(name)]
        if not changed:
            return _parsed(document["progress"], settings, bits)
    except KeyError as error:
        raise InputError(f"cannot resume from {path}: it lacks {error}. {advice}") from None
    except (OSError, ValueError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"cannot resume from {path}: {error!s}. {advice}") from None
    differences = "; ".join(f"{n} was {saved.get(n)} and is {settings.get(n)}" for n in changed)
    raise InputError(f"{path} is from a sweep with other settings: {differences}. {advice}")


def _is_possible(tally: Tally, channels: int, bits: int) -> bool:
    return (
        tally.failed_channels <= tally.channels <= channels
        and tally.failed_channels <= tally.errors <= tally.failed_channels * bits
        and tally.errors**2 <= tally.failed_channels * tally.squared_errors
        and tally.squared_errors <= tally.errors * bits
    )


def _parsed(stored: dict[str, Any], settings: dict[str, Any], bits: int) -> Progress:
    def counts(values: list[Any], most: int = 10**40) -> list[int]:
        return [checks.integer("a count", value, 0, most) for value in values]

    progress = Progress(
        counts([stored["batches"]])[0],
        tuple(Tally(*counts(tally)) for tally in stored["tallies"]),
        {
            int(batch): {int(point): counts(errors, bits) for point, errors in points.items()}
            for batch, points in stored["waiting"].items()
        },
    )
    if not all(_is_possible(tally, settings["channels"], bits) for tally in progress.tallies):
        raise ValueError("its counts contradict each other")
    running = set(progress.running(settings["precision"]))
    if len(progress.tallies) != len(settings["ebn0_db"]) or not all(
        batch > progress.batches and running <= errors.keys()
        for batch, errors in progress.waiting.items()
    ):
        raise ValueError("its counts do not fit its settings")
    return progress
