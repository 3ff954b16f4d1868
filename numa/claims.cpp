#include "numa/claims.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <utility>

namespace weft::numa {

CpuClaims::CpuClaims(std::string scope) : scope_(std::move(scope)) {}

CpuClaims::~CpuClaims() {
    for (const auto& [cpu, socket] : sockets_) close(socket);
}

bool CpuClaims::claim(int cpu) {
    if (sockets_.contains(cpu)) return true;
    sockaddr_un address{.sun_family = AF_UNIX, .sun_path = {}};
    // The leading zero byte makes the name abstract.
    const std::string name = "cpu" + std::to_string(cpu) + '.' + scope_;
    const std::size_t length = 1 + name.copy(&address.sun_path[1], sizeof(address.sun_path) - 1);
    const auto size = static_cast<socklen_t>(offsetof(sockaddr_un, sun_path) + length);

    const int socket = ::socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (socket < 0) return true;
    if (bind(socket, reinterpret_cast<const sockaddr*>(&address), size) == 0) {
        sockets_.emplace(cpu, socket);
        return true;
    }
    const bool held = errno == EADDRINUSE;
    close(socket);
    return !held;
}

}  // namespace weft::numa
