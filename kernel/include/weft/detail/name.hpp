// The name by which a handler finds what build() declared. Not for models.
#pragma once

#include <array>
#include <cstdint>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace weft::detail {

// It holds no pointer, so it may be made at run time and kept anywhere.
class Name {
public:
    static constexpr std::size_t longest = 63;

    // Names of different `sort` have different hashes. The hash is FNV-1a, and never zero.
    constexpr Name(std::string_view text, std::uint64_t sort)
        : hash_(0xcbf29ce484222325 + sort), size_(static_cast<std::uint8_t>(text.size())) {
        if (text.size() > longest) throw std::invalid_argument("a name may have at most 63 bytes");
        for (std::size_t i = 0; i < text.size(); ++i) {
            text_[i] = text[i];
            hash_ = (hash_ ^ static_cast<unsigned char>(text[i])) * 0x100000001b3;
        }
        hash_ = (hash_ ^ hash_ >> 32) | std::uint64_t{1} << 63;
    }

    constexpr std::string_view text() const { return {text_.data(), size_}; }
    constexpr std::uint64_t hash() const { return hash_; }

private:
    std::uint64_t hash_;
    std::uint8_t size_;
    std::array<char, longest> text_{};
};

// From a name to its place in the order of declaration.
class NameIndex {
public:
    void add(const Name& name, std::uint32_t place);

    // Throws std::invalid_argument for a name that was not added.
    [[gnu::always_inline]] std::uint32_t place_of(const Name& name) const {
        for (std::uint64_t at = name.hash();; ++at) {
            const Slot& slot = slots_[at & mask_];
            if (slot.hash == name.hash()) [[likely]]
                return slot.place;
            if (slot.hash == 0) undeclared(name);
        }
    }

private:
    struct Slot {
        std::uint64_t hash = 0;
        std::uint32_t place = 0;
    };

    [[noreturn]] static void undeclared(const Name& name);
    void insert(const Slot& slot);

    std::vector<Slot> slots_ = std::vector<Slot>(1);
    std::uint64_t mask_ = 0;
    std::size_t size_ = 0;
};

}  // namespace weft::detail
