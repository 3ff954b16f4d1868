// Epoch-based reclamation (Fraser, 2004). A block that has been unlinked is freed once every thread
// that could have seen it has left its Pin. An idle thread has no Pin, and so holds nothing back.
// Any thread may call it, each under an index of its own.
#pragma once

#include <deque>
#include <thread>
#include <vector>

#include "kernel/base/common.hpp"
#include "kernel/base/sync.hpp"

namespace weft::kernel {

class Epochs {
    struct Member;

public:
    // A thread that loses its core inside a Pin stops all freeing. With this many blocks waiting,
    // another yields to it rather than let memory grow.
    static constexpr std::size_t most_retired = 4096;

    // While it lives, no block that the thread has reached is freed. It must wait for no other thread.
    class Pin {
    public:
        Pin(Epochs& epochs, unsigned thread) : epochs_(epochs), member_(epochs.members_[thread]) {
            member_.pinned_at.store(epochs_.now_.load());
        }
        Pin(const Pin&) = delete;
        Pin& operator=(const Pin&) = delete;
        ~Pin() {
            member_.pinned_at.store(unpinned, std::memory_order_release);
            if (member_.retired.size() >= member_.collect_at) epochs_.collect(member_);
        }

        // A block from `operator new` that no later Pin can reach.
        void retire(void* block) { member_.retired.push_back({block, epochs_.now_.load()}); }

    private:
        Epochs& epochs_;
        Member& member_;
    };

    explicit Epochs(unsigned threads) : members_(threads) {}
    Epochs(const Epochs&) = delete;
    Epochs& operator=(const Epochs&) = delete;
    ~Epochs() {
        for (const Member& member : members_)
            for (const Retired& retired : member.retired) operator delete(retired.block);
    }

    // The blocks that wait to be freed. Only while no other thread calls.
    std::size_t waiting() const {
        std::size_t count = 0;
        for (const Member& member : members_) count += member.retired.size();
        return count;
    }

private:
    static constexpr std::uint64_t unpinned = ~std::uint64_t{0};
    // Collecting reads a cache line of every thread.
    static constexpr std::size_t retirements_per_collection = 64;

    struct Retired {
        void* block;
        std::uint64_t epoch;
    };

    struct alignas(cache_line) Member {
        Atomic<std::uint64_t> pinned_at = unpinned;  // publishes that its earlier reads are over
        std::deque<Retired> retired;                 // oldest first
        std::size_t collect_at = retirements_per_collection;
    };

    // Whoever could reach a block was pinned in the epoch of its retirement or before.
    void collect(Member& own) {
        while (true) {
            std::uint64_t oldest = now_.fetch_add(1) + 1;
            for (const Member& member : members_) oldest = std::min(oldest, member.pinned_at.load());
            for (; !own.retired.empty() && own.retired.front().epoch < oldest; own.retired.pop_front())
                operator delete(own.retired.front().block);
            if (own.retired.size() < most_retired) break;
            std::this_thread::yield();
        }
        own.collect_at = own.retired.size() + retirements_per_collection;
    }

    std::vector<Member> members_;
    alignas(cache_line) Atomic<std::uint64_t> now_ = 0;  // publishes the unlinking of what is retired
};

}  // namespace weft::kernel
