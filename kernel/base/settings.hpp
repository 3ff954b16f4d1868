// The kernel's options. Only `end`, `seed` and `warmup` can change a result.
#pragma once

#include <optional>
#include <string>

#include "kernel/base/common.hpp"
#include "numa/memory.hpp"
#include "weft/options.hpp"

namespace weft::kernel {

enum class Sync : std::uint8_t { optimistic, sequential, conservative, check };
enum class Threading : std::uint8_t { automatic, single, funneled, serialized, multiple };
enum class LtsfPolicy : std::uint8_t { locked, skiplist };
enum class SendPolicy : std::uint8_t { automatic, immediate, delayed };
enum class CancellationPolicy : std::uint8_t { aggressive, lazy, range };
enum class Switch : std::uint8_t { automatic, on, off };
enum class BalanceMetric : std::uint8_t { cpu, events, both };

// Each indexes a table of implementations, which also has their names. The first is the default.
enum class QueuePolicy : std::uint8_t { ladder };
enum class GvtPolicy : std::uint8_t { mattern };
enum class BalancePolicy : std::uint8_t { none };

std::vector<std::string> names_in(const auto& table) {
    std::vector<std::string> names;
    names.reserve(table.size());
    for (const auto& entry : table) names.emplace_back(entry.name);
    return names;
}

struct GvtTrigger {
    enum class Kind : std::uint8_t { automatic, time, count, leash };

    Kind kind = Kind::automatic;
    double value = 0;  // milliseconds, events or virtual time
};

inline constexpr std::uint64_t no_memory_limit = ~std::uint64_t{0};

// A zero count, and an unset optional, leave the choice to the kernel.
struct Settings {
    std::optional<Time> end;
    std::uint64_t seed = 1;
    std::optional<Time> warmup;

    Sync sync = Sync::optimistic;
    unsigned threads = 0;
    std::string partition = "block";
    std::string shard_profile;
    Threading threading = Threading::automatic;
    std::uint32_t aggregate = 2048;
    std::optional<Nanos> aggregate_delay;
    numa::Allocator allocator = numa::Allocator::arena;
    std::optional<std::uint64_t> memory_limit;

    std::uint32_t shard_size = 0;
    LtsfPolicy ltsf = LtsfPolicy::locked;
    std::uint32_t ltsf_queues = 0;
    QueuePolicy event_queue = QueuePolicy::ladder;
    std::uint32_t chain = 0;
    std::uint32_t block = 1;
    std::uint32_t skip = 0;
    SendPolicy send = SendPolicy::automatic;
    std::uint32_t state_period = 0;
    CancellationPolicy cancellation = CancellationPolicy::aggressive;
    GvtPolicy gvt = GvtPolicy::mattern;
    GvtTrigger gvt_trigger;
    std::optional<Time> window;
    std::uint32_t poll_threshold = 0;
    BalancePolicy balance = BalancePolicy::none;
    BalanceMetric balance_metric = BalanceMetric::cpu;
    Nanos balance_every = std::chrono::milliseconds(20);

    std::string summary;
    std::string table;
    std::string output;
    std::string table_dir;
    std::string series;
    std::optional<Time> series_every;
    std::string per_lp;
    std::string profile;
    std::string trace;
    std::string run_dir;
    bool overwrite = false;
    Nanos checkpoint_every{};
    Nanos max_wall{};
    Nanos stall_warning = std::chrono::seconds(10);
    Switch contain_faults = Switch::automatic;
    Nanos progress_every{};
    bool quiet = false;

    bool is_sequential() const { return sync == Sync::sequential || sync == Sync::check; }

    // Throws an InputError that names the options which make no sense together, or for this model.
    void check(const Blueprint& model, unsigned workers) const;
};

}  // namespace weft::kernel
