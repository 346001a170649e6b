// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! The median of an even number of values, or NaN if one of them is. `scratch` holds as many.
float median(const float* values, size_t count, float* scratch);

} // namespace gr::friqir
