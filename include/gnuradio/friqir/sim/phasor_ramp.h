// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

namespace gr::friqir {

//! Writes out[n] = first exp(2 pi j frequency n), without a sine for each sample.
void phasor_ramp(cdouble first, double frequency, size_t count, cfloat* out);

} // namespace gr::friqir
