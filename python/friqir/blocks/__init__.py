# SPDX-License-Identifier: GPL-3.0-or-later
"""GNU Radio blocks: thin wrappers round the array layers, one to a file.

Modules whose names start with an underscore hold what the blocks share.
"""
