# SPDX-License-Identifier: GPL-3.0-or-later
"""The kernels again, as plainly as NumPy allows and in double precision."""

import itertools

import numpy as np
from scipy import signal


def gaussian(rng, *shape):
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def qpsk(rng, *shape):
    return np.exp(1j * np.pi * (rng.integers(4, size=shape) / 2 + 1 / 4))


def subcarriers(wf):
    return np.arange(wf.subcarriers) - wf.subcarriers // 2


def mirrored(cells):
    """The cells at -k. In a sampled signal, -Nc/2 is its own mirror."""
    return np.roll(cells[..., ::-1], 1, axis=-1)


def rule_signs(wf):
    m, k = np.arange(wf.symbols)[:, None], subcarriers(wf)[None, :]
    return (-1.0) ** (k + 0 * m if wf.rule == "iqir" else m + 0 * k)


def modulate(wf, grid):
    bodies = np.fft.ifft(np.fft.ifftshift(grid, axes=1), norm="ortho")
    return bodies[:, np.arange(-wf.cp_len, wf.subcarriers) % wf.subcarriers].ravel()


def demodulate(wf, samples):
    bodies = np.reshape(samples, (-1, wf.symbol_len))[:, wf.cp_len :]
    return np.fft.fftshift(np.fft.fft(bodies, norm="ortho"), axes=1)


def imbalance(x, alpha, beta, i_taps=(1,), q_taps=(1,)):
    y = alpha * x + beta * np.conj(x)
    return signal.lfilter(i_taps, 1, y.real) + 1j * signal.lfilter(q_taps, 1, y.imag)


def echo(wf, grid, delay, doppler, length):
    """The sum of tones that a burst is, sampled `delay` late. Doppler is in cycles a sample."""
    n = np.arange(length)
    m, within = np.divmod(n - delay, wf.symbol_len)
    tones = np.exp(2j * np.pi * np.outer(within - wf.cp_len, subcarriers(wf)) / wf.subcarriers)
    samples = np.sum(grid[np.clip(m.astype(int), 0, len(grid) - 1)] * tones, axis=1)
    sounding = (m >= 0) & (m < len(grid))
    return sounding * samples * np.exp(2j * np.pi * doppler * n) / np.sqrt(wf.subcarriers)


def complex_map(received, sent, window=("chebwin", 120), padding=(1, 1), remove_ridges=False):
    """By the DFT's definition, with no FFT and no shifts."""
    symbols, width = sent.shape
    used = np.abs(sent) > 0
    first, last = np.flatnonzero(used.any(axis=0))[[0, -1]]
    weights = np.zeros(sent.shape)
    weights[:, first : last + 1] = np.outer(
        signal.get_window(window, symbols, fftbins=False),
        signal.get_window(window, last - first + 1, fftbins=False),
    )
    weights *= used
    rows, columns = symbols * padding[0], width * padding[1]
    over_velocity = np.outer(np.arange(rows) - rows // 2, np.arange(symbols)) / rows
    quotient = weights * received / np.where(used, sent, 1) / weights.sum()
    slopes, result = 2j * np.pi * np.arange(columns) / columns, 0
    over_range = np.exp(np.outer(np.arange(min(width, 128)), slopes))
    for k in range(0, width, 128):  # the whole matrix may take a gigabyte
        part = quotient[:, k : k + 128]
        result += part @ over_range[: part.shape[1]] * np.exp((k - width // 2) * slopes)
    result = np.exp(2j * np.pi * over_velocity) @ result
    if remove_ridges:
        result -= (np.median(result.real, axis=1) + 1j * np.median(result.imag, axis=1))[:, None]
    return result


def range_doppler(*arguments, **options):
    return np.abs(complex_map(*arguments, **options)) ** 2


def estimate_channel(preamble, sent, kept):
    """The paper's estimator, for repeats of one symbol."""
    turns = np.exp(-1j * np.angle(preamble @ preamble[0].conj()))
    taps = np.fft.ifft(np.fft.ifftshift(np.mean(preamble * turns[:, None], axis=0) / sent))
    taps[kept[0] : len(taps) - kept[1]] = 0
    return np.fft.fftshift(np.fft.fft(taps))


def lmmse(channel_matrix, received, noise):
    """The textbook estimator, and the diagonal of its error covariance."""
    gram = channel_matrix.conj().T @ channel_matrix + noise * np.eye(channel_matrix.shape[1])
    inverse = np.linalg.inv(gram)
    return inverse @ channel_matrix.conj().T @ received, noise * np.diag(inverse).real


def constellation(order):
    """IEEE 802.11's points, and the bits that label each."""
    labels = np.array(list(itertools.product((0, 1), repeat=order)))

    def level(bits):
        return 0 if not len(bits) else (2 * bits[0] - 1) * (2 ** (len(bits) - 1) - level(bits[1:]))

    half = (order + 1) // 2
    points = np.array([complex(level(bits[:half]), level(bits[half:])) for bits in labels])
    return points / np.sqrt(np.mean(np.abs(points) ** 2)), labels


def max_log_ratios(unbiased, noise, order):
    points, labels = constellation(order)
    cost = np.abs(unbiased[:, None] - points) ** 2 / noise[:, None]
    ratios = [cost[:, bit == 0].min(axis=1) - cost[:, bit == 1].min(axis=1) for bit in labels.T]
    return np.transpose(ratios).ravel()


GENERATORS = [[int(digit) for digit in f"{octal:07b}"] for octal in (0o133, 0o171)]
PUNCTURING = {"1/2": [1, 1], "2/3": [1, 1, 1, 0], "3/4": [1, 1, 1, 0, 0, 1]}


def encode(bits, code_rate="1/2"):
    both = np.transpose([np.convolve(bits, taps)[: len(bits)] % 2 for taps in GENERATORS]).ravel()
    return both[np.resize(PUNCTURING[code_rate], len(both)) == 1]


def viterbi(llrs, count, code_rate="1/2"):
    """Exact maximum-likelihood decoding of a terminated codeword."""
    soft = np.zeros(2 * count)
    soft[np.resize(PUNCTURING[code_rate], 2 * count) == 1] = llrs
    registers = np.arange(128)  # the newest bit highest; the six below it are the state before
    digits = registers[:, None] >> np.arange(6, -1, -1) & 1
    signs = 2 * (digits @ np.transpose(GENERATORS) % 2) - 1
    metrics = np.where(np.arange(64) == 0, 0, -np.inf)
    oldest = []
    for pair in soft.reshape(-1, 2):
        candidates = (metrics[registers % 64] + signs @ pair).reshape(64, 2)
        oldest.append(candidates.argmax(axis=1))
        metrics = candidates.max(axis=1)
    state, bits = 0, []
    for choices in reversed(oldest):
        bits.append(state >> 5)
        state = (2 * state + choices[state]) % 64
    return np.array(bits[::-1])
