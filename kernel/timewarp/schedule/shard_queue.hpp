// One of a rank's LTSF queues: shards by key, each at most once. Shards are numbered from zero.
//
// Any thread may call it, each under an index of its own. The caller keeps insert() and erase() for
// one shard from overlapping, and inserts only a shard that is out. Each insert is answered by at most
// one take() or successful erase().
#pragma once

#include <memory>

#include "kernel/timewarp/schedule/window.hpp"

namespace weft::kernel {

class ShardQueue {
public:
    // What stood at a place in the order: `no_event` if nothing did, and no shard if it was not taken.
    struct Taken {
        Key key = no_event;
        std::optional<ShardId> shard{};
    };

    ShardQueue() = default;
    ShardQueue(const ShardQueue&) = delete;
    ShardQueue& operator=(const ShardQueue&) = delete;
    virtual ~ShardQueue() = default;

    virtual void insert(unsigned thread, ShardId shard, const Key& key) = 0;

    // False if the shard is out.
    virtual bool erase(unsigned thread, ShardId shard) = 0;

    // Takes the shard that has `place` others before it, if the horizon admits them all.
    virtual Taken take(unsigned thread, std::size_t place, const Horizon& horizon) = 0;

    // At most the key of any shard that is in the queue throughout the call.
    virtual Key least(unsigned thread) = 0;

    // How many of the least shards the horizon admits, counted no further than `enough`.
    virtual std::size_t count(unsigned thread, std::size_t enough, const Horizon& horizon) = 0;

    // How often a lock-free step lost a race and had to be tried again.
    virtual std::uint64_t failed_attempts() const { return 0; }
};

// A binary heap under a spin lock.
std::unique_ptr<ShardQueue> make_locked_shard_queue(ShardId shards);

}  // namespace weft::kernel
