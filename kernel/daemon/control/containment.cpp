#include "kernel/daemon/control/containment.hpp"

#include <fcntl.h>

#include <cstdlib>

#include "kernel/base/descriptor.hpp"

// Every sanitizer's library has it.
// NOLINTNEXTLINE(readability-identifier-naming): their name
extern "C" [[gnu::weak]] void __sanitizer_set_report_path(const char* path);

namespace weft::kernel {

namespace {

// An endless loop costs a few of these.
constexpr Nanos look_period = std::chrono::milliseconds(10);

// In CPU time. Abandoning a sound handler costs this much once, for the next to return raises it.
constexpr Nanos least_cpu_limit = std::chrono::milliseconds(20);
constexpr int limit_per_longest_call = 4;

// Well inside the half minute that Slurm leaves between SIGTERM and SIGKILL.
constexpr Nanos least_grace = std::chrono::seconds(5);

// It must not allocate, for a handler may be stuck with the allocator's lock.
bool is_traced() {
    const Descriptor file(::open("/proc/self/status", O_RDONLY | O_CLOEXEC));
    std::array<char, 1024> text{};
    if (!file || ::read(file.get(), text.data(), text.size() - 1) <= 0) return false;
    constexpr const char* field = "TracerPid:";
    const char* const found = std::strstr(text.data(), field);
    return found != nullptr && std::strtol(found + std::strlen(field), nullptr, 10) != 0;
}

bool is_under_a_tool() {
    const char* const preloaded = std::getenv("LD_PRELOAD");
    const bool valgrind = preloaded != nullptr && std::strstr(preloaded, "vgpreload") != nullptr;
    return valgrind || __sanitizer_set_report_path != nullptr || is_traced();
}

}  // namespace

Containment::Containment(const Settings& settings, const RunControl& control, int rank, bool embedded)
    : defers_to_debugger_(settings.contain_faults == Switch::automatic), calls_(settings.threads) {
    const bool armed =
        defers_to_debugger_ ? !embedded && !is_under_a_tool() : settings.contain_faults == Switch::on;
    while (traps_.size() < calls_.size()) traps_.emplace_back(armed, rank);
    if (!armed) return;
    thread_.emplace("weft-faults", [this, &control](const HelperThread& thread) {
        while (thread.wait(look_period))
            look(control.reason_to_stop() || control.status().progress.requests.stop);
    });
}

void Containment::look(bool stopping) {
    // While the whole process is suspended, no handler is to blame.
    const Nanos now = steady_now();
    const Nanos passed = std::min(now - std::exchange(last_look_, now), 4 * look_period);
    for (std::size_t worker = 0; worker < traps_.size(); ++worker) {
        FaultTrap& trap = traps_[worker];
        Call& call = calls_[worker];
        const bool same_fault = trap.faults() == call.faults_before;
        call.recovering = trap.is_recovering() && same_fault ? call.recovering + passed : Nanos();
        if (call.recovering > least_grace) trap.end_process();
        if (!trap.handler.is_marked()) {
            if (same_fault) longest_ = std::max(longest_, call.lasted);
            call = {.recovering = call.recovering, .faults_before = trap.faults()};
            trap.handler.mark();
            continue;
        }
        if (call.lasted == Nanos()) call.cpu_at_first = trap.cpu_time();
        call.lasted += passed;
        call.since_stop += stopping ? passed : Nanos();
        const Nanos usual = limit_per_longest_call * longest_;
        const bool overdue = call.since_stop > std::max(least_grace, usual);
        const bool too_long =
            trap.cpu_time() - call.cpu_at_first > std::max(least_cpu_limit, stopping ? Nanos() : usual);
        if ((!overdue && !too_long) || (defers_to_debugger_ && is_traced())) continue;
        overdue ? trap.end_process() : trap.abandon(call.lasted);
    }
}

}  // namespace weft::kernel
