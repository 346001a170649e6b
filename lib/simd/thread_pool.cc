// SPDX-License-Identifier: GPL-3.0-or-later
#include "thread_pool.h"

#include <chrono>
#include <utility>

namespace gr::friqir {

thread_pool::~thread_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_ending = true;
        d_jobs++;
    }
    d_wake.notify_all();
    for (auto& helper : d_helpers)
        helper.join();
}

void thread_pool::run_job(size_t tasks, function call, const void* context)
{
    const size_t workers = d_shares.size();
    while (d_helpers.size() + 1 < workers)
        d_helpers.emplace_back(&thread_pool::help, this, d_helpers.size() + 1);

    d_call = call;
    d_context = context;
    for (size_t i = 0; i < workers; i++) {
        d_shares[i].next = tasks * i / workers;
        d_shares[i].end = tasks * (i + 1) / workers;
    }
    {
        const std::lock_guard lock(d_mutex);
        d_open = true;
        d_jobs++;
    }
    d_wake.notify_all();
    take_tasks(0);
    d_open = false;
    while (d_working != 0)
        std::this_thread::yield();
    if (d_error)
        std::rethrow_exception(std::exchange(d_error, nullptr));
}

void thread_pool::take_tasks(size_t worker)
try {
    for (size_t i = 0; i < d_shares.size(); i++) {
        share& from = d_shares[(worker + i) % d_shares.size()];
        for (size_t task; (task = from.next++) < from.end;)
            d_call(d_context, task, worker);
    }
} catch (...) {
    const std::lock_guard lock(d_mutex);
    d_error = std::current_exception();
}

void thread_pool::help(size_t worker)
{
    for (size_t seen = 0; !d_ending;) {
        await_job_after(seen);
        seen = d_jobs;
        d_working++; // first, so that a job found open cannot end without this helper
        if (d_open)
            take_tasks(worker);
        d_working--;
    }
}

void thread_pool::await_job_after(size_t seen)
{
    // Waking a thread takes as long as a small job, so it stays awake between jobs that are close.
    using clock = std::chrono::steady_clock;
    const auto bedtime = clock::now() + std::chrono::microseconds(100);
    while (d_jobs == seen && clock::now() < bedtime)
        std::this_thread::yield();
    if (d_jobs == seen) {
        std::unique_lock lock(d_mutex);
        d_wake.wait(lock, [&] { return d_jobs != seen; });
    }
}

} // namespace gr::friqir
