// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <atomic>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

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
    ~thread_pool();

    //! Calls `work(task, worker)` for each task. One job runs at a time.
    template <typename Work>
    void run(size_t tasks, const Work& work)
    {
        const auto call = [](const void* context, size_t task, size_t worker) {
            (*static_cast<const Work*>(context))(task, worker);
        };
        run_job(tasks, call, &work);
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
    using function = void (*)(const void* context, size_t task, size_t worker);

    struct alignas(64) share {
        std::atomic<size_t> next{ 0 };
        size_t end = 0;
    };

    void run_job(size_t tasks, function call, const void* context);
    void take_tasks(size_t worker);
    void help(size_t worker);
    void await_job_after(size_t seen);

    std::vector<share> d_shares;
    std::vector<std::thread> d_helpers;
    function d_call = nullptr;
    const void* d_context = nullptr;
    std::atomic<size_t> d_jobs{ 0 }, d_working{ 0 };
    std::atomic<bool> d_open{ false }, d_ending{ false };
    std::exception_ptr d_error;
    std::mutex d_mutex;
    std::condition_variable d_wake;
};

} // namespace gr::friqir
