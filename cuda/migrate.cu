/* Moves the particles that have left their tile, and no others but those that fill their holes.
 *
 *     announce   the push has counted each tile's exits: tell the tiles and peers they lead to
 *     allot      give each bin that changes a part of the migrants' buffer
 *     (the host reads the ledger and makes room: the one wait of a step)
 *     extract    copy the leavers to their destination's part
 *     settle     fill the holes
 *
 * What peers send arrives meanwhile, and is then allotted, sorted and settled in turn. */
#include "backend.cuh"
#include "physics/route.h"

namespace DP_CUDA {
namespace {

constexpr int TALLY_THREADS = 128;
constexpr int NOWHERE = -1;

Launch tally_launch(const char *name, int64_t items) {
    return {name, blocks_for(items, TALLY_THREADS), TALLY_THREADS};
}

DP_DEVICE int64_t tally_index() {
    return (int64_t)blockIdx.x * TALLY_THREADS + threadIdx.x;
}

DP_DEVICE int rank_among(unsigned lanes) {
    return __popc(lanes & ((1U << threadIdx.x % WARP) - 1));
}

/* Readdresses a particle that has its old bin and a cell counted from `tile`. Returns the entry of
 * store.bins that takes it, or NOWHERE. */
DP_DEVICE int route_migrant(const StoreView &store, const dp_box &tile, Migrant *particle) {
    const Routing &routing = *store.routing;
    int cell[3];
    cell_locate(particle->cell, tile, cell);
    const int peer = dp_particle_route(&routing.routes, cell, particle->offset, particle->u);
    if (peer == DP_REMOVED)
        return NOWHERE;
    DP_UNROLL
    for (int axis = 0; axis < 3; axis++)
        particle->offset[axis] = below_one(particle->offset[axis]);
    static_assert(DP_STAYS == -1);
    routing.tilings[1 + peer].place(particle->bin / routing.tilings[0].count, cell, particle);
    return peer == DP_STAYS ? particle->bin : store.bin_count + peer;
}

DP_DEVICE dp_box tile_of_bin(const StoreView &store, int bin) {
    const Tiling &tiling = store.routing->tilings[0];
    return tiling.box_of(bin % tiling.count);
}

/* Where an exit leads, by sending a dummy through it. */
DP_DEVICE int route_exit(const StoreView &store, int bin, int way) {
    const dp_box tile = tile_of_bin(store, bin);
    int cell[3] = {way % 4 - 2, way / 4 % 3 - 1, way / 12 - 1};
    DP_UNROLL
    for (int axis = 0; axis < 3; axis++)
        cell[axis] = cell[axis] > 0 ? dp_box_width(tile, axis) : cell[axis];
    Migrant dummy = {};
    dummy.bin = bin;
    dummy.cell = cell_encode(cell);
    return route_migrant(store, tile, &dummy);
}

__global__ void __launch_bounds__(TALLY_THREADS) announce_kernel(const StoreView store) {
    const int64_t index = tally_index();
    const int count = index < (int64_t)store.bin_count * EXITS ? store.exits[index] : 0;
    if (count == 0)
        return;
    const int bin = (int)index / EXITS, to = route_exit(store, bin, (int)index % EXITS);
    atomicAdd(&store.bins[bin].leaving, count);
    if (to >= store.bin_count) {
        Shipment *shipment = &store.ledger->tally.outgoing[to - store.bin_count];
        atomicAdd(&shipment->particles, (Counter)count);
        atomicAdd(&shipment->groups, Counter{1});
    } else if (to != NOWHERE) {
        atomicAdd(&store.bins[to].arriving, count);
    }
}

__global__ void __launch_bounds__(TALLY_THREADS) allot_kernel(const StoreView store, int peers) {
    const int index = (int)tally_index(), peer = index - store.bin_count;
    if (peer >= peers)
        return;
    Ledger::Tally *tally = &store.ledger->tally;
    Bin *bin = store.bins + index;
    if (peer >= 0) {
        bin->cursor = atomicAdd(&tally->migrants, tally->outgoing[peer].particles);
        tally->outgoing_at[peer] = bin->cursor;
        return;
    }
    const int leaving = bin->leaving, arriving = bin->arriving;
    if (leaving == 0 && arriving == 0)
        return;
    const Counter first = atomicAdd(&tally->migrants, (Counter)dp_max(leaving, arriving));
    store.changes[atomicAdd(&tally->changes, Counter{1})] = {(int64_t)first, index, leaving,
                                                             arriving};
    const int pages = pages_for(bin->count - leaving + arriving) - pages_for(bin->count);
    if (pages != 0)
        atomicAdd(pages > 0 ? &tally->pages_taken : &tally->pages_freed, (Counter)abs(pages));
    bin->cursor = first;
    bin->leaving = bin->arriving = 0;
}

struct ExtractShared {
    int64_t cursor[EXITS]; /* in the migrants' buffer, or NOWHERE */
    uint8_t slots[PAGE_SLOTS];
};

DP_DEVICE void claim_exits(const StoreView &store, const BinChange &change, int64_t *cursor) {
    for (int way = (int)threadIdx.x; way < EXITS; way += WARP) {
        int *count = &store.exits[change.bin * EXITS + way];
        if (way == NO_EXIT) {
            cursor[way] = change.first + change.arriving;
        } else if (*count > 0) {
            const int to = route_exit(store, change.bin, way);
            cursor[way] = to == NOWHERE
                              ? NOWHERE
                              : (int64_t)atomicAdd(&store.bins[to].cursor, (Counter)*count);
            *count = 0;
        }
    }
}

/* The whole warp takes up to one listed slot per lane; those of one exit keep their order. */
DP_DEVICE void extract_slots(const StoreView &store, int bin, const dp_box &tile, const Page *page,
                             int slot, int64_t *cursor) {
    Migrant particle = {};
    int way = EXITS;
    if (slot >= 0) {
        int cell[3];
        particle = page_load(page, slot, bin);
        cell_decode(particle.cell, cell);
        way = exit_of(cell, tile);
    }
    const unsigned alike = __match_any_sync(ALL_LANES, way);
    const int64_t first = slot >= 0 ? cursor[way] : NOWHERE;
    __syncwarp();
    if (first != NOWHERE) {
        if (rank_among(alike) == 0)
            cursor[way] = first + __popc(alike);
        (void)route_migrant(store, tile, &particle);
        store.migrants[first + rank_among(alike)] = particle;
    }
    __syncwarp();
}

/* Takes out a bin's leavers and whatever stands beyond its new end, and frees the pages there. */
template <size_t SHARED_BYTES>
__global__ void __launch_bounds__(WARP) extract_kernel(const StoreView store) {
    const BinChange change = store.changes[blockIdx.x];
    if (change.leaving == 0)
        return;
    ExtractShared *shared = shared_memory<ExtractShared, SHARED_BYTES>();
    claim_exits(store, change, shared->cursor);
    const int lane = (int)threadIdx.x;
    const int before = store.bins[change.bin].count;
    const int after = before - change.leaving + change.arriving;
    const dp_box tile = tile_of_bin(store, change.bin);
    Page *next = store.bins[change.bin].head;
    for (int base = 0; base < before; base += PAGE_SLOTS) {
        Page *page = in_global_memory(next);
        next = page->next;
        const int count = list_slots(page, shared->slots, [&](int slot, bool leaving) {
            return base + slot < before && (leaving || base + slot >= after);
        });
        for (int done = 0; done < count; done += WARP)
            extract_slots(store, change.bin, tile, page,
                          done + lane < count ? shared->slots[done + lane] : -1, shared->cursor);
        if (base >= after && lane == 0)
            store.free_pages[atomicAdd(&store.ledger->free_pages, Counter{1})] = page;
    }
}

/* Counts what peers have sent by bin or, once allotted, sorts it into the migrants' buffer.
 * It comes in runs of one bin, so a warp needs few atomics. */
__global__ void __launch_bounds__(TALLY_THREADS)
    receive_kernel(const StoreView store, const Migrant *received, int64_t count, bool allotted) {
    const int64_t index = tally_index();
    const int bin = index < count ? received[index].bin : NOWHERE;
    const unsigned alike = __match_any_sync(ALL_LANES, bin);
    const bool leads = bin != NOWHERE && rank_among(alike) == 0;
    if (!allotted) {
        if (leads)
            atomicAdd(&store.bins[bin].arriving, __popc(alike));
        return;
    }
    Counter first = leads ? atomicAdd(&store.bins[bin].cursor, (Counter)__popc(alike)) : 0;
    first = __shfl_sync(ALL_LANES, first, __ffs((int)alike) - 1);
    if (bin != NOWHERE)
        store.migrants[first + rank_among(alike)] = received[index];
}

dp_status tally_clear(Backend &self) {
    Ledger::Tally *tally = &self.store.ledger.data->tally;
    DP_CUDA_TRY(self.device, cudaMemsetAsync, tally, 0, sizeof *tally, self.device.stream);
    return DP_OK;
}

dp_status bins_allot(Backend &self, int peers) {
    return self.device.launch(tally_launch("allot_kernel", self.store.bin_count + peers),
                              allot_kernel, self.store.view(), peers);
}

/* NCCL needs the size of a message on the host, so the sizes travel first. */
dp_status peers_trade_counts(Backend &self, int peers) {
    Ledger::Tally *tally = &self.store.ledger.data->tally;
    std::vector<Transfer> transfers;
    for (int peer = 0; peer < peers; peer++)
        transfers.push_back({self.config.domain->peers[peer], &tally->outgoing[peer],
                             sizeof(Shipment), &tally->incoming[peer], sizeof(Shipment)});
    DP_TRY(self.device.fork());
    DP_TRY(self.device.transfer(transfers));
    return self.device.join();
}

dp_status peers_trade_particles(Backend &self, int peers, const Ledger::Tally &tally,
                                Migrant *received) {
    std::vector<Transfer> transfers;
    for (int peer = 0; peer < peers; peer++) {
        transfers.push_back({self.config.domain->peers[peer],
                             self.store.migrants.data + tally.outgoing_at[peer],
                             tally.outgoing[peer].particles * sizeof(Migrant), received,
                             tally.incoming[peer].particles * sizeof(Migrant)});
        received += tally.incoming[peer].particles;
        self.bytes_sent += (int64_t)transfers.back().send_bytes;
    }
    DP_TRY(self.device.fork());
    return self.device.transfer(transfers);
}

/* Works from upper bounds on the bins and pages, which saves a second wait. */
dp_status peers_settle(Backend &self, const Migrant *received, Shipment incoming) {
    ParticleStore &store = self.store;
    const int64_t count = (int64_t)incoming.particles;
    const int64_t bins =
        incoming.groups < (Counter)store.rim_bins ? (int64_t)incoming.groups : store.rim_bins;
    if (count == 0)
        return DP_OK;
    const Launch shape = tally_launch("receive_kernel", count);
    DP_TRY(tally_clear(self));
    DP_TRY(store.changes.zero(self.device, (size_t)bins, "the particle tiles"));
    DP_TRY(self.device.launch(shape, receive_kernel, store.view(), received, count, false));
    DP_TRY(bins_allot(self, 0));
    DP_TRY(self.device.launch(shape, receive_kernel, store.view(), received, count, true));
    DP_TRY(store.claim_pages(self.device, bins + count / PAGE_SLOTS));
    return store.settle(self.device, bins);
}

dp_status ledger_read(Backend &self, int peers, Ledger *ledger) {
    ParticleStore &store = self.store;
    DP_TRY(tally_clear(self));
    DP_TRY(self.device.launch(tally_launch("announce_kernel", (int64_t)store.bin_count * EXITS),
                              announce_kernel, store.view()));
    DP_TRY(bins_allot(self, peers));
    if (peers > 0)
        DP_TRY(peers_trade_counts(self, peers));
    const Ledger *copy = nullptr;
    DP_TRY(self.device.download(store.ledger.data, 1, &copy));
    *ledger = *copy;
    return DP_OK;
}

} // namespace

dp_status particles_greet_peers(Backend &self) {
    DP_TRY(peers_trade_counts(self, self.config.domain->peer_count));
    return self.device.wait();
}

dp_status particles_migrate(Backend &self, bool *finite) {
    ParticleStore &store = self.store;
    const int peers = self.config.species_count > 0 ? self.config.domain->peer_count : 0;
    Ledger ledger;
    DP_TRY(ledger_read(self, peers, &ledger));
    const Ledger::Tally &tally = ledger.tally;
    *finite = ledger.not_finite == 0;
    store.surely_free = (int64_t)ledger.free_pages;

    Shipment incoming = {};
    for (int peer = 0; peer < peers; peer++) {
        incoming.particles += tally.incoming[peer].particles;
        incoming.groups += tally.incoming[peer].groups;
    }
    /* The buffer's front serves the local migrants and then the received ones, once sorted. */
    const Counter front = tally.migrants > incoming.particles ? tally.migrants : incoming.particles;
    DP_TRY(store.migrants.reserve(self.device, front + incoming.particles, "migrating particles"));
    Migrant *received = store.migrants.data + front;
    /* Before NCCL has work: freeing memory would wait for it, blind to its errors. The pages that
     * `extract` frees are back in the pool before `settle` takes any. */
    DP_TRY(store.claim_pages(self.device, (int64_t)tally.pages_taken - (int64_t)tally.pages_freed));

    DP_TRY(
        self.device.launch({"extract_kernel", (int64_t)tally.changes, WARP, sizeof(ExtractShared)},
                           extract_kernel<sizeof(ExtractShared)>, store.view()));
    if (peers > 0)
        DP_TRY(peers_trade_particles(self, peers, tally, received));
    DP_TRY(store.settle(self.device, (int64_t)tally.changes));
    if (peers == 0)
        return DP_OK;
    DP_TRY(self.device.join());
    return peers_settle(self, received, incoming);
}

} // namespace DP_CUDA
