// The kernel's options. Only `end` and `seed` can change a result.
#pragma once

#include <optional>
#include <string>

#include "kernel/common.hpp"
#include "numa/memory.hpp"
#include "weft/options.hpp"

namespace weft::kernel {

enum class Sync : std::uint8_t { optimistic, sequential };
enum class Threading : std::uint8_t { automatic, single, funneled, serialized, multiple };

struct Settings {
    std::optional<Time> end;  // unset: the model's default
    std::uint64_t seed = 1;

    Sync sync = Sync::optimistic;
    unsigned threads = 0;  // here and below, zero leaves the choice to the kernel
    std::string partition = "block";
    std::string shard_profile;
    Threading threading = Threading::automatic;
    std::uint32_t aggregate = 512;
    Nanos aggregate_delay = std::chrono::microseconds(20);
    std::uint32_t shard_size = 0;
    std::uint32_t chain = 0;
    std::optional<Time> window;  // unset: adaptive
    std::optional<Nanos> gvt_period;
    numa::Allocator allocator = numa::Allocator::arena;

    std::string summary;
    std::string output;
    std::string profile;
    Nanos progress_every{};
    bool quiet = false;

    void declare(Options& options);
};

}  // namespace weft::kernel
