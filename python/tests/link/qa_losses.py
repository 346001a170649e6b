# SPDX-License-Identifier: GPL-3.0-or-later
import pytest
from gnuradio.friqir.link.framing.header import Header
from gnuradio.friqir.link.framing.losses import Losses

BURST = 1000


def counted(code, heard):
    """For bursts of one packet each, given as their time in bursts and their number."""
    losses = Losses(BURST)
    for time, number in heard:
        packets = (number + 1) % 2**24 if code == "ldpc" else 0
        losses.note(Header("qpsk", "1/2", number % 2**16, 9, 1, code, packets), time * BURST, 1)
    return losses.missed, losses.packets


@pytest.mark.parametrize("code", ["convolutional", "ldpc"])
@pytest.mark.parametrize(
    ("heard", "lost"),
    [
        ([(0, 7), (1, 8), (4, 11)], 2),
        ([(0, 7), (1, 11)], 3),  # an overflow took their samples too
        ([(0, 65534), (3, 65537)], 2),
        ([(0, 2**24 - 2), (3, 2**24 + 1)], 2),
        ([(0, 900), (1, 0), (2, 1)], 0),
        ([(0, 40000), (1, 0), (2, 1)], 0),
        ([(0, 65000), (100_000, 0)], 0),
        ([(0, 40000), (50, 3)], 3),  # of the new run
        ([(0, 5), (1, 5)], 0),
    ],
)
def test_gaps_count_and_a_restart_does_not(code, heard, lost):
    assert counted(code, heard) == (lost, lost if code == "ldpc" else None)


def test_packets_from_before_the_receiver_listened_are_not_lost():
    assert counted("ldpc", [(2, 500)]) == (0, 0)
    assert counted("ldpc", [(600, 2)]) == (0, 2)


def test_a_spoiled_burst_is_not_missed_too():
    losses = Losses(BURST)
    losses.note(Header("qpsk", "1/2", 0, 9), 0, 1)
    losses.note_unnumbered()
    losses.note(Header("qpsk", "1/2", 3, 9), 3 * BURST, 1)
    assert losses.missed == 1


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
