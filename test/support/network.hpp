// Many ranks' transports in one process. Each message is delayed at random, from a seed, though never
// past a later one between the same two ranks. Any thread may call it.
#pragma once

#include <deque>
#include <functional>
#include <map>
#include <mutex>

#include "comm/transport.hpp"
#include "kernel/base/common.hpp"
#include "weft/random.hpp"

namespace weft::test {

class Network {
public:
    using Visit = std::function<void(const comm::Message&)>;

    // Most delays are exponential with this mean; one in fifty is far longer.
    Network(int ranks, std::uint64_t seed, kernel::Nanos mean_delay, kernel::Clock clock);

    comm::Transport& transport(int rank) { return ends_[rank]; }

    void for_each_in_flight(const Visit& visit);

    // The memory of the messages that `rank` has sent and that nobody has yet received.
    std::uint64_t bytes_in_flight(int rank);

    Visit on_send;

private:
    class End final : public comm::Transport {
    public:
        End(Network& network, int rank) : network_(network), rank_(rank) {}

        int rank() const override { return rank_; }
        int size() const override { return static_cast<int>(network_.ends_.size()); }
        void send(comm::Message message) override;
        void flush() override {}
        std::optional<comm::Message> receive() override;
        std::uint64_t backlog() const override { return 0; }

        std::multimap<kernel::Nanos, comm::Message> inbox;  // by time of arrival
        std::uint64_t bytes_in_flight = 0;

    private:
        Network& network_;
        int rank_;
        std::map<int, kernel::Nanos> last_arrival_;  // by peer
    };

    std::mutex mutex_;
    std::deque<End> ends_;
    Random random_;
    kernel::Nanos mean_delay_;
    kernel::Clock clock_;
};

}  // namespace weft::test
