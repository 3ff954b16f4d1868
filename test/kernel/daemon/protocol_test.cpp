#include "kernel/daemon/control/protocol.hpp"

#include "support/catch.hpp"
#include "weft/random.hpp"

namespace weft::kernel {
namespace {

TEST_CASE("a control request is one short line") {
    CHECK(parse_request("continue\n") == Order::proceed);
    CHECK(parse_request(" stop \r\nstatus\n") == Order::stop);
    CHECK(!parse_request("stop"));
    CHECK(parse_request(std::string(max_request_bytes - 5, ' ') + "stop\n") == Order::stop);
    CHECK_THROWS_WITH(parse_request(std::string(max_request_bytes - 4, ' ') + "stop\n"),
                      "a request may have at most 64 bytes");
    CHECK_THROWS_AS(parse_request("\n"), InputError);
}

TEST_CASE("any bytes give the order that they name, a short wait, or a printable error") {
    const std::array<std::string, 10> pieces = {"stop", "pause", "status", "\n",     " ",
                                                "\r",   "\xff",  {'\0'},   "\033[m", std::string(30, 'x')};
    Random random(1, 0);
    int orders = 0;
    for (int trial = 0; trial < 3000; ++trial) {
        std::string bytes;
        for (auto count = random.below(7); count != 0; --count) bytes += pieces[random.below(pieces.size())];
        try {
            const std::optional<Order> order = parse_request(bytes);
            if (order)
                REQUIRE(bytes.find(order_names.at(static_cast<std::size_t>(*order))) < bytes.find('\n'));
            else
                REQUIRE((bytes.size() < max_request_bytes && bytes.find('\n') == std::string::npos));
            orders += order ? 1 : 0;
        } catch (const InputError& error) {
            const std::string message = error.what();
            REQUIRE(valid_utf8(message) == message);
            REQUIRE(message.find_first_of("\033\r\n") == std::string::npos);
        }
    }
    CHECK(orders > 0);
}

}  // namespace
}  // namespace weft::kernel
