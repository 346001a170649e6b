# SPDX-License-Identifier: GPL-3.0-or-later
import json

import numpy as np
import pytest
from gnuradio.friqir import Waveform

from friqir_qa import reference
from friqir_qa.common import bursts_of, friqir, friqir_json, outside_data, peak_memory, refusal

WF = Waveform(subcarriers=128, cp_len=32, symbols=64)
FLAGS = ["--subcarriers", 128, "--cp-len", 32, "--symbols", 64]
RX = ["rx", "air.cf32", "-o", "out", *FLAGS]
PAYLOAD = np.random.default_rng(0).bytes(800)


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def bursts(tmp_path_factory):
    """Three with the file, and two with nothing."""
    folder = tmp_path_factory.mktemp("sent")
    (folder / "file").write_bytes(PAYLOAD)
    friqir("tx", *FLAGS, "--payload", "file", "--bursts", 5, "-o", "tx", cwd=folder)
    return np.fromfile(folder / "tx.sigmf-data", np.complex64).reshape(5, -1)


def save(*pieces):
    np.concatenate([np.ravel(piece) for piece in pieces]).astype(np.complex64).tofile("air.cf32")


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--preset", "usrp"],
        ["--subcarriers", 16, "--pilots", 2, "--preamble-symbols", 2, "--cp-len", 4],
    ],
)
@pytest.mark.parametrize("size", [0, 20_000])
def test_what_tx_wrote_comes_back_with_no_flags(tmp_path, rng, flags, size):
    (tmp_path / "file").write_bytes(rng.bytes(size))
    sent = friqir_json("tx", *flags, "--payload", "file", "-o", "tx")["bursts"]
    assert len(friqir_json("rx", "tx", "-o", "out")["bursts"]) == sent
    assert (tmp_path / "out").read_bytes() == (tmp_path / "file").read_bytes()


def test_an_eight_bit_recording_with_offsets_gives_the_file_and_each_bursts_figures(
    tmp_path, rng, bursts
):
    stream = np.pad(bursts, [(0, 0), (3001, 0)]).ravel()
    stream = stream * np.exp(-2j * np.pi * 3.6 / 128 * np.arange(len(stream)))
    stream += 0.4 + 0.1 * reference.gaussian(rng, len(stream))
    np.rint(127.5 + 20 * stream.view(float)).astype(np.uint8).tofile("air.cu8")
    found = friqir_json("rx", "air.cu8", "-o", "out", *FLAGS)["bursts"]
    assert (tmp_path / "out").read_bytes() == PAYLOAD
    assert [b["sample_start"] for b in found] == [
        3001 + n * (3001 + WF.burst_len) for n in range(5)
    ]
    assert [b["cfo_hz"] for b in found] == pytest.approx([-3.6e9 / 128] * 5, rel=1e-3)
    assert [b["snr_db"] for b in found] == pytest.approx([20] * 5, abs=0.7)


@pytest.mark.parametrize("kept", [[1, 2, 3], [0, 2, 3], [0, 1], [0, 1, 3, 4], [0, 1, 1, 2], [3, 4]])
def test_a_file_that_misses_a_burst_is_not_written(tmp_path, bursts, kept):
    save(bursts[kept])
    (tmp_path / "out").write_bytes(b"older")
    result = friqir(*RX, status=1)
    assert "no whole file, so out was not written" in result.stderr
    assert len(result.stdout.splitlines()) == 1 + len(kept)
    assert (tmp_path / "out").read_bytes() == b"older"


def test_a_spoiled_burst_is_listed_with_its_reason(bursts):
    save(bursts[0], np.where(np.arange(WF.burst_len) // 1000 == 7, np.nan, bursts[1]), bursts[2:])
    result = friqir_json(*RX, status=1)
    assert [burst["crc_ok"] for burst in result["bursts"]] == [True, False, True, True, True]
    assert (result["lost"], result["whole"]) == (1, False)
    assert "NaN" in result["bursts"][1]["reason"]


def test_a_loss_after_the_file_fails_the_job_but_keeps_the_file(tmp_path, bursts):
    save(bursts[[0, 1, 2, 4]])
    assert "lost 1 other bursts" in friqir(*RX, status=1).stderr
    assert (tmp_path / "out").read_bytes() == PAYLOAD


def test_of_a_transmission_played_in_a_loop_the_first_whole_round_counts(tmp_path, bursts):
    save(bursts[2:], bursts, bursts, bursts[:1])
    friqir(*RX)
    assert (tmp_path / "out").read_bytes() == PAYLOAD


def test_many_packets_are_joined_unless_one_is_missing(tmp_path, rng):
    packets = [rng.bytes(200) for _ in range(4)]
    sent = bursts_of(WF, packets)[0]
    save(sent)
    friqir(*RX)
    assert (tmp_path / "out").read_bytes() == b"".join(packets)
    for missing in 1, 2:
        save(np.delete(sent, missing, axis=0))
        assert not friqir_json(*RX, status=1)["whole"]


def test_one_channel_of_several_and_a_rate_that_contradicts_the_waveform(tmp_path, bursts):
    np.stack([0 * bursts, bursts], axis=-1).tofile("two.sigmf-data")
    fields = {"core:datatype": "cf32_le", "core:num_channels": 2, "core:sample_rate": 5e6}
    fields["friqir:waveform"] = WF.as_dict()
    (tmp_path / "two.sigmf-meta").write_text(json.dumps({"global": fields}))
    assert "no channel was chosen" in refusal("rx", "two", "-o", "out")
    result = friqir("rx", "two", "-o", "out", "--sigmf-channel", 1)
    assert "states a sample_rate of 5000000; its waveform's 1e+09 is used" in result.stderr
    assert (tmp_path / "out").read_bytes() == PAYLOAD


def test_another_programs_signal_holds_no_burst(tmp_path):
    recording = outside_data("sigmf/ais_position_pre_cpm_240k.sigmf-meta")
    result = friqir("rx", recording, "-o", "out", "--json", status=1)
    assert (json.loads(result.stdout)["bursts"], list(tmp_path.iterdir())) == ([], [])
    assert "found no burst" in result.stderr


def test_swapped_i_and_q_are_undone_and_named(bursts, tmp_path):
    save(bursts.imag + 1j * bursts.real)
    assert "good; I and Q are swapped" in friqir(*RX).stdout
    assert (tmp_path / "out").read_bytes() == PAYLOAD


def test_symbols_without_a_preamble_are_told_from_noise(bursts, rng):
    noise = 0.1 * reference.gaussian(rng, 30_000)
    save(noise, bursts[0, WF.preamble_symbols * WF.symbol_len :], noise)
    assert "start is missing" in friqir(*RX, status=1).stderr
    save(noise, noise + 1, noise + np.exp(0.3j * np.arange(len(noise))))
    assert "start is missing" not in friqir(*RX, status=1).stderr


def test_memory_does_not_grow_with_the_recording():
    def peak(bursts):
        friqir("tx", "--payload", __file__, "--bursts", bursts, "-o", "tx")
        return peak_memory("rx", "tx", "-o", "out")

    assert peak(100) < peak(10) + 30e6  # the recordings have 207 and 21 MB


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["-o", "air.cf32"], "would overwrite"), (["--receiver", "best"], "receiver is 'best'")],
)
def test_bad_input_gets_one_line(bursts, arguments, message):
    save(bursts)
    assert message in refusal(*RX, *arguments)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
