# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of `sense` that cancels ghosts and removes clutter."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import suppress

from .. import checks
from ..arrays import Complex
from ..errors import InputError, SpoiledBurst
from ..files import check_writable, file_name
from ..radar import ClutterRemover, GhostCanceller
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
        source, target, memory = (
            arguments.calibration,
            arguments.save_calibration,
            arguments.clutter_memory,
        )
        self._pair = pair
        self._tuning: tuple[float | None, ...] | None = None
        self._ghosts = self._clutter = None
        if arguments.cancel_ghosts or source is not None or target is not None:
            self._ghosts = _canceller(wf, source)
        if arguments.remove_clutter or memory is not None:
            self._clutter = ClutterRemover(
                wf,
                1 if memory is None else checks.integer("clutter_memory", memory, 1, 10**6),
                arguments.window,
            )
        if target is not None:
            check_writable(file_name("save_calibration", target))
        self._target = target

    def learn_ahead(self) -> None:
        if self._ghosts:
            self._ghosts.prime(self._bursts_until_a_retune())

    def burst_at(self, start: int) -> tuple[Complex, Complex]:
        """As `RadarPair.burst_at`."""
        received, sent = self._pair.burst_at(start)
        if self._is_retuned(start):
            self._tuning = self._pair.tuning_at(start)
            if self._ghosts:
                self._ghosts.retune(next(filter(None, self._tuning[::-1])))
                self._ghosts.forget()
            if self._clutter:
                self._clutter.forget()
        if self._ghosts:
            received = self._ghosts(received, sent)
        if self._clutter:
            received = self._clutter(received, sent)
        return received, sent

    def save(self) -> None:
        """An empty calibration is not saved, as it might replace a good one."""
        if not self._ghosts:
            return
        if not self._ghosts.calibration.series.any():
            done = "undone or saved" if self._target else "undone"
            print(f"friqir: no imbalance was learnt, so none was {done}", file=sys.stderr)
        elif self._target:
            save_calibration(self._target, self._ghosts.calibration)

    def _is_retuned(self, start: int) -> bool:
        tuning = self._pair.tuning_at(start)
        self._tuning = self._tuning or tuning
        return tuning != self._tuning

    def _bursts_until_a_retune(self) -> Iterator[tuple[Complex, Complex]]:
        for start in self._pair.starts():
            with suppress(SpoiledBurst):
                if self._is_retuned(start):
                    return
                yield self._pair.burst_at(start)
