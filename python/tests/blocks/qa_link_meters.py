# SPDX-License-Identifier: GPL-3.0-or-later
"""The link's meters against a stream whose SNR and losses are known."""

import math

import numpy as np
import pmt
import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.display.link_totals import LinkTotals

from friqir_qa import reference
from friqir_qa.common import bursts_of

WF = friqir.Waveform.preset("modem", amplitude=1)


def metered(wf, rng, spoil):
    """Ten bursts of one packet at 20 dB SNR."""
    packets = [rng.bytes(1540) for _ in range(10)]
    air = np.array(bursts_of(wf, packets)[0])
    spoil(air)
    air = np.pad(air.ravel(), 3000)
    air = air + 0.1 * reference.gaussian(rng, len(air))
    top, receiver, meters = gr.top_block(), friqir.receiver(wf), friqir.link_meters()
    top.connect(blocks.vector_source_c(air.astype(np.complex64)), receiver)
    top.msg_connect(receiver, "reports", meters, "reports")
    meters.to_basic_block()._post(pmt.intern("reports"), pmt.intern("no report"))
    top.run()
    return meters.totals(), receiver


def test_ldpc_packets_are_counted_even_in_bursts_that_never_came(rng):
    totals, receiver = metered(WF, rng, lambda air: air[3:5].fill(0))
    rates = totals.rates_since(LinkTotals(), seconds=2)
    assert rates == (pytest.approx(20, abs=0.7), 0.2, 8 * 8 * 1540 / 2)
    assert (receiver.packet_count(), receiver.lost_packet_count()) == (8, 2)
    assert totals.scheme == "16QAM 1/2"


def test_without_ldpc_the_loss_is_that_of_the_bursts_found(rng):
    wf = WF.replace(code="convolutional", interleave_symbols=1)
    totals, receiver = metered(wf, rng, lambda air: air[3, 9000:12000].fill(0))
    assert totals.rates_since(LinkTotals(), 1).loss == 0.1
    assert receiver.lost_packet_count() is None


def test_the_constellation_is_the_sent_one_with_the_noise(rng):
    air = np.pad(bursts_of(WF, [b"packet"])[0].ravel(), 3000)
    air = 5j * (air + 0.05 * reference.gaussian(rng, len(air)))
    top, receiver, shown = gr.top_block(), friqir.receiver(WF), blocks.message_debug()
    top.connect(blocks.vector_source_c(air.astype(np.complex64)), receiver)
    top.msg_connect(receiver, "constellation", shown, "store")
    top.run()
    levels = pmt.to_python(pmt.cdr(shown.get_message(0))).view(np.float32) * np.sqrt(10)
    errors = levels - (2 * np.floor(levels / 2) + 1)
    assert set(np.floor(levels / 2)) == {-2, -1, 0, 1}
    # Each axis has half the noise, and a cell's mirror halves it again.
    assert errors.std() == pytest.approx(0.05 * np.sqrt(10) / 2, rel=0.15)


def test_a_silent_link_has_no_snr_and_no_throughput():
    snr_db, loss, throughput = LinkTotals().rates_since(LinkTotals(), 2)
    assert math.isnan(snr_db)
    assert math.isnan(loss)
    assert throughput == 0


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
