// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

namespace gr::friqir {

//! The median of an even number of values, or NaN if one of them is. `room` holds as many.
float median(const float* values, size_t count, float* room);

} // namespace gr::friqir
