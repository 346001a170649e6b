# SPDX-License-Identifier: GPL-3.0-or-later
import math
import random
from collections import deque

import pytest
from gnuradio.friqir import InputError, Waveform
from gnuradio.friqir.mac import RateAdapter, RateSelector, Scheme, schemes_of, threshold_db
from gnuradio.friqir.mac.formats import Feedback

WF = Waveform.preset("modem")
SCHEMES = schemes_of(WF)


NOTCH = {"1/2": 3, "2/3": 5, "3/4": 10, "5/6": 20}
PHASE_NOISE = {"16qam": 1, "64qam": 8, "256qam": 50}


def needed_db(scheme, flattery):
    """`flattery` is in dB, for all schemes or by modulation or code rate."""
    if isinstance(flattery, dict):
        flattery = sum(flattery.get(part, 0) for part in scheme)
    return threshold_db(WF, scheme) + flattery


def best_at(snr_db, flattery=0):
    working = [scheme for scheme in SCHEMES if needed_db(scheme, flattery) <= snr_db]
    return max(working, key=lambda scheme: scheme.bits)


class Link:
    """End 0 sends if `is_busy`. A burst needs `flattery` dB more than its threshold."""

    def __init__(self, snr_db, flattery=0, interference=0, crosstalk=False):
        self.snr_db, self.flattery = [snr_db, snr_db], flattery
        self._interference, self._crosstalk = interference, crosstalk
        self._chance, self._steps, self.warnings = random.Random(0), 0, set()
        self.ends = [RateAdapter(WF, seed=seed, warn=self.warnings.add) for seed in range(2)]
        self._air = [deque([None] * 3), deque([None] * 3)]
        self.bursts, self.is_busy = [0, 0], True

    def run(self, bursts):
        """The bits delivered for each symbol of that time."""
        return sum(self._step() for _ in range(bursts)) / bursts

    def _step(self):
        self._steps += 1
        now, bits = self._steps * WF.burst_time, 0
        for side, end in enumerate(self.ends):
            packets = [end.send(b"data", now)] if self.is_busy and not side else []
            packets += end.poll(now)
            self.bursts[side] += bool(packets)
            self._air[side].append((end.scheme, packets) if packets else None)
            if self._crosstalk and packets:
                self._hear(end, end.scheme, packets, 45, now)
            if burst := self._air[side].popleft():
                bits += self._hear(self.ends[1 - side], *burst, self.snr_db[side], now)
        return bits

    def _hear(self, end, scheme, packets, snr_db, now):
        if snr_db < -10:
            return 0
        is_whole = snr_db >= needed_db(scheme, self.flattery)
        is_whole &= self._chance.random() >= self._interference
        measured = {"snr_db": snr_db + self._chance.gauss(0, 0.15), "sequence": self._steps}
        end.report({**measured, **scheme._asdict(), "crc_ok": is_whole}, now)
        data = [end.receive(packet, now, measured.copy) for packet in packets * is_whole]
        return scheme.bits * any(data)


def test_the_header_is_as_documented():
    feedback = Feedback(0x01020304, Scheme("64qam", "3/4"), -1.5, 258, b"hi")
    fields, remainder = bytes.fromhex("fb11 01020304 32 fd 00000102"), 0xFFFF
    for bit in f"{int.from_bytes(fields, 'big'):096b}":
        remainder = (remainder << 1 ^ 0x1021 * (remainder >> 15 ^ int(bit))) & 0xFFFF
    packed = fields + remainder.to_bytes(2, "big") + b"hi"
    assert (feedback.pack(), Feedback.unpack(packed)) == (packed, feedback)


def test_lost_packets_are_counted_through_a_wrap_and_a_restart_and_lost_feedback_is_not():
    listener, chance, lost = RateAdapter(WF, seed=0), random.Random(0), 0
    for seed in 1, 2:
        sender = RateAdapter(WF, seed=seed)
        for step in range(200):
            if step == 100:  # as if so many had been lost, twice
                for _ in range(2):
                    sender.sent, lost = sender.sent + 2**31, lost + 2**31
                    listener.receive(sender.send(b"", step), step)
            sender.report({"crc_ok": True, "snr_db": 9}, step + 0.1)
            (feedback,) = sender.poll(step + 0.3)
            arriving = [
                p for p in (feedback, sender.send(b"data", step + 0.4)) if chance.random() < 0.7
            ]
            lost += b"data" not in [listener.receive(packet, step) for packet in arriving]
        listener.receive(sender.send(b"last", 200), 200)
    assert listener.lost == lost


@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
def test_thresholds_lie_a_few_db_over_shannons_limit(code):
    wf = WF.replace(code=code, rule="standard", symbols=89)
    for scheme in schemes_of(wf):
        assert 1.5 < threshold_db(wf, scheme) - 10 * math.log10(2**scheme.bits - 1) < 8


@pytest.mark.parametrize("is_rare", [False, True])
def test_one_burst_in_a_deep_fade_lowers_the_rate_only_if_bursts_are_rare(is_rare):
    selector, chosen = RateSelector(WF), []
    for snr_db in 25, -11, 25, -11, -11:
        selector.update({"snr_db": snr_db}, is_rare)
        chosen.append(selector.scheme)
    fast, slow = best_at(25), SCHEMES[0]
    after_one = slow if is_rare else fast
    assert chosen == [fast, after_one, fast, after_one, slow]


def test_schemes_too_slow_for_a_small_burst_are_left_out():
    wf = Waveform(subcarriers=32, cp_len=8, symbols=18, preamble_symbols=4, pilots=4)
    assert schemes_of(wf)[0].bits > 0.5


@pytest.mark.parametrize("snr_db", range(0, 26, 5))
def test_one_way_traffic_soon_gets_the_best_scheme_for_little_feedback(snr_db):
    link = Link(snr_db)
    link.run(20)
    assert link.ends[0].scheme.bits >= best_at(snr_db - 0.5).bits
    assert link.run(1000) > 0.95 * best_at(snr_db).bits
    assert link.bursts[1] < link.bursts[0] / 10
    assert link.ends[0].peer_snr_db == pytest.approx(snr_db, abs=0.6)
    assert not link.warnings


def test_each_direction_has_its_own_scheme():
    link = Link(30)
    link.snr_db[1] = threshold_db(WF, Scheme("qpsk", "2/3")) + 0.4
    link.run(200)
    assert [end.scheme for end in link.ends] == [("256qam", "5/6"), ("qpsk", "2/3")]


def test_an_snr_that_wavers_at_a_threshold_changes_nothing():
    selector, chance = RateSelector(WF), random.Random(0)
    chosen = []
    for _ in range(500):
        selector.update({"snr_db": threshold_db(WF, SCHEMES[5]) + chance.gauss(0, 0.15)})
        chosen.append(selector.scheme)
    assert set(chosen[20:]) == {SCHEMES[5]}


@pytest.mark.parametrize("flattery", [1, 4, 10, NOTCH, PHASE_NOISE], ids=str)
@pytest.mark.parametrize("snr_db", [11, 16, 21])
def test_failures_correct_an_snr_that_flatters(snr_db, flattery):
    link = Link(snr_db, flattery)
    link.run(100)
    assert link.run(1000) > 0.85 * best_at(snr_db, flattery).bits
    link.flattery = 0
    link.run(3000)
    assert link.ends[0].scheme == best_at(snr_db)


def test_interference_does_not_drive_the_rate_down():
    link = Link(15, interference=0.2)
    assert link.run(3000) > 0.85 * 0.8 * best_at(15).bits


def test_it_follows_steps_of_the_snr_within_a_few_round_trips():
    link = Link(25)
    for snr_db in 25, 6, 18, 2, 25:
        link.snr_db[0] = snr_db
        link.run(20)
        assert link.run(50) > 0.85 * best_at(snr_db).bits


def test_a_fade_in_both_directions_ends_in_the_fallback_and_then_the_right_scheme():
    link = Link(25)
    link.run(100)
    link.snr_db = [3, 3]
    link.run(120)
    assert link.run(100) > 0.85 * best_at(3).bits


def test_a_silent_peer_brings_the_most_robust_scheme_and_a_warning():
    link = Link(25)
    link.run(100)
    link.snr_db[1] = -20
    link.run(50)
    assert link.ends[0].scheme == SCHEMES[-1]
    link.run(20)
    assert link.ends[0].scheme == SCHEMES[0]
    link.run(400)
    assert "does not answer" in link.warnings.pop()


@pytest.mark.parametrize(
    ("snr_db", "crosstalk"), [(20, False), (20, True), (-8, False), (3, False)]
)
def test_an_idle_link_falls_silent(snr_db, crosstalk):
    link = Link(20, crosstalk=crosstalk)
    link.run(100)
    link.is_busy, link.snr_db, before = False, [snr_db] * 2, sum(link.bursts)
    link.run(1000)
    assert sum(link.bursts) - before <= (2 if snr_db == 20 else 60)
    assert [end.deadline for end in link.ends] == [math.inf] * 2


def test_its_own_bursts_are_not_taken_for_the_peers():
    link = Link(8, crosstalk=True)
    link.run(50)
    assert link.run(500) > 0.9 * best_at(8).bits
    assert link.ends[0].selector.snr_db == pytest.approx(8, abs=0.5)
    assert "own packet" in link.warnings.pop()


def test_no_garbage_is_delivered():
    chance, warnings = random.Random(0), set()
    end = RateAdapter(WF, warn=warnings.add)
    for _ in range(3000):
        packet = chance.choice([b"", b"\xfb", b"\xfb\x11"]) + chance.randbytes(chance.randrange(20))
        assert end.receive(packet, 0) is None
    assert (end.foreign, end.deadline) == (3000, math.inf)
    assert any("both ends must use rate adaptation" in warning for warning in warnings)


def test_a_wrong_timeout_is_named():
    with pytest.raises(InputError, match="timeout is 0"):
        RateAdapter(WF, timeout=0)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
