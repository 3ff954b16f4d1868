#include "comm/communicator.hpp"

#include <bit>

namespace weft::comm {

bool Communicator::poll() {
    // A bound, so that a busy sender cannot keep the caller from its other duties.
    constexpr int most_per_poll = 256;
    transport_.flush();
    int count = 0;
    for (; count < most_per_poll; ++count) {
        std::optional<Message> message = transport_.receive();
        if (!message) break;
        if (message->channel == Channel::control)
            control_.emplace(message->peer, std::move(message->bytes));
        else
            inbox_.push_back(std::move(*message));
    }
    return count != 0;
}

std::optional<Message> Communicator::take() {
    if (inbox_.empty()) return {};
    Message message = std::move(inbox_.front());
    inbox_.pop_front();
    return message;
}

void Communicator::send(int to, Bytes bytes) {
    ++control_messages_;
    transport_.send({to, Channel::control, std::move(bytes)});
    transport_.flush();
}

Task<Bytes> Communicator::receive(int from) {
    awaited_.store(from, std::memory_order_relaxed);
    while (!control_.contains(from)) co_await next_step;
    awaited_.store(-1, std::memory_order_relaxed);
    co_return std::move(control_.extract(control_.lower_bound(from)).mapped());
}

// Recursive doubling (Thakur, Rabenseifner and Gropp, 2005). It needs a power of two of players, so
// the first few even ranks let their right-hand neighbours play for them.
Task<Bytes> Communicator::all_reduce(Bytes mine, Combine combine) {
    const int players = static_cast<int>(std::bit_floor(static_cast<unsigned>(size())));
    const int pairs = size() - players;
    const bool paired = rank() < 2 * pairs;
    if (paired && rank() % 2 == 0) {
        send(rank() + 1, std::move(mine));
        co_return co_await receive(rank() + 1);
    }
    const auto fold = [&](int peer, Bytes& theirs) {
        if (peer < rank()) std::swap(mine, theirs);
        combine(mine, theirs);
    };
    if (paired) {
        Bytes theirs = co_await receive(rank() - 1);
        fold(rank() - 1, theirs);
    }
    const int player = paired ? rank() / 2 : rank() - pairs;
    for (int bit = 1; bit < players; bit *= 2) {
        const int other = player ^ bit;
        const int peer = other < pairs ? 2 * other + 1 : other + pairs;
        send(peer, mine);
        Bytes theirs = co_await receive(peer);
        fold(peer, theirs);
    }
    if (paired) send(rank() - 1, mine);
    co_return mine;
}

// Both trees are binomial: a rank's parent is the rank without its lowest set bit.
Task<Bytes> Communicator::reduce(Bytes mine, Combine combine) {
    for (int bit = 1; bit < size(); bit *= 2) {
        if ((rank() & bit) != 0) {
            send(rank() - bit, std::move(mine));
            co_return Bytes();
        }
        if (rank() + bit < size()) {
            const Bytes theirs = co_await receive(rank() + bit);
            combine(mine, theirs);
        }
    }
    co_return mine;
}

Task<Bytes> Communicator::broadcast(Bytes from_rank_zero) {
    int bit = 1;
    while (bit < size() && (rank() & bit) == 0) bit *= 2;
    if (rank() != 0) from_rank_zero = co_await receive(rank() - bit);
    for (bit /= 2; bit > 0; bit /= 2)
        if (rank() + bit < size()) send(rank() + bit, from_rank_zero);
    co_return from_rank_zero;
}

}  // namespace weft::comm
