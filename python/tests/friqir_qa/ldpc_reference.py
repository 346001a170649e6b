# SPDX-License-Identifier: GPL-3.0-or-later
"""The LDPC codes of IEEE 802.11n in plain NumPy, with a layered decoder in floating point."""

import numpy as np
from gnuradio.friqir.link.fec.ldpc_matrices import BASE_MATRICES


def base_matrix(code):
    """All 24 columns, with -1 for a block of zeros."""
    rows = BASE_MATRICES[code.length, code.code_rate].strip().splitlines()
    message = np.array([[-1 if s == "." else int(s) for s in row.split()] for row in rows])
    parity = np.eye(len(rows), dtype=int) + np.eye(len(rows), k=1, dtype=int) - 1
    parity[[0, len(rows) // 2, -1], 0] = 1, 0, 1
    return np.hstack([message, parity])


def layers(code):
    """For each row of the base matrix, the bits of its checks as [edge, check]."""
    block = code.length // 24
    return [
        np.array([c * block + np.roll(np.arange(block), -s) for c, s in enumerate(row) if s >= 0])
        for row in base_matrix(code)
    ]


def syndromes(code, words):
    return np.hstack([words[:, bits].sum(axis=1) % 2 for bits in layers(code)])


def sum_product(sizes):
    """The magnitudes that checks send, from those that they receive along the first axis."""

    def phi(x):
        return -np.log(np.tanh(np.clip(x, 1e-6, 30) / 2))

    terms = phi(sizes)
    return phi(terms.sum(axis=0) - terms)


def decode(code, llrs, iterations):
    """The messages, by layered sum-product. Each word stops once it meets every check."""
    graph, result = layers(code), np.empty(llrs.shape, bool)
    posteriors, left = -np.array(llrs.T, np.float32, order="C"), np.arange(len(llrs))
    messages = [np.zeros((*bits.shape, len(llrs)), np.float32) for bits in graph]
    for _ in range(iterations):
        for bits, sent in zip(graph, messages, strict=True):
            received = posteriors[bits] - sent
            signs = np.copysign(np.float32(1), received)
            sent[:] = signs * signs.prod(axis=0) * sum_product(np.abs(received))
            posteriors[bits] = received + sent
        result[left] = posteriors.T < 0
        failing = syndromes(code, result[left]).any(axis=1)
        left, posteriors = left[failing], posteriors.compress(failing, axis=1)
        messages = [sent.compress(failing, axis=2) for sent in messages]
    return result[:, : code.message_bits]
