# SPDX-License-Identifier: GPL-3.0-or-later
"""What `sense` assumes of two recordings, on a signal that is not ours."""

import numpy as np
import pytest
from gnuradio.friqir import Waveform, link
from gnuradio.friqir.apps.image_measurement import measure_radio
from gnuradio.friqir.apps.sense import Sensing
from gnuradio.friqir.errors import JobFailed
from gnuradio.friqir.radar import MapSpec
from gnuradio.friqir.recording import Recording
from gnuradio.friqir.recording.radar_pair import RadarPair

from friqir_qa import reference
from friqir_qa.common import friqir_json, outside_data

SIZES = {"subcarriers": 128, "cp_len": 32, "symbols": 32, "preamble_symbols": 2}
WF = Waveform(**SIZES, sample_rate=20e6, carrier_freq=5.8e9)
N, SPACING = WF.burst_len, WF.sample_rate / WF.subcarriers


def foreign(rng, bursts, band=100):
    grid = reference.qpsk(rng, bursts * WF.symbols, WF.subcarriers)
    grid[:, abs(np.arange(128) - 64) > band // 2] = 0
    return reference.modulate(WF.replace(symbols=len(grid)), grid).ravel()


def turned(samples, hertz):
    return samples * np.exp(2j * np.pi * hertz / WF.sample_rate * np.arange(len(samples)))


def scene(sent):
    """A path at rest 3 cells away, and a moving one at 15."""
    sent = np.pad(sent, (0, 20))
    return np.roll(sent, 3) + 0.2 * turned(np.roll(sent, 15), 5 * WF.sample_rate / N)


@pytest.fixture
def sense(tmp_path, monkeypatch, rng):
    monkeypatch.chdir(tmp_path)

    def run(sent, received, align=False, noise=0.01, wf=WF, **options):
        received = received + noise * reference.gaussian(rng, len(received))
        for name, samples in ("tx", sent), ("rx", received):
            samples.astype("<c8").tofile(f"{name}.cf32")
        said, recordings = [], (Recording("tx.cf32"), Recording("rx.cf32"))
        pair = RadarPair(MapSpec(wf), *recordings, say=said.append, **options)
        bursts, _, totals, _ = Sensing(pair, align=align).run(said.append)
        return list(bursts), totals, " ".join(said)

    return run


def cells(bursts):
    return [round(burst["peak"]["range_m"] / WF.range_resolution) for burst in bursts]


@pytest.mark.parametrize("pauses", [(0, 0, 0), (700, 700, 700), (9, 20_000, 0)])
@pytest.mark.parametrize(("align", "noise"), [(False, 0.01), (True, 0.01), (False, 2.5)])
def test_every_round_of_a_loop_is_mapped(sense, rng, pauses, align, noise):
    sent = foreign(rng, 2)
    played = np.concatenate([np.pad(sent, (0, pause)) for pause in (*pauses, 0)])
    bursts, totals, _ = sense(sent, scene(played), align, noise)
    rounds = np.cumsum([0, *pauses]) + 2 * N * np.arange(4)
    starts = (rounds[:, None] + [0, N]).ravel()
    assert [burst["sample_start"] for burst in bursts] == list(starts + 3 * align)
    assert [burst["time_s"] for burst in bursts] == pytest.approx(starts / WF.sample_rate)
    assert [(it["burst"], it["round"]) for it in bursts] == [(n, n // 2) for n in range(8)]
    assert cells(bursts) == [0 if align else 3] * 8
    assert (totals["rounds"], totals["spoiled"], totals["slips"]) == (4, 0, 0)


@pytest.mark.parametrize("pause", [0, 999])
def test_a_loop_may_be_recorded_from_and_to_the_middle_of_a_round(sense, rng, pause):
    sent = foreign(rng, 3)
    heard = scene(np.tile(np.pad(sent, (0, pause)), 3))[N // 2 : -N - pause - 500]
    bursts, totals, said = sense(sent, heard, align=True)
    assert [burst["burst"] for burst in bursts] == [1, 2, 3, 4, 5, 6]
    assert (cells(bursts), totals["spoiled"], said) == ([0] * 6, 0, "")
    assert totals["unused_samples"] == pytest.approx(len(heard) - 6 * N, abs=10)


def test_what_is_left_out_is_said_unless_it_is_quiet(sense, rng):
    sent = foreign(rng, 2)
    assert "left out 1026" in sense(sent, scene(np.append(sent, foreign(rng, 2))))[2]
    _, totals, said = sense(sent, scene(np.pad(sent, (0, 2 * N))))
    assert (totals["unused_samples"], said) == (2 * N + 20, "")


def cut(samples, at, count):
    """Without so many samples, or with as many zeros more."""
    if count < 0:
        return np.insert(samples, at, np.zeros(-count))
    return np.delete(samples, np.s_[at : at + count])


@pytest.mark.parametrize("count", [1, 24, 160, -3000, 2 * N + 77])
@pytest.mark.parametrize(("align", "noise"), [(False, 0.01), (True, 0.01), (False, 3)])
def test_bursts_after_an_unmarked_drop_keep_their_ranges(sense, rng, count, align, noise):
    sent = foreign(rng, 8)
    bursts, totals, said = sense(sent, cut(scene(sent), 5 * N // 2, count), align, noise)
    later = [burst for burst in bursts if burst["burst"] > 2]
    assert [burst["burst"] for burst in later] == list(range(3 + max(count, 0) // N, 8))
    assert cells(later) == [0 if align else 3] * len(later)
    assert later[-1]["sample_start"] == 7 * N + 3 * align - count
    assert totals["slips"] == 1
    assert f"ends {abs(count)} samples {'early' if count > 0 else 'late'}" in said
    assert noise > 1 or len(bursts) == len(later) + 2


@pytest.mark.parametrize("count", [24, -50, 1000])
def test_a_drop_in_the_sent_recording_is_followed_too(sense, rng, count):
    sent = foreign(rng, 7)
    bursts, _, said = sense(cut(sent, 5 * N // 2, count), scene(sent))
    later = [burst for burst in bursts if burst["burst"] > 2]
    assert (cells(later[:3]), "slipped" in said) == ([3] * 3, True)
    assert max(burst["floor_db"] for burst in later) < bursts[0]["floor_db"] + 2


@pytest.mark.parametrize(("share", "count"), [(0.55, 5), (0.7, 24), (0.7, 100)])
def test_a_drop_in_the_burst_that_align_goes_by_spoils_no_other(sense, rng, share, count):
    sent = foreign(rng, 3)
    heard = np.pad(cut(scene(sent), int(share * N), count), 300)
    bursts, _, _ = sense(sent, heard, align=True)
    assert [burst["slipped"] for burst in bursts] == [True, False, False]
    assert cells(bursts[1:]) == [0, 0]


@pytest.mark.parametrize("count", [1, 2])
def test_a_drop_within_an_oversampled_paths_width_is_found_in_the_first_burst(sense, rng, count):
    sent = foreign(rng, 3, band=40)
    bursts, totals, _ = sense(sent, cut(scene(sent), N // 2, count))
    assert (cells(bursts), totals["spoiled"], totals["slips"]) == ([3, 3], 1, 1)


def test_a_large_dc_at_the_recordings_edge_is_no_slip(sense, rng):
    sent = foreign(rng, 2)
    assert sense(sent, sent + 300)[2] == ""


def test_iq_passes_over_a_burst_with_a_drop_or_says_so(sense, rng):
    def measure(sent):
        sense(sent, cut(np.pad(sent + 0.03 * sent.conj(), 300), 3 * N // 4, 2))
        said, pair = [], RadarPair(MapSpec(WF), Recording("tx.cf32"), Recording("rx.cf32"))
        return measure_radio(pair, True, 2, None, said.append).image_db, " ".join(said)

    assert measure(foreign(rng, 2)) == (pytest.approx(20 * np.log10(0.03), abs=0.3), "")
    assert "samples were lost" in measure(foreign(rng, 1))[1]


@pytest.mark.parametrize("at", [N // 5, N // 2, 4 * N // 5])
def test_a_drop_in_the_first_burst_is_found_too(sense, rng, at):
    sent = foreign(rng, 3)
    bursts, totals, _ = sense(sent, cut(scene(sent), at, 24))
    assert (cells(bursts), totals["spoiled"], totals["slips"]) == ([3, 3], 1, 1)
    bursts, totals, _ = sense(sent, cut(scene(sent), at, 24), align=True)
    assert cells(bursts[-2:]) == [0, 0]
    assert totals["spoiled"] or bursts[0]["slipped"]


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("align", [False, True])
def test_a_drop_at_the_end_of_a_round_costs_no_later_burst(sense, rng, count, align):
    sent = foreign(rng, count)
    bursts, _, said = sense(sent, cut(scene(np.tile(sent, 8 // count)), 7 * N // 2, 24), align)
    starts = [burst["sample_start"] - 3 * align for burst in bursts if not burst["slipped"]]
    assert starts == [0, N, 2 * N, *(n * N - 24 for n in range(4, 8))]
    assert "lost" in said


def test_a_drop_in_the_last_burst_is_marked(sense, rng):
    sent = foreign(rng, 3)
    bursts, _, said = sense(sent, cut(scene(sent), 5 * N // 2, 9))
    assert [burst["slipped"] for burst in bursts] == [False, False, True]
    assert "from burst 2" in said


def test_an_object_that_moves_or_leaves_is_no_slip(sense, rng):
    sent = foreign(rng, 6).reshape(6, N)
    wf = WF.replace(carrier_freq=1e8)  # at which 6 cells of Doppler are 1.2 of range in a burst
    moving = [turned(np.roll(x, 3 + n), -6 * WF.sample_rate / N) for n, x in enumerate(sent)]
    bursts, _, said = sense(sent.ravel(), np.concatenate(moving), wf=wf)
    assert (cells(bursts), said) == ([3, 4, 5, 6, 7, 8], "")
    stepping = [
        np.roll(x, 3 + 2 * n) for n, x in enumerate(sent)
    ]  # over pauses that are not stored
    bursts, _, said = sense(sent.ravel(), np.concatenate(stepping))
    assert (cells(bursts), said) == ([3, 5, 7, 9, 11, 13], "")
    angles = np.arange(6 * N) / (2 * N)
    fading = np.roll(sent.ravel(), 3) * np.cos(angles) + np.roll(sent.ravel(), 12) * np.sin(angles)
    bursts, _, said = sense(sent.ravel(), fading)
    assert (cells(bursts), said) == ([3, 3, 12, 12, 12, 3], "")
    leaving = [np.roll(x, 3) * (n < 3) + 0.2 * np.roll(x, 12) for n, x in enumerate(sent)]
    bursts, _, said = sense(sent.ravel(), np.concatenate(leaving))
    assert (cells(bursts), said) == ([3, 3, 3, 12, 12, 12], "")


@pytest.mark.parametrize("is_ours", [False, True])
@pytest.mark.parametrize(
    ("alter", "words"),
    [
        (lambda x: 0 * x, "only noise"),
        (lambda x: np.pad(x, (5 * WF.symbol_len, 0)), "Give --align"),
        (lambda x: x[N:], "Give --align"),
        (lambda x: x.conj() + 0.03 * x, "Give --swap-iq"),
        (lambda x: turned(x, 2.3 * SPACING), "Give --carrier-offset=359"),
        (lambda x: turned(x, 7 * SPACING).conj(), "Give --swap-iq --carrier-offset=1.09"),
        (lambda x: np.repeat(x, 2), "symbols have 256 samples and a prefix of 64"),
    ],
)
def test_recordings_with_nothing_in_common_get_the_cause(sense, rng, is_ours, alter, words):
    sender = link.Transmitter(WF)
    ours = np.concatenate([sender.next_burst()[0].copy() for _ in range(3)])
    sent = ours if is_ours else foreign(rng, 3)
    assert words in sense(sent, alter(scene(sent)))[1]["mismatch"]


def test_the_named_flags_mend_it_and_align_takes_off_an_offset_by_itself(sense, rng):
    sent = foreign(rng, 2)
    heard = turned(scene(sent), 2.3 * SPACING)
    bursts, _, said = sense(sent, heard.conj(), swap_iq=True, carrier_offset=2.3 * SPACING)
    assert (cells(bursts), said) == ([3, 3], "")
    bursts, totals, said = sense(sent, np.pad(heard, (500, 0)), align=True)
    assert (totals["offset_samples"], "took a carrier offset" in said) == (503, True)
    assert totals["carrier_offset_hz"] == pytest.approx(2.3 * SPACING, abs=100)
    with pytest.raises(JobFailed, match="Give --swap-iq"):
        sense(sent, scene(sent).conj(), align=True)
    with pytest.raises(JobFailed, match="with other data"):
        sense(sent, foreign(rng, 2), align=True)


@pytest.mark.parametrize("align", [False, True])
def test_a_strong_drifting_dc_hides_neither_the_path_nor_a_slip(sense, rng, align):
    sent = foreign(rng, 4)
    heard = cut(scene(sent), 3 * N // 2, 24)
    bursts, totals, _ = sense(sent, heard + 30 * np.exp(1j * np.linspace(0, 1, len(heard))), align)
    assert [burst["sample_start"] - 3 * align for burst in bursts] == [0, 2 * N - 24, 3 * N - 24]
    assert "mismatch" not in totals


def test_an_echo_too_weak_for_any_one_map_is_still_in_common(sense, rng):
    sent = foreign(rng, 12)
    _, totals, said = sense(sent, np.roll(sent, 3), noise=14)
    assert ("mismatch" in totals, said) == (False, "")


@pytest.mark.parametrize("skipped", [5, 60, 130])
def test_a_sent_file_may_start_within_a_symbol(sense, rng, skipped):
    sent = foreign(rng, 3)
    whole = sense(sent, scene(sent))[0]
    bursts, totals, said = sense(sent[skipped:], scene(sent)[skipped:])
    assert (cells(bursts[:2]), totals["spoiled"]) == ([3, 3], 0)
    assert bursts[0]["floor_db"] < whole[0]["floor_db"] + 2
    assert "not cut at a symbol's start" in said


def test_an_oversampled_file_gets_the_flags_that_fit(sense, rng):
    sent, halved = foreign(rng, 2, band=52), WF.replace(subcarriers=64, cp_len=16)
    said = sense(sent, scene(sent), wf=halved)[2]
    assert "oversampled by 2: give --subcarriers 128 --cp-len 32" in said


def test_the_ad9361_capture_is_aligned_in_both_its_whole_frames():
    folder = outside_data("ad9361")
    files = "--tx", folder / "TX_signal.mat", "--rx", folder / "RX2.mat"
    flags = "--subcarriers", 128, "--cp-len", 32, "--symbols", 6
    bursts = friqir_json("sense", *files, *flags, "--align")["bursts"]
    assert [burst["sample_start"] for burst in bursts] == [441, 1413]


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
