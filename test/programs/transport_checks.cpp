// Usage: mpirun -np N transport_checks order|stall|stall-unlimited|huge
// Drives the transport over the real MPI. A message that is wrong or out of order ends the job with code 1;
// figures go to standard output as "NAME VALUE", for the caller to judge.
#include <array>
#include <iostream>

#include "comm/backoff.hpp"
#include "comm/mpi.hpp"
#include "numa/usage.hpp"

namespace weft::comm {
namespace {

constexpr std::size_t mebibyte = std::size_t{1} << 20;

// A prime, so that a piece in the wrong place never matches.
constexpr std::size_t pattern_bytes = 4093;

void report(const std::string& name, std::uint64_t value) {
    std::cout << name + ' ' + std::to_string(value) + '\n' << std::flush;
}

Channel channel_of(std::size_t number) { return static_cast<Channel>(number % channel_count); }

Bytes pattern_of(std::size_t number, std::size_t size) {
    Bytes pattern(std::min(size, pattern_bytes));
    for (std::size_t at = 0; at < pattern.size(); ++at)
        pattern[at] = static_cast<std::byte>((number >> 8 * (at % 4)) + at + (at >> 8));
    return pattern;
}

Message numbered(int peer, std::size_t number, std::size_t size) {
    const Bytes pattern = pattern_of(number, size);
    Bytes bytes;
    bytes.reserve(size);
    while (bytes.size() < size)
        append(bytes, ByteView(pattern).first(std::min(pattern.size(), size - bytes.size())));
    return {peer, channel_of(number), std::move(bytes)};
}

void verify(const Message& message, std::size_t number, std::size_t size) {
    const Bytes pattern = pattern_of(number, size);
    bool right = message.channel == channel_of(number) && message.bytes.size() == size;
    for (std::size_t at = 0; right && at < size; at += pattern.size())
        right = std::memcmp(&message.bytes[at], pattern.data(), std::min(pattern.size(), size - at)) == 0;
    if (!right) throw std::runtime_error("message " + std::to_string(number) + " is wrong or out of order");
}

Message next_message(Transport& transport) {
    for (Backoff backoff;; backoff.pause()) {
        transport.flush();
        if (std::optional<Message> message = transport.receive()) return std::move(*message);
    }
}

// Keeps MPI working, and takes no message.
void drain_backlog(Transport& transport) {
    for (Backoff backoff; transport.backlog() != 0; backoff.pause()) transport.flush();
}

// Every rank sends to every other, on all channels, at sizes on both sides of a piece's.
void order(Transport& transport, std::size_t piece) {
    constexpr std::size_t count = 700;
    const std::array<std::size_t, 7> sizes = {0, 1, piece - 1, piece, piece + 1, 2 * piece, 9 * piece + 7};
    for (std::size_t number = 0; number < count; ++number)
        for (int peer = 0; peer < transport.size(); ++peer)
            if (peer != transport.rank())
                transport.send(numbered(peer, number, sizes[number % sizes.size()]));
    std::vector<std::size_t> next(transport.size());
    std::size_t received = 0;
    for (; received < count * (next.size() - 1); ++received) {
        const Message message = next_message(transport);
        const std::size_t number = next.at(message.peer)++;
        verify(message, number, sizes[number % sizes.size()]);
    }
    report("received_by_" + std::to_string(transport.rank()), received);
}

// Rank 1 stalls inside MPI, which goes on accepting whatever is sent: it waits for rank 0 to take a long
// message, and rank 0 does so only after its flood.
void stall(Transport& transport, bool limited) {
    constexpr std::size_t size = 1024;  // short enough for MPI to send unasked
    constexpr std::size_t count = 64 * mebibyte / size;
    if (transport.rank() == 0) {
        for (std::size_t number = 0; number < count; ++number) {
            transport.send(numbered(1, number, size));
            transport.flush();
        }
        if (!limited) drain_backlog(transport);
        report("backlog", transport.backlog());
        verify(next_message(transport), 0, mebibyte);
        return;
    }
    const std::uint64_t before = numa::peak_resident_bytes();
    transport.send(numbered(0, 0, mebibyte));
    drain_backlog(transport);
    for (std::size_t number = 0; number < count; ++number) verify(next_message(transport), number, size);
    report("receiver_growth", numa::peak_resident_bytes() - before);
}

// One message longer than an int can count, between two short ones, all queued before any leaves.
void huge(Transport& transport) {
    const std::array<std::size_t, 3> sizes = {100, 2048 * mebibyte + 12345, 100};
    for (std::size_t number = 0; number < sizes.size(); ++number) {
        if (transport.rank() == 0)
            transport.send(numbered(1, number, sizes[number]));
        else
            verify(next_message(transport), number, sizes[number]);
    }
    if (transport.rank() == 0)
        report("backlog", transport.backlog());
    else
        report("receiver_peak", numa::peak_resident_bytes());
}

int run(std::string_view check) {
    MpiLimits limits;
    if (check == "order") limits = {.piece_bytes = 10'000, .unmatched_bytes = 50'000};
    if (check == "stall-unlimited") limits.unmatched_bytes = SIZE_MAX;
    Mpi mpi(ThreadLevel::single, limits);
    try {
        if (check == "order")
            order(mpi.transport(), limits.piece_bytes);
        else if (check == "stall" || check == "stall-unlimited")
            stall(mpi.transport(), check == "stall");
        else if (check == "huge")
            huge(mpi.transport());
        else
            throw std::runtime_error("name a check: order, stall, stall-unlimited or huge");
        drain_backlog(mpi.transport());
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        mpi.abort(1);
    }
    return 0;
}

}  // namespace
}  // namespace weft::comm

int main(int argc, char** argv) { return weft::comm::run(argc == 2 ? argv[1] : ""); }
