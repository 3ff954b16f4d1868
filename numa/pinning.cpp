#include "numa/pinning.hpp"

#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <set>
#include <utility>

namespace weft::numa {
namespace {

Topology load_topology(const Request& request, WarnOnce& warn) {
    try {
        return read_topology();
    } catch (const std::system_error& error) {
        warn(std::string("cannot read the CPU topology (") + error.what() + "); threads will run unpinned");
    }
    std::set<int> ids;
    for (const auto& mask : request.masks) ids.insert(mask.begin(), mask.end());
    if (ids.empty()) ids.insert(0);
    // A stand-in: a core for each CPU, and no nodes.
    Topology flat;
    for (const int id : ids) flat.cpus.push_back({.id = id, .core = id, .node = any_node});
    return flat;
}

}  // namespace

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

Pinning::Pinning(const Request& request, const Warn& warn, std::string claim_scope)
    : warn_(warn),
      original_(thread_cpus()),
      topology_(load_topology(request, warn_)),
      claims_(std::move(claim_scope)),
      // The CPUs of a machine that is only described are nobody's to claim.
      plan_(make_plan(topology_, request,
                      [this](int cpu) { return !topology_.is_this_host || claims_.claim(cpu); })) {
    if (!warn) return;
    for (const std::string& warning : plan_.warnings) warn(warning);
}

void Pinning::pin(const std::vector<int>& cpus) {
    if (!topology_.is_this_host) return;
    if (const std::error_code error = bind_thread(cpus))
        warn_("cannot pin threads to CPUs (" + error.message() + "); they will run unpinned");
}

}  // namespace weft::numa
