# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter on a live link: its scheme, its queue and its pace."""

import pmt
import pytest
from gnuradio import friqir

from friqir_qa.common import small
from friqir_qa.flowgraph import post, receive

WF = small()


@pytest.mark.parametrize(
    ("scheme", "bursts"),
    [
        ({"modulation": "64qam", "code_rate": "3/4"}, 1),
        ({"modulation": "8psk", "code_rate": "3/4"}, 4),
        ({"modulation": "64qam"}, 4),
        ("64qam", 4),
    ],
)
def test_a_scheme_changes_what_a_burst_holds_and_a_wrong_one_nothing(scheme, bursts, rng):
    sender = friqir.transmitter(WF)
    packets = [rng.bytes(friqir.link.Encoder(WF).capacity * 3 // 4) for _ in range(4)]
    sender.post(pmt.intern("scheme"), pmt.to_pmt(scheme))
    post(sender, packets)
    assert receive(sender, friqir.receiver(WF)).packets == packets
    assert sender.burst_count() == bursts


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
