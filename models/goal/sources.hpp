// Where a schedule comes from: a file, or a pattern that is built in.
#pragma once

#include <functional>

#include <weft/weft.hpp>

#include "schedule.hpp"

namespace goal {

// Each rank spends 88 bytes on every host, even one that it does not hold.
inline constexpr std::uint32_t most_hosts = std::uint32_t{1} << 24;

// Called once, as soon as the number of hosts is known. It adds all of the model's LPs, and returns which LP
// each host is.
using AddHosts = std::function<std::function<weft::LpId(std::uint32_t host)>(std::uint32_t hosts)>;

struct Source {
    enum class Pattern : std::uint8_t { halo, ring_allreduce, doubling_allreduce, all_to_all, broadcast };

    std::string file;
    Pattern pattern = Pattern::halo;
    std::uint32_t hosts = 64;
    std::uint32_t steps = 1;
    std::uint64_t bytes = 1024;
    std::uint64_t compute = 0;
    double jitter = 0;

    friend bool operator==(const Source&, const Source&) = default;

    void declare(weft::Options& options);

    // Throws an InputError, which for a file names the line.
    Schedule load(weft::Builder& builder, const AddHosts& add_hosts) const;
};

// The two halves of load().
Schedule read_schedule(weft::TextReader file, const weft::Builder& builder, const AddHosts& add_hosts);
Schedule make_pattern(const Source& source, const weft::Builder& builder, const AddHosts& add_hosts);

// In the order of Source::Pattern.
std::vector<std::string> pattern_names();

}  // namespace goal
