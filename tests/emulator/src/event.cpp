// Events: points in a stream that other streams, or the host, can wait for.
#include <chrono>
#include <map>
#include <memory>

#include "process.h"
#include "stream.h"

using Instant = std::chrono::steady_clock::time_point;

struct CUevent_st {
    bool timed;
    emu::Clock point;                 // empty, and so complete, until recorded
    std::shared_ptr<Instant> instant; // shared with the task, which may outlive the event
};

namespace {

std::map<cudaEvent_t, std::unique_ptr<CUevent_st>> events;

CUevent_st &find_event(cudaEvent_t event) {
    if (events.count(event) == 0)
        emu::fault("use of an event that was destroyed or never created");
    return *event;
}

} // namespace

cudaError_t cudaEventCreateWithFlags(cudaEvent_t *event, unsigned flags) {
    EMU_REQUIRE_DEVICE();
    auto created = std::make_unique<CUevent_st>();
    created->timed = (flags & cudaEventDisableTiming) == 0;
    *event = created.get();
    events[*event] = std::move(created);
    return cudaSuccess;
}

cudaError_t cudaEventCreate(cudaEvent_t *event) {
    return cudaEventCreateWithFlags(event, cudaEventDefault);
}

cudaError_t cudaEventDestroy(cudaEvent_t event) {
    if (events.erase(event) == 0)
        return emu::reject(cudaErrorInvalidResourceHandle, "destroying what is not an event");
    return emu::lasting_error();
}

cudaError_t cudaEventRecord(cudaEvent_t event, cudaStream_t stream) {
    EMU_REQUIRE_DEVICE();
    const auto instant = find_event(event).instant = std::make_shared<Instant>();
    event->point = emu::enqueue(stream, [instant] { *instant = Instant::clock::now(); });
    return cudaSuccess;
}

cudaError_t cudaStreamWaitEvent(cudaStream_t stream, cudaEvent_t event, unsigned /*flags*/) {
    EMU_REQUIRE_DEVICE();
    emu::stream_await(stream, find_event(event).point);
    return cudaSuccess;
}

cudaError_t cudaEventSynchronize(cudaEvent_t event) {
    return emu::host_wait(find_event(event).point);
}

cudaError_t cudaEventQuery(cudaEvent_t event) {
    return emu::host_poll(find_event(event).point);
}

cudaError_t cudaEventElapsedTime(float *ms, cudaEvent_t start, cudaEvent_t end) {
    EMU_REQUIRE_DEVICE();
    for (cudaEvent_t event : {start, end}) {
        if (!find_event(event).timed || !event->instant)
            return emu::reject(cudaErrorInvalidResourceHandle, "an unrecorded or untimed event");
        if (!emu::precedes(event->point, {}))
            return cudaErrorNotReady;
    }
    *ms = std::chrono::duration<float, std::milli>(*end->instant - *start->instant).count();
    return cudaSuccess;
}
