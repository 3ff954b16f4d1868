#include "kernel/core/queues/instants.hpp"

namespace weft::kernel {

namespace {

// Each push tries them in turn.
constexpr std::size_t most_instants = 16;

}  // namespace

bool Instants::adopt(Bucket& bucket, numa::Arena& arena) {
    const std::size_t size = bucket.size();
    from_ = 0;
    unopened_ = 0;
    instants_.push_back({rank_of(Key::at(never)), {}}, arena);
    bucket.drain(arena, [&](const Event& event) { push(event, arena); });
    if (instants_[0].events.size() <= size / 2) return true;
    while (in_use()) open_next().drain(arena, [&](const Event& event) { bucket.push(event, arena); });
    return false;
}

// Where there is no room, the latest instant joins all that is later.
Instants::Instant& Instants::add(Instant* later, Rank rank, numa::Arena& arena) {
    auto place = static_cast<std::size_t>(later - instants_.begin()) + 1;
    if (instants_.size() > most_instants) {
        Instant& rest = instants_[0];
        rest.rank = place == 1 ? rank : instants_[1].rank;
        if (place == 1) return rest;
        instants_[1].events.drain(arena, [&](const Event& event) { rest.events.push(event, arena); });
        std::copy(instants_.begin() + 2, instants_.begin() + place, instants_.begin() + 1);
        --place;
    } else {
        instants_.resize(instants_.size() + 1, arena);
        std::copy_backward(instants_.begin() + place, instants_.end() - 1, instants_.end());
    }
    return instants_[place] = {rank, {}};
}

Bucket Instants::open_next() {
    const Instant next = instants_.back();
    instants_.pop_back();
    unopened_ = next.rank + 1;
    from_ = instants_.empty() ? never : time_of(next.rank);
    return next.events;
}

}  // namespace weft::kernel
