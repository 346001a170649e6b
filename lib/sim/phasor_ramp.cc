// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/dispatch.h"
#include <gnuradio/friqir/sim/phasor_ramp.h>

namespace gr::friqir {

void phasor_ramp(cdouble first, double frequency, size_t count, cfloat* out)
{
    constexpr size_t run = 32;
    const cdouble step = phasor(frequency);
    cdouble run_step = 1;
    cfloat steps[run];
    for (cfloat& one : steps) {
        one = cfloat(run_step);
        run_step *= step;
    }
    vectorised([&] {
        for (size_t done = 0; done < count; done += run, first *= run_step) {
            // Always a whole run, so that a sample's rounding does not depend on `count`.
            cfloat turned[run];
            for (size_t n = 0; n < run; n++)
                store(turned, n, mul(cfloat(first), load(steps, n)));
            if (done + run <= count)
                std::copy_n(turned, run, out + done);
            else
                std::copy_n(turned, count - done, out + done);
        }
    });
}

} // namespace gr::friqir
