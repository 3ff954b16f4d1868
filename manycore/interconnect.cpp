#include "manycore/interconnect.hpp"

namespace weft::manycore {

namespace {

Nanos time_for(const comm::Message& message, double bytes_per_nanosecond) {
    return Nanos(static_cast<std::int64_t>(static_cast<double>(message.bytes.size()) / bytes_per_nanosecond));
}

}  // namespace

void Endpoint::send(comm::Message message) {
    const std::lock_guard lock(queue_lock_);
    backlog_.fetch_add(1 + message.bytes.size(), std::memory_order_relaxed);
    queued_.push_back(std::move(message));
}

void Endpoint::flush() {
    if (backlog() == 0) return;
    const std::lock_guard mpi(mpi_lock_);
    std::unique_lock lock(queue_lock_);
    std::vector<comm::Message> messages = std::exchange(queued_, {});
    backlog_.store(0, std::memory_order_relaxed);
    lock.unlock();
    for (comm::Message& message : messages) {
        cores_.spend(costs_.overhead);
        link_free_at_ =
            std::max(link_free_at_, cores_.synchronise()) + time_for(message, costs_.bytes_per_nanosecond);
        Endpoint& receiver = *all_[std::exchange(message.peer, rank_)];
        receiver.arriving_.emplace(link_free_at_ + costs_.latency, std::move(message));
        ++moved_;
    }
}

std::optional<comm::Message> Endpoint::receive() {
    const std::lock_guard mpi(mpi_lock_);
    if (const Nanos now = cores_.synchronise(); arriving_.empty() || arriving_.begin()->first > now) {
        cores_.spend(costs_.poll);
        return {};
    }
    comm::Message message = std::move(arriving_.extract(arriving_.begin()).mapped());
    cores_.spend(costs_.overhead + time_for(message, costs_.cleared_per_nanosecond));
    ++moved_;
    return message;
}

}  // namespace weft::manycore
