// Standard containers full of equal keys, as a state or a payload. Which of two equal items comes out
// first shows in every hash, so a copy or a serialised form must keep their order.
#pragma once

#include <deque>
#include <map>
#include <queue>
#include <set>
#include <unordered_map>

#include "support/reference/dice.hpp"

namespace reference {

struct Containers {
    static constexpr std::uint64_t keys = 3;
    static constexpr std::size_t most_items = 6;

    struct Item {
        std::uint64_t value;

        bool operator<(const Item& other) const { return value % keys < other.value % keys; }
    };

    std::multimap<std::uint64_t, std::uint64_t> map;
    std::multiset<Item> set;
    std::priority_queue<Item> heap;
    std::deque<std::uint64_t> line;
    std::unordered_map<std::uint64_t, std::uint64_t> table;  // read by key only

    void serialize(auto& archive) { archive(map, set, heap, line, table); }

    void put(std::uint64_t value) {
        map.emplace(value % keys, value);
        set.insert({value});
        heap.push({value});
        line.push_back(value);
        table[value % keys] += value;
    }

    // Removes an item from each if they are full, and returns a hash of what went.
    std::uint64_t trim() {
        if (line.size() <= most_items) return 0;
        const std::uint64_t key = line.front() % keys;
        const auto in_map = map.contains(key) ? map.lower_bound(key) : map.begin();
        const auto in_set = set.contains({key}) ? set.lower_bound({key}) : set.begin();
        const std::uint64_t hash = fold(fold(in_map->second, in_set->value), heap.top().value);
        map.erase(in_map);
        set.erase(in_set);
        heap.pop();
        line.pop_front();
        table.erase(key);
        return hash;
    }

    std::uint64_t summary() const {
        std::uint64_t hash = 0;
        for (const auto& entry : map) hash = fold(hash, entry.second);
        for (const Item& item : set) hash = fold(hash, item.value);
        for (auto rest = heap; !rest.empty(); rest.pop()) hash = fold(hash, rest.top().value);
        for (const std::uint64_t value : line) hash = fold(hash, value);
        for (std::uint64_t key = 0; key < keys; ++key)
            hash = fold(hash, table.contains(key) ? table.at(key) : 0);
        return hash;
    }
};

}  // namespace reference
