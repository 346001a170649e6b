// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/convolutional.h>
#include <gnuradio/friqir/qam.h>

namespace gr::friqir::bindings {
namespace {

array<uint8_t> encode(const convolutional_code& code, const array<uint8_t>& bits)
{
    const size_t count = size_of(bits);
    const uint8_t* in = values(bits, "bits", { count });
    return computed<uint8_t>({ code.coded_length(count) },
                             [&](uint8_t* out) { code.encode(in, count, out); });
}

array<uint8_t>
decode(const convolutional_code& code, const array<float>& llrs, uint32_t count, bool terminated)
{
    const float* in = values(llrs, "llrs", { code.coded_length(count) });
    return computed<uint8_t>({ count },
                             [&](uint8_t* out) { code.decode(in, count, terminated, out); });
}

array<cfloat> map(const array<uint8_t>& bits, uint8_t order)
{
    const size_t symbols = size_of(bits) / std::max<size_t>(order, 1);
    const uint8_t* in = values(bits, "bits", { symbols * order });
    return computed<cfloat>({ symbols }, [&](cfloat* out) { qam_map(in, symbols, order, out); });
}

array<float> demap(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return computed<float>({ symbols * order },
                           [&](float* out) { qam_demap(x, v, symbols, order, out); });
}

double error_power(const array<cfloat>& estimates, const array<float>& variance, uint8_t order)
{
    const size_t symbols = size_of(estimates);
    const cfloat* x = values(estimates, "estimates", { symbols });
    const float* v = values(variance, "variance", { symbols });
    return without_gil([&] { return qam_error_power(x, v, symbols, order); });
}

} // namespace

void bind_coding(py::module_& module)
{
    py::class_<convolutional_code>(module, "ConvolutionalCode")
        .def(py::init(
                 [](const array<uint8_t>& kept) { return convolutional_code(to_vector(kept)); }),
             exact("kept"))
        .def("coded_length", &convolutional_code::coded_length, py::arg("bits"))
        .def("encode", &encode, exact("bits"))
        .def("decode", &decode, exact("llrs"), py::arg("count"), py::arg("terminated"));

    module.def("qam_map", &map, exact("bits"), py::arg("order"));
    module.def("qam_demap", &demap, exact("estimates"), exact("variance"), py::arg("order"));
    module.def(
        "qam_error_power", &error_power, exact("estimates"), exact("variance"), py::arg("order"));
}

} // namespace gr::friqir::bindings
