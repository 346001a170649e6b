# SPDX-License-Identifier: GPL-3.0-or-later
"""A user's text in a picture."""

import re

# Control characters are illegal in SVG. Surrogates stand for a file name's bytes that are no UTF-8.
_UNDRAWABLE = re.compile("[\0-\t\v-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def literal(text: str) -> str:
    """What Matplotlib draws as `text` reads, and not as mathematics."""
    return _UNDRAWABLE.sub("\ufffd", text).replace("$", r"\$")
