// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/pybind11.h>

#include <functional>
#include <memory>

namespace gr::friqir::runtime {

namespace py = pybind11;

/*!
 * A thread that runs Python on behalf of a scheduler thread, which so never waits for the GIL.
 *
 * That wait cannot be interrupted. It would deadlock with a flowgraph's destructor, which holds the
 * GIL while it joins the scheduler's threads, and would abort the process once Python is exiting.
 */
class python_thread
{
public:
    //! Runs with the GIL, and must not throw.
    using task = std::function<void()>;

    //! `last` is the thread's last task, at finish() or when Python exits.
    explicit python_thread(task last);

    /*!
     * Returns once the task has run. Returns false if Python is exiting, or if the flowgraph is
     * being stopped by a thread that keeps the GIL. The task may then still run later.
     */
    bool run(task work);

    //! Ends the thread, and waits for that as run() does.
    void finish();

    struct state;

private:
    std::shared_ptr<state> d_state;
};

//! Runs a task with the GIL: at once if the caller has it, and else soon, unless Python is exiting.
void when_python_allows(python_thread::task work);

//! For `atexit`: lets each thread run its last task, and starts no more.
void finish_python_threads();

} // namespace gr::friqir::runtime
