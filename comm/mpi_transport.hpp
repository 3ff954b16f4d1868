// The Transport over an MPI communicator of its own. MPI keeps messages between two ranks in order
// when the receiver takes any tag, as this one does. Below ThreadLevel::multiple a lock keeps
// threads out of MPI together; at that level they contend only for the same peer.
#pragma once

#include <mpi.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <unordered_map>

#include "comm/mpi.hpp"

namespace weft::comm {

class MpiTransport final : public Transport {
public:
    // Duplicates `parent`. Both this and the destructor are collective.
    MpiTransport(MPI_Comm parent, ThreadLevel level, MpiLimits limits);
    ~MpiTransport() override { MPI_Comm_free(&communicator_); }

    MPI_Comm communicator() const { return communicator_; }
    int rank() const override { return rank_; }
    int size() const override { return size_; }
    void send(Message message) override;
    void flush() override;
    std::optional<Message> receive() override;
    std::uint64_t backlog() const override { return backlog_.load(std::memory_order_relaxed); }

private:
    struct Piece {
        MPI_Request request;
        std::size_t cost;
        bool last;                  // of its message
        std::uint64_t announced{};  // what an announcement sends
    };

    // The way to one peer. The first `launched` messages are wholly on the wire.
    struct Lane {
        std::mutex mutex;
        std::deque<Message> messages;
        std::size_t launched = 0;
        std::size_t offset = 0;  // into the first message that is not
        std::deque<Piece> pieces;
        std::size_t in_flight = 0;    // the cost of `pieces`
        std::size_t unconfirmed = 0;  // cost since the last synchronous send
        bool listed = false;          // in busy_, or in the hands of a flush
    };

    struct Arrival {
        MPI_Request request;
        int tag;
        Message message;
    };

    std::unique_lock<std::mutex> enter_mpi();
    void retire(Lane& lane);
    void launch(Lane& lane);
    void announce(Lane& lane, const Message& message);
    bool probe();

    MPI_Comm communicator_ = MPI_COMM_NULL;
    bool concurrent_;
    MpiLimits limits_;
    int rank_ = 0;
    int size_ = 0;
    std::mutex mpi_mutex_;
    std::mutex lanes_mutex_;  // guards lanes_ and busy_; never held while taking a lane's
    std::unordered_map<int, Lane> lanes_;
    std::vector<Lane*> busy_;
    std::atomic<std::uint64_t> backlog_ = 0;  // a count for throttling; it publishes nothing
    std::deque<Arrival> arrivals_;
    std::unordered_map<int, Bytes> partial_;  // by peer: the pieces so far of a long message
};

}  // namespace weft::comm
