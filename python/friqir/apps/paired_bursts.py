# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings of what was sent and received, as the source of a radar's bursts."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from ..arrays import Array
from ..errors import JobFailed, SpoiledBurst
from ..radar import Cpi
from ..radar.common_signal import Evidence, Fit
from ..radar.symbol_timing import find_sizes
from ..recording.pairing import Pairing, Tally
from ..recording.radar_pair import RadarPair

_SIZED_SAMPLES = 2**16


class SensedBurst(NamedTuple):
    """A burst or why it is lost, and what a report says of it besides its map."""

    cpi: Cpi | SpoiledBurst
    facts: dict[str, Any]


def align_or_fail(pair: RadarPair, empty_report: dict[str, Any]) -> None:
    if not pair.align():
        names = f"{pair.sent.name} in {pair.received.name}"
        cause = _cause(pair, pair.best_fit(), is_aligning=True)
        raise JobFailed(f"found no burst of {names}: {cause}", empty_report)


def match_or_fail(pair: RadarPair, empty_report: dict[str, Any]) -> None:
    """For a job that neither aligns nor maps. It reads no further than the first echo."""
    source = PairedBursts(pair)
    is_any_whole = False
    for burst in source.bursts():
        is_any_whole |= isinstance(burst.cpi, Cpi)
        if source.has_echo:
            break
    if is_any_whole and (mismatch := source.mismatch()):
        raise JobFailed(mismatch, empty_report)


class PairedBursts:
    """A pair's bursts, as a `BistaticRecording` gives its own. Its findings are the last pass's."""

    def __init__(self, pair: RadarPair) -> None:
        self._pair, self.expected_bursts = pair, len(pair.cut.starts)
        self._pairing: Pairing | None = None
        self._doubts, self._seen = Tally(), Evidence()

    def bursts(self) -> Iterator[SensedBurst]:
        pair = self._pair
        self._pairing, self._doubts = Pairing(pair), Tally()
        for number, turn, place, later, is_doubtful, loss in self._pairing:
            try:
                if loss:
                    raise SpoiledBurst(loss)
                cpi = pair.cpi_at(*place, later)
            except SpoiledBurst as reason:
                yield SensedBurst(reason, {})
                continue
            if is_doubtful:
                self._doubts.add(number)
            instant = pair.instant_of(place.start)
            facts = {"burst": number, "sample_start": instant + pair.offset + place.slip}
            facts |= {"round": turn, "slipped": is_doubtful}
            yield SensedBurst(cpi, facts)

    @property
    def has_echo(self) -> bool:
        return self._pairing is not None and self._pairing.follower.evidence.is_enough

    def see(self, power: Array) -> None:
        """Takes the user's own map for evidence too, as its window may show a weaker echo."""
        if not self.has_echo:
            self._seen.add(power)

    def why_none(self) -> str:
        return f"{self._pair.sent.name} is silent"

    def mismatch(self) -> str:
        """Why the bursts so far are not those that were sent. It is empty if they are."""
        pair, pairing = self._pair, self._pairing
        if pairing is None or pair.is_aligned:
            return ""
        has_echo = self.has_echo or self._seen.is_enough
        if self.has_echo and not pairing.is_suspect:
            return ""
        fit = pair.best_fit()
        if has_echo and not (fit and _faults(pair, fit, is_aligning=False)):
            return ""
        names = f"{pair.sent.name} and {pair.received.name}"
        return f"{names} have nothing in common as they are: {_cause(pair, fit, is_aligning=False)}"

    def warnings(self) -> Iterator[str]:
        pairing, sent, received = self._pairing, self._pair.sent.name, self._pair.received.name
        if pairing is None:
            return
        if (slips := pairing.slips).count:
            way, loser = ("early", received) if slips.samples < 0 else ("late", sent)
            yield (
                f"{received} slipped against {sent} {_times(slips.count)}, from burst "
                f"{slips.first}, and ends {abs(slips.samples)} samples {way}: "
                f"{loser} lost samples that nothing marks, or the other "
                "gained some. The later bursts were shifted to keep the strongest path in its place"
            )
        if (doubts := self._doubts).count:
            yield (
                f"in {doubts.count} bursts, from burst {doubts.first}, "
                + (
                    f"the symbols of {sent} shift on the way: it lost samples, or has gaps or "
                    "prefixes of unequal length, for which fewer --symbols may do"
                    if self._pair.cut.torn
                    else "the strongest path is not in its place throughout. Unless it moved, "
                    f"{received} lost samples or its clock drifts, and their ranges are shifted"
                )
                + ". They are marked as slipped"
            )
        pauses = pairing.pauses
        if pauses.count and (pauses.count < pairing.rounds - 1 or not self._pair.is_aligned):
            yield (
                f"of the rounds of {sent}, {pauses.count} did not follow at once, from burst "
                f"{pauses.first}: there was a pause, or samples were lost. They were placed by "
                "taking the strongest path to have kept its range"
            )
        pair, wf = self._pair, self._pair.spec.wf
        if abs(pair.path_hz) > wf.sample_rate / wf.subcarriers / 10:
            yield (
                f"the aligned path is {pair.path_hz:.6g} Hz off, which raises the floor. Unless it "
                f"is that fast, the carriers differ: give --carrier-offset={pair.path_hz:.6g}"
            )
        if pairing.loud_unused:
            yield (
                f"left out {pairing.loud_unused} samples of {received}, in which no further whole "
                f"burst of {sent} was found"
            )

    def totals(self) -> dict[str, Any]:
        pair, pairing = self._pair, self._pairing
        totals = {
            "offset_samples": pair.offset,
            "exact_offset_samples": pair.exact_offset,
            "carrier_offset_hz": pair.correction.cfo * pair.spec.wf.sample_rate,
        }
        totals |= {"aligned_path_hz": pair.path_hz} if pair.path_hz else {}
        if pairing is None:
            return totals
        found = {"rounds": pairing.rounds, "slips": pairing.slips.count}
        return totals | found | {"unused_samples": pairing.unused}


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"


def _faults(pair: RadarPair, fit: Fit, is_aligning: bool) -> dict[str, str]:
    """What keeps that copy of a burst from being mapped, and for each the flag that mends it."""
    wf, given, faults = pair.spec.wf, pair.correction, {}
    if fit.correction.is_swapped:
        faults["has I and Q swapped"] = "no --swap-iq" if given.is_swapped else "--swap-iq"
    if abs(fit.correction.cfo) > 0.5 / wf.subcarriers:
        taken_off = -given.cfo if fit.correction.is_swapped else given.cfo
        hertz = (fit.correction.cfo + taken_off) * wf.sample_rate
        faults[f"has a carrier offset of {hertz:.6g} Hz"] = f"--carrier-offset={hertz:.6g}"
    if not is_aligning and not -wf.cp_len <= fit.start - pair.offset < wf.subcarriers:
        late = f"{abs(fit.start)} samples {'later' if fit.start > 0 else 'earlier'}"
        faults[f"has the sent signal {late}"] = "--align"
    return faults


def _cause(pair: RadarPair, fit: Fit | None, is_aligning: bool) -> str:
    received, wf = pair.received.name, pair.spec.wf
    if fit and (faults := _faults(pair, fit, is_aligning)):
        return f"{received} {' and '.join(faults)}. Give {' '.join(faults.values())}"
    if fit:
        return (
            f"{received} holds the sent signal, but no whole burst of it. It lost samples or is "
            "cut off, or else check --subcarriers, --cp-len and --symbols"
        )
    if len(pair.received) < wf.burst_len - wf.cp_len:
        return f"{received} is shorter than a burst, so give fewer --symbols"
    middle = max(len(pair.received) - _SIZED_SAMPLES, 0) // 2
    sizes = find_sizes(pair.read(middle, min(_SIZED_SAMPLES, len(pair.received))))
    if sizes == (wf.subcarriers, wf.cp_len):
        return (
            f"{received} has OFDM symbols of this size, but with other data. Is --tx what was sent?"
        )
    if sizes:
        return (
            f"{received} holds another waveform, or has another sample rate: its symbols have "
            f"{sizes[0]} samples and a prefix of {sizes[1]}"
        )
    hint = "" if is_aligning else ", and --align if they did not start together"
    return (
        f"no echo stands out of the noise. {received} may hold only noise or another signal: "
        f"check the files, the sample rate and the tuning{hint}"
    )
