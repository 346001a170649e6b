// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/simd/simd.h>

namespace gr::friqir::bindings {

void bind_simd(py::module_& module)
{
    module.def("simd_paths", [] {
        py::list names;
        for (const auto& name : simd_paths())
            names.append(name);
        return names;
    });
    module.def("select_simd_path", &select_simd_path);
}

} // namespace gr::friqir::bindings
