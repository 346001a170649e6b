# SPDX-License-Identifier: GPL-3.0-or-later
"""Our speed beside that of the peers, in one run. `friqir bench` is its only user."""
