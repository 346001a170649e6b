# SPDX-License-Identifier: GPL-3.0-or-later
"""The stages of `RadarProcessor`. Each is called with a burst's frame, and fills in its part."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from itertools import chain, takewhile
from operator import is_

import numpy as np

from .. import checks
from ..waveform import Waveform, modulate
from .band_follower import BandFollower
from .calibration import Calibration
from .clutter import ClutterRemover
from .cpi import Cpi
from .cube import MapSpec
from .dc import DcRemover
from .detection import detectors
from .echoes import Echoes
from .frame import RadarFrame
from .ghosts import GhostCanceller
from .leakage import LeakageCanceller
from .range_doppler import RangeDoppler
from .records import Detection
from .settings import RadarSettings
from .shared_noise import independent_antennas, lies_on_a_ridge
from .threshold import METHODS
from .tracking import Tracker


class DcStage:
    """Removes each antenna's DC. `any_drift` gives the argument of that name for `DcRemover`."""

    def __init__(self, wf: Waveform, any_drift: Callable[[], bool] = lambda: False) -> None:
        self._wf, self._any_drift, self._antennas = wf, any_drift, [DcRemover(wf)]

    def __call__(self, frame: RadarFrame) -> None:
        frame.raw = frame.cpi = self.removed(frame.cpi)

    def removed(self, cpi: Cpi) -> Cpi:
        while len(self._antennas) < len(cpi.received):
            self._antennas.append(DcRemover(self._wf))
        given, any_drift = list(cpi.received), self._any_drift()
        left = [one(y, cpi.sent, any_drift) for one, y in zip(self._antennas, given, strict=False)]
        if all(map(is_, left, given)):
            return cpi
        return replace(cpi, received=left[0] if len(left) == 1 else np.array(left))


class LeakageStage:
    """Cancels each antenna's leakage. It may be switched at any time."""

    def __init__(self, wf: Waveform, chosen: RadarSettings) -> None:
        self.is_on = checks.flag("cancel_leakage", chosen.cancel_leakage)
        self._wf, self._antennas = wf, [LeakageCanceller(wf)]
        self._sent = np.empty(wf.burst_len, np.complex64)

    def __call__(self, frame: RadarFrame) -> None:
        if not self.is_on:
            return
        cpi, wf = frame.cpi, self._wf
        sent = modulate(
            wf, checks.shaped("sent", cpi.sent, (wf.symbols, wf.subcarriers)), self._sent
        )
        while len(self._antennas) < len(cpi.received):
            self._antennas.append(LeakageCanceller(wf))
        cleaned = [cancel(y, sent) for cancel, y in zip(self._antennas, cpi.received, strict=False)]
        frame.with_leakage = cpi.received
        frame.cpi = replace(cpi, received=cleaned[0] if len(cleaned) == 1 else np.array(cleaned))


class CleanStage:
    """Cancels ghosts and then removes clutter, on each antenna. Either may be switched any time."""

    def __init__(self, wf: Waveform, chosen: RadarSettings, known: Calibration | None) -> None:
        memory = chosen.clutter_memory
        self.cancels_ghosts = checks.flag("cancel_ghosts", chosen.cancel_ghosts) or bool(known)
        self.removes_clutter = checks.flag("remove_clutter", chosen.remove_clutter) or bool(memory)
        memory = 1 if memory is None else checks.integer("clutter_memory", memory, 1, 10**6)
        interval = checks.integer("learn_interval", chosen.learn_interval, 0, 10**9)
        self._canceller = partial(GhostCanceller, wf, interval=interval)
        self._remover = partial(ClutterRemover, wf, memory, chosen.window)
        given = (
            [None] if known is None else checks.instance("calibration", known, Calibration).antennas
        )
        self._wf, self._antennas = wf, [(self._canceller(one), self._remover()) for one in given]

    @property
    def calibration(self) -> Calibration:
        first, *others = (ghosts.calibration for ghosts, _ in self._antennas)
        return replace(first, others=others)

    def undone(self) -> Calibration | None:
        """The imbalance that is taken out now."""
        return self.calibration if self.cancels_ghosts else None

    def retune(self, carrier_freq: float) -> None:
        for step in chain(*self._antennas):
            step.retune(carrier_freq)

    def prime(self, cpis: Iterable[Cpi]) -> None:
        """Learns each antenna's imbalance ahead, from the bursts before the first retune."""
        later = map(DcStage(self._wf).removed, cpis)
        if self.cancels_ghosts and (first := next(later, None)):
            self._follow(first)
            tuned = takewhile(lambda cpi: cpi.carrier_freq == first.carrier_freq, later)
            bursts = ((cpi.received, cpi.sent) for cpi in chain([first], tuned))
            cancellers = [ghosts for ghosts, _ in self._antennas[: len(first.received)]]
            GhostCanceller.prime_each(cancellers, bursts)

    def __call__(self, frame: RadarFrame) -> None:
        self._follow(cpi := frame.cpi)
        cancels, removes, grids = self.cancels_ghosts, self.removes_clutter, []
        if not (cancels or removes):
            return
        for antenna, received in enumerate(cpi.received):
            echoes, (ghosts, clutter) = (
                Echoes(self._wf, received, cpi.sent),
                self._antennas[antenna],
            )
            if cancels:
                loud = None if frame.with_leakage is None else frame.with_leakage[antenna]
                echoes.received = ghosts.clean(echoes, loud)
            if removes:
                echoes.received = clutter.clean(echoes)
            grids.append(echoes.received)
        frame.cpi = replace(cpi, received=grids[0] if len(grids) == 1 else np.array(grids))

    def _follow(self, cpi: Cpi) -> None:
        while len(self._antennas) < len(cpi.received):
            self._antennas.append((self._canceller(), self._remover()))
            self.retune(self._antennas[0][0].calibration.carrier_freq)
        if cpi.carrier_freq is not None:
            self.retune(cpi.carrier_freq)


class MapStage:
    """Builds the map, and describes it with the band and the gaps of the sent grid."""

    def __init__(self, spec: MapSpec, chosen: RadarSettings) -> None:
        self._build = RangeDoppler.of(spec, chosen.delay, chosen.threads)
        self.keeps_phase = checks.flag("keep_phase", chosen.keep_phase) or spec.wf.tx_antennas > 1
        self._spec_of = BandFollower(spec)

    def __call__(self, frame: RadarFrame) -> None:
        cpi = frame.cpi
        cube = self._build.cube(cpi) if self.keeps_phase or len(cpi.received) > 1 else None
        frame.power = cube.power if cube else self._build(cpi.received[0], cpi.sent)
        frame.spec = self._spec_of(cpi.sent)
        frame.cube = cube and replace(cube, spec=frame.spec)


class DetectStage:
    """The threshold is lower for antennas whose noise is their own, except on a shared ridge."""

    def __init__(self, spec: MapSpec, chosen: RadarSettings) -> None:
        method = checks.choice("cfar", chosen.cfar, METHODS)
        self._detector_of = detectors(spec, method, chosen.false_alarm, chosen.reference_cells)

    def __call__(self, frame: RadarFrame) -> None:
        detect, cube = self._detector_of(frame.spec), frame.cube
        frame.detections = sure = detect(frame.power)
        if cube is None or len(cube.values) == 1:
            return
        if (antennas := independent_antennas(cube, detect.strides)) > 1:
            frame.detections = [
                found
                for found in self._detector_of(frame.spec, antennas)(frame.power)
                if _is_among(found, sure) or not lies_on_a_ridge(cube, detect.strides, found)
            ]


def _is_among(found: Detection, others: list[Detection]) -> bool:
    return any(found.power_db == other.power_db for other in others)


class TrackStage:
    def __init__(self, wf: Waveform, chosen: RadarSettings) -> None:
        limits = chosen.max_acceleration, chosen.max_misses, chosen.max_tracks, chosen.max_stop
        self.tracker = Tracker(wf, *limits)

    def __call__(self, frame: RadarFrame) -> None:
        frame.tracks = self.tracker.update(frame.detections, frame.cpi.time_s)
