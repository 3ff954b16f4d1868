// Moves messages between ranks. Between two ranks they arrive whole, once and in order, whatever
// their channel or size. No call waits for another rank.
#pragma once

#include <cstdint>
#include <optional>

#include "comm/bytes.hpp"

namespace weft::comm {

enum class Channel : std::uint8_t { control, events, records };
inline constexpr int channel_count = 3;

struct Message {
    int peer;  // where it goes, or where it came from
    Channel channel;
    Bytes bytes;
};

class Transport {
public:
    Transport() = default;
    Transport(const Transport&) = delete;
    Transport& operator=(const Transport&) = delete;
    virtual ~Transport() = default;

    virtual int rank() const = 0;
    virtual int size() const = 0;

    // Queues a message for another rank. Any thread may call it.
    virtual void send(Message message) = 0;

    // Puts queued messages on the wire, as far as their receivers keep up. Which threads may call it
    // depends on the threading level.
    virtual void flush() = 0;

    // The next message that has arrived. One thread at a time may call it.
    virtual std::optional<Message> receive() = 0;

    // Bytes that send() has taken and that have not yet left. Any thread may call it.
    virtual std::uint64_t backlog() const = 0;
};

// The transport of a run that has one rank.
class SoloTransport final : public Transport {
public:
    int rank() const override { return 0; }
    int size() const override { return 1; }
    void send(Message /*message*/) override { throw std::logic_error("there is no other rank to send to"); }
    void flush() override {}
    std::optional<Message> receive() override { return {}; }
    std::uint64_t backlog() const override { return 0; }
};

}  // namespace weft::comm
