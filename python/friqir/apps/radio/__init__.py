# SPDX-License-Identifier: GPL-3.0-or-later
"""Running a radio: transmitting, receiving or sensing."""
