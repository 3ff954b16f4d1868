// The Transport over an MPI communicator of its own. MPI keeps messages between two ranks in order
// when the receiver takes any tag, as this one does. Below ThreadLevel::multiple a lock keeps
// threads out of MPI together; at that level they contend only for the same peer.
#pragma once

#include <mpi.h>

#include <atomic>
#include <deque>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "comm/mpi.hpp"

namespace weft::comm {

class MpiTransport final : public Transport {
public:
    // Duplicates `parent`. Both this and the destructor are collective.
    MpiTransport(MPI_Comm parent, ThreadLevel level, MpiLimits limits)
        : concurrent_(level == ThreadLevel::multiple), limits_(limits) {
        MPI_Comm_dup(parent, &communicator_);
        // A duplicate inherits the program's handler, and nothing here looks at a return code.
        MPI_Comm_set_errhandler(communicator_, MPI_ERRORS_ARE_FATAL);
        MPI_Comm_rank(communicator_, &rank_);
        MPI_Comm_size(communicator_, &size_);
    }

    ~MpiTransport() override { MPI_Comm_free(&communicator_); }

    MPI_Comm communicator() const { return communicator_; }
    int rank() const override { return rank_; }
    int size() const override { return size_; }
    std::uint64_t backlog() const override { return backlog_.load(std::memory_order_relaxed); }

    void send(Message message) override {
        backlog_.fetch_add(message.bytes.size() + envelope_cost, std::memory_order_relaxed);
        std::unique_lock table(queues_mutex_);
        PeerQueue& queue = queues_[message.peer];
        table.unlock();

        const std::lock_guard lock(queue.mutex);
        queue.messages.push_back(std::move(message));
        if (!std::exchange(queue.listed, true)) {
            table.lock();
            busy_.push_back(&queue);
        }
    }

    void flush() override {
        if (backlog() == 0) return;
        std::vector<PeerQueue*> queues;
        {
            const std::lock_guard table(queues_mutex_);
            queues.swap(busy_);
        }
        for (PeerQueue* queue : queues) {
            const std::lock_guard lock(queue->mutex);
            {
                const auto mpi = enter_mpi();
                launch(*queue);
                retire(*queue);
            }
            queue->listed = !queue->messages.empty();
            if (queue->listed) {
                const std::lock_guard table(queues_mutex_);
                busy_.push_back(queue);
            }
        }
    }

    std::optional<Message> receive() override {
        const auto mpi = enter_mpi();
        while (true) {
            while (arrivals_.empty() || !finished(arrivals_.front().request))
                if (arrivals_.size() == most_arrivals || !probe()) return {};
            Arrival arrival = std::move(arrivals_.front());
            arrivals_.pop_front();
            Message& message = arrival.message;
            if (arrival.tag == announcement) {
                partial_[message.peer].reserve(Reader(message.bytes).get<std::uint64_t>());
                continue;
            }
            if (auto earlier = partial_.extract(message.peer)) {
                append(earlier.mapped(), message.bytes);
                message.bytes = std::move(earlier.mapped());
            }
            if (arrival.tag < continued) return std::move(message);
            partial_.emplace(message.peer, std::move(message.bytes));
        }
    }

private:
    // A tag is the channel, plus this if the next piece continues the message.
    static constexpr int continued = channel_count;

    // The tag of a message's length, sent ahead of its pieces. The receiver then makes room once; growing
    // would take twice the memory.
    static constexpr int announcement = 2 * channel_count;

    // What MPI spends on a message besides its bytes, roughly; it bounds a flood of tiny ones too.
    static constexpr std::size_t envelope_cost = 256;

    // Receives in progress. Further messages wait with their senders.
    static constexpr std::size_t most_arrivals = 16;

    static bool finished(MPI_Request& request) {
        int done = 0;
        MPI_Test(&request, &done, MPI_STATUS_IGNORE);
        return done != 0;
    }

    struct Piece {
        MPI_Request request;
        std::size_t cost;
        bool last;                  // of its message
        std::uint64_t announced{};  // what an announcement sends
    };

    // The way to one peer. The first `launched` messages are wholly on the wire.
    struct PeerQueue {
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

    std::unique_lock<std::mutex> enter_mpi() {
        return concurrent_ ? std::unique_lock<std::mutex>() : std::unique_lock(mpi_mutex_);
    }

    // A standard send may complete while its bytes pile up at the receiver. So every so often one is
    // synchronous: it completes only once the receiver has matched it, and thus all before it.
    void launch(PeerQueue& queue) {
        while (queue.launched < queue.messages.size() && queue.in_flight < limits_.unmatched_bytes) {
            const Message& message = queue.messages[queue.launched];
            const std::size_t length = std::min(message.bytes.size() - queue.offset, limits_.piece_bytes);
            const bool last = queue.offset + length == message.bytes.size();
            if (queue.offset == 0 && !last) announce(queue, message);
            Piece& piece = queue.pieces.emplace_back(MPI_REQUEST_NULL, length + envelope_cost, last);
            queue.in_flight += piece.cost;
            queue.unconfirmed += piece.cost;
            const bool confirm = queue.unconfirmed >= limits_.unmatched_bytes / 2;
            if (confirm) queue.unconfirmed = 0;
            (confirm ? MPI_Issend : MPI_Isend)(
                message.bytes.data() + queue.offset, static_cast<int>(length), MPI_BYTE, message.peer,
                static_cast<int>(message.channel) + (last ? 0 : continued), communicator_, &piece.request);
            queue.offset = last ? 0 : queue.offset + length;
            if (last) ++queue.launched;
        }
    }

    void announce(PeerQueue& queue, const Message& message) {
        Piece& piece = queue.pieces.emplace_back(MPI_REQUEST_NULL, 0, false, message.bytes.size());
        MPI_Isend(&piece.announced, sizeof piece.announced, MPI_BYTE, message.peer, announcement,
                  communicator_, &piece.request);
    }

    void retire(PeerQueue& queue) {
        while (!queue.pieces.empty() && finished(queue.pieces.front().request)) {
            queue.in_flight -= queue.pieces.front().cost;
            if (queue.pieces.front().last) {
                backlog_.fetch_sub(queue.messages.front().bytes.size() + envelope_cost,
                                   std::memory_order_relaxed);
                queue.messages.pop_front();
                --queue.launched;
            }
            queue.pieces.pop_front();
        }
    }

    bool probe() {
        int found = 0;
        MPI_Message handle = MPI_MESSAGE_NULL;
        MPI_Status status;
        // A probe that finds nothing makes MPI look at the network, but does not report what came in.
        for (int attempt = 0; attempt < 2 && found == 0; ++attempt)
            MPI_Improbe(MPI_ANY_SOURCE, MPI_ANY_TAG, communicator_, &found, &handle, &status);
        if (found == 0) return false;
        int length = 0;
        MPI_Get_count(&status, MPI_BYTE, &length);
        const auto channel = static_cast<Channel>(status.MPI_TAG % continued);
        Arrival& arrival = arrivals_.emplace_back(MPI_REQUEST_NULL, status.MPI_TAG,
                                                  Message{status.MPI_SOURCE, channel, Bytes(length)});
        MPI_Imrecv(arrival.message.bytes.data(), length, MPI_BYTE, &handle, &arrival.request);
        return true;
    }

    MPI_Comm communicator_ = MPI_COMM_NULL;
    bool concurrent_;
    MpiLimits limits_;
    int rank_ = 0;
    int size_ = 0;
    std::mutex mpi_mutex_;
    std::mutex queues_mutex_;  // guards queues_ and busy_; never held while taking a queue's
    std::unordered_map<int, PeerQueue> queues_;
    std::vector<PeerQueue*> busy_;
    std::atomic<std::uint64_t> backlog_ = 0;  // a count for throttling; it publishes nothing
    std::deque<Arrival> arrivals_;
    std::unordered_map<int, Bytes> partial_;  // by peer: the pieces so far of a long message
};

}  // namespace weft::comm
