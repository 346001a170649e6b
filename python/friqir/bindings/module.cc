// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/simd/simd.h>

namespace gr::friqir::bindings {
void bind_dsp(py::module_& module);
void bind_ofdm(py::module_& module);
void bind_fec(py::module_& module);
void bind_ldpc(py::module_& module);
void bind_sync(py::module_& module);
void bind_equalizer(py::module_& module);
void bind_radar(py::module_& module);
void bind_leakage(py::module_& module);
void bind_responses(py::module_& module);
void bind_tracking(py::module_& module);
void bind_sim(py::module_& module);
} // namespace gr::friqir::bindings

PYBIND11_MODULE(_kernels, module)
{
    using namespace gr::friqir;
    using namespace gr::friqir::bindings;

    module.doc() = "The C++ kernels of gr-friqir. Use them through the Python layers.";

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

    module.def("simd_paths", [] {
        py::list names;
        for (const auto& path : simd_paths())
            names.append(path);
        return names;
    });
    module.def("select_simd_path", &select_simd_path);
    bind_dsp(module);
    bind_ofdm(module);
    bind_fec(module);
    bind_ldpc(module);
    bind_sync(module);
    bind_equalizer(module);
    bind_radar(module);
    bind_leakage(module);
    bind_responses(module);
    bind_tracking(module);
    bind_sim(module);
}
