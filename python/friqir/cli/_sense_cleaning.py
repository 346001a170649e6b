# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of `sense` that cancels ghosts and removes clutter."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress
from itertools import groupby, islice
from operator import itemgetter

from .. import checks
from ..arrays import Complex
from ..errors import InputError, SpoiledBurst
from ..files import check_writable, file_name
from ..radar import ClutterRemover, GhostCanceller
from ..radar.cleaning import CleaningStep, cleaned
from ..radar.echoes import Echoes
from ..recording import load_calibration, save_calibration
from ..recording.radar_pair import RadarPair
from ..waveform import Waveform
from ._options import number


def add_cleaning_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("ghosts and clutter").add_argument
    add("--cancel-ghosts", action="store_true", help="learn both IQ imbalances, and undo them")
    add("--calibration", metavar="FILE", help="cancel ghosts, starting from this file")
    add("--save-calibration", metavar="OUT.json", help="cancel ghosts, and save what was learnt")
    add("--remove-clutter", action="store_true", help="subtract what stands still, and its ghosts")
    add("--clutter-memory", type=number, metavar="N", help="remove clutter, averaged over N bursts")


def _canceller(wf: Waveform, path: str | None) -> GhostCanceller:
    calibration = None if path is None else load_calibration(file_name("calibration", path))
    try:
        return GhostCanceller(wf, calibration, interval=1)
    except InputError as error:
        print(f"friqir: dropped {path}: {error}", file=sys.stderr)
        return GhostCanceller(wf, interval=1)


class Cleaning:
    """Cleans bursts as the flags say."""

    def __init__(self, wf: Waveform, pair: RadarPair, arguments: argparse.Namespace) -> None:
        source, memory = arguments.calibration, arguments.clutter_memory
        self._wf, self._pair, self._target = wf, pair, arguments.save_calibration
        self._ghosts: GhostCanceller | None = None
        self._steps: list[CleaningStep] = []
        if arguments.cancel_ghosts or source is not None or self._target is not None:
            self._ghosts = _canceller(wf, source)
            self._steps.append(self._ghosts)
        if arguments.remove_clutter or memory is not None:
            memory = 1 if memory is None else checks.integer("clutter_memory", memory, 1, 10**6)
            self._steps.append(ClutterRemover(wf, memory, arguments.window))
        if self._target is not None:
            check_writable(file_name("save_calibration", self._target))

    def learn_ahead(self) -> None:
        """From the bursts before the first retune."""
        if self._ghosts:
            for carrier, bursts in islice(groupby(self._tuned_bursts(), itemgetter(0)), 1):
                self._ghosts.retune(carrier)
                self._ghosts.prime(burst for _, burst in bursts)

    def burst_at(self, start: int) -> tuple[Complex, Complex]:
        """As `RadarPair.burst_at`."""
        received, sent = self._pair.burst_at(start)
        if not self._steps:
            return received, sent
        for step in self._steps:
            step.retune(self._pair.carrier_at(start))
        return cleaned(Echoes(self._wf, received, sent), self._steps), sent

    def save(self) -> None:
        """An empty calibration is not saved, as it might replace a good one."""
        if not self._ghosts:
            return
        if not self._ghosts.calibration.series.any():
            done = "undone or saved" if self._target else "undone"
            print(f"friqir: no imbalance was learnt, so none was {done}", file=sys.stderr)
        elif self._target:
            save_calibration(self._target, self._ghosts.calibration)

    def _tuned_bursts(self) -> Iterator[tuple[float, tuple[Complex, Complex]]]:
        for start in self._pair.starts():
            with suppress(SpoiledBurst):
                yield self._pair.carrier_at(start), self._pair.burst_at(start)
