// The lock-free priority queue of Linden and Jonsson (2013), with delete-at.
//
// It holds shards by key, each at most once. Any thread may call it, each under an index of its own. The
// caller keeps insert() and erase() for one shard from overlapping, and inserts only a shard that is out.
// Each insert is answered by at most one take() or successful erase().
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
// So a search that sees a link unfrozen may go down from it. The last level to release a node retires it.
#pragma once

#include "kernel/base/hash.hpp"
#include "kernel/timewarp/schedule/epochs.hpp"
#include "kernel/timewarp/schedule/window.hpp"

namespace weft::kernel {

class SkipList {
public:
    // What stood at a place in the order: `no_event` if nothing did, and no shard if it was not taken.
    struct Taken {
        Key key = no_event;
        std::optional<ShardId> shard{};
    };

    SkipList(ShardId shards, unsigned threads)
        : entries_(shards), epochs_(threads), head_(Node::make({}, std::bit_width(shards | 1U))) {}

    SkipList(const SkipList&) = delete;
    SkipList& operator=(const SkipList&) = delete;

    // With no call under way, a node that has left level 0 has left them all.
    ~SkipList() {
        while (head_ != nullptr) operator delete(std::exchange(head_, Node::at(head_->next(0))));
    }

    void insert(unsigned thread, ShardId shard, const Key& key) {
        ShardEntry& entry = entries_[shard];
        entry.key = key;
        const NodeId id{key, shard, entry.ticket.fetch_add(1) + 1};
        const unsigned height = std::countr_zero(mix(id.ticket, shard)) + 1;
        Node& node = *Node::make(id, std::min(height, head_->height));
        Pin pin(epochs_, thread);
        Path path;
        do {
            search(pin, id, path);
            node.next(0).store(path.after[0], std::memory_order_relaxed);
        } while (!try_swap(path.before[0]->next(0), path.after[0], node.address()));
        link_upper_levels(pin, node, path);
        node.release(pin);
    }

    // False if the shard is out.
    bool erase(unsigned thread, ShardId shard) {
        const NodeId id{entries_[shard].key, shard, entries_[shard].ticket};
        if (id.ticket % 2 == 0 || !void_ticket(id)) return false;
        Pin pin(epochs_, thread);
        Path path;
        search(pin, id, path);
        // If it is not there, the prefix has it.
        if (Node* const node = Node::at(path.after[0]); node != nullptr && !(id < node->id))
            unlink(pin, *node, path);
        return true;
    }

    // Takes the shard that has `place` others before it, if the horizon admits them all.
    Taken take(unsigned thread, std::size_t place, const Horizon& horizon) {
        Pin pin(epochs_, thread);
        if (place == 0) return take_least(pin, horizon);
        while (true) {
            std::size_t places = place;
            Node* const node = walk(places, horizon);
            if (node == nullptr) return {};
            if (!horizon.admits(node->id.key)) return {node->id.key};
            if (!void_ticket(node->id)) continue;
            Path path;
            unlink(pin, *node, path);
            return {node->id.key, node->id.shard};
        }
    }

    // At most the key of any shard that is in the list throughout the call.
    Key least(unsigned thread) {
        const Pin pin(epochs_, thread);
        std::size_t places = 0;
        const Node* const node = walk(places, no_horizon);
        return node == nullptr ? no_event : node->id.key;
    }

    // How many of the least shards the horizon admits, counted no further than `enough`.
    std::size_t count(unsigned thread, std::size_t enough, const Horizon& horizon) {
        const Pin pin(epochs_, thread);
        std::size_t places = enough;
        walk(places, horizon);
        return enough - places;
    }

    // How often a step lost a race and had to be tried again.
    std::uint64_t failed_attempts() const { return failed_.load(std::memory_order_relaxed); }

    // The nodes that have not been freed, dead ones included. Only while no other thread calls.
    std::size_t nodes() const {
        std::size_t count = epochs_.waiting();
        for (Node* node = Node::at(head_->next(0)); node != nullptr; node = Node::at(node->next(0))) ++count;
        return count;
    }

private:
    using Pin = Epochs::Pin;
    using Link = Atomic<std::uintptr_t>;  // a node's address and two flags; publishes that node

    // In a link at level 0: the node that it leads to is in the prefix. It overrides `frozen`.
    static constexpr std::uintptr_t to_deleted = 1;
    // In any link: the node that it leads from is to be unlinked, so nothing may be put after that.
    static constexpr std::uintptr_t frozen = 2;

    static constexpr unsigned most_levels = 32;  // enough for every ShardId

    // A longer prefix is slower to walk; a shorter one has the head's cache line rewritten more often.
    static constexpr unsigned longest_prefix = 16;

    static constexpr Horizon no_horizon{never, ~std::uint64_t{0}};

    // No two nodes have the same.
    struct NodeId {
        Key key;
        ShardId shard;
        std::uint64_t ticket;

        bool operator<(const NodeId& other) const {
            return key != other.key ? key < other.key
                                    : std::pair(shard, ticket) < std::pair(other.shard, other.ticket);
        }
    };

    // Its links follow it in memory.
    struct Node {
        NodeId id;
        unsigned height;
        Atomic<unsigned> references;  // from its levels and its inserter; publishes their releases

        static Node* make(const NodeId& id, unsigned height) {
            Node* const node = new (operator new(sizeof(Node) + height * sizeof(Link))) Node{id, height, 2};
            for (unsigned level = 0; level < height; ++level) new (&node->next(level)) Link(0);
            return node;
        }

        static Node* at(std::uintptr_t link) {
            // NOLINTNEXTLINE(performance-no-int-to-ptr): the flags share a word with the address.
            return reinterpret_cast<Node*>(link & ~(to_deleted | frozen));
        }
        std::uintptr_t address() const { return reinterpret_cast<std::uintptr_t>(this); }
        Link& next(unsigned level) { return reinterpret_cast<Link*>(this + 1)[level]; }

        void freeze_down_to(unsigned lowest) {
            for (unsigned level = height; level-- > lowest;) next(level).fetch_or(frozen);
        }

        void release(Pin& pin) {
            if (references.fetch_sub(1) == 1) pin.retire(this);
        }
    };

    // Where an id belongs at each level.
    struct Path {
        std::array<Node*, most_levels> before;
        std::array<std::uintptr_t, most_levels> after;
    };

    struct ShardEntry {
        Atomic<std::uint64_t> ticket = 0;  // odd while the shard is in; publishes who has it
        Key key{};                         // of its last insert
    };

    // Links a new node into its upper levels, unless it is deleted meanwhile.
    void link_upper_levels(Pin& pin, Node& node, Path& path) {
        for (unsigned level = 1; level < node.height;) {
            const std::uintptr_t own = node.next(level);
            if ((own & frozen) != 0 || !try_swap(node.next(level), own, path.after[level])) break;
            node.references.fetch_add(1);
            if (try_swap(path.before[level]->next(level), path.after[level], node.address())) {
                ++level;
            } else {
                node.references.fetch_sub(1);
                search(pin, node.id, path);
            }
        }
        // Whoever froze it may have swept a level before the node got there.
        if ((node.next(node.height - 1) & frozen) != 0) search(pin, node.id, path);
    }

    void unlink(Pin& pin, Node& node, Path& path) {
        node.freeze_down_to(0);
        search(pin, node.id, path);
    }

    Taken take_least(Pin& pin, const Horizon& horizon) {
        const std::uintptr_t first = head_->next(0);
        Taken taken;
        Node* last = head_;  // of the prefix, so far
        unsigned length = 0;
        while (!taken.shard) {
            const std::uintptr_t link = last->next(0);
            Node* const node = Node::at(link);
            if ((link & to_deleted) == 0) {
                if (node == nullptr) break;
                if (!horizon.admits(node->id.key) && is_live(node->id)) {
                    taken.key = node->id.key;
                    break;
                }
                if (!try_swap(last->next(0), link, link | to_deleted)) continue;
                if (void_ticket(node->id)) taken = {node->id.key, node->id.shard};
            }
            last = node;
            ++length;
        }
        if (length > longest_prefix && (first & to_deleted) != 0) cut_prefix(pin, first, last);
        return taken;
    }

    // Cuts off the nodes before `last`, which stays because inserts at the front go after it.
    void cut_prefix(Pin& pin, std::uintptr_t first, Node* last) {
        if (head_->next(0) != first) return;
        for (Node* node = Node::at(first); node != last; node = Node::at(node->next(0)))
            node->freeze_down_to(1);
        if (!try_swap(head_->next(0), first, last->address() | to_deleted)) return;
        Path path;
        for (Node* node = Node::at(first); node != last; node = Node::at(node->next(0))) {
            if (node->references > 1) search(pin, node->id, path);
            node->release(pin);
        }
    }

    // Passes over live nodes inside the horizon, counting `places` down, and returns the next live one.
    Node* walk(std::size_t& places, const Horizon& horizon) const {
        for (std::uintptr_t link = head_->next(0); Node* const node = Node::at(link); link = node->next(0)) {
            if ((link & to_deleted) != 0 || !is_live(node->id)) continue;
            if (places == 0 || !horizon.admits(node->id.key)) return node;
            --places;
        }
        return nullptr;
    }

    // Also unlinks each frozen node on its way, and so the one with this id from every level.
    void search(Pin& pin, const NodeId& id, Path& path) {
        while (!try_search(pin, id, path)) failed_.fetch_add(1, std::memory_order_relaxed);
    }

    bool try_search(Pin& pin, const NodeId& id, Path& path) {
        Node* before = head_;
        for (unsigned level = head_->height; level-- > 0;) {
            for (bool in_prefix = false;;) {
                const std::uintptr_t link = before->next(level);
                Node* const node = Node::at(link);
                if ((link & to_deleted) != 0) {
                    before = node;
                    in_prefix = true;
                } else if ((link & frozen) != 0) {
                    if (!in_prefix) return false;
                    // A flagged link leads to it, so nobody can unlink it, and inserts need its link.
                    before->next(level).fetch_and(~frozen);
                } else if (const std::uintptr_t onward = node == nullptr ? 0 : node->next(level).load();
                           (onward & frozen) != 0) {
                    if (try_swap(before->next(level), link, onward & ~frozen)) node->release(pin);
                } else if (node != nullptr && node->id < id) {
                    before = node;
                    in_prefix = false;
                } else {
                    path.before[level] = before;
                    path.after[level] = link;
                    break;
                }
            }
        }
        return true;
    }

    bool is_live(const NodeId& id) const { return entries_[id.shard].ticket == id.ticket; }

    // Voids the ticket, unless another thread has.
    bool void_ticket(const NodeId& id) {
        return try_swap(entries_[id.shard].ticket, id.ticket, id.ticket + 1);
    }

    template <class Word>
    bool try_swap(Atomic<Word>& word, Word from, Word to) {
        if (word.compare_exchange_strong(from, to)) return true;
        failed_.fetch_add(1, std::memory_order_relaxed);
        return false;
    }

    std::vector<ShardEntry> entries_;  // by shard
    Epochs epochs_;
    Node* head_;
    alignas(cache_line) Atomic<std::uint64_t> failed_ = 0;  // a count; publishes nothing
};

}  // namespace weft::kernel
