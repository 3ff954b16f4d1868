// Values of many types that version 0.1.0 could serialise. It includes nothing of the tests' own, so that
// it compiles against that version too, which is where the bytes in codec_test.cpp come from.
#pragma once

#include <bitset>
#include <chrono>
#include <complex>

#include "weft/weft.hpp"

namespace weft::test::saved {

struct Job {
    int rank;
    int id;

    bool operator==(const Job&) const = default;
    bool operator<(const Job& other) const { return rank < other.rank; }
};

struct RankOfJob {
    std::size_t operator()(const Job& job) const { return static_cast<std::size_t>(job.rank); }
    bool operator()(const Job& a, const Job& b) const { return a.rank == b.rank; }
};

struct Directed {
    bool descending = false;

    bool operator()(int a, int b) const { return descending ? b < a : a < b; }
};

enum class Colour : std::uint8_t { red, green };

struct Split {
    std::string name;

    void save(auto& archive) const { archive(cereal::make_nvp("name", name)); }
    void load(auto& archive) { archive(cereal::make_nvp("name", name)); }
};

struct Named {
    std::string name;

    void serialize(auto& archive, std::uint32_t /*version*/) { archive(name); }
};

struct Versioned : Named {
    Split split;
    std::list<int> list;

    void serialize(auto& archive, std::uint32_t /*version*/) {
        archive(cereal::base_class<Named>(this), split, list);
    }
};

struct Free {
    std::multiset<Job> jobs;
};

void serialize(auto& archive, Free& value) { archive & value.jobs; }

// A model's own way to save one kind of container: with a count of one byte.
template <class A>
void save(A& archive, const std::deque<Colour>& colours) {
    archive(static_cast<std::uint8_t>(colours.size()));
    for (const Colour colour : colours) archive(colour);
}

template <class A>
void load(A& archive, std::deque<Colour>& colours) {
    std::uint8_t count = 0;
    archive(count);
    colours.resize(count);
    for (Colour& colour : colours) archive(colour);
}

template <class Value>
struct Book : std::multimap<int, Value> {};

struct Everything {
    Book<char> book;
    Free free;
    std::priority_queue<Job> heap;
    std::priority_queue<int, std::deque<int>, std::greater<>> least;
    std::priority_queue<int, std::vector<int>, Directed> directed;
    std::queue<std::u16string> queue;
    std::vector<bool> flags;
    std::deque<Colour> colours;
    std::array<std::optional<short>, 2> options;
    std::variant<std::monostate, std::string> choice;
    std::tuple<Colour, std::pair<char, double>> tuple;
    std::string names[2];
    std::bitset<9> bits;
    std::complex<float> phase;
    std::chrono::milliseconds wait{};
    Versioned versioned;

    void serialize(auto& archive) {
        archive(book, free, heap, least, directed, queue, flags, colours, options, choice, tuple, names, bits,
                phase, wait, versioned);
    }
};

inline Everything everything() {
    Everything all;
    all.directed = decltype(all.directed)(Directed{true});
    for (int id = 0; id < 4; ++id) {
        all.book.emplace(1, 'a' + id);
        all.free.jobs.insert({1, id});
        all.heap.push({1, id});
        all.least.push(id);
        all.directed.push(id);
    }
    all.queue.emplace(u"hi");
    all.flags = {true, false, true};
    all.colours = {Colour::green, Colour::red};
    all.options[1] = 7;
    all.choice = "x";
    all.tuple = {Colour::green, {'p', 0.5}};
    all.names[1] = "n";
    all.bits = 0x101;
    all.phase = {1, 2};
    all.wait = std::chrono::milliseconds(3);
    all.versioned.name = "v";
    all.versioned.split.name = "s";
    all.versioned.list = {5};
    return all;
}

}  // namespace weft::test::saved
