# SPDX-License-Identifier: GPL-3.0-or-later
"""BER against Eb/N0, over many channels."""

import hashlib
import json
import os
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from .. import __version__, checks
from ..channel import Channel, Ensemble
from ..files import PathLike, output_folder, write_csv
from ..waveform.parameters import RULE_NAMES
from .link_trial import LinkSetup
from .progress import BatchErrors, Progress, load_progress, save_progress
from .statistics import BerPoint, Tally, ber_points
from .workers import Workers, WorkersFailed, result_of, submit

MAX_POINTS = 1000

_BATCH = 8  # channels. Points stop between batches, so this is a part of the file's format
_SECONDS_BETWEEN_SAVES = 0.2


def _run_batch(
    version: str, link: LinkSetup, levels: dict[int, float], channels: dict[int, Channel], seed: int
) -> BatchErrors:
    if version != __version__:
        raise WorkersFailed(f"it has gr-friqir {__version__}, and the sweep has {version}")
    rows = [
        link.count_errors(channel, list(levels.values()), [seed, index, 1])
        for index, channel in channels.items()
    ]
    return {point: [row[column] for row in rows] for column, point in enumerate(levels)}


class BerSweep:
    """One burst through each channel, at each Eb/N0. The counts depend on the arguments alone.

    Args:
        channel, max_velocity: as for `channel.Ensemble`.
        channels: how many at most.
        precision: a point stops early once its 95% interval is within this share of it. 0: never.
    """

    def __init__(
        self,
        link: LinkSetup,
        ebn0_db: Iterable[float],
        channel: PathLike = "mixed",
        channels: int = 200,
        max_velocity: float | None = None,
        precision: float = 0.1,
        seed: int = 0,
    ) -> None:
        self.link = link
        self.ebn0_db = sorted({checks.real("ebn0", level, -100, 200) for level in ebn0_db})
        checks.integer("the number of Eb/N0 points", len(self.ebn0_db), 1, MAX_POINTS)
        self.channels = checks.integer("channels", channels, 1, 10**12)
        self._precision = checks.real("precision", precision, 0, 1)
        self._seed = checks.seed(seed)
        self._ensemble = Ensemble(link.wf, channel, max_velocity, seed)
        self._batches = -(-self.channels // _BATCH)
        self._progress = Progress(0, (Tally(),) * len(self.ebn0_db), {})
        self._file: Path | None = None
        self.settings: dict[str, Any] = {
            **link.settings(),
            "ebn0_db": self.ebn0_db,
            "channel": self._ensemble.identity(),
            "channels": self.channels,
            "max_velocity": self._ensemble.max_velocity,
            "precision": self._precision,
            "seed": self._seed,
        }

    @property
    def is_complete(self) -> bool:
        progress = self._progress
        return progress.batches >= self._batches or not progress.running(self._precision)

    @property
    def channels_done(self) -> int:
        """How far it has come. A sweep whose points have all stopped early has done them all."""
        return self.channels if self.is_complete else self._progress.batches * _BATCH

    def points(self) -> list[BerPoint]:
        """The results so far."""
        return ber_points(self.ebn0_db, self._progress.tallies, self.link.bits)

    def results(self) -> dict[str, Any]:
        return {"complete": self.is_complete, "points": [asdict(p) for p in self.points()]}

    def keep_in(self, path: PathLike) -> None:
        """Resumes from this JSON file if it exists, and saves to it as work arrives.

        Raises `InputError` if it holds a sweep with other settings.
        """
        if Path(path).exists():
            self._progress = load_progress(Path(path), self.settings, self.link.bits)
        self._file = Path(path)

    def run(self, workers: Workers, on_progress: Callable[[], object] = lambda: None) -> None:
        """Runs what is left. Raises `WorkersFailed`."""
        running: dict[Future[BatchErrors], int] = {}
        self._save()
        last_saved = time.monotonic()
        try:
            while not self.is_complete:
                # Only so far ahead of the oldest unfinished batch, which bounds the memory.
                first = self._progress.batches
                ahead = range(first, min(first + 3 * workers.tasks, self._batches))
                for batch in sorted({*ahead} - {*running.values(), *self._progress.waiting}):
                    running[self._submit(workers, batch)] = batch
                done = wait(running, return_when=FIRST_COMPLETED).done
                for future in sorted(done, key=running.__getitem__):
                    arrived = running.pop(future), result_of(future)
                    self._progress = self._progress.plus(*arrived, self._precision)
                if time.monotonic() - last_saved > _SECONDS_BETWEEN_SAVES:
                    self._save()
                    last_saved = time.monotonic()
                on_progress()
        finally:
            self._save()

    def _submit(self, workers: Workers, batch: int) -> Future[BatchErrors]:
        levels = {i: self.ebn0_db[i] for i in self._progress.running(self._precision)}
        indices = range(batch * _BATCH, min((batch + 1) * _BATCH, self.channels))
        channels = {index: self._ensemble[index] for index in indices}  # workers need no files
        return submit(workers, _run_batch, __version__, self.link, levels, channels, self._seed)

    def _save(self) -> None:
        if self._file:
            save_progress(self._file, self.settings, self._progress, **self.results())


def _unfinished_file(sweep: BerSweep) -> Path | None:
    """Where a sweep with no output folder keeps its work until it is complete."""
    name = hashlib.sha256(json.dumps(sweep.settings).encode()).hexdigest()[:16]
    with suppress(OSError, RuntimeError):
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "gr-friqir"
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder / f"ber-{name}.json"
    return None


@contextmanager
def saved(sweep: BerSweep, output: PathLike | None, channel: PathLike) -> Iterator[None]:
    """Resumes the sweep, and once it is complete leaves ber.json, .csv and .png in `output`."""
    folder = None if output is None else output_folder(output)
    file = folder / "ber.json" if folder else _unfinished_file(sweep)
    if file:
        sweep.keep_in(file)
    yield
    link, points = sweep.link, sweep.points()
    if folder and sweep.is_complete:
        from ..display import curves, plots

        write_csv(folder / "ber.csv", [asdict(point) for point in points])
        name = "LDPC, " if link.wf.code == "ldpc" else ""
        code = f"{name}rate {link.wf.code_rate}" if link.coded else "uncoded"
        setup = f"{link.wf.modulation.upper()}, {code}; {Path(channel).name}"
        curve = curves.BerCurve(RULE_NAMES[link.wf.rule], link.wf.rule, points)
        figure = curves.draw_ber([curve], f"{setup}; imbalance: {link.imbalance}")
        plots.save_as(figure, folder / "ber.png")
    elif file and not folder and (sweep.is_complete or not points):
        file.unlink(missing_ok=True)
