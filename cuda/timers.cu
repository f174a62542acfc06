/* The seconds spent in each phase, from events in the stream, and the NVTX ranges. */
#include "device.cuh"

#include <nvtx3/nvToolsExt.h>

#include <cstring>

namespace DP_CUDA {

constexpr size_t MOST_MARKS = 1024;

dp_status Device::mark(dp_phase phase) {
    if (marks_used == MOST_MARKS)
        DP_TRY(wait());
    if (marks_used == marks.size()) {
        marks.reserve(MOST_MARKS);
        cudaEvent_t event = nullptr;
        DP_CUDA_TRY(*this, cudaEventCreate, &event);
        marks.push_back({event, phase});
    }
    marks[marks_used].phase = phase;
    DP_CUDA_TRY(*this, cudaEventRecord, marks[marks_used].event, stream);
    marks_used++;
    return DP_OK;
}

/* After a wait every mark has its time. The last one stays, as the start of the open interval. */
dp_status Device::collect_marks() {
    if (marks_used < 2)
        return DP_OK;
    for (size_t i = 0; i + 1 < marks_used; i++) {
        float milliseconds = 0;
        DP_CUDA_TRY(*this, cudaEventElapsedTime, &milliseconds, marks[i].event, marks[i + 1].event);
        seconds_in[marks[i].phase] += 1e-3 * milliseconds;
    }
    std::swap(marks[0], marks[marks_used - 1]);
    marks_used = 1;
    return DP_OK;
}

dp_status Device::enter_phase(dp_phase phase) {
    if (marks_used > 0 && marks[marks_used - 1].phase == phase)
        return DP_OK;
    const bool in_range = marks_used > 0;
    DP_TRY(mark(phase));
    if (in_range)
        nvtxRangePop();
    nvtxRangePushA(dp_phase_names[phase]);
    return DP_OK;
}

dp_status Device::phase_seconds(double seconds[DP_PHASE_COUNT]) {
    if (marks_used > 0)
        DP_TRY(mark(marks[marks_used - 1].phase));
    DP_TRY(wait());
    memcpy(seconds, seconds_in, sizeof seconds_in);
    return DP_OK;
}

} // namespace DP_CUDA
