#include "kernel/core/statistics/buckets.hpp"

#include <algorithm>
#include <cmath>

namespace weft::kernel {

namespace {

constexpr int dropped_bits = 45;

std::uint32_t bucket_key(double value) {
    return static_cast<std::uint32_t>(
        (std::bit_cast<std::uint64_t>(value) + (std::uint64_t{1} << (dropped_bits - 1))) >> dropped_bits);
}

double bucket_value(std::uint32_t key) { return std::bit_cast<double>(std::uint64_t{key} << dropped_bits); }

// By the golden ratio, which spreads neighbouring keys so evenly that they hardly ever collide.
std::size_t bucket_home(std::uint32_t key, int shift) { return key * 0x9e3779b97f4a7c15 >> shift; }

}  // namespace

void Buckets::add(std::span<const double> values) {
    if (slots_.empty()) grow();
    Slot* slots = slots_.data();
    int shift = shift_;
    for (const double value : values) {
        const std::uint32_t key = bucket_key(value);
        Slot* slot = &slots[bucket_home(key, shift)];
        if (slot->key != key) [[unlikely]] {
            slot = &slot_for(key);
            slots = slots_.data();
            shift = shift_;
        }
        ++slot->count;
    }
}

Buckets::Slot& Buckets::slot_for(std::uint32_t key) {
    if (2 * std::size_t{used_} >= slots_.size()) grow();
    for (std::size_t at = bucket_home(key, shift_);; ++at) {
        Slot& slot = slots_[at & (slots_.size() - 1)];
        if (slot.key == unused) {
            slot.key = key;
            ++used_;
        }
        if (slot.key == key) return slot;
    }
}

void Buckets::grow() {
    const std::vector<Slot> old =
        std::exchange(slots_, std::vector<Slot>(std::max<std::size_t>(2 * slots_.size(), 4)));
    shift_ = 64 - std::countr_zero(slots_.size());
    used_ = 0;
    for (const Slot& slot : old)
        if (slot.key != unused) slot_for(slot.key).count = slot.count;
}

void Buckets::merge(const Buckets& other) {
    for (const Slot& slot : other.slots_)
        if (slot.key != unused) slot_for(slot.key).count += slot.count;
}

std::vector<Buckets::Bucket> Buckets::sorted() const {
    std::vector<Bucket> buckets;
    for (const Slot& slot : slots_)
        if (slot.key != unused) buckets.push_back({bucket_value(slot.key) + 0.0, slot.count});
    std::ranges::sort(buckets, [](const Bucket& a, const Bucket& b) {
        return a.value != b.value ? a.value < b.value : a.count < b.count;
    });
    return buckets;
}

void Buckets::encode(Bytes& bytes) const {
    comm::put(bytes, used_);
    for (const Slot& slot : slots_) {
        if (slot.key == unused) continue;
        comm::put(bytes, slot.key);
        comm::put(bytes, slot.count);
    }
}

void Buckets::merge(comm::Reader& encoded) {
    for (auto left = encoded.get<std::uint32_t>(); left > 0; --left) {
        const auto key = encoded.get<std::uint32_t>();
        if (key >> (64 - dropped_bits) != 0 || std::isnan(bucket_value(key)))
            throw std::out_of_range("a histogram's bucket is impossible");
        slot_for(key).count += encoded.get<std::uint64_t>();
    }
}

}  // namespace weft::kernel
