#include "kernel/daemon/control/socket.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>

#include <algorithm>

#include "kernel/daemon/checkpoint/run_directory.hpp"

namespace weft::kernel {

namespace {

// Beyond this, a newcomer displaces the oldest client that has yet to say what it wants.
constexpr std::size_t most_clients = 64;

// How soon a client hears that its order has been carried out.
constexpr Nanos answer_poll = std::chrono::milliseconds(5);

// Far above a status, and small enough for a socket's buffer, so one send() takes it all.
constexpr std::size_t most_answer_bytes = 32768;

// An address has room for 107 bytes, so the way to the socket leads through an open folder.
class SocketAddress {
public:
    explicit SocketAddress(const std::string& folder)
        : folder_(::open(folder.c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC)) {
        if (!folder_) throw InputError(cannot("open the run directory", folder));
        const std::string path = "/proc/self/fd/" + std::to_string(folder_.get()) + '/' + run_files::socket;
        address_.sun_family = AF_UNIX;
        path.copy(address_.sun_path, sizeof address_.sun_path - 1);
    }

    const sockaddr* get() const { return reinterpret_cast<const sockaddr*>(&address_); }

private:
    Descriptor folder_;
    sockaddr_un address_{};
};

void send_text(const Descriptor& socket, std::string_view text) {
    ::send(socket.get(), text.data(), std::min(text.size(), most_answer_bytes), MSG_NOSIGNAL);
}

bool is_from_owner(const Descriptor& socket) {
    ucred peer{};
    socklen_t size = sizeof peer;
    return ::getsockopt(socket.get(), SOL_SOCKET, SO_PEERCRED, &peer, &size) == 0 &&
           (peer.uid == ::geteuid() || peer.uid == 0);
}

}  // namespace

void ControlServer::listen(const std::string& folder) {
    path_ = folder + '/' + run_files::socket;
    Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
    ::unlink(path_.c_str());
    const SocketAddress address(folder);
    // Nobody can connect before listen(), and by then the mode is set.
    if (!socket || ::bind(socket.get(), address.get(), sizeof(sockaddr_un)) != 0 ||
        ::chmod(path_.c_str(), S_IRUSR | S_IWUSR) != 0 || ::listen(socket.get(), most_clients) != 0)
        throw std::runtime_error(cannot("listen at", path_));
    listener_ = std::move(socket);
}

void ControlServer::stop_listening() {
    if (listener_) ::unlink(path_.c_str());
    listener_ = Descriptor();
}

void ControlServer::serve(int wake_up, Nanos timeout) {
    std::vector<pollfd> watched;
    for (const Client& client : clients_) {
        watched.push_back({client.socket.get(), static_cast<short>(client.answer ? 0 : POLLIN), 0});
        if (client.answer) timeout = std::min(timeout, answer_poll);
    }
    watched.push_back({wake_up, POLLIN, 0});
    watched.push_back({listener_.get(), POLLIN, 0});
    ::poll(watched.data(), watched.size(),
           static_cast<int>(std::chrono::ceil<std::chrono::milliseconds>(timeout).count()));
    auto event = watched.begin();
    for (auto client = clients_.begin(); client != clients_.end(); ++event) {
        const bool done = attend(*client) || (event->revents & (POLLHUP | POLLERR)) != 0;
        client = done ? clients_.erase(client) : std::next(client);
    }
    if (watched.back().revents != 0) admit();
}

void ControlServer::admit() {
    Descriptor socket(::accept4(listener_.get(), nullptr, nullptr, SOCK_NONBLOCK | SOCK_CLOEXEC));
    if (!socket || !is_from_owner(socket)) return;
    if (clients_.size() == most_clients) {
        const auto silent = std::find_if(clients_.begin(), clients_.end(),
                                         [](const Client& client) { return !client.answer; });
        if (silent == clients_.end()) {
            send_text(socket, std::string(answer_error) + "too many requests are waiting");
            return;
        }
        clients_.erase(silent);
    }
    clients_.push_back({std::move(socket)});
}

// Says whether the client is done with.
bool ControlServer::attend(Client& client) {
    if (!client.answer) {
        std::array<char, max_request_bytes> buffer{};
        const ssize_t got =
            ::recv(client.socket.get(), buffer.data(), buffer.size() - client.request.size(), 0);
        if (got < 0) return errno != EAGAIN && errno != EINTR;
        client.request.append(buffer.data(), got);
        if (got == 0) client.request += '\n';
        try {
            const std::optional<Order> order = parse_request(client.request);
            if (!order) return false;
            client.answer = obey_(*order);
        } catch (const InputError& error) {
            send_text(client.socket, std::string(answer_error) + error.what());
            return true;
        }
    }
    const std::optional<std::string> answer = client.answer();
    if (answer) send_text(client.socket, *answer);
    return answer.has_value();
}

std::optional<std::string> send_order(const std::string& folder, Order order) {
    const SocketAddress address(folder);
    const Descriptor socket(::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (!socket || ::connect(socket.get(), address.get(), sizeof(sockaddr_un)) != 0) {
        if (errno == ENOENT || errno == ECONNREFUSED) return {};
        throw InputError(cannot("reach the run in", folder));
    }
    send_text(socket, std::string(order_names.at(static_cast<std::size_t>(order))) + '\n');
    std::string answer(most_answer_bytes, '\0');
    std::size_t size = 0;
    for (ssize_t got = 1; got > 0 || (got < 0 && errno == EINTR); size += std::max<ssize_t>(got, 0))
        got = ::read(socket.get(), answer.data() + size, answer.size() - size);
    answer.resize(size);
    if (answer.starts_with(answer_ok)) return answer.substr(answer_ok.size());
    if (answer.starts_with(answer_error))
        throw std::runtime_error(printable(answer.substr(answer_error.size())));
    if (order == Order::status) return {};
    throw std::runtime_error("the run ended without an answer");
}

}  // namespace weft::kernel
