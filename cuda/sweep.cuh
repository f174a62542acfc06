/* Spreads the cells of a box of any shape over blocks, with neighbouring lanes on neighbouring
 * cells. Only a block's first cell needs 64-bit division. */
#ifndef DP_CUDA_SWEEP_CUH
#define DP_CUDA_SWEEP_CUH

#include "device.cuh"

namespace DP_CUDA {

constexpr int SWEEP_THREADS = 128, SWEEP_CELLS = 8 * SWEEP_THREADS; /* per block */

inline Launch sweep_launch(const char *name, int64_t cells) {
    return {name, blocks_for(cells, SWEEP_CELLS), dim3(SWEEP_THREADS)};
}

/* Calls visit(i, j, k), counted from 0, for this thread's cells of the given block. */
template <class Visit>
DP_DEVICE void sweep(int width0, int width1, int width2, int64_t block, Visit visit) {
    const int64_t first = block * SWEEP_CELLS, row = first / width0, plane = row / width1;
    const int64_t left = (int64_t)width0 * width1 * width2 - first;
    const unsigned count = left < SWEEP_CELLS ? (unsigned)left : SWEEP_CELLS;
    const unsigned i0 = (unsigned)(first - row * width0), j0 = (unsigned)(row - plane * width1);
    for (unsigned n = threadIdx.x; n < count; n += SWEEP_THREADS) {
        const unsigned i = i0 + n, j = j0 + i / (unsigned)width0;
        visit((int)(i % (unsigned)width0), (int)(j % (unsigned)width1),
              (int)plane + (int)(j / (unsigned)width1));
    }
}

/* Calls visit(index in the layout) for this thread's cells of the given block. */
template <class Visit>
DP_DEVICE void sweep_box(const dp_layout &layout, const dp_box &box, int64_t block, Visit visit) {
    sweep(dp_box_width(box, 0), dp_box_width(box, 1), dp_box_width(box, 2), block,
          [&](int i, int j, int k) {
              visit(dp_layout_index(&layout, box.lo[0] + i, box.lo[1] + j, box.lo[2] + k));
          });
}

} // namespace DP_CUDA
#endif
