#include "driftpic.h"

const char *dp_version(void) {
    return DP_VERSION;
}
