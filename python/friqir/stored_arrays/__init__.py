# SPDX-License-Identifier: GPL-3.0-or-later
"""The numeric arrays in NumPy's, MATLAB's and HDF5 files, read a piece at a time.

NumPy and SciPy load whole variables, and trust the sizes that a file states. So the formats are
parsed here, but for HDF5. Nothing is unpickled.
"""

from .contents import (
    SUFFIXES,
    choice_of,
    iq_pairs,
    is_array_file,
    list_arrays,
    named_parts,
    split_name,
)
from .stored import StoredArray

__all__ = [
    "SUFFIXES",
    "StoredArray",
    "choice_of",
    "iq_pairs",
    "is_array_file",
    "list_arrays",
    "named_parts",
    "split_name",
]
