# SPDX-License-Identifier: GPL-3.0-or-later
import pickle

import numpy as np
import pytest
from gnuradio.friqir import Imbalance, SpoiledBurst, Waveform, link

from friqir_qa import reference
from friqir_qa.common import RULES

WF = Waveform.preset("usrp", symbols=40, amplitude=0.2, receiver="joint")


def on_the_air(rng, wf):
    """A packet that is split, one that shares a burst, and a burst of nothing but filling."""
    sender = link.Transmitter(wf)
    sender.queue.push(rng.bytes(link.BurstFormat(wf).capacity + 50))
    sender.queue.push(b"short")
    bursts, grids = zip(*(sender.next_burst() for _ in range(3)), strict=True)
    air = np.pad(Imbalance.paper_transmitter().apply(np.concatenate(bursts)), 3000)
    air = air + 0.02 * wf.amplitude * reference.gaussian(rng, len(air))
    return Imbalance.paper_receiver().apply(air), grids


def frames_in(wf, samples):
    receiver = link.StreamReceiver(wf)
    return receiver.push(samples) + receiver.finish()


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("at_sender", "at_receiver"),
    [
        ({}, {}),
        ({"papr_candidates": 8}, {"papr_candidates": 8}),
        ({"modulation": "16qam", "code_rate": "3/4", "papr_candidates": 5}, {}),
        ({"modulation": "bpsk"}, {"code_rate": "2/3", "papr_candidates": 4}),
    ],
)
def test_the_grid_is_the_transmitters(rng, rule, at_sender, at_receiver):
    heard, grids = on_the_air(rng, WF.replace(rule=rule, **at_sender))
    frames = frames_in(WF.replace(rule=rule, **at_receiver), heard)
    assert [len(frame.packets) for frame in frames] == [0, 2, 0]
    for frame, grid in zip(frames, grids, strict=True):
        np.testing.assert_array_equal(frame.grid, grid)


def test_the_slms_choices_are_searched_for_again_only_where_they_were_not_heard():
    samples, grid = link.Transmitter(WF).next_burst()
    heard = link.StreamReceiver(WF).receive_at(0, samples)
    samples[-9 * WF.symbol_len : -3 * WF.symbol_len] = 0  # filling, which no CRC covers
    drowned = link.StreamReceiver(WF).receive_at(0, samples)
    assert [frame.decoded.choices is None for frame in (heard, drowned)] == [False, True]
    np.testing.assert_array_equal([heard.grid, drowned.grid], [grid, grid])


def test_it_is_encoded_once_and_only_when_asked_for(rng, monkeypatch):
    heard, _ = on_the_air(rng, WF)
    with monkeypatch.context() as patch:
        patch.delattr(link.Codec, "encode")
        frame = frames_in(WF, heard)[0]
    assert frame.grid is frame.grid


def test_a_burst_of_known_start_has_it_too_in_another_process():
    samples, grid = link.Transmitter(WF).next_burst()
    frame = link.StreamReceiver(WF).receive_at(0, samples)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(frame)).grid, grid)


def test_a_failed_burst_says_why_it_has_no_grid(rng):
    sender, receiver = link.Transmitter(WF), link.StreamReceiver(WF)
    assert receiver.receive_at(0, sender.next_burst()[0]).report["crc_ok"]
    frame = receiver.receive_at(0, reference.gaussian(rng, WF.burst_len))
    with pytest.raises(SpoiledBurst, match="no sent grid: the header's CRC is wrong"):
        _ = frame.grid


def test_the_released_name_and_arguments_still_serve():
    assert link.Reception({"crc_ok": False}) == link.RxFrame({"crc_ok": False}, [], False)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
