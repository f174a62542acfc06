// NVTX ranges, which split the emulator's counters by phase.
#pragma once

extern "C" {
int nvtxRangePushA(const char *name);
int nvtxRangePop(void);
}
