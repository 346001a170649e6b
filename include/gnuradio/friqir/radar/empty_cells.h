// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::friqir {

// Against the strongest subcarrier's mean power. A sent grid that was demodulated from a recording
// has rounding noise in its empty cells, and dividing by that would flood the map.
constexpr float empty_subcarrier = 1e-3f, empty_cell = 1e-5f;

} // namespace gr::friqir
