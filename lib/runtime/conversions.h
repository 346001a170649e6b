// SPDX-License-Identifier: GPL-3.0-or-later
// pmt's own conversions are Python, which tries each type in turn on each key and each value.
#pragma once

#include <pmt/pmt.h>
#include <pybind11/pybind11.h>

namespace gr::friqir::runtime {

namespace py = pybind11;

//! As pmt.to_pmt, and quick for a dict of numbers and strings.
inline pmt::pmt_t to_pmt(py::handle value)
{
    if (py::isinstance<py::bool_>(value))
        return pmt::from_bool(value.cast<bool>());
    if (py::isinstance<py::int_>(value))
        return pmt::from_long(value.cast<long>());
    if (py::isinstance<py::float_>(value))
        return pmt::from_double(value.cast<double>());
    if (py::isinstance<py::str>(value))
        return pmt::intern(value.cast<std::string>());
    if (!py::isinstance<py::dict>(value))
        return py::module_::import("pmt").attr("to_pmt")(value).cast<pmt::pmt_t>();
    pmt::pmt_t entries = pmt::make_dict();
    for (const auto& [key, entry] : value.cast<py::dict>())
        entries = pmt::dict_add(entries, to_pmt(key), to_pmt(entry));
    return entries;
}

//! As pmt.to_python, and quick for the same.
inline py::object to_python(const pmt::pmt_t& value)
{
    if (pmt::is_bool(value))
        return py::bool_(pmt::to_bool(value));
    if (pmt::is_integer(value))
        return py::int_(pmt::to_long(value));
    if (pmt::is_real(value))
        return py::float_(pmt::to_double(value));
    if (pmt::is_symbol(value))
        return py::str(pmt::symbol_to_string(value));
    if (pmt::is_null(value) || !pmt::is_dict(value))
        return py::module_::import("pmt").attr("to_python")(value);
    py::dict entries;
    for (pmt::pmt_t rest = value; pmt::is_pair(rest); rest = pmt::cdr(rest))
        entries[to_python(pmt::caar(rest))] = to_python(pmt::cdar(rest));
    return entries;
}

} // namespace gr::friqir::runtime
