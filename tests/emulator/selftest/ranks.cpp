// NCCL across processes. The argument names the scenario: correct, ungrouped or mismatched.
#include <mpi.h>
#include <nccl.h>
#include <unistd.h>

#include <string>

#include "device.h"

// Large enough for MPI to need both sides' attention.
constexpr unsigned halo_blocks = 256, halo_count = halo_blocks * 256;

struct Ring {
    int rank = 0, size = 0;
    ncclComm_t comm = nullptr;
    cudaStream_t stream = create_stream();
    float *halos = allocate<float>(size_t{4} * halo_count); // to left, right; from right, left

    ncclResult_t connect(MPI_Comm ranks, bool share_device = false) {
        MPI_Comm_rank(ranks, &rank);
        MPI_Comm_size(ranks, &size);
        ncclUniqueId id = {};
        if (rank == 0)
            OK(ncclGetUniqueId(&id));
        MPI_Bcast(&id, sizeof id, MPI_BYTE, 0, ranks);
        OK(cudaSetDevice(share_device ? 0 : rank));
        return ncclCommInitRank(&comm, size, id, rank);
    }
    int neighbour(int side) const {
        return (rank + size + (side == 0 ? -1 : 1)) % size;
    }
    float *halo(int index) const {
        return halos + static_cast<size_t>(index) * halo_count;
    }
    void post(bool grouped = true, size_t received_count = halo_count) const {
        for (const int side : {0, 1})
            OK(launch({halo_blocks, 256, 0, stream}, fill, halo(side), float(10 * rank + side)));
        if (grouped)
            OK(ncclGroupStart());
        for (const int side : {1, 0})
            OK(ncclSend(halo(side), halo_count, ncclFloat, neighbour(side), comm, stream));
        for (const int side : {1, 0})
            OK(ncclRecv(halo(2 + side), received_count, ncclFloat, neighbour(1 - side), comm,
                        stream));
        if (grouped)
            OK(ncclGroupEnd());
    }
    void check() const {
        OK(cudaStreamSynchronize(stream));
        for (const int side : {0, 1})
            REQUIRE(download(halo(2 + side), halo_count) ==
                    std::vector<float>(halo_count, float(10 * neighbour(1 - side) + side)));
    }
};

// Rank 0 needs its halos while the others, whose streams nobody waited for, block in MPI.
static void exchange_around_a_host_collective(const Ring &ring) {
    ring.post();
    ring.post();
    if (ring.rank == 0)
        ring.check();
    MPI_Barrier(MPI_COMM_WORLD);
    ring.check();
}

// A late rank leaves the others waiting for long enough to look for a deadlock.
static void wait_for_a_late_rank(const Ring &ring) {
    if (ring.rank == 1)
        usleep(500000);
    ring.post();
    ring.post();
    while (cudaStreamQuery(ring.stream) == cudaErrorNotReady) {
    }
    ring.check();
}

static void reduce(const Ring &ring) {
    double *values = upload<double>({ring.rank + 1.0, -ring.rank - 1.0});
    OK(ncclAllReduce(values, values, 1, ncclDouble, ncclSum, ring.comm, nullptr));
    OK(ncclAllReduce(values + 1, values + 1, 1, ncclDouble, ncclMin, ring.comm, nullptr));
    const double size = ring.size;
    REQUIRE(download(values, 2) == std::vector<double>({size * (size + 1) / 2, -size}));
}

static void survive_an_abort(const Ring &ring) {
    if (ring.rank != 0) {
        ring.post();
        void (*use_halos)() = [] { REQUIRE(!"a kernel ran on halos that never came"); };
        OK(launch({1, 1, 0, ring.stream}, use_halos));
        OK(cudaStreamSynchronize(ring.stream));
        ncclResult_t error = ncclSuccess;
        OK(ncclCommGetAsyncError(ring.comm, &error));
        REQUIRE(error == ncclRemoteError);
    }
    OK(ncclCommAbort(ring.comm));
    REQUIRE(download(upload<int>({7}), 1)[0] == 7);
}

// Of three ranks, this makes a ring of two and a ring of one.
static void exchange_in_smaller_rings(int world_rank) {
    MPI_Comm part = MPI_COMM_NULL;
    MPI_Comm_split(MPI_COMM_WORLD, world_rank == 0, -world_rank, &part);
    Ring ring;
    OK(ring.connect(part));
    ring.post();
    ring.check();
    OK(ncclCommDestroy(ring.comm));
    MPI_Comm_free(&part);
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    const std::string scenario = argc > 1 ? argv[1] : "correct";
    Ring ring;
    REQUIRE(ring.connect(MPI_COMM_WORLD, true) == ncclInvalidUsage);
    OK(ring.connect(MPI_COMM_WORLD));
    ring.post(scenario != "ungrouped", scenario == "mismatched" ? halo_count - 1 : halo_count);
    ring.check();
    exchange_around_a_host_collective(ring);
    wait_for_a_late_rank(ring);
    reduce(ring);
    exchange_in_smaller_rings(ring.rank);
    survive_an_abort(ring);
    MPI_Barrier(MPI_COMM_WORLD);
    if (ring.rank == 0)
        puts("all checks passed");
    MPI_Finalize();
}
