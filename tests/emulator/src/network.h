// Ordered byte messages between the ranks of one NCCL communicator, over MPI. Sending never
// blocks. A single rank needs no MPI at all.
#pragma once

#include <mpi.h>
#include <nccl.h>

#include <chrono>
#include <deque>
#include <optional>
#include <vector>

namespace emu {

using Bytes = std::vector<char>;

class Network {
  public:
    static ncclUniqueId create_id();

    // Collective over the ranks that hold the id.
    ncclResult_t join(const ncclUniqueId &id, int own_rank, int rank_count);

    void send(int peer, Bytes message);

    // The next message from a peer, if it has come. The caller is taken to be stuck until it does,
    // and it is a fault for ranks to be stuck on each other.
    std::optional<Bytes> receive(int peer);

    // Tells every peer that nothing more will come.
    void leave();
    bool has_left(int peer) const {
        return peers[static_cast<size_t>(peer)].left;
    }

    int rank = 0, size = 1;

  private:
    struct Peer {
        std::deque<Bytes> inbox;
        uint64_t sent = 0, received = 0;
        bool left = false;
    };
    // Passed along a chain of waiting ranks. If it comes home, the chain is a cycle.
    struct Probe {
        int origin, hops;
        uint64_t origin_progress, received_from_next;
    };

    void post(int peer, int tag, Bytes message);
    void collect(std::vector<std::pair<int, Probe>> &probes);
    void pass_probe(Probe probe, int awaited);
    void look_for_deadlock(const std::vector<std::pair<int, Probe>> &probes, int awaited);

    MPI_Comm communicator = MPI_COMM_NULL;
    std::vector<Peer> peers;
    uint64_t progress = 0; // messages taken so far
    std::optional<std::chrono::steady_clock::time_point> next_probe;
};

} // namespace emu
