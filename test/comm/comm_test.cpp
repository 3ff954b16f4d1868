#include <bit>

#include "comm/aggregator.hpp"
#include "comm/communicator.hpp"
#include "support/catch.hpp"
#include "support/network.hpp"

namespace weft::comm {
namespace {

using namespace std::chrono_literals;
using Texts = std::vector<std::string>;

Bytes bytes_of(std::string_view text) { return {as_bytes(text).begin(), as_bytes(text).end()}; }

// Ranks that take steps in a seeded order, over a network with delays.
struct World {
    explicit World(int size) : network(size, size, 5us, [this] { return now; }) {
        for (int rank = 0; rank < size; ++rank) ranks.emplace_back(network.transport(rank));
    }

    Texts run(Task<Bytes> (*protocol)(Communicator&)) {
        std::deque<Task<Bytes>> tasks;
        for (Communicator& rank : ranks) tasks.push_back(protocol(rank));
        Random random(ranks.size(), 0);
        Texts results(ranks.size());
        std::vector<bool> done(ranks.size());
        for (std::size_t left = ranks.size(); left > 0; now += 100ns) {
            if (now > 1s) FAIL("the protocol does not end");
            const std::size_t rank = random.below(ranks.size());
            ranks[rank].poll();
            if (done[rank] || !tasks[rank].step()) continue;
            results[rank] = as_text(tasks[rank].result());
            done[rank] = true;
            --left;
        }
        network.for_each_in_flight([](const Message&) { FAIL("a message was left on the wire"); });
        return results;
    }

    kernel::Nanos now{};
    test::Network network;
    std::deque<Communicator> ranks;
};

Bytes letter(const Communicator& rank) { return {static_cast<std::byte>('a' + rank.rank())}; }

std::string alphabet(int size) { return std::string("abcdefghijklmnopq").substr(0, size); }

// Appending does not commute, so the result shows the order in which the ranks were combined.
TEST_CASE("collectives combine in rank order, with few messages, on 1 to 17 ranks") {
    const int size = GENERATE(range(1, 18));
    CAPTURE(size);
    World world(size);
    CHECK(world.run([](Communicator& rank) { return rank.all_reduce(letter(rank), append); }) ==
          Texts(size, alphabet(size)));
    CHECK(world.run([](Communicator& rank) { return rank.reduce(letter(rank), append); })[0] ==
          alphabet(size));
    CHECK(world.run([](Communicator& rank) { return rank.broadcast(letter(rank)); }) == Texts(size, "a"));
    for (const Communicator& rank : world.ranks)
        CHECK(rank.control_messages() <= 2U * std::bit_width(static_cast<unsigned>(size)) + 1);
}

struct Sum {
    int value;

    void merge(const Sum& other) { value += other.value; }
};

Task<Bytes> many_collectives(Communicator& rank) {
    Bytes log;
    for (int round = 0; round < 5; ++round) {
        Bytes gathered = co_await rank.gather(letter(rank));
        const Bytes told = co_await rank.broadcast(std::move(gathered));
        const Sum sum = co_await rank.all_reduce(Sum{round});
        append(log, told);
        append(log, as_bytes(std::to_string(sum.value)));
    }
    co_return log;
}

TEST_CASE("collectives in a row stay apart, though some ranks run ahead") {
    const int size = GENERATE(range(1, 18));
    std::string expected;
    for (int round = 0; round < 5; ++round) expected += alphabet(size) + std::to_string(round * size);
    CHECK(World(size).run(many_collectives) == Texts(size, expected));
}

TEST_CASE("other messages wait in the inbox, in order, while a collective runs") {
    World world(2);
    for (const char* text : {"one", "two"})
        world.network.transport(0).send({1, Channel::events, bytes_of(text)});
    CHECK(world.run([](Communicator& rank) { return rank.all_gather(letter(rank)); }) == Texts(2, "ab"));
    Texts taken;
    while (const std::optional<Message> message = world.ranks[1].take())
        taken.emplace_back(as_text(message->bytes));
    CHECK(taken == Texts{"one", "two"});
}

Task<int> after_steps(int steps, std::shared_ptr<int> value) {
    for (int step = 0; step < steps; ++step) co_await next_step;
    if (!value) throw std::runtime_error("no value");
    co_return *value;
}

Task<int> twice(int steps, std::shared_ptr<int> value) {
    const int first = co_await after_steps(steps, value);
    const int second = co_await after_steps(steps, value);
    co_return first + second;
}

TEST_CASE("a task stops at each next_step of the tasks that it awaits, and nowhere else") {
    const int steps = GENERATE(0, 1, 3);
    Task<int> task = twice(steps, std::make_shared<int>(21));
    for (int step = 0; step < 2 * steps; ++step) REQUIRE_FALSE(task.step());
    REQUIRE(task.step());
    CHECK(task.step());
    CHECK(task.result() == 42);
}

TEST_CASE("an exception passes up through tasks") {
    Task<int> task = twice(1, nullptr);
    REQUIRE_FALSE(task.step());
    REQUIRE(task.step());
    CHECK_THROWS_WITH(task.result(), "no value");
}

TEST_CASE("a task that is dropped halfway frees those that it awaits") {
    const auto value = std::make_shared<int>(1);
    {
        Task<int> task = twice(2, value);
        REQUIRE_FALSE(task.step());
        CHECK(value.use_count() == 3);
    }
    CHECK(value.use_count() == 1);
}

// Batches of up to 3 items, 10 bytes or 20 microseconds. Each is logged as "peer:text:least mark".
struct Batching {
    auto log() {
        return [this](Aggregator<int>::Batch& batch) {
            sent.push_back(std::to_string(batch.peer) + ':' + std::string(as_text(batch.bytes)) + ':' +
                           std::to_string(batch.least));
        };
    }

    void add(int peer, std::string_view text, int mark, kernel::Nanos now = {}) {
        aggregator.add(peer, mark, now, [text](Bytes& bytes) { append(bytes, as_bytes(text)); }, log());
    }

    Aggregator<int> aggregator{{3, 10, 20us}};
    Texts sent;
};

TEST_CASE_METHOD(Batching, "a batch leaves when it has enough items") {
    add(1, "a", 5);
    add(2, "x", 7);
    add(1, "b", 3);
    CHECK(sent.empty());
    CHECK(aggregator.least(100) == 3);
    CHECK(aggregator.least(2) == 2);
    add(1, "c", 4);
    CHECK(sent == Texts{"1:abc:3"});
    CHECK(aggregator.least(100) == 7);
}

TEST_CASE_METHOD(Batching, "a batch leaves when it has enough bytes") {
    add(1, "123456789", 1);
    CHECK(sent.empty());
    add(1, "0", 2);
    add(1, "longer than any batch", 3);
    CHECK(sent == Texts{"1:1234567890:1", "1:longer than any batch:3"});
}

TEST_CASE_METHOD(Batching, "a batch leaves when its first item has waited long enough") {
    add(1, "a", 1, 100us);
    add(2, "x", 2, 110us);
    add(1, "b", 1, 119us);
    aggregator.send_overdue(119us, log());
    CHECK(sent.empty());
    aggregator.send_overdue(120us, log());
    CHECK(sent == Texts{"1:ab:1"});
    CHECK(aggregator.bytes_held() > 0);
    aggregator.send_all(log());
    CHECK(sent == Texts{"1:ab:1", "2:x:2"});
    CHECK(aggregator.bytes_held() == 0);
}

TEST_CASE("a reader returns what was put, and refuses to pass the end") {
    Bytes bytes = to_bytes(1.5);
    put_text(bytes, "text");
    Reader reader(bytes);
    CHECK(reader.get<double>() == 1.5);
    CHECK(reader.text() == "text");
    CHECK(reader.done());
    CHECK_THROWS_AS(reader.get<char>(), std::out_of_range);
    CHECK_THROWS_AS(Reader(bytes).sized(), std::out_of_range);
}

}  // namespace
}  // namespace weft::comm
