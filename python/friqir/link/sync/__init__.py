# SPDX-License-Identifier: GPL-3.0-or-later
"""From a stream to the `Capture` of each burst: its start, CFO, SFO and holes."""
