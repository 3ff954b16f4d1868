// What goes over the control socket. A client sends one line, the name of an order. The answer is "ok" or
// "error" on a line, then text up to the end of the stream.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "weft/text.hpp"

namespace weft::kernel {

enum class Order : std::uint8_t { status, checkpoint, pause, proceed, stop };
inline constexpr std::array<std::string_view, 5> order_names = {"status", "checkpoint", "pause", "continue",
                                                                "stop"};

// With the newline. No client can make the run hold more.
inline constexpr std::size_t max_request_bytes = 64;

inline constexpr std::string_view answer_ok = "ok\n";
inline constexpr std::string_view answer_error = "error\n";

// The order in all that a client has sent so far; empty until its line is whole. Throws an InputError.
inline std::optional<Order> parse_request(std::string_view bytes) {
    const std::size_t end = bytes.substr(0, max_request_bytes).find('\n');
    if (end == std::string_view::npos) {
        if (bytes.size() < max_request_bytes) return {};
        throw InputError("a request may have at most " + std::to_string(max_request_bytes) + " bytes");
    }
    const std::string line = valid_utf8(std::string(bytes.substr(0, end)));
    for (std::size_t i = 0; i < order_names.size(); ++i)
        if (trim(line) == order_names[i]) return static_cast<Order>(i);
    throw InputError("unknown request " + quote(line) +
                     "; there are: status, checkpoint, pause, continue, stop");
}

}  // namespace weft::kernel
