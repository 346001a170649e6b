# SPDX-License-Identifier: GPL-3.0-or-later
"""Whole jobs, such as sensing a recording or running a radio. `cli` only parses and prints."""
