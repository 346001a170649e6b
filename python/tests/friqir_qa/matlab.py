# SPDX-License-Identifier: GPL-3.0-or-later
"""MATLAB's format 7.3, which SciPy does not write."""

import numpy as np
import pytest


def save_7_3(path, variables):
    """Dicts become structs, and arrays of objects cells."""
    h5py = pytest.importorskip("h5py")

    def store(group, name, value):
        if isinstance(value, dict):
            struct = group.create_group(name)
            for field, member in value.items():
                store(struct, field, member)
            return struct
        is_text = isinstance(value, str)
        array = np.atleast_2d(np.array([*map(ord, value)], np.uint16) if is_text else value).T
        kind = "char" if is_text else "cell" if array.dtype == object else "double"
        if kind == "cell":
            refs = group.file.require_group("#refs#")
            cells = [[store(refs, str(len(refs)), one).ref] for one in array.flat]
            array = np.array(cells, h5py.ref_dtype)
        elif array.dtype.kind == "c":
            array = np.rec.fromarrays([array.real, array.imag], names="real,imag")
        dataset = group.create_dataset(name, data=array, compression="gzip")
        dataset.attrs["MATLAB_class"] = np.bytes_(kind)
        if is_text:
            dataset.attrs["MATLAB_int_decode"] = 2
        return dataset

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")
