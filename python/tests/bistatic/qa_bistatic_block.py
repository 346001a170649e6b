# SPDX-License-Identifier: GPL-3.0-or-later
"""The block, before a `radar_processor`."""

from fractions import Fraction

import pytest
from gnuradio import blocks, friqir, gr
from gnuradio.friqir.blocks._radar_messages import RadarMessage
from gnuradio.friqir.blocks._radio_time import time_to_pmt

from friqir_qa.flowgraph import Inbox, in_chunks, source, tag
from friqir_qa.two_radios import TwoRadios

WF = friqir.Waveform.preset("modem")


@pytest.mark.parametrize(("antennas", "chunk"), [(1, 10**5), (2, 777)])
def test_packets_and_detections_at_the_radios_times(antennas, chunk, rng):
    packets = [rng.bytes(1400) for _ in range(4)]
    sender, grids = friqir.link.Transmitter(WF), []
    for packet in packets:
        sender.queue.push(packet)
        grids.append(sender.next_grid())
    radios = TwoRadios(13, 13, 500.4, pause=3000, antennas=antennas)
    heard, starts = radios.hear(WF, grids, [(0, 0, 0), (3, 20, -40)]), radios.starts(WF, 4)
    heard[:, int(starts[1]) + 16 * WF.symbol_len :][:, : WF.burst_len // 2] = 0
    overflow = int(starts[3]) - 1000
    stamps = [tag(at, "rx_time", time_to_pmt(Fraction(s))) for at, s in [(0, 5), (overflow, 6)]]

    graph, found = gr.top_block(), blocks.message_debug()
    block = friqir.bistatic_receiver(WF, antennas)
    radar = friqir.radar_processor(WF, antennas=antennas, remove_clutter=True, false_alarm=1e-9)
    for antenna, samples in enumerate(heard):
        graph.connect(source(samples, stamps), in_chunks(chunk), (block, antenna))
    for port in range(antennas + 1):
        graph.connect((block, port), (radar, port))
    graph.msg_connect(radar, "detections", found, "store")
    inbox = Inbox(graph, block)
    graph.run()

    assert inbox.packets == [packets[0], *packets[2:]]
    assert (block.sensed_count(), block.skipped_count(), radar.spoiled_count()) == (3, 1, 1)
    messages = [RadarMessage.from_pmt("detections", found.get_message(i)) for i in range(3)]
    times = [*5 + starts[[0, 2]] / WF.sample_rate, 6 + (starts[3] - overflow) / WF.sample_rate]
    assert [one.time_s for one in messages] == pytest.approx(times, abs=1 / WF.sample_rate)
    for message in messages:
        (mover,) = message.records
        assert mover.velocity_mps / WF.velocity_resolution == pytest.approx(20, abs=0.1)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
