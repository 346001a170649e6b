# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio.friqir import Waveform, link
from gnuradio.friqir.channel import Channel
from gnuradio.friqir.studies import LinkSetup, papr_curve
from gnuradio.friqir.waveform import layout_of
from gnuradio.friqir.waveform.parameters import BITS_PER_SYMBOL
from hypothesis import given
from hypothesis import strategies as st

from friqir_qa import reference
from friqir_qa.common import RULES, bursts_of, db, one_packet_a_burst, small, waveforms


def peaks_of(grid):
    return (np.abs(np.fft.ifft(grid, norm="ortho")) ** 2).max(axis=-1)


@pytest.mark.usefixtures("each_simd_path")
@pytest.mark.parametrize(("subcarriers", "candidates"), [(128, 4), (126, 5)])
@pytest.mark.parametrize("rule", RULES)
def test_no_other_candidate_has_a_lower_peak(rng, rule, subcarriers, candidates):
    wf = small(
        rule=rule, subcarriers=subcarriers, papr_candidates=candidates, edge_carriers="rotating"
    )
    peaks, layout = link.PeakReduction(wf), layout_of(wf)
    data = peaks.send(reference.qpsk(rng, peaks.payload_cells))
    choices = peaks.choices(data.view(np.float32))
    sent = peaks_of(layout.map(data))
    bits = (candidates - 1).bit_length()

    def choice_cells(chosen):
        """As docs/formats.md has them, but for whitening."""
        flat = np.unpackbits(chosen[:, None], axis=1)[:, -bits:].ravel()
        coded = 2.0 * reference.encode(np.append(flat, [0] * 6), "1/2") - 1
        rows = np.split(coded, 2 * bits * np.arange(1, len(chosen)))
        return np.concatenate([np.tile(row, 3) for row in rows])

    whitening = data[peaks.reserved].view(np.float32) * choice_cells(choices)
    for symbol in range(len(choices)):
        for choice in range(candidates):
            others = choices.copy()
            others[symbol] = choice
            other = data * (peaks.patterns[choices] * peaks.patterns[others]).ravel()
            other[peaks.reserved] = (whitening * choice_cells(others)).view(complex)
            row = wf.preamble_symbols + symbol
            assert sent[row] <= peaks_of(layout.map(other)[row]) * 1.0001
    assert set(choices) == set(range(candidates))


@pytest.mark.parametrize(("modulation", "order"), BITS_PER_SYMBOL.items())
def test_every_cell_stays_on_the_constellation(rng, modulation, order):
    peaks = link.PeakReduction(small(modulation=modulation, papr_candidates=4))
    payload = link.map_bits(rng.integers(2, size=peaks.payload_cells * order), modulation)
    data = peaks.send(payload)
    assert peaks.payload_cells < len(data)
    assert np.abs(data[:, None] - reference.constellation(order)[0]).min(axis=1).max() < 1e-6
    np.testing.assert_array_equal(peaks.resolve(data, np.full(len(data), 0.01))[0], payload)


@given(waveforms(least_pairs=16, least_symbols=16), st.integers(1, 64), st.integers(1, 4))
def test_the_header_tells_the_receiver_the_candidates(wf, sent, expected):
    sender = link.BurstFormat(wf.replace(papr_candidates=sent))
    payload = np.random.default_rng(sent).bytes(sender.capacity)
    data = sender.encode(payload)
    receiver = link.BurstFormat(wf.replace(papr_candidates=expected))
    assert receiver.decode(data, np.full(len(data), 0.001)).payload == payload


def test_four_candidates_bring_friqir_under_standard_ofdm(rng):
    wf = Waveform(papr_candidates=4)
    assert papr_curve(wf, 50_000).level_at(1e-3) == pytest.approx(11.0, abs=0.15)
    sender = link.Transmitter(wf)
    idle = np.array([peaks_of(sender.next_grid()) for _ in range(200)])
    assert db(np.quantile(idle, 0.999)) < 11.2


def test_the_symbols_with_the_header_and_the_tail_are_reduced_too():
    sender = link.Transmitter(small(subcarriers=128, symbols=96, papr_candidates=4))
    typical = np.mean([db(peaks_of(sender.next_grid())[8:]) for _ in range(300)], axis=0)
    assert np.ptp(typical) < 0.5


def test_choices_survive_noise_and_notches_that_ruin_the_payload(rng):
    wf = Waveform(papr_candidates=8)
    peaks = link.PeakReduction(wf)
    payload = reference.qpsk(rng, peaks.payload_cells)
    data = peaks.send(payload)
    snr = np.tile(1.5 * np.abs(np.fft.fft([0.7, 0.7j], 248)) ** 2 + 1e-6, 240)
    variance = 1 / (1 + snr)
    noisy = (data + reference.gaussian(rng, len(data)) / np.sqrt(snr)) * (1 - variance)
    resolved = peaks.resolve(noisy, variance)[0]
    assert np.mean(resolved.real * payload.real < 0) > 0.14  # rate 1/2 corrects about 0.06
    signs = (resolved / np.delete(noisy, peaks.reserved)).real
    np.testing.assert_allclose(signs * np.delete(data, peaks.reserved), payload, atol=1e-5)


def test_a_study_counts_the_same_errors_with_candidates():
    def ber(candidates):
        setup = LinkSetup(Waveform(papr_candidates=candidates), "none", "perfect", "perfect")
        errors = [setup.count_errors(Channel([1], 0), [4], [seed])[0] for seed in range(10)]
        return np.mean(errors) / setup.bits

    assert 1e-3 < ber(4) == pytest.approx(ber(1), rel=0.15)


def test_the_cost_is_as_documented():
    capacities = [link.BurstFormat(Waveform(papr_candidates=n)).capacity for n in (1, 4, 8)]
    assert capacities == [7400, 7214, 7124]


def test_symbols_too_small_for_their_choice_are_sent_as_they_are(rng):
    wf = small(subcarriers=24, symbols=64, papr_candidates=4)
    assert link.BurstFormat(wf).papr_candidates == 1
    packets = one_packet_a_burst(wf, 1, rng)
    plain = bursts_of(wf.replace(papr_candidates=1), packets)[0]
    np.testing.assert_array_equal(bursts_of(wf, packets)[0], plain)


if __name__ == "__main__":
    raise SystemExit(pytest.main([__file__]))
