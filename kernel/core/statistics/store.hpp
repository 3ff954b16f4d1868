// The statistics of some of a run's events: each one's total, and its parts in the grids. Stores merge
// exactly, in any order. One thread at a time may use an object.
#pragma once

#include <map>

#include "kernel/core/statistics/accumulator.hpp"
#include "kernel/core/statistics/plan.hpp"

namespace weft::kernel {

class StatisticsStore {
public:
    struct Address {
        std::uint16_t place;  // of the statistic
        std::uint16_t scope = StatisticsPlan::total;
        std::uint32_t part = 0;

        friend auto operator<=>(const Address&, const Address&) = default;
    };
    using Accumulators = std::map<Address, Accumulator>;

    static Address address(std::size_t place, std::size_t scope = StatisticsPlan::total,
                           std::uint32_t part = 0) {
        return {static_cast<std::uint16_t>(place), static_cast<std::uint16_t>(scope), part};
    }

    // It stays where it is for as long as the store lives.
    Accumulator& operator[](const Address& address) { return all_[address]; }

    // An empty one if there is none.
    const Accumulator& find(const Address& address) const {
        static const Accumulator none;
        const auto found = all_.find(address);
        return found == all_.end() ? none : found->second;
    }

    const Accumulators& all() const { return all_; }

    void merge(const StatisticsStore& other) {
        for (const auto& [address, accumulator] : other.all_) all_[address].merge(accumulator);
    }

    // The encoding is a record for each accumulator.
    static void encode(const Accumulators::value_type& one, Bytes& bytes) {
        comm::put(bytes, one.first);
        one.second.encode(bytes);
    }
    Bytes encode() const {
        Bytes bytes;
        for (const auto& one : all_) encode(one, bytes);
        return bytes;
    }
    void merge(ByteView encoded) {
        for (comm::Reader reader(encoded); !reader.done();) all_[reader.get<Address>()].merge(reader);
    }

private:
    Accumulators all_;
};

}  // namespace weft::kernel
