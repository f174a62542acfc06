/* The sizes in which a GPU stores particles. The memory estimate needs them in any build;
 * cuda/tiles.cuh describes the storage. */
#ifndef DP_BACKEND_GPU_STORAGE_H
#define DP_BACKEND_GPU_STORAGE_H

enum { DP_GPU_PAGE_SLOTS = 256, DP_GPU_HOST_BATCH = 1 << 17 /* particles in one copy */ };

/* The widths let every shape's fields and current fit the 64 KiB that any supported GPU offers. */
#define DP_GPU_TILE_WIDTH(dims, axis, real_bytes)                                                  \
    ((dims) == 2 ? ((axis) == 0 ? 32 : (axis) == 1 ? 16 : 1) : (axis) > 0 ? 4 : 64 / (real_bytes))

#define DP_GPU_PAGE_BYTES(real_bytes) (DP_GPU_PAGE_SLOTS * (7 * (real_bytes) + 10) + 128)
#define DP_GPU_MIGRANT_BYTES(real_bytes) (16 + 8 * (real_bytes))

/* A batch of transforms of this size stays in the L2 cache of an A100 or H100. */
enum { DP_GPU_TRANSFORM_BYTES = 24 << 20 };

#endif
