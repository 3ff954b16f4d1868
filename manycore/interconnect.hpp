// The transports of simulated ranks. As over MPI, send() only queues a message, and it costs the core that
// calls flush() and the one that receives it.
#pragma once

#include "comm/transport.hpp"
#include "kernel/base/sync.hpp"
#include "manycore/cores.hpp"

namespace weft::manycore {

// Those of 100 Gb/s InfiniBand, and of the MPI calls that Weft makes for a message.
struct NetworkCosts {
    Nanos overhead{1000};  // at each end
    Nanos latency{2000};
    Nanos poll{100};  // that finds nothing
    double bytes_per_nanosecond = 12.5;
    double cleared_per_nanosecond = 40;  // the receiver's buffer starts as zeros
};

class Endpoint final : public comm::Transport {
public:
    // It must be made on a core, and be the element `rank` of `all` by the time that anything is sent to it.
    Endpoint(Cores& cores, const NetworkCosts& costs, std::span<Endpoint* const> all, int rank)
        : cores_(cores), costs_(costs), all_(all), rank_(rank) {}

    int rank() const override { return rank_; }
    int size() const override { return static_cast<int>(all_.size()); }
    void send(comm::Message message) override;
    void flush() override;
    std::optional<comm::Message> receive() override;
    std::uint64_t backlog() const override { return backlog_.load(std::memory_order_relaxed); }

    // The messages that have been put on the wire or taken off it here.
    std::uint64_t moved() const { return moved_; }

private:
    Cores& cores_;
    const NetworkCosts& costs_;
    std::span<Endpoint* const> all_;
    int rank_;

    alignas(kernel::cache_line) numa::Mutex queue_lock_{"send queue"};
    std::vector<comm::Message> queued_;
    kernel::Atomic<std::uint64_t> backlog_ = 0;  // publishes nothing

    alignas(kernel::cache_line) numa::Mutex mpi_lock_{"MPI"};
    Nanos link_free_at_{};
    std::multimap<Nanos, comm::Message> arriving_;
    std::uint64_t moved_ = 0;
};

}  // namespace weft::manycore
