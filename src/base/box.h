/* Boxes of cells and the memory layout of a field array. Indices are always global. */
#ifndef DP_BASE_BOX_H
#define DP_BASE_BOX_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __CUDACC__
#define DP_INLINE static __host__ __device__ __forceinline__
#else
#define DP_INLINE static inline __attribute__((always_inline, unused))
#endif

/* Cells lo <= i < hi. In 2D the third axis is [0, 1). */
typedef struct {
    int lo[3], hi[3];
} dp_box;

/* Every field array of a rank has this one layout; x1 is contiguous. */
typedef struct {
    dp_box owned;  /* the cells this rank advances */
    dp_box stored; /* with guards; a row's first owned cell is at a multiple of 16 elements */
    int64_t stride[3];
    int64_t size; /* elements to allocate: `stored` plus slack for vector loads */
} dp_layout;

DP_INLINE int dp_min(int a, int b) {
    return a < b ? a : b;
}

DP_INLINE int dp_max(int a, int b) {
    return a > b ? a : b;
}

DP_INLINE int dp_ceil_div(int a, int b) {
    return (a + b - 1) / b;
}

DP_INLINE int dp_box_width(dp_box box, int axis) {
    return dp_max(box.hi[axis] - box.lo[axis], 0);
}

DP_INLINE int64_t dp_box_cells(dp_box box) {
    return (int64_t)dp_box_width(box, 0) * dp_box_width(box, 1) * dp_box_width(box, 2);
}

DP_INLINE bool dp_box_holds(dp_box box, const int cell[3]) {
    return cell[0] >= box.lo[0] && cell[0] < box.hi[0] && cell[1] >= box.lo[1] &&
           cell[1] < box.hi[1] && cell[2] >= box.lo[2] && cell[2] < box.hi[2];
}

DP_INLINE dp_box dp_box_intersect(dp_box a, dp_box b) {
    for (int axis = 0; axis < 3; axis++) {
        a.lo[axis] = dp_max(a.lo[axis], b.lo[axis]);
        a.hi[axis] = dp_max(dp_min(a.hi[axis], b.hi[axis]), a.lo[axis]);
    }
    return a;
}

/* `box` with its range along one axis replaced. */
DP_INLINE dp_box dp_box_slab(dp_box box, int axis, int lo, int hi) {
    box.lo[axis] = lo;
    box.hi[axis] = hi;
    return box;
}

DP_INLINE int64_t dp_layout_index(const dp_layout *layout, int i, int j, int k) {
    return (i - layout->stored.lo[0]) + (j - layout->stored.lo[1]) * layout->stride[1] +
           (k - layout->stored.lo[2]) * layout->stride[2];
}

#endif
