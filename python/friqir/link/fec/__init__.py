# SPDX-License-Identifier: GPL-3.0-or-later
"""Bits to data symbols and back: codes, interleaver, constellations and SLM."""
