# SPDX-License-Identifier: GPL-3.0-or-later
"""Both receivers behind GNU Radio's own AGC and fading blocks."""

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, gr
from gnuradio.friqir import Waveform, link

from friqir_qa.common import bursts_of
from friqir_qa.reference import gaussian

AGCS = {
    "agc": analog.agc_cc,
    "fast agc": lambda: analog.agc_cc(1e-2),
    "agc2": analog.agc2_cc,
    "agc3": analog.agc3_cc,
    "agc3 as in Companion": lambda: analog.agc3_cc(1e-3, 1e-4),
}
WAVEFORMS = {
    "usrp": Waveform.preset("usrp", symbols=32),
    "paper": Waveform(symbols=32),
    "modem": Waveform.preset("modem"),
}


def through(block, samples, folder):
    samples.astype(np.complex64).tofile(folder / "in")
    graph, sink = gr.top_block(), blocks.file_sink(8, str(folder / "out"))
    graph.connect(blocks.file_source(8, str(folder / "in")), block, sink)
    graph.run()
    sink.close()
    return np.fromfile(folder / "out", np.complex64)


def packets_in(wf, receiver, samples):
    stream = link.StreamReceiver(wf, receiver)
    return [p.data for frame in stream.push(samples) + stream.finish() for p in frame.packets]


@pytest.mark.parametrize("agc", AGCS)
@pytest.mark.parametrize("name", WAVEFORMS)
def test_bursts_arrive_behind_an_agc_in_a_row_and_after_pauses(rng, tmp_path, name, agc):
    wf = WAVEFORMS[name]
    packets = [rng.bytes(link.BurstFormat(wf).capacity * 5 // 2)]
    first, second, third = bursts_of(wf, packets)[0]
    air = np.concatenate([np.zeros(100_000), first, second, np.zeros(20_000), third, np.zeros(999)])
    heard = through(AGCS[agc](), air + 0.03 * first.std() * gaussian(rng, len(air)), tmp_path)
    assert packets_in(wf, "joint", heard) == packets_in(wf, "paper", heard) == packets


@pytest.mark.parametrize("is_rician", [False, True])
@pytest.mark.parametrize("is_selective", [False, True])
@pytest.mark.parametrize("doppler_hz", [20, 100])
def test_in_fading_most_packets_arrive_and_joint_is_no_worse(
    rng, tmp_path, doppler_hz, is_selective, is_rician
):
    wf = WAVEFORMS["modem"]
    packets = [rng.bytes(100) for _ in range(80)]
    air = np.pad(bursts_of(wf, packets)[0].ravel(), 500)
    settings = 8, doppler_hz / wf.sample_rate, is_rician, 4.0, 1
    fader = (
        channels.selective_fading_model(*settings, (0, 0.1, 1.3), (1, 0.99, 0.97), 8)
        if is_selective
        else channels.fading_model(*settings)
    )
    heard = through(fader, air, tmp_path)
    heard += 0.04 * air.std() * gaussian(rng, len(heard))
    joint, paper = (packets_in(wf, receiver, heard) for receiver in ("joint", "paper"))
    assert set(joint + paper) <= set(packets)
    assert len(joint) >= max(len(paper), 0.9 * len(packets))


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
