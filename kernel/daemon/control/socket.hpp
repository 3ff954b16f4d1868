// Both ends of a run directory's control socket, which only its owner can use. The server never waits for
// any one client. One thread at a time may call it.
#pragma once

#include <list>

#include "kernel/base/common.hpp"
#include "kernel/base/descriptor.hpp"
#include "kernel/daemon/control/protocol.hpp"

namespace weft::kernel {

class ControlServer {
public:
    // Gives the whole answer once there is one.
    using Answer = std::function<std::optional<std::string>()>;
    using Obey = std::function<Answer(Order)>;

    explicit ControlServer(Obey obey) : obey_(std::move(obey)) {}
    ControlServer(const ControlServer&) = delete;
    ControlServer& operator=(const ControlServer&) = delete;
    ~ControlServer() { stop_listening(); }

    // The caller holds the folder's lock, so a socket that is there is a dead run's. Throws if the file
    // system will not have one, and serve() then only waits.
    void listen(const std::string& folder);

    // Waits until a client needs it, `wake_up` can be read or `timeout` has run out, and serves what it can.
    void serve(int wake_up, Nanos timeout);

    void stop_listening();

private:
    struct Client {
        Descriptor socket;
        std::string request{};
        Answer answer{};
    };

    void admit();
    bool attend(Client& client);

    std::string path_;
    Obey obey_;
    Descriptor listener_;
    std::list<Client> clients_;  // oldest first
};

// Sends one order and waits for the answer's text. Empty if no run listens there; throws if the order failed.
std::optional<std::string> send_order(const std::string& folder, Order order);

}  // namespace weft::kernel
