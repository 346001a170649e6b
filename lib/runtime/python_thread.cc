// SPDX-License-Identifier: GPL-3.0-or-later
#include "python_thread.h"

#include <boost/thread/thread.hpp>

#include <algorithm>
#include <condition_variable>
#include <mutex>
#include <pthread.h>
#include <set>
#include <thread>

namespace gr::friqir::runtime {

struct python_thread::state {
    task next;
    bool is_busy = false, is_asked_to_end = false, has_ended = false;
    std::condition_variable changed;
};

namespace {

using guard = std::unique_lock<std::mutex>;

constexpr auto between_looks = std::chrono::milliseconds(50);
constexpr auto patience_at_exit = std::chrono::seconds(5);
constexpr int looks_until_stuck = 20; // counted, as the clock runs on in a suspended process

struct registry {
    std::mutex mutex; //!< also for each thread's state. Nobody asks for the GIL while holding it.
    std::set<python_thread::state*> workers;
    int threads = 0;
    bool is_exiting = false;
    std::condition_variable emptied;
};
// Never deleted, as scheduler threads may outlive the static objects. A forked child has none of
// the threads, and perhaps a locked mutex, so it starts afresh.
registry* all = new registry;
[[maybe_unused]] const int at_fork = pthread_atfork(nullptr, nullptr, [] { all = new registry; });

bool spawn(const guard&, python_thread::task work)
{
    if (all->is_exiting)
        return false;
    std::thread([work = std::move(work)]() mutable {
        const PyGILState_STATE before = PyGILState_Ensure();
        std::exchange(work, nullptr)();
        PyGILState_Release(before);
        const guard lock(all->mutex);
        all->threads--;
        all->emptied.notify_all();
    }).detach();
    all->threads++;
    return true;
}

python_thread::task next_task(python_thread::state& own)
{
    const py::gil_scoped_release released;
    guard lock(all->mutex);
    own.is_busy = bool(own.next);
    own.changed.notify_all();
    own.changed.wait(lock, [&] { return own.next || own.is_asked_to_end || all->is_exiting; });
    return std::exchange(own.next, nullptr);
}

//! Gives up only if this thread has been told to stop, and no other can get the GIL for a second.
template <typename Condition>
bool wait_until(python_thread::state& own, guard& lock, Condition is_done)
{
    own.changed.notify_all();
    const auto unanswered = std::make_shared<std::atomic<int>>(0);
    while (!own.changed.wait_for(lock, between_looks, is_done)) {
        // A block's stop() is called while the interruption is on its way up as an exception.
        if (!boost::this_thread::interruption_requested() && !std::uncaught_exceptions())
            continue;
        const int looks = ++*unanswered;
        if (looks == 1)
            spawn(lock, [unanswered] { *unanswered = 0; });
        if (looks > looks_until_stuck)
            return false;
    }
    return true;
}

} // namespace

python_thread::python_thread(task last) : d_state(std::make_shared<state>())
{
    const guard lock(all->mutex);
    d_state->has_ended = !spawn(lock, [own = d_state, last = std::move(last)]() mutable {
        while (const task work = next_task(*own))
            work();
        std::exchange(last, nullptr)();
        const guard ending(all->mutex);
        all->workers.erase(own.get());
        own->has_ended = true;
        own->changed.notify_all();
    });
    if (!d_state->has_ended)
        all->workers.insert(d_state.get());
}

bool python_thread::run(task work)
{
    guard lock(all->mutex);
    if (all->is_exiting || d_state->is_busy)
        return false;
    d_state->next = std::move(work);
    d_state->is_busy = true;
    return wait_until(*d_state, lock, [&] { return !d_state->is_busy; });
}

void python_thread::finish()
{
    guard lock(all->mutex);
    d_state->is_asked_to_end = true;
    wait_until(*d_state, lock, [&] { return d_state->has_ended; });
}

void when_python_allows(python_thread::task work)
{
    guard lock(all->mutex);
    if (!all->is_exiting && PyGILState_Check()) {
        lock.unlock();
        work();
    } else {
        spawn(lock, std::move(work));
    }
}

void finish_python_threads()
{
    const py::gil_scoped_release released;
    guard lock(all->mutex);
    all->is_exiting = true;
    for (python_thread::state* worker : all->workers)
        worker->changed.notify_all();
    // A last task may take as long as it needs, but a user's code that is blocked is left behind.
    const auto is_busy = std::mem_fn(&python_thread::state::is_busy);
    while (!all->emptied.wait_for(lock, patience_at_exit, [] { return all->threads == 0; }))
        if (all->threads == std::count_if(all->workers.begin(), all->workers.end(), is_busy))
            return;
}

} // namespace gr::friqir::runtime
