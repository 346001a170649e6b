# SPDX-License-Identifier: GPL-3.0-or-later
"""The burst formats: header, packets and their checks."""
