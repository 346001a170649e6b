# SPDX-License-Identifier: GPL-3.0-or-later
"""Which received samples belong to which sent burst, over slips and the rounds of a loop."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import SpoiledBurst
from ..radar.strongest_path import Path
from .path_follower import Found, PathFollower, Place
from .radar_pair import RadarPair

_TRIED_BURSTS = 3  # of a round, where it is due
_FAINT_INTERVAL = 8  # bursts between looks for a path, while the echoes are too weak to follow
_TORN = "samples were lost or inserted within the burst"


class Paired(NamedTuple):
    """A burst of some round.

    Args:
        number: counts on through the rounds.
        later: how many samples after the first round its own began.
        is_doubtful: whether samples may be missing in or before it, with no correction.
        loss: why it must not be mapped.
    """

    number: int
    round: int
    place: Place
    later: int
    is_doubtful: bool = False
    loss: str = ""


@dataclass
class Tally:
    """How many things there were, the burst of the first, and the sum of their sizes."""

    count: int = 0
    first: int = 0
    samples: int = 0

    def add(self, number: int, samples: int = 0) -> None:
        self.first = self.first if self.count else number
        self.count, self.samples = self.count + 1, self.samples + samples


class Pairing:
    """One pass over a pair's bursts, which are where the strongest path shows them to be.

    Its attributes are complete once it has been iterated.

    Attributes:
        slips: the jumps that were corrected. Their samples are negative if they came early.
        pauses: the rounds that did not follow at once, and so were placed by the path.
        unused: how many received samples lie before, between and after the rounds.
        loud_unused: how many of those are in stretches that could hold a burst.
        is_suspect: whether the first echo may be only a trace of bursts that lie elsewhere.
    """

    def __init__(self, pair: RadarPair) -> None:
        self._pair, self._wf, self._starts = pair, pair.spec.wf, pair.cut.starts
        self.follower = PathFollower(pair)
        self.slips, self.pauses = Tally(), Tally()
        self.rounds = self.unused = self.loud_unused = 0
        self.is_suspect = False
        self._length = pair.instant_of(len(pair.sent))
        self._slip = 0
        self._reached = 0  # the index up to which received bursts have been paired
        self._stopped = 0  # the latest round's first burst that the recording's end cuts off
        self._may_search = True  # until a long search has failed
        self._is_torn = False  # whether the latest miss cost a burst
        self._has_moved = False  # whether the latest jump was motion
        self._has_passed_over = False  # whether an aligned first burst was too torn to follow
        self._first_path: Path | None = None

    def __iter__(self) -> Iterator[Paired]:
        if not self._starts:
            return
        self._slip = self._first_round()
        sounding = self._pair.instant_of(self._starts[-1]) + self._wf.burst_len - self._starts[0]
        later, period = 0, self._length
        while True:
            began, first = self._slip, self.rounds * len(self._starts)
            held = self._held(began)
            if held and not self.rounds:
                lead = self._starts[0] if held.start == 0 else 0
                self._leave_out(self._index(held.start, began) - lead)
            yield from self._round(first, later, held)
            self.rounds += 1
            slip = self._next_round(period)
            if self._stopped == len(self._starts):  # the sent recording's last pause is no loss
                end = self._index(0, self._slip + self._length) - self._starts[0]
                self._reached = max(self._reached, end)
            if slip is None:
                break
            self._leave_out(self._index(0, slip) - self._starts[0])
            period = slip - self._slip
            if period < min(sounding, self._length):
                self.slips.add(first + len(self._starts), period - self._length)
            elif period != self._length:
                self.pauses.add(first + len(self._starts), period - self._length)
            later, self._slip = later + period, slip
        if self.rounds == 1:  # a loop is recorded from and to anywhere, but this should be whole
            loss = f"{self._pair.received.name} does not hold all of the burst"
            outside = (n for n in range(len(self._starts)) if not held.start <= n < self._stopped)
            yield from (Paired(n, 0, Place(self._starts[n], 0), 0, loss=loss) for n in outside)
        self._leave_out(len(self._pair.received))

    def _round(self, first: int, later: int, held: range) -> Iterator[Paired]:
        follower, pair = self.follower, self._pair
        resumes, resumed = -1, None  # the burst that was found after a miss, and how
        self._stopped = len(self._starts)
        for index in range(held.start, len(self._starts)):
            start, is_doubtful, loss = self._starts[index], False, ""
            place = Place(start, self._slip)
            is_past = self._is_past_end(index, self._slip)
            try:
                if self._first_path is None:
                    is_doubtful, loss = self._acquire(first, index)
                elif follower.is_steady and (is_past or not follower.is_at(place)):
                    if index > resumes:
                        resumes, resumed = self._recover(index)
                        self._is_torn = resumes > index
                    place, is_doubtful, loss = self._after_miss(first, index, resumes, resumed)
            except SpoiledBurst:
                pass  # which whoever cuts the burst will be told
            if not loss and self._is_past_end(index, place.slip):
                self._stopped = index
                return
            if not loss:
                self._reached = self._index(index, place.slip) + self._wf.burst_len
            is_doubtful |= start in pair.cut.torn or self._has_left_zero()
            yield Paired(first + index, self.rounds, place, later, is_doubtful, loss)

    def _acquire(self, first: int, index: int) -> tuple[bool, str]:
        """Looks for the first path. Returns whether its burst is in doubt, and why it is lost."""
        follower, had_echo = self.follower, self.follower.evidence.is_enough
        place, is_aligned = Place(self._starts[index], self._slip), self._pair.is_aligned
        if had_echo and follower.path is None and index % _FAINT_INTERVAL:
            return False, ""
        follower.take(place)
        is_torn = not follower.has_both_ends(place)
        if index + 1 < len(self._starts) and not self._has_passed_over:
            following = Place(self._starts[index + 1], self._slip)
            is_torn |= is_aligned and first + index == 0 and follower.is_outshone(following)
            is_torn, jump = self._tear_in(place, following, is_torn)
            if jump:
                self.slips.add(first + index + 1, jump)
                self._slip += jump
            if is_aligned and is_torn:  # the next burst shows the path as it is
                self._has_passed_over = True
                return True, ""
            if jump:
                return False, _TORN
        if follower.evidence.is_enough and not had_echo and not is_aligned:
            self.is_suspect = follower.is_a_trace(place)
        self._first_path = follower.path
        return is_torn, ""

    def _tear_in(self, place: Place, following: Place, is_torn: bool) -> tuple[bool, int]:
        """Whether the burst just taken is torn, and how far that has moved the following one."""
        follower, pair = self.follower, self._pair
        if not is_torn and (lags := follower.lags_around_step(place, following)):
            return True, round(lags[1] - (pair.delay if pair.is_aligned else lags[0]))
        if pair.is_aligned:
            lag = round(pair.delay) if is_torn else None
        else:
            lag = follower.lag_of_head(place)
        slip = None if lag is None else follower.slip_by(following, lag)
        jump = 0 if slip is None else slip - place.slip
        return is_torn, jump if abs(jump) > follower.reach(place) else 0

    def _has_left_zero(self) -> bool:
        """Whether the aligned path has moved or gone. Another may only have outgrown it."""
        first, path = self._first_path, self.follower.path
        if not self._pair.is_aligned or first is None or path is None:
            return False
        moved = abs(path.lag - first.lag)
        return moved > path.blur and (moved < 2 or not path.is_like(first, 0))

    def _recover(self, missed: int) -> tuple[int, Found | None]:
        """The first of the bursts from `missed` on to be found whole, or else their count.

        Ever fewer are tried, each over a longer span, so the time stays in line with the gap.
        """
        follower, count, ahead = self.follower, len(self._starts), 0
        while True:
            index = min(missed + ahead, count - 1)
            place = Place(self._starts[index], self._slip)
            found = follower.find_near(place)
            if found is None and self._may_search and (ahead or index == count - 1):
                due = self._index(index, self._slip)
                stop = due + max(due - self._reached, self._wf.burst_len) + 2 * self._wf.burst_len
                stop = min(stop, due + self._length // 2 + self._wf.burst_len)  # in this round
                found = follower.find_between(place, self._reached - self._wf.cp_len, stop)
            if found:
                return index, found
            if index == count - 1 or (ahead and not self._may_search):
                self._may_search = self._may_search and ahead < 2
                return index, None
            ahead = 2 * ahead or 1

    def _after_miss(
        self, first: int, index: int, resumes: int, resumed: Found | None
    ) -> tuple[Place, bool, str]:
        """Where a burst without the path is, whether that is in doubt, and why it is lost."""
        follower, pair = self.follower, self._pair
        place = Place(self._starts[index], self._slip)
        has_jumped = resumed is not None and resumed.slip != self._slip and resumed.is_alike
        if resumed and has_jumped and (self._is_torn or not self._is_motion(resumes, resumed)):
            moved = Place(place.start, resumed.slip)
            if index < resumes and not self._is_there(moved):
                return place, False, _TORN
            self.slips.add(first + index, resumed.slip - self._slip)
            self._slip = resumed.slip
            follower.take(moved)
            return moved, False, ""
        if resumed and index == resumes:  # the scene has changed
            follower.take(place)
            return place, resumed.slip != self._slip and pair.is_aligned, ""
        is_torn = not resumed and abs(follower.shift_of_end(place)) > follower.reach(place)
        if not (resumed or pair.is_aligned or is_torn):
            follower.take(place)
        return place, is_torn or (pair.is_aligned and follower.shows_in_symbols), ""

    def _is_motion(self, index: int, found: Found) -> bool:
        """Whether a small jump between two bursts is an object's, over a pause that is not stored.

        It is if the next burst jumps too, or if the path moves that way and is not the aligned one.
        """
        jump, path = found.slip - self._slip, self.follower.path
        if path is None or abs(jump) > self._wf.cp_len:
            return False
        if path.doppler * jump < 0 and not self._pair.is_aligned:
            return True
        if index + 1 == len(self._starts):
            return self._has_moved
        following = self.follower.find_near(Place(self._starts[index + 1], found.slip))
        self._has_moved = following is not None and (following.slip - found.slip) * jump > 0
        return self._has_moved

    def _is_there(self, place: Place) -> bool:
        try:
            return self.follower.is_at(place)
        except SpoiledBurst:
            return False

    def _first_round(self) -> int:
        """Its slip. `align` finds a whole round, and a part of another may come before that."""
        pair, last = self._pair, self._starts[-1]
        begins = self._index(0, 0)
        if not pair.is_aligned or begins < self._wf.burst_len - self._wf.cp_len:
            return 0
        for start in self._starts[:_TRIED_BURSTS]:
            with suppress(SpoiledBurst):
                if self.follower.take(Place(start, 0)):
                    due = Place(last, -self._length)
                    found = self.follower.find_between(due, 0, begins + self._wf.cp_len)
                    return found.slip if found and found.is_alike else 0
        return 0

    def _next_round(self, period: int) -> int | None:
        """Its slip, if a whole burst of it is there. `period` is that of the last two rounds."""
        follower, pair, wf = self.follower, self._pair, self._wf
        if follower.path is None or len(pair.received) - self._reached < wf.burst_len - wf.cp_len:
            return None
        due = [Place(start, self._slip + period) for start in self._starts[:_TRIED_BURSTS]]
        is_next = period - self._length < wf.burst_len // 2  # or a round could lie before it
        for slip in dict.fromkeys([self._slip + self._length, *[due[0].slip] * is_next]):
            if not self._is_past_end(0, slip) and self._is_there(Place(due[0].start, slip)):
                return slip
        earliest, end = self._reached - wf.cp_len, self._index(0, due[0].slip) + wf.burst_len
        found = follower.find_near(due[0]) if is_next else None
        found = found or follower.find_between(due[0], earliest, end + wf.cp_len)
        for place in due[is_next:]:
            found = found or follower.find_near(place)
        found = found or follower.find_between(due[0], earliest, len(pair.received))
        if found and self._index(0, found.slip) > self._reached - wf.burst_len // 2:
            return found.slip
        return None

    def _held(self, slip: int) -> range:
        count, cp_len = len(self._starts), self._wf.cp_len
        return range(
            next((n for n in range(count) if self._index(n, slip) >= -cp_len), count), count
        )

    def _index(self, burst: int, slip: int) -> int:
        """Where a burst is cut in the received recording, or where the gap that it is in ends."""
        return self._pair.index_near(self._starts[burst], slip)

    def _is_past_end(self, burst: int, slip: int) -> bool:
        wf = self._wf
        missing = self._index(burst, slip) + wf.burst_len - len(self._pair.received)
        return missing > min(wf.cp_len, wf.subcarriers)

    def _leave_out(self, stop: int) -> None:
        """Counts the samples from the last paired burst up to that index."""
        count = min(stop, len(self._pair.received)) - self._reached
        if count > 0:
            self.unused += count
            if self.follower.path is None or self.follower.is_loud(self._reached, stop):
                self.loud_unused += count if count >= self._wf.burst_len else 0
