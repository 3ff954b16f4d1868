#include "kernel/settings/settings.hpp"

#include "kernel/settings/units.hpp"

namespace weft::kernel {

namespace {

// Far beyond any node, yet short of exhausting one by a slip of the finger.
constexpr std::uint64_t most_threads = 4096;

// A count that `auto`, stored as zero, leaves to the kernel.
Option count_or_auto(std::string name, std::uint32_t& count, std::string help,
                     std::uint64_t most = 1U << 31) {
    const auto parse = [&count, most](std::string_view text) {
        count = text == "auto" ? 0 : static_cast<std::uint32_t>(detail::parse_signed(text, 1, most));
    };
    const auto show = [&count] { return count == 0 ? Value("auto") : Value(std::uint64_t{count}); };
    return {std::move(name), "auto|N", std::move(help), parse, show};
}

// A virtual time that may be `none`, or `auto` for unset.
Option time_option(std::string name, std::string hint, std::optional<Time>& time, std::string help) {
    const auto parse = [&time](std::string_view text) {
        if (text == "auto")
            time.reset();
        else
            time = text == "none" ? never : detail::parse_real(text);
    };
    const auto show = [&time] {
        return !time ? Value("auto") : *time == never ? Value("none") : Value(*time);
    };
    return Option(std::move(name), std::move(hint), std::move(help), parse, show).at_least(0);
}

Option duration_option(std::string name, Nanos& duration, std::string help) {
    return {std::move(name), "DURATION", std::move(help),
            [&duration](std::string_view text) { duration = parse_duration(text); },
            [&duration] { return duration_text(duration); }};
}

}  // namespace

void Settings::declare(Options& options) {
    options.add(time_option("end", "T|none", end, "run events with time < T; auto is the model's default"));
    options.add("seed", seed, "seed of all random streams");

    options.add("sync", sync, {"optimistic", "sequential"}, "Time Warp, or the sequential engine");
    options.add(
        count_or_auto("threads", threads, "workers per rank; auto follows the affinity mask", most_threads));
    options.add({"partition", "block|round-robin|FILE", "placement of LPs on ranks",
                 [this](std::string_view text) { partition = text; }, [this] { return partition; }});
    options.add_file("shard-profile", shard_profile, "group each rank's LPs into shards by this profile");
    options.add("mpi-threading", threading, {"auto", "single", "funneled", "serialized", "multiple"},
                "which threads call MPI");
    options.add("aggregate", aggregate, "most events per MPI message; 1 turns aggregation off").at_least(1);
    options.add(
        duration_option("aggregate-delay", aggregate_delay, "longest that an event waits for company"));
    options.add(count_or_auto("shard-size", shard_size, "LPs per shard"));
    options.add(count_or_auto("chain", chain, "most events per claim of a shard"));
    options.add(time_option("window", "auto|none|W", window, "how far past GVT an event may run"));
    options.add("allocator", allocator, {"arena", "system"}, "where events and history get their memory");

    options.add_file("summary", summary, "write a summary of the run, as JSON");
    options.add_file("output", output, "write the model's committed output, in event order");
    options.add_file("profile", profile, "write the committed events between LPs, as a METIS graph");
    options.add(duration_option("progress-every", progress_every,
                                "time between progress lines; 0 is 0.2s on a terminal, else 10s"));
    options.add("quiet", quiet, "log warnings and errors only");
}

}  // namespace weft::kernel
