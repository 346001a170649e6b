# SPDX-License-Identifier: GPL-3.0-or-later
"""The rows of the benchmark, and running one."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np

from . import (
    array_rows,
    latency,
    ldpc_rows,
    leakage_rows,
    link_rows,
    memory,
    radar_rows,
    udp_latency,
)
from .results import Figure, PeerMissing, Result, Speed, WrongAnswer
from .timing import Effort


class Row(NamedTuple):
    """`target` is the least speedup that will do. `least_rate` is in millions a second."""

    work: str
    measure: Callable[[Effort, np.random.Generator], Result | Figure]
    target: float | None = None
    least_rate: float | None = None


ROWS = {
    "flowgraph": Row("Samples to map, `radar_receiver`", radar_rows.flowgraph, 6),
    "small-pieces": Row("The same, fed 8,191 samples at a time", radar_rows.small_pieces, 5),
    "single-blocks": Row("`ofdm_demodulator` and `rdm_builder`", radar_rows.single_blocks),
    "kernel": Row("Samples to map, the kernel alone", radar_rows.kernel, 1 / 1.6),
    "kernel-qam": Row("The kernel, 16-QAM, which must divide", radar_rows.kernel_qam, 1 / 1.6),
    "kernel-usrp": Row("The kernel, `usrp`, ridges removed", radar_rows.kernel_usrp, 1 / 1.6),
    "scipy": Row("The kernel, with a new array for each map", radar_rows.scipy),
    "range-cells": Row("The kernel on a quarter of the ranges", radar_rows.range_cells),
    "growth": Row("The kernel on ten times the symbols", radar_rows.growth, 1),
    "threads": Row("Two threads, four bursts to a call", radar_rows.threads, 1.6),
    "threads-one-map": Row("Two threads that share one map", radar_rows.threads_one_map, 1.6),
    "tracking": Row("Detection and tracking", radar_rows.tracking, 1),
    "antennas": Row("The chain with angles on 4 antennas, all their samples", array_rows.four),
    "more-antennas": Row("The same on 8 antennas", array_rows.eight, 0.8),
    "leakage": Row("Leakage cancellation, `usrp`", leakage_rows.steady, least_rate=40),
    "leakage-first": Row("The same on a first burst, with no model yet", leakage_rows.first_burst),
    "viterbi": Row("Viterbi decoder", link_rows.viterbi, 3),
    "ldpc": Row("LDPC decoder, 10 iterations, in coded bits", ldpc_rows.fixed, least_rate=150),
    "ldpc-viterbi": Row("The same in payload bits, beside Viterbi", ldpc_rows.beside_viterbi),
    "ldpc-early-stop": Row("Stopping early at 4 dB, in coded bits", ldpc_rows.early_stop),
    "ldpc-encoder": Row("LDPC encoder, in coded bits", ldpc_rows.encoder),
    "receiver": Row("Blind receiver, `usrp`, on arrays", link_rows.blind_receiver, 0.7),
    "receiver-block": Row("The same as the `receiver` block", link_rows.receiver_block, 0.7),
    "receiver-weak": Row("On arrays, at an SNR of 5 dB", link_rows.weak_signal, 0.7),
    "receiver-ldpc": Row("On arrays, `usrp` with LDPC", link_rows.ldpc_receiver),
    "receiver-modem": Row("On arrays, `modem`, at an SNR of 20 dB", link_rows.modem_receiver),
    "transmitter": Row("Transmitter, on arrays", link_rows.transmitter),
    "sweep": Row("BER sweep on two workers", link_rows.sweep, 1.6),
    "radar-latency": Row("Last sample to map", latency.radar),
    "link-latency": Row("Last sample to PDU, `usrp`", latency.link),
    "udp-latency": Row("A datagram through `radio link`, `modem`", udp_latency.modem),
    "udp-latency-busy": Row("The same, just behind another", udp_latency.busy_modem),
    "udp-latency-usrp": Row("A datagram through `radio link`, `usrp`", udp_latency.usrp),
    "radar-memory": Row("Peak memory, `radar_receiver`", memory.radar),
    "antenna-memory": Row("Peak memory that each antenna adds to the chain", memory.antenna),
    "leakage-memory": Row("Peak memory, `leakage_canceller`, `usrp`", memory.leakage),
    "link-memory": Row("Peak memory, `receiver`, `usrp`", memory.link),
}


def _described(speed: Speed) -> dict[str, Any]:
    rates = {"per_cpu_s": speed.rate("cpu"), "per_wall_s": speed.rate("wall")}
    return {"name": speed.name, **speed.cost._asdict(), "unit": speed.load.unit, **rates}


def measure(name: str, effort: Effort, seed: int) -> dict[str, Any]:
    """The row as `friqir bench --json` gives it."""
    row = ROWS[name]
    known = {"name": name, "work": row.work}
    try:
        found = row.measure(effort, np.random.default_rng(seed))
    except PeerMissing as reason:
        return {**known, "status": "skipped", "reason": str(reason)}
    except WrongAnswer as reason:
        return {**known, "status": "wrong", "reason": str(reason)}
    if isinstance(found, Figure):
        return {**known, "status": "measured", **asdict(found)}
    return {
        **known,
        "status": "measured",
        "check": found.check,
        "ours": _described(found.ours),
        "peer": found.peer and _described(found.peer),
        "clock": found.clock,
        "speedup": found.speedup,
        "target": row.target,
        "least_rate": row.least_rate,
    }
