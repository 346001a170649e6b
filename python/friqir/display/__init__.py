# SPDX-License-Identifier: GPL-3.0-or-later
"""Live Qt views and saved plots. Each module imports its own toolkit."""
