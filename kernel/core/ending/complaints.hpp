// The warnings, or the failures, that LPs report when they finish: the first few in their order, and how many
// there were. They merge to the same in any order. One thread at a time may use an object.
#pragma once

#include <set>
#include <string>
#include <tuple>

#include "kernel/base/common.hpp"

namespace weft::kernel {

class Complaints {
public:
    // `sequence` orders those of one LP.
    void add(std::uint64_t order, std::uint64_t sequence, std::string_view message) {
        ++count_;
        keep({order, sequence, std::string(message)});
    }

    // As one line; empty if there are none.
    std::string text() const {
        std::string line;
        for (const auto& [order, sequence, message] : first_)
            line.append(line.empty() ? "" : "; ").append(message);
        if (count_ > first_.size()) line += "; and " + std::to_string(count_ - first_.size()) + " more";
        return line;
    }

    void encode(Bytes& bytes) const {
        comm::put(bytes, std::array<std::uint64_t, 2>{count_, first_.size()});
        for (const auto& [order, sequence, message] : first_) {
            comm::put(bytes, std::array{order, sequence});
            comm::put_text(bytes, message);
        }
    }

    void merge(comm::Reader& encoded) {
        const auto [count, kept] = encoded.get<std::array<std::uint64_t, 2>>();
        count_ += count;
        for (std::uint64_t i = 0; i < kept; ++i) {
            const auto [order, sequence] = encoded.get<std::array<std::uint64_t, 2>>();
            keep({order, sequence, std::string(encoded.text())});
        }
    }

private:
    using Complaint = std::tuple<std::uint64_t, std::uint64_t, std::string>;

    // As many as a person would read.
    static constexpr std::size_t most_shown = 12;

    void keep(Complaint complaint) {
        first_.insert(std::move(complaint));
        if (first_.size() > most_shown) first_.erase(std::prev(first_.end()));
    }

    std::set<Complaint> first_;
    std::uint64_t count_ = 0;
};

}  // namespace weft::kernel
