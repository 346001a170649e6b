// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/simd/simd.h>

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

    const auto name = module.attr("__name__").cast<std::string>();
    const auto errors = py::module_::import((name.substr(0, name.rfind('.')) + ".errors").c_str());
    static const py::handle spoiled = py::object(errors.attr("SpoiledBurst")).release();
    static const py::handle wrong = py::object(errors.attr("InputError")).release();
    py::register_local_exception_translator([](std::exception_ptr thrown) {
        try {
            std::rethrow_exception(thrown);
        } catch (const spoiled_burst& reason) {
            PyErr_SetString(spoiled.ptr(), reason.what());
        } catch (const std::invalid_argument& reason) {
            PyErr_SetString(wrong.ptr(), reason.what());
        } catch (const py::value_error& reason) {
            PyErr_SetString(wrong.ptr(), reason.what());
        }
    });

    bind_waveform(module);
    bind_acquisition(module);
    bind_capture(module);
    bind_channel(module);
    bind_coding(module);
    bind_echo_cleaning(module);
    bind_equalizer(module);
    bind_joint(module);
    bind_joint_fit(module);
    bind_sampled_rows(module);
    bind_radar(module);
    bind_detection(module);
    bind_tracking(module);
}
