/* Moves of boxes: within the device, to and from the host, and the halo exchanges. */
#include <cstring>

#include "backend.cuh"
#include "sweep.cuh"

namespace DP_CUDA {
namespace {

constexpr int PACKED = DP_ARRAY_COUNT;        /* stands for a buffer in box order */
constexpr int64_t HOST_PIECE_CELLS = 1 << 21; /* bounds the staging of a read or write */

/* Made afresh for each launch, since arrays trade their memory. */
struct ArrayTable {
    dp_real *at[DP_ARRAY_COUNT + 1];
};

template <bool ATOMIC>
DP_DEVICE void move_block(const Move &move, dp_real *target, const dp_real *source, int64_t block) {
    sweep(move.width[0], move.width[1], move.width[2], block, [&](int i, int j, int k) {
        dp_real value = move.constant;
        if (move.scale != 0)
            value += move.scale * source[move.source_at + i * move.source_stride[0] +
                                         j * move.source_stride[1] + k * move.source_stride[2]];
        dp_real *cell =
            target + move.target_at + i + j * move.target_stride[1] + k * move.target_stride[2];
        if (!move.add)
            *cell = value;
        else if (!ATOMIC)
            *cell += value;
        else if (value != 0)
            atomicAdd(cell, value);
    });
}

__global__ void __launch_bounds__(SWEEP_THREADS)
    move_kernel(const Move move, dp_real *target, const dp_real *source) {
    move_block<false>(move, target, source, blockIdx.x);
}

/* A whole list in one launch. Its moves may add to the same cell. */
__global__ void __launch_bounds__(SWEEP_THREADS)
    move_list_kernel(const Move *moves, int count, const ArrayTable arrays) {
    int lo = 0, hi = count;
    while (hi - lo > 1) {
        const int middle = (lo + hi) / 2;
        if (moves[middle].first_block <= blockIdx.x)
            lo = middle;
        else
            hi = middle;
    }
    const Move move = moves[lo];
    move_block<true>(move, arrays.at[move.target], arrays.at[move.source],
                     blockIdx.x - move.first_block);
}

enum class Route { LOCAL, PACK, UNPACK };

Move move_translate(const dp_layout &layout, const dp_move &from, Route route) {
    Move move = {};
    move.target = from.target;
    move.source = from.scale != 0 ? from.source : from.target;
    move.add = from.add;
    move.scale = (dp_real)from.scale;
    move.constant = (dp_real)from.constant;
    move.target_at = dp_layout_index(&layout, from.box.lo[0], from.box.lo[1], from.box.lo[2]);
    move.source_at = dp_layout_index(&layout, from.start[0], from.start[1], from.start[2]);
    int64_t packed_stride = 1;
    for (int axis = 0; axis < 3; axis++) {
        const int64_t stride = axis == 0 ? 1 : layout.stride[axis];
        move.width[axis] = dp_box_width(from.box, axis);
        move.target_stride[axis] = route == Route::PACK ? packed_stride : stride;
        move.source_stride[axis] =
            route == Route::UNPACK ? packed_stride : from.step[axis] * stride;
        packed_stride *= move.width[axis];
    }
    if (route == Route::PACK) {
        move.target = PACKED;
        move.target_at = from.buffer_at;
        move.add = false;
    } else if (route == Route::UNPACK) {
        move.source = PACKED;
        move.source_at = from.buffer_at;
        move.scale = 1;
        move.constant = 0;
    }
    return move;
}

ArrayTable array_table(const Backend &self, dp_real *packed) {
    ArrayTable table = {};
    for (int array = 0; array < DP_ARRAY_COUNT; array++)
        table.at[array] = self.arrays[array].data;
    table.at[PACKED] = packed;
    return table;
}

dp_status move_run(Backend &self, const dp_move &from, Route route) {
    const Move move = move_translate(self.layout, from, route);
    const ArrayTable table = array_table(self, self.packed.data);
    return self.device.launch(sweep_launch("move_kernel", dp_box_cells(from.box)), move_kernel,
                              move, table.at[move.target], table.at[move.source]);
}

dp_status move_list_create(Backend &self, const dp_move_list &from, Route route, MoveList *list) {
    std::vector<Move> moves;
    for (int i = 0; i < from.count; i++) {
        const int64_t cells = dp_box_cells(from.moves[i].box);
        if (cells == 0)
            continue;
        moves.push_back(move_translate(self.layout, from.moves[i], route));
        moves.back().first_block = list->blocks;
        list->blocks += blocks_for(cells, SWEEP_CELLS);
    }
    list->count = (int)moves.size();
    return list->moves.assign(self.device, moves.data(), moves.size(), "the halo plans");
}

/* Lists that pack or unpack a buffer run on the network stream. */
dp_status move_list_run(Backend &self, const MoveList &list, dp_real *packed) {
    const Launch shape = {"move_list_kernel", list.blocks, dim3(SWEEP_THREADS), 0,
                          packed != nullptr};
    return self.device.launch(shape, move_list_kernel, list.moves.data, list.count,
                              array_table(self, packed));
}

/* Calls visit(piece, its first value) for pieces of bounded size that follow in box order. */
template <class Visit> dp_status for_each_piece(dp_box box, Visit visit) {
    if (dp_box_cells(box) == 0)
        return DP_OK;
    int step[3];
    int64_t room = HOST_PIECE_CELLS, done = 0;
    for (int axis = 0; axis < 3; axis++) {
        step[axis] = dp_max((int)room, 1);
        room /= dp_box_width(box, axis);
    }
    for (int k = box.lo[2]; k < box.hi[2]; k += step[2])
        for (int j = box.lo[1]; j < box.hi[1]; j += step[1])
            for (int i = box.lo[0]; i < box.hi[0]; i += step[0]) {
                const dp_box piece =
                    dp_box_intersect(box, {{i, j, k}, {i + step[0], j + step[1], k + step[2]}});
                DP_TRY(visit(piece, done));
                done += dp_box_cells(piece);
            }
    return DP_OK;
}

} // namespace

dp_status array_read(Backend &self, int array, dp_box box, double *values) {
    return for_each_piece(box, [&](dp_box piece, int64_t first) {
        const size_t count = (size_t)dp_box_cells(piece);
        DP_TRY(self.packed.reserve(self.device, count, "reading a field"));
        DP_TRY(move_run(self, dp_move_scaled(array, array, piece, 1, false), Route::PACK));
        const dp_real *copy = nullptr;
        DP_TRY(self.device.download(self.packed.data, count, &copy));
        for (size_t i = 0; i < count; i++)
            values[(size_t)first + i] = copy[i];
        return DP_OK;
    });
}

dp_status array_write(Backend &self, int array, dp_box box, const double *values, bool add) {
    return for_each_piece(box, [&](dp_box piece, int64_t first) {
        DP_TRY(self.packed.assign_scaled(self.device, values + first, (size_t)dp_box_cells(piece),
                                         1, "writing a field"));
        return move_run(self, dp_move_scaled(array, array, piece, 1, add), Route::UNPACK);
    });
}

dp_status array_move(Backend &self, const dp_move *move) {
    const bool clears_all = move->scale == 0 && move->constant == 0 && !move->add &&
                            memcmp(&move->box, &self.layout.stored, sizeof move->box) == 0;
    if (clears_all)
        return self.arrays[move->target].zero(self.device, (size_t)self.layout.size, "the fields");
    return move_run(self, *move, Route::LOCAL);
}

dp_status exchange_create(Backend &self, const dp_plan *plan, dp_exchange **handle) {
    Exchange &exchange = self.exchanges.emplace_back();
    exchange.plan = plan;
    *handle = reinterpret_cast<dp_exchange *>(&exchange);
    DP_TRY(move_list_create(self, plan->sends, Route::PACK, &exchange.sends));
    DP_TRY(move_list_create(self, plan->local, Route::LOCAL, &exchange.local));
    DP_TRY(move_list_create(self, plan->receives, Route::UNPACK, &exchange.receives));
    DP_TRY(self.halo_out.reserve(self.device, (size_t)plan->send_count, "the halos"));
    return self.halo_in.reserve(self.device, (size_t)plan->receive_count, "the halos");
}

dp_status exchange_begin(Backend &self, dp_exchange *handle) {
    const Exchange &exchange = *reinterpret_cast<Exchange *>(handle);
    const dp_plan &plan = *exchange.plan;
    if (plan.message_count > 0) {
        std::vector<Transfer> transfers;
        for (int i = 0; i < plan.message_count; i++) {
            const dp_message &message = plan.messages[i];
            transfers.push_back({message.peer, self.halo_out.data + message.send_at,
                                 (size_t)message.send_count * sizeof(dp_real),
                                 self.halo_in.data + message.receive_at,
                                 (size_t)message.receive_count * sizeof(dp_real)});
            self.bytes_sent += (int64_t)transfers.back().send_bytes;
        }
        DP_TRY(self.device.fork());
        DP_TRY(move_list_run(self, exchange.sends, self.halo_out.data));
        DP_TRY(self.device.transfer(transfers));
        DP_TRY(move_list_run(self, exchange.receives, self.halo_in.data));
    }
    return move_list_run(self, exchange.local, nullptr);
}

dp_status exchange_end(Backend &self, dp_exchange *handle) {
    const Exchange &exchange = *reinterpret_cast<Exchange *>(handle);
    return exchange.plan->message_count > 0 ? self.device.join() : DP_OK;
}

} // namespace DP_CUDA
