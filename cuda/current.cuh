/* A tile's current, summed in shared memory and flushed with one global atomic per node.
 *
 * Floating-point atomics on shared memory are compare-and-swap loops, so single precision sums
 * 32-bit integers, whose atomic is one instruction. Their unit is chosen per tile and species, near
 * 2^-29 of the density there, which is finer than a float's. A sum may then overflow where
 * particles crowd: the thread that wraps it sees so from the atomic's result, and carries 2^32
 * units straight to the grid. Nothing is lost, whatever the weights. */
#ifndef DP_CUDA_CURRENT_CUH
#define DP_CUDA_CURRENT_CUH

#include "patch.cuh"
#include "physics/esirkepov.h"

namespace DP_CUDA {

#if DP_DOUBLE
using CurrentSum = double;
#else
using CurrentSum = int;
#endif

/* The weight that one unit of a sum stands for. No particle adds more than 2^30 units, and twice
 * the tile's mean density fits. */
template <int DIMS> DP_DEVICE dp_real current_unit(dp_real heaviest, int particles) {
    constexpr int CELLS = tile_width(DIMS, 0) * tile_width(DIMS, 1) * tile_width(DIMS, 2);
    const dp_real crowd = DP_MATH(fmax)((dp_real)particles * DP_R(2.0 / CELLS), DP_R(1));
    return DP_MATH(fmax)(heaviest * crowd * DP_R(0x1p-30), DP_R(0x1p-120));
}

template <int DIMS, int ORDER> struct TileCurrent {
    using Nodes = PathPatch<DIMS, ORDER>;
    static constexpr int NODES = ORDER + 2;

    CurrentSum *sums; /* [3][Nodes::SIZE] */
    dp_real *const (&grid)[3];
    const dp_layout &layout;
    const dp_box &tile;
    dp_real per_unit; /* current */

    static constexpr DP_ANYWHERE int stride(int axis) {
        return axis == 0 ? 1 : axis == 1 ? Nodes::ROW : Nodes::PLANE;
    }

    /* Returns whether the sum wrapped round. */
    static DP_DEVICE bool add(CurrentSum *sum, dp_real units) {
#if DP_DOUBLE
        if (units != 0)
            atomicAdd(sum, units);
        return false;
#else
        const int term = __float2int_rn(units), old = atomicAdd(sum, term);
        const int total = (int)((unsigned)old + (unsigned)term);
        return ((old ^ total) & (term ^ total)) < 0;
#endif
    }

    /* Adds term(i, j) to component C at `first` + i along axis A + j along axis B, for i < COUNT
     * and j < NODES. The last i and the last j are 0 unless the move crosses to a new node along
     * that axis. Bit i of `negative` is the sign of term(i, any). */
    template <int C, int A, int B, int COUNT, class Term>
    DP_DEVICE void add_plane(int first, const bool crosses[3], unsigned negative, Term term) const {
        CurrentSum *corner = sums + C * Nodes::SIZE + first;
        unsigned wrapped = 0;
        const auto add_rectangle = [&](int i_lo, int i_hi, int j_lo, int j_hi) {
            DP_UNROLL
            for (int j = j_lo; j < j_hi; j++) {
                DP_UNROLL
                for (int i = i_lo; i < i_hi; i++)
                    if (add(corner + i * stride(A) + j * stride(B), term(i, j)))
                        wrapped |= 1U << (j * COUNT + i);
            }
        };
        add_rectangle(0, COUNT - 1, 0, NODES - 1);
        if (crosses[A])
            add_rectangle(COUNT - 1, COUNT, 0, NODES - 1);
        if (crosses[B]) {
            add_rectangle(0, COUNT - 1, NODES - 1, NODES);
            if (crosses[A])
                add_rectangle(COUNT - 1, COUNT, NODES - 1, NODES);
        }
        for (; wrapped != 0; wrapped &= wrapped - 1) {
            const int bit = __ffs((int)wrapped) - 1, i = bit % COUNT, j = bit / COUNT;
            int64_t global = 0;
            if (Nodes::locate(layout, tile, first + i * stride(A) + j * stride(B), &global))
                atomicAdd(grid[C] + global,
                          per_unit * ((negative >> i & 1) ? DP_R(-0x1p32) : DP_R(0x1p32)));
        }
    }

    /* The current along an axis that the grid has; `speed` is weight * dx / dt in units. */
    template <int A>
    DP_DEVICE void add_flux(int first, const dp_path path[3], const bool crosses[3],
                            dp_real speed) const {
        constexpr int B = A == 0 ? 1 : 0, C = A == 2 ? 1 : 2;
        dp_real flux[NODES - 1];
        unsigned negative = 0;
        DP_UNROLL
        for (int i = 0; i < NODES - 1; i++) {
            flux[i] = speed * path[A].flux[i];
            negative |= (unsigned)(flux[i] < 0) << i;
        }
        DP_UNROLL
        for (int k = 0; k < (DIMS == 3 ? NODES : 1); k++) {
            if (k == NODES - 1 && !crosses[C])
                break;
            add_plane<A, A, B, NODES - 1>(
                first + k * stride(C), crosses, negative, [&](int i, int j) {
                    return flux[i] * (DIMS == 3 ? dp_path_overlap(&path[B], j, &path[C], k)
                                                : path[B].mean[j]);
                });
        }
    }

    /* Deposits a move from `from` to `to`, both counted from `cell`, of a weight in units. */
    DP_DEVICE void add_move(const int cell[3], const dp_real from[3], const dp_real to[3],
                            dp_real weight, const dp_real dx_over_dt[3], dp_real v3) const {
        dp_path path[3] = {};
        bool crosses[3] = {};
        int first = Nodes::index(cell);
        DP_UNROLL
        for (int axis = 0; axis < DIMS; axis++) {
            first += dp_path_make(ORDER, from[axis], to[axis], &path[axis]) * stride(axis);
            crosses[axis] = path[axis].mean[NODES - 1] != 0;
        }
        add_flux<0>(first, path, crosses, weight * dx_over_dt[0]);
        add_flux<1>(first, path, crosses, weight * dx_over_dt[1]);
        if constexpr (DIMS == 3) {
            add_flux<2>(first, path, crosses, weight * dx_over_dt[2]);
        } else {
            const dp_real along = weight * v3;
            add_plane<2, 0, 1, NODES>(first, crosses, along < 0 ? ~0U : 0U, [&](int i, int j) {
                return along * dp_path_overlap(&path[0], i, &path[1], j);
            });
        }
    }

    /* The whole block, after a barrier. */
    DP_DEVICE void flush() const {
        Nodes::for_each(layout, tile, [&](int at, int64_t global) {
            DP_UNROLL
            for (int c = 0; c < 3; c++) {
                const CurrentSum sum = sums[c * Nodes::SIZE + at];
                if (sum != 0)
                    atomicAdd(grid[c] + global, per_unit * (dp_real)sum);
            }
        });
    }
};

} // namespace DP_CUDA
#endif
