# SPDX-License-Identifier: GPL-3.0-or-later
"""Changes to a parser's input, most of which get past its syntax to its meaning."""

import copy
import json

ODD_VALUES = [
    *(None, True, "", "x", "1", "nan", "\0", "\ud800", "../x", [], [[]], [None], [[1, 2]], {}),
    *(0, 1, -1, 2, 0.5, 2**16, 2**31, 2**53 + 1, 2**63 - 1, 2**64, 10**39, 10**400, 1e-320, 1e308),
    *(float("nan"), float("inf"), {"0": {"0": [1]}}, {"1": {"0": [], "1": [], "9": [0]}}),
    *("0001-01-01T00:00Z", "9999-12-31T24:59:60.999999999999-99:99", "2024-01-01T12:00:00Z"),
]
_ODD_BYTES = [
    *(bytes([byte]) * size for byte in (0, 255) for size in (1, 2, 4, 8)),
    *(b"\x7f\xff\xff\xff", b"\xff\xff\xff\x7f", b"\x7f\xf8", b"\xf0\x7f", b"\1", b"\x80"),
    *(b"-", b"9" * 12, b"e308", b"nan", b"\n", b'"', b"(", b"["),
]


def _places(node):
    keys = node if isinstance(node, dict) else range(len(node)) if isinstance(node, list) else ()
    for key in keys:
        yield node, key
        yield from _places(node[key])


def with_a_value_changed(data, random):
    """Or None, if the data is no JSON with values in it."""
    try:
        document = json.loads(data)
        places = list(_places(document))
        node, key = random.choice(places)
    except (ValueError, IndexError, RecursionError):
        return None
    if random.random() < 0.1:
        del node[key]
    else:
        other, other_key = random.choice(places)
        value = other[other_key] if random.random() < 0.2 else random.choice(ODD_VALUES)
        node[key] = copy.deepcopy(value)
    return json.dumps(document).encode()


def with_tar_checksums(data):
    """Mends the checksum of each tar header, or no changed one would be read."""
    mended = bytearray(data)
    for at in range(0, len(data) - 511, 512):
        if data[at + 257 : at + 262] == b"ustar":
            total = sum(data[at : at + 148]) + 8 * ord(" ") + sum(data[at + 156 : at + 512])
            mended[at + 148 : at + 156] = b"%06o\0 " % total
    return bytes(mended)


def with_bytes_changed(data, random):
    """A few are overwritten, put in or taken out, or the end is cut off."""
    changed = bytearray(data)
    for _ in range(random.choice([1, 1, 2, 4])):
        at = random.randrange(len(changed) + 1)
        new = random.choice(_ODD_BYTES) if random.random() < 0.6 else random.randbytes(1)
        ways = [(len(new), new), (0, new), (len(new), b""), (len(changed), b"")]
        ((count, new),) = random.choices(ways, [12, 2, 2, 1])
        changed[at : at + count] = new
    return with_tar_checksums(changed)
