// Streams defer their work until something waits for it. Then only what the wait depends on runs,
// and where there is a choice the work issued last runs first, so a missing dependency shows.
#pragma once

#include <cuda_runtime.h>

#include <functional>
#include <vector>

namespace emu {

// A point in the device's work: for each stream, the serial number of the last task included.
using Clock = std::vector<uint64_t>;

// Queues a task, and returns the point that it completes. A task that needs another process has
// `ready`, which is polled until it returns true.
Clock enqueue(cudaStream_t stream, std::function<void()> run, std::function<bool()> ready = {});

// The point after which the stream's next task will run.
Clock stream_position(cudaStream_t stream);

// Makes the stream's later tasks wait for a point.
void stream_await(cudaStream_t stream, const Clock &point);

// Whether `point` is complete, or certain to be complete by `later`.
bool precedes(const Clock &point, const Clock &later);

// Work behind a broken exchange would never start, and must not run on data that never came.
// The first call drops all tasks, present and future; the second lets future ones run again.
void start_dropping_tasks();
void stop_dropping_tasks();

// Runs everything up to a point.
void run_until(const Clock &point);

// The same for a wait that the program asked for, which is counted.
cudaError_t host_wait(const Clock &point);

// cudaErrorNotReady if work was outstanding, in which case some progress is made.
cudaError_t host_poll(const Clock &point);

} // namespace emu
