// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/dsp/smoothing.h>
#include <gnuradio/friqir/dsp/split_mix.h>

namespace gr::friqir::bindings {

void bind_dsp(py::module_& module)
{
    module.def("moving_sum", &moving_sum);
    module.def("signal_in", &signal_in);
    module.def("split_mix", [](uint64_t seed, array<uint64_t> words) {
        row(words, "words");
        split_mix(seed, size_of(words), words.mutable_data());
    });
}

} // namespace gr::friqir::bindings
