// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/friqir/types.h>

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

namespace gr::friqir {

/*!
 * The calling thread and its helpers, sharing out tasks of some microseconds each.
 *
 * Each thread starts on its own run of tasks, so that its cache holds the same data from one job to
 * the next, and then takes what the others have left. A helper that wakes late is not waited for.
 */
class thread_pool
{
public:
    explicit thread_pool(size_t workers) : d_shares(workers) {}
    ~thread_pool()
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

    using job = std::function<void(size_t task, size_t worker)>;

    //! Calls `work` for each task. One job runs at a time.
    void run(size_t tasks, const job& work)
    {
        const size_t workers = d_shares.size();
        while (d_helpers.size() + 1 < workers)
            d_helpers.emplace_back(&thread_pool::help, this, d_helpers.size() + 1);

        d_work = &work;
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

    //! The same for rows of `width` cells, enough of them to a task to make it worth handing out.
    template <typename Work>
    void run_rows(size_t rows, size_t width, const Work& work)
    {
        const size_t step = 1 + 2047 / width;
        run((rows + step - 1) / step, [&](size_t task, size_t worker) {
            for (size_t row = task * step; row < rows && row < (task + 1) * step; row++)
                work(row, worker);
        });
    }

private:
    struct alignas(64) share {
        std::atomic<size_t> next{ 0 };
        size_t end = 0;
    };

    void take_tasks(size_t worker)
    {
        try {
            for (size_t i = 0; i < d_shares.size(); i++) {
                share& from = d_shares[(worker + i) % d_shares.size()];
                for (size_t task; (task = from.next++) < from.end;)
                    (*d_work)(task, worker);
            }
        } catch (...) {
            const std::lock_guard lock(d_mutex);
            d_error = std::current_exception();
        }
    }

    void help(size_t worker)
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

    void await_job_after(size_t seen)
    {
        // Waking a thread takes as long as a small job, so it stays awake between close jobs.
        using clock = std::chrono::steady_clock;
        const auto bedtime = clock::now() + std::chrono::microseconds(100);
        while (d_jobs == seen && clock::now() < bedtime)
            std::this_thread::yield();
        if (d_jobs == seen) {
            std::unique_lock lock(d_mutex);
            d_wake.wait(lock, [&] { return d_jobs != seen; });
        }
    }

    std::vector<share> d_shares;
    std::vector<std::thread> d_helpers;
    const job* d_work = nullptr;
    std::atomic<size_t> d_jobs{ 0 }, d_working{ 0 };
    std::atomic<bool> d_open{ false }, d_ending{ false };
    std::exception_ptr d_error;
    std::mutex d_mutex;
    std::condition_variable d_wake;
};

} // namespace gr::friqir
