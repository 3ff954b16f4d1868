#include <algorithm>
#include <atomic>
#include <latch>
#include <thread>

#include "support/catch.hpp"
#include "weft/weft.hpp"

namespace weft {
namespace {

struct UnusedLp {
    void handle(const int& /*event*/, Context& /*ctx*/) {}
};

TEST_CASE("in_parallel calls each index once, the first on the caller, and has all threads at work") {
    const unsigned threads = GENERATE(1U, 4U);
    detail::Blueprint blueprint;
    const Builder builder(blueprint, {.read = {}, .threads = threads}, 1);
    std::vector<std::atomic<int>> calls(1000);
    std::thread::id first;
    std::latch all_at_work(threads);
    builder.in_parallel(calls.size(), [&](std::size_t index) {
        if (index == 0) first = std::this_thread::get_id();
        if (index < threads) all_at_work.arrive_and_wait();
        ++calls[index];
    });
    CHECK(first == std::this_thread::get_id());
    builder.in_parallel(0, [&](std::size_t index) { ++calls[index]; });
    CHECK(std::count(calls.begin(), calls.end(), 1) == 1000);
}

TEST_CASE("in_parallel rethrows the exception of the lowest index, even if that is not the first") {
    detail::Blueprint blueprint;
    const Builder builder(blueprint, {.read = {}, .threads = 3}, 1);
    std::latch later_has_failed(1);
    const auto work = [&](std::size_t index) {
        if (index == 5) later_has_failed.wait();
        if (index == 9) later_has_failed.count_down();
        if (index == 5 || index >= 9) throw InputError(std::to_string(index));
    };
    CHECK_THROWS_WITH(builder.in_parallel(100, work), "5");
}

TEST_CASE("holds() fixes the number of LPs") {
    detail::Blueprint blueprint;
    Builder builder(blueprint, {.read = {}, .holds = [](LpId lp, LpId lps) { return lp >= lps / 2; }}, 1);
    builder.add<UnusedLp>(2);
    builder.add<UnusedLp>(4);
    CHECK_FALSE(builder.holds(2));
    CHECK(builder.holds(3));
    CHECK_THROWS_WITH(builder.holds(6), "called holds(6), but the model has 6 LPs");
    CHECK_THROWS_WITH(builder.add<UnusedLp>(1), Catch::StartsWith("called add() after holds()"));
}

TEST_CASE("a builder that can only read whole files opens them too, and holds all LPs") {
    detail::Blueprint blueprint;
    Builder builder(blueprint, 1, [](const std::string& path) { return TextFile(path, "a\r\n\r\nb"); });
    builder.add<UnusedLp>(1);
    CHECK(builder.holds(0));
    TextReader reader = builder.open("f");
    TextPart part;
    REQUIRE(reader.next(part));
    CHECK(part.text == "a\n\nb");
    CHECK_FALSE(reader.next(part));
    CHECK_THROWS_WITH(reader.fail(5'000'000'000, "bad"), "f:5000000000: bad");
}

}  // namespace
}  // namespace weft
