# SPDX-License-Identifier: GPL-3.0-or-later
import dataclasses
import pickle
import subprocess
import sys

import numpy as np
import pytest
from gnuradio.friqir import Waveform


def test_the_paper_preset_has_the_limits_of_table_i():
    wf = Waveform.preset("paper")
    assert wf.burst_len == 256 * (512 + 500)
    assert wf.max_range == pytest.approx(76.75, abs=0.005)
    assert wf.max_velocity == pytest.approx(961.8, abs=0.05)
    assert wf.range_resolution == pytest.approx(0.150, abs=0.0005)
    assert wf.velocity_resolution == pytest.approx(7.51, abs=0.005)
    assert wf.kept_taps == (256, 100)


def test_a_change_touches_only_its_field():
    changed = Waveform.preset("paper", rule="iqir", subcarriers=256).as_dict()
    assert changed == {**Waveform().as_dict(), "rule": "iqir", "subcarriers": 256}


def test_the_tap_mask_scales_unless_it_is_given():
    assert Waveform(subcarriers=256).kept_taps == (128, 50)
    assert Waveform(channel_taps=40, precursor_taps=0).kept_taps == (40, 0)


def test_it_is_frozen_and_can_be_sent_to_a_worker():
    wf = Waveform.preset("usrp")
    with pytest.raises(dataclasses.FrozenInstanceError):
        wf.symbols = 3
    assert {pickle.loads(pickle.dumps(wf))} == {wf}


def test_whole_floats_and_numpy_numbers_become_plain():
    wf = Waveform(subcarriers=2048.0, symbols=np.int64(64), cp_len=2e2, sample_rate=20_000_000)
    assert repr((wf.subcarriers, wf.symbols, wf.cp_len, wf.sample_rate)) == (
        "(2048, 64, 200, 20000000.0)"
    )


@pytest.mark.parametrize(
    ("name", "value", "allowed"),
    [
        ("rule", "ofdm", "standard, iqir, friqir"),
        ("subcarriers", 511, "even number from 4 to 65536"),
        ("subcarriers", 65538, "even number from 4 to 65536"),
        ("subcarriers", 512.5, "even number"),
        ("subcarriers", "512", "even number"),
        ("subcarriers", True, "even number"),
        ("symbols", 32769, "2^24 cells"),
        ("symbols", float("inf"), "whole number"),
        ("cp_len", -1, "from 0"),
        ("cp_len", 10**9, "to 65536"),
        ("preamble_symbols", 15, "even number"),
        ("preamble_symbols", 256, "fewer than symbols"),
        ("pilots", 0, "from 2"),
        ("pilots", 512, "to 510"),
        ("guard", 256, "from 0 to 253"),
        ("null_dc", "no", "True or False"),
        ("sample_rate", 0, "from 1"),
        ("carrier_freq", float("nan"), "from 1"),
        ("modulation", "8psk", "bpsk, qpsk, 16qam"),
        ("code_rate", 0.5, "1/2, 2/3, 3/4"),
        ("edge_carriers", None, "real, rotating"),
        ("interleave_symbols", 0, "from 1"),
        ("papr_candidates", 0, "1"),
        ("amplitude", -1, "from 1e-06"),
        ("channel_taps", 513, "to 512"),
    ],
)
def test_a_wrong_field_is_named_with_its_value_and_what_is_allowed(name, value, allowed):
    with pytest.raises(ValueError, match=f"^{name} is ") as refusal:
        Waveform.preset("paper", **{name: value})
    assert repr(value) in str(refusal.value)
    assert allowed in str(refusal.value)


def test_unknown_names_are_refused():
    with pytest.raises(ValueError, match=r"preset is 'wifi'.*paper, usrp"):
        Waveform.preset("wifi")
    with pytest.raises(ValueError, match=r"no field 'fft_len'.*subcarriers"):
        Waveform.preset("paper", fft_len=64)


def test_the_array_layers_work_without_gnu_radio():
    program = """
import sys
sys.modules["gnuradio.gr"] = sys.modules["pmt"] = None
from gnuradio import friqir
wf = friqir.Waveform()
sender = friqir.link.Transmitter(wf)
sender.queue.push(b"hello")
samples, grid = sender.next_burst()
print(friqir.link.Receiver(wf).receive(samples)[0].data, friqir.recording.Recording.__name__)
"""
    output = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert output == "b'hello' Recording\n"


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
