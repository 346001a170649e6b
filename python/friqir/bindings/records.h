// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "arrays.h"

namespace gr::friqir::bindings {

//! Makes instances of a frozen dataclass, several times faster than its own __init__ does.
class record_maker
{
public:
    explicit record_maker(const py::type& kind) : d_kind(kind)
    {
        for (py::handle name : kind.attr("__dataclass_fields__"))
            d_fields.push_back(py::reinterpret_borrow<py::object>(name));
    }

    //! The values of all fields, in their order.
    template <typename... Values>
    py::object operator()(const Values&... values) const
    {
        if (sizeof...(values) != d_fields.size())
            throw py::type_error("the dataclass has the wrong number of fields");
        auto* type = reinterpret_cast<PyTypeObject*>(d_kind.ptr());
        auto record = py::reinterpret_steal<py::object>(
            PyBaseObject_Type.tp_new(type, d_no_arguments.ptr(), nullptr));
        size_t i = 0;
        if (!record ||
            (... || PyObject_GenericSetAttr(record.ptr(), d_fields[i++].ptr(), values.ptr())))
            throw py::error_already_set();
        return record;
    }

private:
    py::type d_kind;
    py::tuple d_no_arguments;
    std::vector<py::object> d_fields;
};

} // namespace gr::friqir::bindings
