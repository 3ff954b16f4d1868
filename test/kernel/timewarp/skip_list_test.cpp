#include <latch>
#include <mutex>
#include <set>

#include "kernel/timewarp/schedule/skip_list.hpp"
#include "support/catch.hpp"

namespace weft::kernel {
namespace {

constexpr Horizon up_to(Time time) { return {time, 0}; }

TEST_CASE("the skip list follows a reference through inserts, takes and erasures", "[ltsf]") {
    constexpr ShardId shards = 200;
    SkipList queue(shards, 1);
    std::multiset<Time> reference;
    std::vector<Time> times(shards, never);  // for a shard that is out
    const auto leaves = [&](ShardId shard) {
        reference.erase(reference.find(std::exchange(times[shard], never)));
    };
    Random random(1, 0);
    for (int step = 0; step < 10'000; ++step) {
        const auto shard = static_cast<ShardId>(random.below(shards));
        const auto time = static_cast<Time>(random.below(100));
        const auto admitted =
            static_cast<std::size_t>(std::distance(reference.begin(), reference.upper_bound(time)));
        if (random.chance(0.3)) {
            const std::size_t place = random.chance(0.7) ? 0 : random.below(6);
            const SkipList::Taken taken = queue.take(0, place, up_to(time));
            const auto expected = std::next(reference.begin(), std::min(place, admitted));
            REQUIRE(taken.key.time == (expected == reference.end() ? never : *expected));
            REQUIRE(taken.shard.has_value() == (place < admitted));
            if (!taken.shard) continue;
            REQUIRE(times[*taken.shard] == taken.key.time);
            leaves(*taken.shard);
        } else if (queue.erase(0, shard)) {
            REQUIRE(times[shard] != never);
            leaves(shard);
        } else {
            REQUIRE(times[shard] == never);
            REQUIRE(queue.count(0, 9, up_to(time)) == std::min<std::size_t>(admitted, 9));
            queue.insert(0, shard, Key::at(times[shard] = time));
            reference.insert(time);
            REQUIRE(queue.least(0).time == *reference.begin());
        }
    }
    CHECK(queue.failed_attempts() == 0);
}

TEST_CASE("the skip list frees what is erased far behind the front, while other threads idle", "[ltsf]") {
    constexpr ShardId shards = 100;
    SkipList list(shards, 4);
    for (ShardId shard = 0; shard < shards; ++shard) list.insert(shard % 4, shard, Key::at(shard));
    for (ShardId step = 0; step < 20'000; ++step) {
        const ShardId shard = 1 + step % (shards - 1);
        if (list.erase(0, shard)) list.insert(0, shard, Key::at(1e9 - step));
    }
    CHECK(list.count(0, 1000, up_to(1e9)) == shards);
    CHECK(list.nodes() < 2 * shards);
}

// Each insert has a serial number in its key, so a take shows which one it answers.
TEST_CASE("the skip list loses and duplicates nothing among many threads", "[ltsf]") {
    constexpr unsigned threads = 8;
    constexpr Time last_time = 1000;
    const ShardId shards = GENERATE(4, 300);
    struct Book {
        std::mutex mutex;
        std::uint64_t serial = 0;
        bool in = true;
    };
    std::vector<Book> books(shards);
    // One more shard stays in behind all others, and least() must never look past it.
    SkipList list(shards + 1, threads);
    list.insert(0, shards, Key::at(last_time + 1));
    for (ShardId shard = 0; shard < shards; ++shard) list.insert(0, shard, Key::at(0));

    std::atomic<std::uint64_t> wrong = 0;  // counts, read after the joins
    std::atomic<std::uint64_t> takes = 0;
    std::latch start(threads);
    const auto work = [&](unsigned thread) {
        Random random(thread, 0);
        const auto put_back = [&](ShardId shard) {
            list.insert(thread, shard,
                        {static_cast<Time>(random.below(last_time)), 0, ++books[shard].serial});
        };
        start.arrive_and_wait();
        for (int step = 0; step < 25'000; ++step) {
            if (random.chance(0.4)) {
                const auto shard = static_cast<ShardId>(random.below(shards));
                const std::lock_guard lock(books[shard].mutex);
                if (list.erase(thread, shard)) put_back(shard);
            } else if (const auto taken = list.take(thread, random.chance(0.8) ? 0 : 2, up_to(last_time));
                       taken.shard) {
                const std::lock_guard lock(books[*taken.shard].mutex);
                wrong += taken.key.stamp == books[*taken.shard].serial ? 0 : 1;
                takes.fetch_add(1, std::memory_order_relaxed);
                put_back(*taken.shard);
            }
            if (step % 8 == 0) wrong += list.least(thread) == no_event ? 1 : 0;
        }
    };
    {
        std::vector<std::jthread> pool;
        pool.reserve(threads);
        for (unsigned thread = 0; thread < threads; ++thread) pool.emplace_back(work, thread);
    }
    CHECK(wrong == 0);
    CHECK(takes > 0);
    CHECK(list.nodes() < shards + threads * (Epochs::most_retired + 200));

    Key previous = Key::at(0);
    for (ShardId left = shards; left > 0; --left) {
        const SkipList::Taken taken = list.take(0, 0, up_to(last_time));
        REQUIRE(taken.shard);
        REQUIRE(std::exchange(books[*taken.shard].in, false));
        REQUIRE(taken.key.stamp == books[*taken.shard].serial);
        REQUIRE_FALSE(taken.key < std::exchange(previous, taken.key));
    }
    CHECK(list.least(0).time == last_time + 1);
}

}  // namespace
}  // namespace weft::kernel
