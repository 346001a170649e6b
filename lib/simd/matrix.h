// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "lanes.h"

#include <sys/mman.h>

namespace gr::friqir {

//! Rows of complex numbers, as planes that start as zeros. A register may overhang a plane's end.
class matrix
{
public:
    matrix(size_t rows, size_t width)
        : d_plane(lanes::whole_packs(width) + lanes::widest),
          // An odd number of cache lines, or a column would use one set of the cache only.
          d_stride(2 * d_plane + lanes::widest)
    {
        d_memory.reserve(rows * d_stride);
        ask_for_large_pages();
        d_memory.resize(rows * d_stride);
    }

    size_t stride() const { return d_stride; }

    planes operator[](size_t row)
    {
        float* start = d_memory.data() + row * d_stride;
        return { start, start + d_plane };
    }

    void clear(size_t row) { std::fill_n((*this)[row].re, d_stride, 0.0f); }

private:
    //! With small ones, each step down a column is to another page.
    void ask_for_large_pages()
    {
#ifdef MADV_HUGEPAGE
        constexpr size_t large_page = 2 << 20;
        void* start = d_memory.data();
        size_t bytes = d_memory.capacity() * sizeof(float);
        if (std::align(large_page, large_page, start, bytes))
            madvise(start, bytes / large_page * large_page, MADV_HUGEPAGE);
#endif
    }

    size_t d_plane, d_stride;
    aligned_vector<float> d_memory;
};

} // namespace gr::friqir
