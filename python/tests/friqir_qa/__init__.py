# SPDX-License-Identifier: GPL-3.0-or-later
"""What the QA scripts share: plain NumPy references, and ways to run blocks and commands."""
