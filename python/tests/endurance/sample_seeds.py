# SPDX-License-Identifier: GPL-3.0-or-later
"""Valid files of samples and of channels, other than SigMF, to start a fuzzer from."""

import io

import numpy as np
import pmt
from scipy.io import savemat, wavfile

RAMP = np.arange(12) * (1 + 2j) / 32
PAIRS = np.arange(24, dtype=np.int16).reshape(-1, 2)


def _saved(save, *arguments, **options):
    save(stored := io.BytesIO(), *arguments, **options)
    return stored.getvalue()


def wav_seeds(folder):
    return [_saved(wavfile.write, 48000, pairs) for pairs in (PAIRS, PAIRS.astype("f4") / 32)]


def npy_seeds(folder):
    return [_saved(np.save, array) for array in (RAMP, PAIRS, RAMP.reshape(-1, 2).T)]


def npz_seeds(folder):
    return [_saved(save, x=RAMP, fs=1e6) for save in (np.savez, np.savez_compressed)]


def mat_seeds(folder):
    plain, nested = {"x": RAMP, "fs": 1e6}, {"s": {"i": RAMP.real, "q": RAMP.imag, "note": "a"}}
    forms = [(plain, {}), (nested, {}), (plain, {"do_compression": True}), (plain, {"format": "4"})]
    # The text at a file's head has the time at which it was saved.
    saved = [_saved(savemat, variables, **options) for variables, options in forms]
    return [b"MATLAB".ljust(116) + one[116:] if b"MATLAB" in one else one for one in saved]


def file_meta_seeds(folder):
    def segment(seconds):
        extra = pmt.serialize_str(pmt.to_pmt({"rx_freq": 1e9}))
        fields = {"version": 0, "rx_rate": 1e6, "size": 8, "type": 5, "cplx": True}
        counts = {"strt": 149 + len(extra), "bytes": 8 * len(RAMP)}
        header = pmt.to_pmt(fields)
        for key, count in counts.items():
            header = pmt.dict_add(header, pmt.intern(key), pmt.from_uint64(count))
        time = pmt.make_tuple(pmt.from_uint64(1_700_000_000), pmt.from_double(seconds))
        header = pmt.dict_add(header, pmt.intern("rx_time"), time)
        return pmt.serialize_str(header) + extra + RAMP.astype("<c8").tobytes()

    return [segment(0.0) + segment(0.5)]


SEEDS_BY_ENDING = {
    "wav": wav_seeds,
    "npy": npy_seeds,
    "npz": npz_seeds,
    "mat": mat_seeds,
    "dat": file_meta_seeds,
}
