#include <set>

#include "kernel/core/queues/pending_events.hpp"
#include "kernel/core/queues/ring.hpp"
#include "kernel/timewarp/schedule/shard_heap.hpp"
#include "support/catch.hpp"
#include "weft/random.hpp"

namespace weft::kernel {
namespace {

// Runs the rest of the test case once for each queue in the kernel's table.
QueuePolicy each_queue() {
    const std::vector<std::string> names = event_queue_names();
    const std::size_t index = GENERATE_COPY(range(std::size_t{0}, names.size()));
    UNSCOPED_INFO("--event-queue " << names[index]);
    return static_cast<QueuePolicy>(index);
}

// With the system allocator, AddressSanitizer sees each block.
struct Scratch {
    numa::Memory memory{numa::Allocator::system, [](const std::string&) {}};
    Workspace workspace{memory, numa::any_node};
};

// A queue beside a reference. It throws at the first difference, since assertions are too slow to
// make a million of.
class Checked {
public:
    explicit Checked(QueuePolicy policy) : queue(policy) {}
    Checked(const Checked&) = delete;
    Checked& operator=(const Checked&) = delete;
    ~Checked() {
        queue.release(scratch.workspace, [](const Event&) {});
    }

    void push(const Key& key, std::uint32_t tag = Envelope::positive) {
        const Event event{{key, static_cast<LpId>(key.stamp / 8 % receivers), tag}, {++pushed_, 0}};
        queue.push(event, scratch.workspace);
        reference_.insert(event);
    }

    void push(Time time) { push({time, random.below(senders), random.bits() << 1}); }

    // Removes a range that begins at the first event from `from` on, and says how many it covered.
    std::size_t remove(Time from, Time latest) {
        const auto first = reference_.lower_bound({{Key::at(from), 0, 0}, {}});
        if (first == reference_.end()) return 0;
        const SentRange range{first->receiver, random.bits() / 2, first->key,
                              std::max(latest, first->key.time)};
        const std::size_t before = reference_.size();
        bool right = true;
        queue.remove(range, scratch.workspace, [&](const Event& event) {
            right &= range.covers(event) && reference_.erase(event) == 1;
        });
        for (const Event& event : reference_) right &= !range.covers(event);
        if (!right) throw std::logic_error("remove is wrong after " + std::to_string(pushed_) + " pushes");
        return before - reference_.size();
    }

    Time pop() {
        const Event* const front = queue.front(scratch.workspace);
        if (front == nullptr || front->payload != reference_.begin()->payload ||
            queue.size() != reference_.size())
            throw std::logic_error("the queue is wrong after " + std::to_string(pushed_) + " pushes");
        const Time time = front->key.time;
        queue.pop();
        reference_.erase(reference_.begin());
        return time;
    }

    void drain() {
        while (!reference_.empty()) pop();
        CHECK(queue.size() == 0);
        CHECK(queue.front(scratch.workspace) == nullptr);
    }

    Scratch scratch;
    PendingEvents queue;
    Random random{1, 0};

private:
    static constexpr LpId senders = 5;
    static constexpr LpId receivers = 11;

    std::set<Event> reference_;
    std::uint64_t pushed_ = 0;
};

// The time of an event that is sent at `now`.
struct Pattern {
    const char* name;
    Time (*next)(Time now, Random& random);
};

constexpr std::array patterns = {
    Pattern{"exponential", [](Time now, Random& random) { return now + random.exponential(1); }},
    Pattern{"ties", [](Time now, Random& random) { return now + static_cast<Time>(random.below(3)); }},
    Pattern{"ties, and many other times",
            [](Time now, Random& random) {
                return std::floor(now) + (random.chance(0.8) ? 1 : static_cast<Time>(random.below(400)) / 8);
            }},
    Pattern{"ties, then none",
            [](Time now, Random& random) { return now + (now < 2 ? 1 : random.exponential(1)); }},
    Pattern{
        "far future",
        [](Time now, Random& random) { return now + random.uniform() * (random.chance(0.1) ? 1e300 : 1); }},
    Pattern{"skewed", [](Time now, Random& random) { return now + weft::exp(random.uniform(-40, 40)); }},
    Pattern{
        "two scales",
        [](Time now, Random& random) { return now + random.uniform() * (random.chance(0.9) ? 1e-7 : 1e3); }},
    Pattern{"subnormal", [](Time now, Random& random) { return now + random.uniform() * 1e-320; }},
    Pattern{"last bits",
            [](Time now, Random& random) { return std::max(now, 1e9) + random.uniform() * 1e-6; }},
    Pattern{"stragglers",
            [](Time now, Random& random) {
                return random.chance(0.2) ? now * random.uniform(0.5, 1) : now + random.exponential(1);
            }},
};

TEST_CASE("a queue gives events in order, at any size and spread of times", "[queue]") {
    const QueuePolicy policy = each_queue();
    for (const Pattern& pattern : patterns) {
        for (const int size : {1, 60, policy == QueuePolicy::ladder ? 8000 : 2000}) {
            CAPTURE(pattern.name, size);
            Checked checked(policy);
            for (int i = 0; i < size; ++i) checked.push(pattern.next(0, checked.random));
            for (int i = 0; i < 2000 + 2 * size; ++i)
                checked.push(pattern.next(checked.pop(), checked.random));
            checked.drain();
        }
    }
}

TEST_CASE("a queue takes bursts, each with a spread of its own", "[queue]") {
    const QueuePolicy policy = each_queue();
    Checked checked(policy);
    Random& random = checked.random;
    Time now = 0;
    for (int burst = 0; burst < 150; ++burst) {
        const Pattern& pattern = patterns.at(random.below(patterns.size()));
        for (auto left = random.below(std::uint64_t{2} << random.below(13)); left > 0; --left)
            checked.push(pattern.next(now, random));
        for (auto left = random.below(checked.queue.size() / 2 + 1); left > 0; --left) now = checked.pop();
    }
    checked.drain();
}

TEST_CASE("a queue gives up just the events of a range, wherever they are", "[queue]") {
    const QueuePolicy policy = each_queue();
    for (const Pattern& pattern : patterns) {
        CAPTURE(pattern.name);
        std::size_t removed = 0;
        for (const std::size_t size : {8, 1500}) {
            Checked checked(policy);
            Random& random = checked.random;
            Time now = 0;
            for (int step = 0; step < 2500; ++step) {
                while (checked.queue.size() < size) checked.push(pattern.next(now, random));
                if (step % (size < 100 ? 3 : 40) != 0) {
                    now = checked.pop();
                    continue;
                }
                const Time from = random.chance(0.5) ? 0 : pattern.next(now, random);
                removed += checked.remove(from, random.chance(0.2) ? 1e308 : pattern.next(now, random));
            }
            checked.drain();
        }
        CHECK(removed > 50);
    }
}

TEST_CASE("a queue orders up to a million events of one time", "[queue]") {
    const QueuePolicy policy = each_queue();
    const std::uint64_t count = policy == QueuePolicy::ladder ? 1'000'000 : 50'000;
    constexpr std::uint64_t stride = 618'033;  // coprime with the count, so it shuffles
    Scratch scratch;
    PendingEvents queue(policy);
    const auto push = [&](std::uint64_t rank) {
        queue.push({{{7, rank / 1000, 2 * (rank % 1000)}, 0, Envelope::positive}, {rank, 0}},
                   scratch.workspace);
    };
    // The last odd ones arrive while the others are being taken, far behind the front.
    const std::uint64_t first_late = count - 20'000;
    for (std::uint64_t i = 0; i < count; ++i)
        if (const std::uint64_t rank = i * stride % count; rank < first_late || rank % 2 == 0) push(rank);
    std::uint64_t taken = 0;
    for (; queue.size() != 0 && queue.front(scratch.workspace)->payload[0] == taken; ++taken) {
        queue.pop();
        if (taken % 2 == 1 && first_late + taken < count) push(first_late + taken);
    }
    CHECK(taken == count);
    queue.release(scratch.workspace, [](const Event&) {});
}

TEST_CASE("a queue keeps order when tied events land anywhere among many", "[queue]") {
    const QueuePolicy policy = each_queue();
    Checked checked(policy);
    for (int i = 0; i < 20'000; ++i) checked.push(3.0);
    for (int i = 0; i < 20'000; ++i) {
        checked.push(checked.pop());
        if (i % 3 == 0) checked.push(3.0);
    }
    checked.drain();
}

TEST_CASE("a queue orders the depths and priorities of one time, few or many", "[queue]") {
    const QueuePolicy policy = each_queue();
    for (const std::uint64_t levels : {3, 20, 4000}) {
        Checked checked(policy);
        const auto push = [&](Time time) {
            Random& random = checked.random;
            const std::uint64_t tie =
                std::uint64_t{random.below(levels)} << Key::priority_shift | random.below(50);
            checked.push({time + static_cast<Time>(random.below(2)), tie, random.bits() << 1});
        };
        for (int i = 0; i < 2000; ++i) push(0);
        for (int i = 0; i < 8000; ++i) push(checked.pop());
        checked.drain();
    }
}

TEST_CASE("the table of cancelled timers follows cancellations, revivals and sweeps", "[queue]") {
    CancelledTimers timers;
    std::set<std::pair<Key, Key>> expected;  // each timer, and what cancelled it
    Random random(1, 0);
    const auto any_timer = [&] { return Key{100, random.below(20), Key::stamp_step * random.below(20)}; };
    const auto first_of = [&](const Key& timer) {
        const auto found = expected.lower_bound({timer, Key::at(0)});
        return found != expected.end() && found->first == timer ? found : expected.end();
    };
    for (int step = 1; step <= 20'000; ++step) {
        const Key timer = any_timer();
        const Key by = Key::at(static_cast<Time>(random.below(50)));
        if (step % 2000 == 0) {
            std::set<Key> swept;
            for (const auto& [cancelled, cause] : expected)
                if (cause < by) swept.insert(cancelled);
            for (const auto& mark : expected)
                REQUIRE(timers.sweeps(mark.first, by) == swept.contains(mark.first));
            timers.end_sweep(by);
            std::erase_if(expected, [&](const auto& mark) { return mark.second < by; });
        } else if (random.chance(0.5)) {
            if (expected.emplace(timer, by).second) timers.add(timer, by);
        } else if (const auto found = first_of(timer); found != expected.end() && random.chance(0.5)) {
            timers.erase(timer, found->second);
            expected.erase(found);
        } else {
            timers.erase(timer);
            std::erase_if(expected, [&](const auto& mark) { return mark.first == timer; });
        }
        const Key other = any_timer();
        if (timers.size() != expected.size() || timers.contains(other) != (first_of(other) != expected.end()))
            FAIL("the table is wrong at step " << step);
    }
}

TEST_CASE("an anti-message comes just before its twin", "[queue]") {
    const QueuePolicy policy = each_queue();
    Checked checked(policy);
    for (std::uint32_t incarnation = 40; incarnation-- > 0;)
        for (const std::uint32_t sign : {Envelope::positive, 0U})
            checked.push({1, 2, 4}, incarnation << Envelope::incarnation_shift | sign);
    for (int pair = 0; pair < 40; ++pair) {
        const Event anti = *checked.queue.front(checked.scratch.workspace);
        checked.pop();
        REQUIRE(anti.cancels(*checked.queue.front(checked.scratch.workspace)));
        checked.pop();
    }
}

TEST_CASE("for_each and release reach each event of a queue once", "[queue]") {
    const QueuePolicy policy = each_queue();
    Checked checked(policy);
    const Pattern& pattern = patterns.at(GENERATE(0, 1));
    for (int i = 0; i < 3000; ++i) checked.push(pattern.next(0, checked.random));
    for (int i = 0; i < 1000; ++i) checked.push(checked.pop() + checked.random.exponential(0.1));
    std::set<std::uint64_t> seen;
    std::size_t visits = 0;
    checked.queue.for_each([&](const Event& event) {
        seen.insert(event.payload[0]);
        ++visits;
    });
    CHECK(visits == 3000);
    CHECK(seen.size() == 3000);

    Workspace& workspace = checked.scratch.workspace;
    checked.queue.release(workspace, [&](const Event& event) {
        if (seen.erase(event.payload[0]) == 1) checked.queue.push(event, workspace);
    });
    CHECK(seen.empty());
    checked.drain();
}

using Index = Ring<int>::Index;

TEST_CASE("a ring's elements keep their indices as it grows and shrinks", "[ring]") {
    Scratch scratch;
    numa::Arena& arena = scratch.workspace.arena;
    Ring<Index> ring(8);
    Random random(1, 0);
    std::size_t wrong = 0;
    for (int round = 0; round < 4000; ++round) {
        for (auto left = random.below(round % 1000 == 0 ? 5000 : 4); left > 0; --left) {
            const Index index = ring.head();
            ring.push(arena) = ~index;
        }
        ring.pop_until(ring.tail() + static_cast<Index>(random.below(ring.size() + 1)), arena);
        for (Index index = ring.tail(); index != ring.head(); ++index)
            wrong += ring.holds(index) && ring[index] == ~index ? 0 : 1;
        wrong += ring.holds(ring.head()) || ring.holds(ring.tail() - 1) ? 1 : 0;
    }
    CHECK(ring.head() > 4000);
    CHECK(wrong == 0);
    ring.release(arena);
}

TEST_CASE("a ring's indices wrap at 2^32", "[ring][hazard]") {
    Scratch scratch;
    numa::Arena& arena = scratch.workspace.arena;
    const Index first = ~Index{0} - 39;
    Ring<Index> ring(8, first);
    REQUIRE((ring.empty() && ring.tail() == first));
    for (Index i = 0; i < 100; ++i) ring.push(arena) = i;
    REQUIRE(ring.head() < ring.tail());
    CHECK(ring.size() == 100);
    for (Index i = 0; i < 100; ++i) {
        REQUIRE(ring.holds(first + i));
        REQUIRE(ring[first + i] == i);
        ring.pop_until(first + i + 1, arena);
        REQUIRE_FALSE(ring.holds(first + i));
    }
    CHECK(ring.empty());
    ring.release(arena);
}

TEST_CASE("shard heaps follow inserts, lowerings and removals", "[ltsf]") {
    constexpr ShardId shards = 50;
    ShardHeaps heaps(2, shards);
    std::array<Time, shards> times{};
    times.fill(never);  // for a shard that is in no heap
    Random random(1, 0);
    for (int step = 0; step < 5000; ++step) {
        const auto shard = static_cast<ShardId>(random.below(shards));
        const std::size_t heap = shard % 2;
        const auto time = static_cast<Time>(random.below(100));
        REQUIRE(heaps.holds(shard) == (times[shard] != never));
        if (times[shard] == never) {
            heaps.insert(heap, {Key::at(times[shard] = time), shard});
        } else if (random.chance(0.4)) {
            heaps.lower(heap, {Key::at(time), shard});
            times[shard] = std::min(times[shard], time);
        } else {
            REQUIRE(heaps.remove(heap, shard).key.time == std::exchange(times[shard], never));
        }
        Time least = never;
        for (std::size_t other = heap; other < shards; other += 2) least = std::min(least, times[other]);
        REQUIRE((heaps.top(heap) == nullptr ? never : times[heaps.top(heap)->shard]) == least);
    }
}

}  // namespace
}  // namespace weft::kernel
