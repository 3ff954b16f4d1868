// The hash behind digests and input fingerprints. It guards against accidents, not adversaries.
// Stored digests and checkpoints depend on every bit of it.
#pragma once

#include <algorithm>
#include <cstring>

#include "kernel/base/common.hpp"
#include "weft/random.hpp"

namespace weft::kernel {

// The two halves of a 128-bit product, folded. The constants are the fractional bits of the square
// roots of 2 and 3; they keep a zero in either word from wiping out the other.
inline std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
    const detail::Wide product = detail::Wide{a ^ 0x6a09e667f3bcc909} * (b ^ 0xbb67ae8584caa73b);
    return static_cast<std::uint64_t>(product) ^ static_cast<std::uint64_t>(product >> 64);
}

inline std::uint64_t hash_bytes(ByteView bytes) {
    std::uint64_t hash = bytes.size();
    const auto absorb = [&hash](const std::byte* data, std::size_t size) {
        std::array<std::uint64_t, 2> words{};
        std::memcpy(words.data(), data, size);
        hash = mix(hash ^ words[0], words[1]) + std::rotl(hash, 23);
    };
    constexpr std::size_t block = 16;
    for (; bytes.size() >= block; bytes = bytes.subspan(block)) absorb(bytes.data(), block);
    if (!bytes.empty()) absorb(bytes.data(), bytes.size());
    return mix(hash, 0);
}

// An LP's digest after one more event.
[[gnu::always_inline]] inline std::uint64_t extend_digest(std::uint64_t digest, const Event& event) {
    const std::uint64_t first =
        (event.tag & (Envelope::boxed | Envelope::opaque)) == 0 ? event.payload[0] : 0;
    const std::uint64_t second = event.is(Envelope::opaque) ? 0 : event.payload[1];
    return mix(digest + mix(std::bit_cast<std::uint64_t>(event.key.time), event.key.stamp),
               event.key.tie + mix(first, second) + event.kind());
}

}  // namespace weft::kernel
