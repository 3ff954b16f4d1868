// Packing plain values into a message, and reading them back with every length checked.
#pragma once

#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <stdexcept>
#include <string_view>
#include <type_traits>
#include <vector>

namespace weft::comm {

using Bytes = std::vector<std::byte>;
using ByteView = std::span<const std::byte>;

inline ByteView as_bytes(std::string_view text) { return std::as_bytes(std::span(text)); }
inline std::string_view as_text(ByteView bytes) {
    return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline void append(Bytes& to, ByteView bytes) { to.insert(to.end(), bytes.begin(), bytes.end()); }

template <class T>
    requires std::is_trivially_copyable_v<T>
void put(Bytes& to, const T& value) {
    const std::size_t size = to.size();
    to.resize(size + sizeof value);
    std::memcpy(to.data() + size, &value, sizeof value);
}

// A length, then that many bytes.
inline void put_sized(Bytes& to, ByteView bytes) {
    put(to, std::uint64_t{bytes.size()});
    append(to, bytes);
}

inline void put_text(Bytes& to, std::string_view text) { put_sized(to, as_bytes(text)); }

template <class T>
Bytes to_bytes(const T& value) {
    Bytes bytes;
    put(bytes, value);
    return bytes;
}

// Throws std::out_of_range where the bytes run out.
class Reader {
public:
    explicit Reader(ByteView bytes) : rest_(bytes) {}

    bool done() const { return rest_.empty(); }
    ByteView rest() const { return rest_; }

    ByteView take(std::uint64_t size) {
        if (size > rest_.size()) throw std::out_of_range("the data ends too early");
        const ByteView taken = rest_.first(size);
        rest_ = rest_.subspan(size);
        return taken;
    }

    template <class T>
        requires std::is_trivially_copyable_v<T>
    T get() {
        T value;
        std::memcpy(&value, take(sizeof value).data(), sizeof value);
        return value;
    }

    ByteView sized() { return take(get<std::uint64_t>()); }
    std::string_view text() { return as_text(sized()); }

private:
    ByteView rest_;
};

}  // namespace weft::comm
