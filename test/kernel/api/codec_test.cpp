// What a copy keeps, serialising keeps; and what version 0.1.0 wrote still decodes.
#include <forward_list>
#include <random>
#include <stack>
#include <valarray>

#include "kernel/api/saved_types.hpp"
#include "support/catch.hpp"

namespace weft::test::saved {
namespace {

using Bytes = std::vector<std::byte>;

constexpr std::string_view everything_in_0_1_0 =
    "0400000000000000010000006101000000620100000063010000006404000000000000000100000000000000010000000100"
    "0000010000000200000001000000030000000400000000000000010000000000000001000000010000000100000002000000"
    "0100000003000000000400000000000000000000000100000002000000030000000104000000000000000000000001000000"
    "0200000003000000010000000000000002000000000000006800690003000000000000000100010201000100070001000000"
    "0100000000000000780170000000000000e03f000000000000000001000000000000006e01010000000000000000803f0000"
    "004003000000000000000000000000000000010000000000000076010000000000000073010000000000000005000000";

Bytes from_hex(std::string_view hex) {
    Bytes bytes;
    for (; !hex.empty(); hex.remove_prefix(2))
        bytes.push_back(static_cast<std::byte>(std::stoi(std::string(hex.substr(0, 2)), nullptr, 16)));
    return bytes;
}

template <class T>
Bytes bytes_of(const T& value, detail::KeyOrder order = detail::KeyOrder::as_iterated) {
    Bytes bytes;
    detail::Encoder(bytes, order)(value);
    return bytes;
}

template <class T>
T decoded(const Bytes& bytes, T target = detail::blank<T>()) {
    detail::Decoder{bytes}(target);
    return target;
}

template <class T>
T restored(const T& value, const T& target = detail::blank<T>()) {
    return decoded(bytes_of(value), target);
}

template <class T>
bool survives(const T& value, const T& target = detail::blank<T>()) {
    return restored(value, target) == value;
}

auto drained(auto adaptor) {
    std::vector<typename decltype(adaptor)::value_type> all;
    for (; !adaptor.empty(); adaptor.pop()) all.push_back(adaptor.top());
    return all;
}

template <class Range>
auto listed(const Range& range) {
    return std::vector<typename Range::value_type>(std::begin(range), std::end(range));
}

TEST_CASE("codec: an empty type is read as it was written, however it is aligned") {
    struct alignas(8) Tag {};
    CHECK(decoded<std::pair<Tag, std::string>>(bytes_of(std::pair(Tag(), std::string("after")))).second ==
          "after");
}

TEST_CASE("codec: the bytes of version 0.1.0 are still written, and decode in order") {
    const Bytes old = from_hex(everything_in_0_1_0);
    CHECK(bytes_of(everything()) == old);
    CHECK(bytes_of(decoded<Everything>(old)) == old);
    CHECK(bytes_of(decoded(old, everything())) == old);

    // It saved no comparator, and left the target's alone.
    using Set = std::set<int, Directed>;
    CHECK(listed(decoded(from_hex("02000000000000000200000001000000"), Set({9}, Directed{true}))) ==
          std::vector{2, 1});
    using Table = std::unordered_map<char, char>;
    CHECK(decoded<Table>(from_hex("020000000000000063646162")) == Table{{'a', 'b'}, {'c', 'd'}});
}

TEST_CASE("codec: equal keys keep their order, and a heap its layout") {
    const auto by_rank = [](const Job& a, const Job& b) { return a.rank > b.rank; };
    std::priority_queue<Job, std::deque<Job>, decltype(by_rank)> heap;
    std::map<int, std::multiset<Job>> nested;
    std::unordered_multiset<Job, RankOfJob, RankOfJob> set;
    std::unordered_multimap<int, int> map;
    for (int id = 0; id < 60; ++id) {
        const Job job{id * 7 % 5, id};
        heap.push(job);
        nested[id % 2].insert(job);
        set.insert(job);
        map.emplace(job.rank, id);
    }
    CHECK(drained(restored(heap)) == drained(heap));
    CHECK(survives(nested));
    const auto same_run = [](const auto& a, const auto& b, const auto& key) {
        const auto one = a.equal_range(key);
        const auto other = b.equal_range(key);
        return std::equal(one.first, one.second, other.first, other.second);
    };
    for (int rank = 0; rank < 5; ++rank) {
        CHECK(same_run(restored(set), set, Job{rank, 0}));
        CHECK(same_run(restored(map), map, rank));
    }
}

TEST_CASE("codec: decoding moves an unordered container's first key, but not its canonical bytes") {
    constexpr auto canonical = detail::KeyOrder::canonical;
    Random random(1, 0);
    std::unordered_map<std::uint64_t, std::unordered_set<int>> table{{0, {1, 2}}};
    while (table.size() < 130) {
        table[random.bits()] = {3, 4, 5};
        const auto again = restored(table);
        REQUIRE(again.begin()->first != table.begin()->first);
        REQUIRE(bytes_of(again, canonical) == bytes_of(table, canonical));
    }
    using Multi = std::unordered_multimap<int, int>;
    CHECK(bytes_of(Multi{{1, 1}, {1, 2}}, canonical) != bytes_of(Multi{{1, 2}, {1, 1}}, canonical));
}

struct Modulo {
    explicit Modulo(int value) : divisor(value) {}

    std::size_t operator()(int key) const { return static_cast<std::size_t>(key % divisor); }
    bool operator()(int a, int b) const { return a % divisor == b % divisor; }

    int divisor;
};

struct Nearest {
    double origin = 0;

    bool operator()(int a, int b) const { return std::abs(a - origin) < std::abs(b - origin); }
};

struct ByTable {
    const int* ranks = nullptr;

    bool operator()(int a, int b) const { return ranks[a] < ranks[b]; }
};

TEST_CASE("codec: comparators and hashers keep their state, but no address is saved") {
    CHECK(survives(std::set<int, Directed>({1, 2, 3}, Directed{true})));
    CHECK(restored(std::map<int, int, Nearest>(Nearest{2.5})).key_comp().origin == 2.5);
    const auto captures = [pivot = 2](int a, int b) { return (a ^ pivot) < (b ^ pivot); };
    CHECK(survives(std::vector{std::set<int, decltype(captures)>({0, 1, 2, 3}, captures)}));

    using Classes = std::unordered_set<int, Modulo, Modulo>;
    Classes classes({1, 2}, 0, Modulo(10), Modulo(10));
    classes.max_load_factor(0.25);
    const Classes again = restored(classes, Classes(0, Modulo(3), Modulo(3)));
    CHECK((again.contains(11) && !again.contains(4) && again.max_load_factor() == 0.25));

    const std::array ranks{1, 0};
    const std::array ranks_elsewhere = ranks;
    using Ranked = std::set<int, ByTable>;
    const Ranked moved =
        restored(Ranked({0, 1}, ByTable{ranks.data()}), Ranked(ByTable{ranks_elsewhere.data()}));
    CHECK(moved.key_comp().ranks == ranks_elsewhere.data());

    using Dynamic = std::set<int, std::function<bool(int, int)>>;
    const Dynamic descending({1, 2}, std::greater<>());
    CHECK(survives(descending, Dynamic(std::greater<>())));
    CHECK_THROWS_WITH(restored(descending, Dynamic()), mentions("comparator"));
    CHECK_THROWS_WITH(restored(descending, Dynamic(std::less<>())), mentions("comparator"));
}

TEST_CASE("codec: stack, forward_list and valarray replace what the target held") {
    using Stack = std::stack<std::string, std::vector<std::string>>;
    CHECK(survives(Stack({"a", "b"}), Stack({"x", "y", "z"})));
    CHECK(survives(std::forward_list<std::stack<int>>{std::stack<int>({1, 2}), {}}, {{}, {}, {}}));
    CHECK(listed(restored(std::valarray{1.5, 2.5}, std::valarray{9.0})) == std::vector{1.5, 2.5});
    CHECK(restored(std::valarray<bool>(), std::valarray{true}).size() == 0);
    CHECK(survives(std::tuple<std::wstring, std::u8string, std::u32string>(L"a", u8"b", U"c")));
}

struct Id {
    explicit Id(int number) : value(number) {}
    auto operator<=>(const Id&) const = default;

    int value;
};

struct Port {
    int fixed = 0;
    int used = 0;

    void serialize(auto& archive) { archive(used); }
};

struct Nothing {
    bool operator==(const Nothing&) const = default;
};

TEST_CASE("codec: elements may lack a default constructor, or any bytes") {
    CHECK(survives(std::vector{Id(1), Id(2)}, {Id(7), Id(8), Id(9)}));
    CHECK(survives(std::forward_list{Id(1), Id(2)}, {Id(7)}));
    CHECK(survives(std::forward_list{Id(1)}, {Id(7), Id(8)}));
    CHECK(survives(std::map<Id, std::pair<Id, std::string>>{{Id(1), {Id(2), "x"}}}));
    CHECK(survives(std::list<std::variant<Id, std::optional<Id>>>{Id(1), std::optional(Id(2))}));
    CHECK(survives(std::vector<std::monostate>(100)));
    CHECK(survives(std::multiset<std::tuple<>>{{}, {}}));
    CHECK(survives(std::tuple<int, Nothing>(-1, {})));
    CHECK(restored(std::vector<Port>{{1, 2}}, {{7, 0}}).front().fixed == 7);
}

TEST_CASE("codec: damaged bytes are refused") {
    CHECK_THROWS_WITH(decoded<std::vector<std::string>>(from_hex("ffffffffffff0000")),
                      mentions("longer than"));
    CHECK_THROWS_WITH(decoded<std::unordered_set<int>>(from_hex("0000000000000080")),
                      mentions("longer than"));
    using Choice = std::variant<int, char>;
    CHECK_THROWS_WITH(decoded<Choice>(from_hex("ffffffff00")), mentions("alternative"));
}

struct Line : std::deque<int> {
    int served = 0;

    void serialize(auto& archive, int /*unused*/ = 0) {
        archive(cereal::base_class<std::deque<int>>(this), served);
    }
};

struct Padded {
    std::uint64_t wide = 0;
    char narrow = 0;
};

struct InPadding : Padded {
    char own = 0;

    void serialize(auto& archive) { archive(own, cereal::base_class<Padded>(this)); }
};

TEST_CASE("codec: a subclass keeps its own members") {
    const Line line = restored(Line{{{4, 5}}, 6});
    CHECK((listed(line) == std::vector{4, 5} && line.served == 6));
    CHECK(restored(InPadding{{1, 2}, 3}).own == 3);
}

// Also compares the tables themselves, which normalising them again would change.
template <class Distribution>
bool draws_alike(Distribution distribution) {
    std::mt19937_64 engine(5);
    distribution(engine);
    auto [other, other_engine] = restored(std::pair(distribution, engine));
    bool alike = other == distribution && restored(distribution.param()) == distribution.param();
    for (int draw = 0; draw < 20; ++draw) alike &= other(other_engine) == distribution(engine);
    return alike;
}

TEST_CASE("codec: distributions and engines go on to the same bits") {
    CHECK(draws_alike(std::normal_distribution<>(1, 2)));
    CHECK(draws_alike(std::gamma_distribution<>(0.5, 2)));
    CHECK(draws_alike(std::poisson_distribution<>(40)));
    CHECK(draws_alike(std::discrete_distribution<>()));
    Random random(2, 0);
    const auto weight = [&random](double /*at*/) { return random.uniform(); };
    for (std::size_t count = 2; count < 30; ++count) {
        CHECK(draws_alike(std::discrete_distribution<short>(count, 0, 1, weight)));
        CHECK(draws_alike(std::piecewise_constant_distribution<float>(count, 0, 3, weight)));
        CHECK(draws_alike(std::piecewise_linear_distribution<>(count, 0, 3, weight)));
    }
}

}  // namespace
}  // namespace weft::test::saved
