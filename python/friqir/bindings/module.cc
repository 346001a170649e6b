// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/simd.h>

PYBIND11_MODULE(_kernels, module)
{
    using namespace gr::friqir;
    using namespace gr::friqir::bindings;

    module.doc() = "The C++ kernels of gr-friqir. Use them through the Python layers.";
    module.def("simd_paths", [] {
        py::list names;
        for (const auto& name : simd_paths())
            names.append(name);
        return names;
    });
    module.def("select_simd_path", &select_simd_path, py::arg("name"));

    bind_waveform(module);
    bind_acquisition(module);
    bind_channel(module);
    bind_echo_cleaning(module);
    bind_equalizer(module);
    bind_joint(module);
    bind_joint_fit(module);
    bind_coding(module);
    bind_radar(module);
    bind_detection(module);
    bind_tracking(module);
}
