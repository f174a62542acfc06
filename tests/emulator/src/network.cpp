#include "network.h"

#include <unistd.h>

#include <algorithm>
#include <list>
#include <set>
#include <string>

#include "process.h"

namespace emu {
namespace {

enum Tag { data_tag, probe_tag, leave_tag };

constexpr auto probe_interval = std::chrono::milliseconds(200);

struct Id {
    char magic[8];
    int root, tag; // in MPI_COMM_WORLD
};
constexpr char id_magic[8] = "emunccl";

struct Member {
    int rank, size, world_rank, device;
    char host[64];
};

struct Outgoing {
    Bytes message;
    MPI_Request request;
};
// Outlives communicators: a peer may read a message after its sender has left.
std::list<Outgoing> outbox;

void release_delivered() {
    outbox.remove_if([](Outgoing &outgoing) {
        int delivered = 0;
        MPI_Test(&outgoing.request, &delivered, MPI_STATUS_IGNORE);
        return delivered != 0;
    });
}

int world_rank() {
    int started = 0, rank = 0;
    MPI_Initialized(&started);
    if (started)
        MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    return rank;
}

// The members need not be all of MPI_COMM_WORLD, so they meet at the rank that made the id.
std::vector<Member> meet(const Id &id, const Member &own) {
    std::vector<Member> members(static_cast<size_t>(own.size), own);
    const int bytes = own.size * static_cast<int>(sizeof own);
    if (own.world_rank != id.root) {
        MPI_Sendrecv(&own, sizeof own, MPI_BYTE, id.root, id.tag, members.data(), bytes, MPI_BYTE,
                     id.root, id.tag, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        return members;
    }
    for (size_t other = 1; other < members.size(); other++)
        MPI_Recv(&members[other], sizeof own, MPI_BYTE, MPI_ANY_SOURCE, id.tag, MPI_COMM_WORLD,
                 MPI_STATUS_IGNORE);
    for (size_t other = 1; other < members.size(); other++)
        MPI_Send(members.data(), bytes, MPI_BYTE, members[other].world_rank, id.tag,
                 MPI_COMM_WORLD);
    return members;
}

ncclResult_t check_members(const std::vector<Member> &members) {
    std::set<int> ranks;
    std::set<std::pair<std::string, int>> devices;
    for (const Member &member : members) {
        if (!ranks.insert(member.rank).second || static_cast<size_t>(member.size) != members.size())
            return refuse(ncclInvalidUsage, "NCCL ranks disagree about their numbers");
        if (!devices.insert({member.host, member.device}).second)
            return refuse(ncclInvalidUsage, "duplicate GPU: two NCCL ranks share a device");
    }
    return ncclSuccess;
}

MPI_Comm connect(const std::vector<Member> &members, int tag) {
    std::vector<int> world_ranks(members.size());
    for (const Member &member : members)
        world_ranks[static_cast<size_t>(member.rank)] = member.world_rank;
    MPI_Group world = MPI_GROUP_NULL, group = MPI_GROUP_NULL;
    MPI_Comm communicator = MPI_COMM_NULL;
    MPI_Comm_group(MPI_COMM_WORLD, &world);
    MPI_Group_incl(world, static_cast<int>(members.size()), world_ranks.data(), &group);
    if (MPI_Comm_create_group(MPI_COMM_WORLD, group, tag, &communicator) != MPI_SUCCESS)
        fault("cannot create an MPI communicator for NCCL");
    MPI_Comm_set_errhandler(communicator, MPI_ERRORS_ARE_FATAL);
    MPI_Group_free(&group);
    MPI_Group_free(&world);
    return communicator;
}

} // namespace

ncclUniqueId Network::create_id() {
    static int created;
    Id id = {{}, world_rank(), 30000 + created++ % 1000 * 2};
    memcpy(id.magic, id_magic, sizeof id_magic);
    return bit_cast<ncclUniqueId>(id);
}

ncclResult_t Network::join(const ncclUniqueId &id, int own_rank, int rank_count) {
    const auto meeting = bit_cast<Id>(id);
    if (memcmp(meeting.magic, id_magic, sizeof id_magic) != 0)
        return refuse(ncclInvalidArgument, "an NCCL id did not come from ncclGetUniqueId");
    rank = own_rank;
    size = rank_count;
    peers.resize(static_cast<size_t>(size));
    if (size == 1)
        return ncclSuccess;
    Member own = {rank, size, world_rank(), 0, {}};
    cudaGetDevice(&own.device);
    gethostname(own.host, sizeof own.host - 1);
    const std::vector<Member> members = meet(meeting, own);
    const ncclResult_t result = check_members(members);
    // Never freed: notices may still arrive, and must not reach a later communicator.
    if (result == ncclSuccess)
        communicator = connect(members, meeting.tag + 1);
    return result;
}

void Network::post(int peer, int tag, Bytes message) {
    if (message.size() > INT32_MAX)
        fault("NCCL messages of 2 GiB or more are not emulated");
    release_delivered();
    Outgoing &outgoing = outbox.emplace_back(Outgoing{std::move(message), MPI_REQUEST_NULL});
    MPI_Isend(outgoing.message.data(), static_cast<int>(outgoing.message.size()), MPI_BYTE, peer,
              tag, communicator, &outgoing.request);
}

void Network::send(int peer, Bytes message) {
    Peer &target = peers[static_cast<size_t>(peer)];
    target.sent++;
    if (peer == rank)
        target.inbox.push_back(std::move(message));
    else
        post(peer, data_tag, std::move(message));
}

void Network::leave() {
    int finalised = 0;
    MPI_Finalized(&finalised);
    for (int peer = 0; peer < size && !finalised; peer++)
        if (peer != rank && !has_left(peer))
            post(peer, leave_tag, {});
}

void Network::collect(std::vector<std::pair<int, Probe>> &probes) {
    for (;;) {
        int arrived = 0, bytes = 0;
        MPI_Status status;
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, communicator, &arrived, &status);
        if (!arrived)
            return;
        MPI_Get_count(&status, MPI_BYTE, &bytes);
        Bytes message(static_cast<size_t>(bytes));
        MPI_Recv(message.data(), bytes, MPI_BYTE, status.MPI_SOURCE, status.MPI_TAG, communicator,
                 MPI_STATUS_IGNORE);
        Peer &source = peers[static_cast<size_t>(status.MPI_SOURCE)];
        if (status.MPI_TAG == data_tag)
            source.inbox.push_back(std::move(message));
        else if (status.MPI_TAG == leave_tag)
            source.left = true;
        else
            memcpy(&probes.emplace_back(status.MPI_SOURCE, Probe{}).second, message.data(),
                   sizeof(Probe));
    }
}

void Network::pass_probe(Probe probe, int awaited) {
    probe.hops++;
    probe.received_from_next = peers[static_cast<size_t>(awaited)].received;
    const char *bytes = reinterpret_cast<const char *>(&probe);
    post(awaited, probe_tag, Bytes(bytes, bytes + sizeof probe));
}

void Network::look_for_deadlock(const std::vector<std::pair<int, Probe>> &probes, int awaited) {
    for (const auto &[source, probe] : probes) {
        if (probe.received_from_next != peers[static_cast<size_t>(source)].sent)
            continue; // what the source waits for is on its way
        if (probe.origin == rank && probe.origin_progress == progress)
            fault("NCCL deadlock: %d ranks wait for each other; calls that depend on each other "
                  "must share a group",
                  probe.hops);
        if (probe.hops < size)
            pass_probe(probe, awaited);
    }
    const auto now = std::chrono::steady_clock::now();
    if (next_probe && now < *next_probe)
        return;
    if (next_probe)
        pass_probe({rank, 0, progress, 0}, awaited);
    next_probe = now + probe_interval;
}

std::optional<Bytes> Network::receive(int peer) {
    Peer &source = peers[static_cast<size_t>(peer)];
    std::vector<std::pair<int, Probe>> probes;
    if (source.inbox.empty())
        collect(probes);
    if (source.inbox.empty()) {
        if (!source.left)
            look_for_deadlock(probes, peer);
        return std::nullopt;
    }
    Bytes message = std::move(source.inbox.front());
    source.inbox.pop_front();
    source.received++;
    progress++;
    next_probe.reset();
    return message;
}

} // namespace emu
