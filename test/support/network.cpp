#include "support/network.hpp"

namespace weft::test {

Network::Network(int ranks, std::uint64_t seed, kernel::Nanos mean_delay, kernel::Clock clock)
    : random_(seed, 0), mean_delay_(mean_delay), clock_(std::move(clock)) {
    for (int rank = 0; rank < ranks; ++rank) ends_.emplace_back(*this, rank);
}

void Network::for_each_in_flight(const Visit& visit) {
    const std::lock_guard lock(mutex_);
    for (const End& end : ends_)
        for (const auto& [arrival, message] : end.inbox) visit(message);
}

std::uint64_t Network::bytes_in_flight(int rank) {
    const std::lock_guard lock(mutex_);
    return ends_[rank].bytes_in_flight;
}

void Network::End::send(comm::Message message) {
    const std::lock_guard lock(network_.mutex_);
    if (message.peer == rank_) throw std::logic_error("a rank sent a message to itself");
    if (network_.on_send) network_.on_send(message);
    const double mean =
        static_cast<double>(network_.mean_delay_.count()) * (network_.random_.chance(0.02) ? 20 : 1);
    const kernel::Nanos delay(static_cast<std::int64_t>(network_.random_.exponential(mean)));
    kernel::Nanos& arrival = last_arrival_[message.peer];
    arrival = std::max(arrival, network_.clock_() + delay);
    End& receiver = network_.ends_.at(std::exchange(message.peer, rank_));
    bytes_in_flight += message.bytes.capacity();
    receiver.inbox.emplace(arrival, std::move(message));
}

std::optional<comm::Message> Network::End::receive() {
    const std::lock_guard lock(network_.mutex_);
    if (inbox.empty() || inbox.begin()->first > network_.clock_()) return {};
    comm::Message message = std::move(inbox.extract(inbox.begin()).mapped());
    network_.ends_[message.peer].bytes_in_flight -= message.bytes.capacity();
    return message;
}

}  // namespace weft::test
