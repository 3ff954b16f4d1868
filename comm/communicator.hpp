// Collectives over a Transport, and the inbox for all other messages. Every rank must start the
// same collectives in the same order. Each costs a rank O(log ranks) messages. One thread at a time
// may call a Communicator.
#pragma once

#include <atomic>
#include <deque>
#include <functional>
#include <map>

#include "comm/backoff.hpp"
#include "comm/task.hpp"
#include "comm/transport.hpp"

namespace weft::comm {

class Communicator {
public:
    // Folds `right`, which comes from the higher ranks, into `left`. It must be associative.
    using Combine = std::function<void(Bytes& left, ByteView right)>;

    explicit Communicator(Transport& transport) : transport_(transport) {}

    int rank() const { return transport_.rank(); }
    int size() const { return transport_.size(); }
    Transport& transport() { return transport_; }

    // Sends and receives what it can, and says whether anything arrived.
    bool poll();

    // The oldest message that has arrived on a channel other than `control`.
    std::optional<Message> take();

    // One control message to or from one rank, in order with the collectives.
    void send(int to, Bytes bytes);
    Task<Bytes> receive(int from);

    Task<Bytes> all_reduce(Bytes mine, Combine combine);
    Task<Bytes> reduce(Bytes mine, Combine combine);  // the result is whole on rank 0 only
    Task<Bytes> broadcast(Bytes from_rank_zero);

    // For a plain struct with `void merge(const T&)`.
    template <class T>
    Task<T> all_reduce(T mine) {
        const Combine merge = [](Bytes& left, ByteView right) {
            T merged = Reader(left).get<T>();
            merged.merge(Reader(right).get<T>());
            left = to_bytes(merged);
        };
        const Bytes all = co_await all_reduce(to_bytes(mine), merge);
        co_return Reader(all).get<T>();
    }

    // Every rank's bytes, end to end in rank order.
    Task<Bytes> all_gather(Bytes mine) { return all_reduce(std::move(mine), append); }
    Task<Bytes> gather(Bytes mine) { return reduce(std::move(mine), append); }

    // Polls until `task` has finished and this rank's messages have left.
    template <class T>
    T wait(Task<T> task) {
        Backoff backoff;
        while (!task.step() || transport_.backlog() != 0) {
            if (poll())
                backoff.reset();
            else
                backoff.pause();
        }
        return task.result();
    }

    std::uint64_t control_messages() const { return control_messages_; }

    // The rank whose control message this one is waiting for, or -1. Any thread may ask.
    int awaited() const { return awaited_.load(std::memory_order_relaxed); }

private:
    Transport& transport_;
    std::multimap<int, Bytes> control_;  // by sender, then in order of arrival
    std::deque<Message> inbox_;
    std::uint64_t control_messages_ = 0;
    std::atomic<int> awaited_ = -1;  // publishes only itself
};

}  // namespace weft::comm
