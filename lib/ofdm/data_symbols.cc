// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/lanes.h"
#include <gnuradio/friqir/ofdm/data_symbols.h>

namespace gr::friqir {

data_symbols::run stored_symbols::from(size_t first)
{
    const size_t end = std::min(first + longest_run, size());
    const size_t next_end = std::min(end + longest_run, size());
    lanes::fetch_all(d_all.estimates + end, next_end - end);
    lanes::fetch_all(d_all.variance + end, next_end - end);
    return { d_all.estimates + first, d_all.variance + first, end - first };
}

} // namespace gr::friqir
