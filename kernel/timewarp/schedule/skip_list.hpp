// The lock-free priority queue of Linden and Jonsson (2013), with delete-at. The contract is ShardQueue's.
//
// Level 0 is a prefix of deleted nodes and then the rest in order. Taking the least sets a flag in the
// link to it, which also stops an insert before it; the prefix is cut off in one step once it is long.
// The upper levels are sorted lists (Harris, 2001) that only shorten a search.
//
// A node stands for its shard while it bears the shard's ticket, and whoever voids the ticket has the
// shard (DePero, 2018, section 5.1.1). Delete-at then freezes the node's links and unlinks it, so dead
// nodes do not pile up behind the front. If the prefix reaches a frozen node first, it leaves with that.
//
// A node is frozen from the top down, and leaves no level before that level and all above are frozen.
// So a search that sees a link unfrozen may go down from it. The last level to let go retires the node.
#pragma once

#include "kernel/timewarp/schedule/epochs.hpp"
#include "kernel/timewarp/schedule/shard_queue.hpp"

namespace weft::kernel {

class SkipList final : public ShardQueue {
public:
    SkipList(ShardId shards, unsigned threads);
    ~SkipList() override;

    void insert(unsigned thread, ShardId shard, const Key& key) override;
    bool erase(unsigned thread, ShardId shard) override;
    Taken take(unsigned thread, std::size_t place, const Horizon& horizon) override;
    Key least(unsigned thread) override;
    std::size_t count(unsigned thread, std::size_t enough, const Horizon& horizon) override;
    std::uint64_t failed_attempts() const override { return failed_.load(std::memory_order_relaxed); }

    // The nodes that have not been freed, dead ones included. Only while no other thread calls.
    std::size_t nodes() const;

private:
    struct Name;
    struct Node;
    struct Path;
    using Pin = Epochs::Pin;
    using Link = std::atomic<std::uintptr_t>;  // a node's address and two flags; publishes that node

    struct Cell {
        std::atomic<std::uint64_t> ticket = 0;  // odd while the shard is in; publishes who has it
        Key key{};                              // of its last insert
    };

    Taken take_least(Pin& pin, const Horizon& horizon);
    void cut_prefix(Pin& pin, std::uintptr_t first, Node* last);
    void unlink(Pin& pin, Node& node, Path& path);
    void raise(Pin& pin, Node& node, Path& path);
    void search(Pin& pin, const Name& name, Path& path);
    bool try_search(Pin& pin, const Name& name, Path& path);
    Node* walk(std::size_t& places, const Horizon& horizon) const;
    bool is_live(const Name& name) const;
    bool redeem(const Name& name);
    bool swing(Link& link, std::uintptr_t from, std::uintptr_t to);

    std::vector<Cell> cells_;  // by shard
    Epochs epochs_;
    Node* head_;
    alignas(cache_line) std::atomic<std::uint64_t> failed_ = 0;  // a count; publishes nothing
};

}  // namespace weft::kernel
