// SPDX-License-Identifier: GPL-3.0-or-later
#include "arrays.h"
#include <gnuradio/friqir/fec/ldpc.h>

namespace gr::friqir::bindings {
namespace {

ldpc_code make_ldpc(size_t block, array<int16_t> shifts)
{
    return { block, extent(shifts, 0), flattened(shifts) };
}

array<uint8_t> ldpc_matrix(const ldpc_code& code)
{
    return computed<uint8_t>({ code.length() - code.message_bits(), code.length() },
                             [&](uint8_t* out) { code.matrix(out); });
}

array<uint8_t> encode_ldpc(const ldpc_code& code, array<uint8_t> bits)
{
    const size_t words = extent(bits, 0);
    const uint8_t* in = values(bits, "bits", { words, code.message_bits() });
    return computed<uint8_t>({ words, code.length() },
                             [&](uint8_t* out) { code.encode(in, words, out); });
}

array<int8_t> quantise_ldpc(const ldpc_code& code, array<float> llrs)
{
    const size_t words = extent(llrs, 0);
    const float* in = values(llrs, "llrs", { words, code.length() });
    return computed<int8_t>({ words, code.length() },
                            [&](int8_t* out) { code.quantise(in, words, out); });
}

py::tuple decode_ldpc(
    const ldpc_code& code, array<int8_t> llrs, uint16_t iterations, bool early_stop, bool corrected)
{
    const size_t words = extent(llrs, 0);
    const int8_t* in = values(llrs, "llrs", { words, code.length() });
    array<bool> converged = allocate<bool>({ words });
    bool* flags = converged.mutable_data();
    const auto bits = computed<uint8_t>({ words, code.message_bits() }, [&](uint8_t* out) {
        code.decode(in, words, { iterations, early_stop, corrected }, out, flags);
    });
    return py::make_tuple(bits, converged);
}

} // namespace

void bind_ldpc(py::module_& module)
{
    py::class_<ldpc_code>(module, "LdpcCode")
        .def(py::init(&make_ldpc))
        .def("matrix", &ldpc_matrix)
        .def("encode", &encode_ldpc)
        .def("quantise", &quantise_ldpc)
        .def("decode", &decode_ldpc);
}

} // namespace gr::friqir::bindings
