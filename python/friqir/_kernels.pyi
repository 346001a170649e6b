# SPDX-License-Identifier: GPL-3.0-or-later
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from .arrays import Array, Bits, Complex, Floats, Indices

EMPTY_CELL: float
DC_REMOVAL_DB: float
EMPTY_SUBCARRIER: float

def simd_paths() -> list[str]: ...
def select_simd_path(name: str, /) -> None: ...
def undo_imbalance(
    received: Complex, sent: Complex, direct: Complex, image: Complex, leak: Complex, /
) -> Complex: ...
def static_moments(
    received: Complex, sent: Complex, weights: Floats, empty_below: float, /
) -> Complex: ...
def frequency_responses(
    modem: Ofdm,
    received: Complex,
    sent: Complex,
    empty_below: float,
    factors: Complex,
    out: Complex,
    /,
) -> None: ...
def range_profiles(
    modem: Ofdm,
    received: Complex,
    sent: Complex,
    empty_below: float,
    factors: Complex,
    cells: int,
    first: int,
    remove_ridges: bool,
    out: Complex,
    /,
) -> None: ...
def static_response(
    modem: Ofdm, received: Complex, sent: Complex, weights: Floats, /
) -> Complex: ...
def subtract_static(
    received: Complex, sent: Complex, direct: Complex, image: Complex, /
) -> Complex: ...

class Ofdm:
    def __init__(self, subcarriers: int, cp_len: int, /) -> None: ...
    def modulate(self, grid: Complex, /) -> Complex: ...
    def modulate_into(self, grid: Complex, out: Complex, /) -> None: ...
    def demodulate(self, samples: Complex, /) -> Complex: ...

class Capture:
    def __init__(
        self,
        modem: Ofdm,
        samples: Complex,
        windows: Array,
        bodies: Array,
        dc: complex,
        frequency: float,
        image: Complex,
        /,
    ) -> None: ...
    def rows(self, symbols: Array, conjugate: bool) -> Complex: ...

class PreambleMatcher:
    def __init__(self, period: Complex, products: Complex, added: int, most: int, /) -> None: ...
    def best_window(
        self, samples: Complex, hop: int, enough: float, /
    ) -> tuple[int, float, float, bool]: ...
    def match(self, samples: Complex, frequency: float, drift: int, /) -> tuple[Complex, Array]: ...

def first_onset(samples: Complex, length: int, hop: int, before: float, /) -> tuple[int, float]: ...
def estimate_sfo(
    matches: Array, elapsed: Array, frequencies: Array, so_far: float, reaches: Array, /
) -> float: ...
def retime(modem: Ofdm, grid: Complex, sfo: float, delays: Array, phases: Array, /) -> None: ...
def matched_taps(
    modem: Ofdm, received: Complex, sent: Complex, weights: Floats, lags: Array, /
) -> tuple[Complex, Floats]: ...
def count_extremes(samples: Complex, /) -> int: ...
def dc_offset(samples: Complex, length: int, hop: int, /) -> complex: ...
def split_mix(seed: int, words: Array, /) -> None: ...

class Layout:
    def __init__(
        self,
        preamble_symbols: int,
        preamble: Complex,
        data_columns: Indices,
        pilot_columns: Indices,
        pilots: Complex,
        mirror_signs: Floats,
        /,
    ) -> None: ...
    def map(self, data: Complex, /) -> Complex: ...

class ImbalanceFilter:
    def __init__(self, i_taps: Floats, q_taps: Floats, /) -> None: ...
    def process(self, samples: Complex, alpha: complex, beta: complex, /) -> Complex: ...

class MultipathFilter:
    def __init__(self, taps: Complex, /) -> None: ...
    def set_frequency(self, frequency: float, /) -> None: ...
    def process(self, samples: Complex, /) -> Complex: ...

class SceneObject:
    def __init__(self, kind: str, values: dict[str, float], waypoints: Array, /) -> None: ...
    def centre(self, time: float, /) -> tuple[complex, complex]: ...
    def reflections(
        self, times: Array, wavelength: float, transmitter: complex, /
    ) -> tuple[Array, Array, Array]: ...

def read_scene(
    path: bytes, /
) -> list[tuple[str, dict[str, float], list[tuple[float, float, float]]]]: ...
def add_phase_noise(
    rms_deg: float,
    flicker_corner: float,
    loop_bandwidth: float,
    rate: float,
    key: int,
    start: int,
    samples: Complex,
    /,
) -> None: ...
def compress(saturation_db: float, samples: Complex, /) -> None: ...
def receiver_noise_db(
    noise_figure_db: float, rate: float, full_scale_dbm: float, bits: int, /
) -> float: ...
def gain_mismatch_db(uniform: float, /) -> float: ...
def quantize(bits: int, samples: Complex, /) -> None: ...
def resample(samples: Complex, first: float, ratio: float, count: int, /) -> Complex: ...
def paper_imbalances() -> tuple[
    tuple[complex, complex], tuple[complex, complex, list[float], list[float], float]
]: ...
def add_echo(
    modem: Ofdm,
    grid: Complex,
    delay: float,
    gains: Array,
    dopplers: Array,
    steerings: Array,
    ici: bool,
    samples: Complex,
    /,
) -> None: ...
def average_copies(rows: Complex, /) -> tuple[Complex, float]: ...
def pilot_phases(layout: Layout, grid: Complex, channels: Complex, /) -> Floats: ...
def derotate(grid: Complex, phases: Floats, /) -> Complex: ...
def equalize(
    layout: Layout, grid: Complex, channels: Complex, noise: float, /
) -> tuple[Complex, Floats]: ...
def equalize_tracking(
    layout: Layout,
    capture: Capture,
    responses: Complex,
    noise: Floats,
    tap_snrs: Floats,
    speed: float,
    half_block: int,
    order: int,
    /,
) -> tuple[Complex, Floats, Floats]: ...

NEGLIGIBLE_ERROR: float

class RowGains:
    signal: float
    def error_at(self, share: float) -> float: ...
    def most_error(self, usual: float) -> float: ...
    def scales(self, usual: float, tolerance: float) -> Floats: ...
    def trusted_gains(self) -> Array: ...
    def are_steady(self) -> bool: ...

class SampledRows:
    scales: Floats
    def __init__(self, layout: Layout, symbols: Array, a: Complex, b: Complex, /) -> None: ...
    def rescale(self, scales: Floats, /) -> bool:
        """Whether that is a change of more than a percent."""

    def gains(self, image: Array, responses: Complex, noise: Floats, /) -> RowGains: ...
    def lag_product(self, image: Array, weights: Floats, lag: int, /) -> complex: ...
    def sums(self, sent: Complex, rotations: Complex, /) -> ColumnSums: ...
    def decide(
        self, image: Array, responses: Complex, noise: Floats, order: int, /
    ) -> tuple[ColumnSums, Array]:
        """Also each row's phase slope and its weight, as two rows. Order 0 leaves the data out."""

class ConvolutionalCode:
    def __init__(self, kept: Bits, /) -> None: ...
    def coded_length(self, bits: int, /) -> int: ...
    def encode(self, bits: Bits, /) -> Bits: ...
    def decode(self, llrs: Floats, count: int, terminated: bool, /) -> Bits: ...

class LdpcCode:
    def __init__(self, block: int, shifts: Array, /) -> None: ...
    def matrix(self) -> Bits: ...
    def encode(self, bits: Bits, /) -> Bits: ...
    def quantise(self, llrs: Floats, /) -> Array: ...
    def decode(
        self, llrs: Array, iterations: int, early_stop: bool, corrected: bool, /
    ) -> tuple[Bits, Array]: ...

def qam_map(bits: Bits, order: int, /) -> Complex: ...
def qam_demap(estimates: Complex, variance: Floats, order: int, /) -> Floats: ...
def qam_error_power(estimates: Complex, variance: Floats, order: int, /) -> float: ...
def real_fir(samples: Complex, taps: Floats, out: Complex, /) -> None: ...
def moving_sum(values: Array, reach: int, /) -> Array: ...
def signal_in(powers: Array, /) -> Array: ...
def tap_reach(subcarriers: int, /) -> int: ...
def tap_spread(delay: int, /) -> float: ...

class PhaseTrack:
    def __init__(self, symbols: int, /) -> None: ...
    def strongest_rate(self, matches: Array, /) -> float: ...
    def follow(self, matches: Array, variance: float, steady: bool, /) -> Complex: ...

class ColumnSums:
    vu: Array
    per_uu: Array
    innovation: Array
    shows_noise: bool
    def __add__(self, other: ColumnSums, /) -> ColumnSums: ...
    def __mul__(self, weight: float, /) -> ColumnSums: ...
    def responses(self, image: Array, /) -> tuple[Array, Array]: ...
    def noise(self, image: Array, /) -> Array: ...

class ImageFit:
    taps: Array
    response: Array
    def __init__(self, subcarriers: int, frequency: float, /) -> None: ...
    def refine(self, sums: ColumnSums, /) -> None: ...

class ChannelFit:
    def __init__(self, taper: Array, v_tells: bool, /) -> None: ...
    def responses(self, sums: ColumnSums, image: Array, noise: Array, /) -> Complex: ...
    def smoothed(self, response: Array, variance: Array, /) -> Array: ...

class DataSymbols:
    """A burst's equalised data symbols, which unpack as `estimates, variance`."""

    def __init__(self, estimates: Complex, variance: Floats, /) -> None: ...
    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Array]: ...
    def first(self, count: int, /) -> tuple[Complex, Floats]: ...

class SteadySymbols(DataSymbols):
    def __init__(
        self,
        layout: Layout,
        capture: Capture,
        responses: Complex,
        noise: Floats,
        track: PhaseTrack,
        variance: float,
        steady: bool,
        /,
    ) -> None: ...
    def seen(self) -> tuple[RowGains, Complex]: ...
    def pilot_errors(self, symbols: Array, /) -> Complex: ...

class BitMapper:
    def __init__(
        self,
        order: int,
        cells: int,
        reserved: Indices,
        first: Indices,
        whole: Indices,
        rest: Indices,
        /,
    ) -> None: ...
    def map(self, coded: Bits, /) -> Complex: ...
    def demap(self, symbols: DataSymbols, measured_from: int, /) -> tuple[Array, float]: ...
    def quantise(self, llrs: Floats, length: int, /) -> Array: ...
    def deinterleave(
        self, soft: Array, patterns: Floats, choices: Bits, length: int, /
    ) -> Array: ...
    def viterbi(
        self, soft: Array, patterns: Floats, choices: Bits, code: ConvolutionalCode, count: int, /
    ) -> Bits: ...

class Slm:
    def __init__(
        self,
        layout: Layout,
        patterns: Floats,
        kept: Indices,
        axes: Indices,
        coded_bits: Indices,
        levels: Floats,
        /,
    ) -> None: ...
    def select(self, data: Complex, /) -> None: ...
    def combine(self, soft: Array, order: int, /) -> Floats: ...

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
        /,
    ) -> None: ...
    def detect(self, power: Floats, /) -> list[Any]: ...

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
        max_stop: float,
        records: tuple[type, type],
        statuses: tuple[str, str, str],
        /,
    ) -> None: ...
    def update(self, detections: Iterable[object], elapsed: float, /) -> tuple[list[Any], int]: ...

class ObjectTracker:
    def __init__(
        self,
        cell: tuple[float, float],
        period: tuple[float, float],
        ghost_shift: tuple[float, float],
        radius: float,
        max_stop: float,
        max_misses: int,
        records: tuple[type, type],
        statuses: tuple[str, str, str],
        /,
    ) -> None: ...
    def update(self, tracks: Iterable[object], elapsed: float, sure_db: float, /) -> list[Any]: ...

class RangeDoppler:
    def __init__(
        self,
        modem: Ofdm,
        symbols: int,
        velocity_cells: int,
        range_cells: int,
        kept_cells: int,
        delay: float,
        remove_ridges: bool,
        threads: int,
        /,
    ) -> None: ...
    def build(self, taper: Callable[[int], Floats], /, *arrays: Array) -> list[str]:
        """Takes received, sent and out for each map, and returns what spoiled each.

        A complex64 `out` gets the complex map, and a float32 one its squared magnitude.
        """

def column_power(grid: Complex, /) -> Floats: ...

DISTORTION_SHAPE: tuple[int, int]

def distort(distortion: object, sent: Complex, first: int, count: int, /) -> Complex: ...
def correlate_lags(signals: Complex, other: Complex, most: int, /) -> Complex: ...

class LeakageFilter:
    def __init__(self, fft_size: int, span: int, /) -> None: ...
    def load(
        self, distortion: object, sent: Complex, first: int, count: int, weights: Floats, /
    ) -> tuple[Complex, Complex, complex, Complex]: ...
    def correlate(
        self,
        received: Complex,
        path: object,
        tracker: object,
        moving: Complex,
        shape: Floats,
        seams: object,
        /,
    ) -> tuple[Complex, Floats, Complex, complex, float]: ...
    def cancel(
        self,
        received: Complex,
        path: object,
        tracker: object,
        moving: Complex,
        shape: Floats,
        rest: object,
        hold: int,
        /,
    ) -> Complex: ...

class ColumnTransform:
    def __init__(self, least_size: int, /) -> None: ...
    def size(self) -> int: ...
    def forward(self, columns: Complex, factors: Floats, /) -> tuple[Complex, Floats]: ...
    def backward(self, columns: Complex, places: Indices, factors: Floats, /) -> Complex: ...
