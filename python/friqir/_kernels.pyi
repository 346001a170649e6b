# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .arrays import Array, Bits, Complex, Floats, Indices

def simd_paths() -> list[str]: ...
def select_simd_path(name: str) -> None: ...
def undo_imbalance(
    received: Complex, sent: Complex, direct: Complex, image: Complex, leak: Complex
) -> Complex: ...
def static_moments(
    received: Complex, sent: Complex, weights: Floats, empty_below: float
) -> Complex: ...
def subtract_static(
    received: Complex, sent: Complex, direct: Complex, image: Complex
) -> Complex: ...

class Ofdm:
    def __init__(self, subcarriers: int, cp_len: int) -> None: ...
    def modulate(self, grid: Complex) -> Complex: ...
    def demodulate(self, samples: Complex) -> Complex: ...

def demodulate_at(
    modem: Ofdm,
    samples: Complex,
    windows: Array,
    bodies: Array,
    dc: complex,
    frequency: float,
    image: Complex,
    conjugate: bool,
) -> Complex: ...

class Layout:
    def __init__(
        self,
        preamble_symbols: int,
        preamble: Complex,
        data_columns: Indices,
        pilot_columns: Indices,
        pilots: Complex,
        mirror_signs: Floats,
    ) -> None: ...
    def map(self, data: Complex) -> Complex: ...

class ImbalanceFilter:
    def __init__(self, i_taps: Floats, q_taps: Floats) -> None: ...
    def process(self, samples: Complex, alpha: complex, beta: complex) -> Complex: ...

class MultipathFilter:
    def __init__(self, taps: Complex) -> None: ...
    def set_frequency(self, frequency: float) -> None: ...
    def process(self, samples: Complex) -> Complex: ...

def add_echo(
    modem: Ofdm,
    grid: Complex,
    delay: float,
    doppler: float,
    gain: complex,
    ici: bool,
    samples: Complex,
) -> None: ...
def average_copies(rows: Complex, first: int, step: int) -> tuple[Complex, float]: ...
def pilot_phases(layout: Layout, grid: Complex, channels: Complex) -> Floats: ...
def derotate(grid: Complex, phases: Floats) -> Complex: ...
def equalize(
    layout: Layout, grid: Complex, channels: Complex, noise: float
) -> tuple[Complex, Floats]: ...
def equalize_pairs(
    layout: Layout, grid: Complex, responses: Complex, noise: Floats, turns: Complex
) -> DataSymbols: ...
def pilot_matches(layout: Layout, grid: Complex, responses: Complex, noise: Floats) -> Array: ...
def pilot_errors(
    layout: Layout, grid: Complex, responses: Complex, noise: Floats, turns: Complex, symbols: Array
) -> Complex: ...
def equalize_tracking(
    layout: Layout,
    grid: Complex,
    responses: Complex,
    noise: Floats,
    tap_snrs: Floats,
    speed: float,
    half_block: int,
    order: int,
) -> tuple[Complex, Floats]: ...
def decide(
    layout: Layout, rows: Complex, symbols: Array, responses: Complex, noise: Floats, order: int
) -> tuple[Complex, Floats, Array]: ...
def column_sums(
    layout: Layout,
    a: Complex,
    b: Complex,
    turns: Complex,
    symbols: Array,
    sent: Complex,
    energy: Floats,
) -> Array: ...

class ConvolutionalCode:
    def __init__(self, kept: Bits) -> None: ...
    def coded_length(self, bits: int) -> int: ...
    def encode(self, bits: Bits) -> Bits: ...
    def decode(self, llrs: Floats, count: int, terminated: bool) -> Bits: ...

def qam_map(bits: Bits, order: int) -> Complex: ...
def qam_demap(estimates: Complex, variance: Floats, order: int) -> Floats: ...
def qam_error_power(estimates: Complex, variance: Floats, order: int) -> float: ...

class DataSymbols:
    """A burst's equalised data symbols, which unpack as `estimates, variance`."""

    def __init__(self, estimates: Complex, variance: Floats) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Array]: ...
    def first(self, count: int) -> tuple[Complex, Floats]: ...

class PayloadCodec:
    def __init__(
        self,
        code: ConvolutionalCode,
        order: int,
        cells: int,
        reserved: Indices,
        first: Indices,
        whole: Indices,
        rest: Indices,
    ) -> None: ...
    def encode(self, bits: Bits) -> Complex: ...
    def demap(self, symbols: DataSymbols, measured_from: int) -> tuple[Array, float]: ...
    def decode(self, soft: Array, patterns: Floats, choices: Bits, count: int) -> Bits: ...

class PeakSelector:
    def __init__(
        self,
        layout: Layout,
        patterns: Floats,
        kept: Indices,
        axes: Indices,
        coded_bits: Indices,
        levels: Floats,
    ) -> None: ...
    def select(self, data: Complex) -> None: ...

class Cfar:
    def __init__(
        self,
        rows: object,
        columns: object,
        references: Indices,
        threshold: object,
        rounding: float,
        row_scale: object,
        column_scale: object,
        record: type,
    ) -> None: ...
    def detect(self, power: Floats) -> list[Any] | None: ...

class Tracker:
    def __init__(
        self,
        ranges: int,
        velocities: int,
        range_cell: float,
        velocity_cell: float,
        acceleration: float,
        max_misses: int,
        max_tracks: int,
        record: type,
        statuses: tuple[str, str, str],
    ) -> None: ...
    def update(self, detections: Iterable[object], elapsed: float) -> list[Any]: ...

class RangeDoppler:
    def __init__(
        self,
        modem: Ofdm,
        symbols: int,
        velocity_cells: int,
        range_cells: int,
        delay: float,
        remove_ridges: bool,
        threads: int,
    ) -> None: ...
    def build(
        self, received: Complex, sent: Complex, taper: Callable[[int], Floats], out: Floats
    ) -> str: ...

def column_power(grid: Complex) -> Floats: ...
