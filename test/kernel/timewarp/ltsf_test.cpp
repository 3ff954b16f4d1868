#include "kernel/timewarp/schedule/ltsf.hpp"

#include "support/catch.hpp"

// Settings are written here by naming the few that matter.
#pragma GCC diagnostic ignored "-Wmissing-field-initializers"

namespace weft::kernel {
namespace {

// Four workers on two NUMA nodes, each with a queue and two shards, under a window of 100.
struct FourQueues {
    explicit FourQueues(LtsfPolicy policy)
        : settings{.ltsf = policy, .ltsf_queues = 4, .window = 100},
          ltsf(settings, sharding, Window(settings, 0, never), nodes, 2) {}

    void give(ShardId shard, Time time) { ltsf.lower(4, std::array{Lowering{Key::at(time), shard}}); }

    // The shard that the worker gets from its own queue, or else from another; or -1.
    int take(unsigned worker) {
        std::vector<ClaimedShard> block;
        if (!ltsf.claim(worker, Preference::home, block) && !ltsf.steal(worker, block)) return -1;
        return static_cast<int>(block.front().shard);
    }

    void release(unsigned worker, ShardId shard, Time front, std::vector<Lowering> lowerings = {}) {
        ltsf.release(worker, std::array{ClaimedShard{shard, &mailbox, Key::at(front)}}, lowerings, {});
    }

    Settings settings;
    std::array<int, 4> nodes{0, 0, 1, 1};
    Sharding sharding{Placement::block(8, 0, 1), 4, 1};
    Mailbox mailbox;
    Ltsf ltsf;
};

TEST_CASE("an idle worker takes from its own NUMA node first, and then the earliest elsewhere", "[ltsf]") {
    FourQueues set(GENERATE(LtsfPolicy::locked, LtsfPolicy::skiplist));
    for (const ShardId busy : {2, 4, 6}) set.give(busy, 1);
    set.give(3, 50);
    set.give(5, 30);
    set.give(7, 20);
    for (const int worker : {1, 2, 3}) REQUIRE(set.take(worker) == 2 * worker);
    for (const int shard : {3, 7, 5}) {
        CHECK(set.take(0) == shard);
        set.release(0, shard, never);
    }
    CHECK(set.take(0) == -1);
}

TEST_CASE("nothing past the window is taken from another queue", "[ltsf]") {
    FourQueues set(GENERATE(LtsfPolicy::locked, LtsfPolicy::skiplist));
    set.give(2, 1);
    set.give(3, 150);
    REQUIRE(set.take(1) == 2);
    CHECK(set.take(0) == -1);
    set.ltsf.advance(Key::at(60), 0);
    CHECK(set.take(0) == 3);
}

TEST_CASE("a claim and its release wake no other queue, unless they lower one of its shards", "[ltsf]") {
    FourQueues set(GENERATE(LtsfPolicy::locked, LtsfPolicy::skiplist));
    set.give(0, 1);
    const std::array before{set.ltsf.changes(1), set.ltsf.changes(2)};
    REQUIRE(set.take(0) == 0);
    set.release(0, 0, 5, {{Key::at(2), 4}});
    CHECK(set.ltsf.changes(1) == before[0]);
    CHECK(set.ltsf.changes(2) != before[1]);
}

TEST_CASE("a survey counts a key that has moved between queues since the last", "[ltsf]") {
    FourQueues set(LtsfPolicy::locked);
    set.give(6, 1);
    REQUIRE(set.take(3) == 6);
    CHECK(set.ltsf.survey(false).floor.time == 1);
    set.release(3, 6, 9, {{Key::at(2), 0}});
    // Had the first queue been read before that release, only the note would show the key.
    REQUIRE(set.take(0) == 0);
    set.release(0, 0, 7);
    CHECK(set.ltsf.survey(false).floor.time == 2);
    CHECK(set.ltsf.survey(false).floor.time == 7);
}

TEST_CASE("a survey never falls below the GVT that the workers have, whatever a relay holds", "[ltsf]") {
    FourQueues set(GENERATE(LtsfPolicy::locked, LtsfPolicy::skiplist));
    set.ltsf.advance(Key::at(5), 0);
    set.give(1, 4);
    CHECK(set.ltsf.survey(true).floor.time == 5);
}

}  // namespace
}  // namespace weft::kernel
