#include "kernel/daemon/inputs/kernel_options.hpp"

#include "kernel/base/units.hpp"
#include "kernel/core/queues/pending_events.hpp"
#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/gvt/gvt.hpp"

namespace weft::kernel {

namespace {

// Far beyond any node, yet short of exhausting one by a slip of the finger.
constexpr std::uint64_t most_threads = 4096;
constexpr double longest_gvt_period = 3.6e6;  // milliseconds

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

Option path_option(std::string name, std::string hint, std::string& path, std::string help) {
    return {std::move(name), std::move(hint), std::move(help),
            [&path](std::string_view text) { path = text; }, [&path] { return path; }};
}

Option duration_option(std::string name, Nanos& duration, std::string help) {
    return {std::move(name), "DURATION", std::move(help),
            [&duration](std::string_view text) { duration = parse_duration(text); },
            [&duration] { return duration_text(duration); }};
}

// One that zero turns off.
Option duration_or_never(std::string name, Nanos& duration, const std::string& help) {
    const auto parse = [&duration](std::string_view text) {
        duration = parse_duration(text);
        if (duration == unlimited_duration) duration = Nanos();
    };
    return {std::move(name), "DURATION", help + "; 0 for never", parse,
            [&duration] { return duration_text(duration); }};
}

Option duration_or_auto(std::string name, std::optional<Nanos>& duration, std::string help) {
    const auto parse = [&duration](std::string_view text) {
        duration = text == "auto" ? std::nullopt : std::optional(parse_duration(text));
    };
    const auto show = [&duration] { return duration ? duration_text(*duration) : "auto"; };
    return {std::move(name), "auto|DURATION", std::move(help), parse, show};
}

// A bare number is milliseconds here.
double trigger_milliseconds(std::string_view text) {
    try {
        return detail::parse_real(text);
    } catch (const InputError&) {
        return std::chrono::duration<double, std::milli>(parse_duration(text)).count();
    }
}

Option trigger_option(GvtTrigger& trigger, std::string help) {
    static constexpr std::array<std::string_view, 4> prefixes = {"auto", "time:", "count:", "leash:"};
    const auto parse = [&trigger](std::string_view text) {
        trigger = {};
        for (std::size_t kind = 1; kind < prefixes.size(); ++kind) {
            if (!text.starts_with(prefixes[kind])) continue;
            const std::string_view value = text.substr(prefixes[kind].size());
            trigger.kind = static_cast<GvtTrigger::Kind>(kind);
            trigger.value = trigger.kind == GvtTrigger::Kind::time ? trigger_milliseconds(value)
                                                                   : detail::parse_real(value);
        }
        if (trigger.kind == GvtTrigger::Kind::automatic && text != "auto")
            throw InputError("expected auto, time:MS, count:N or leash:T");
        if (trigger.value < 0 ||
            (trigger.kind == GvtTrigger::Kind::time && trigger.value > longest_gvt_period))
            throw InputError("the number must be 0 or more, and a time at most an hour");
    };
    const auto show = [&trigger] {
        const std::string prefix(prefixes.at(static_cast<std::size_t>(trigger.kind)));
        return trigger.kind == GvtTrigger::Kind::automatic ? prefix : prefix + to_text(trigger.value);
    };
    return {"gvt-trigger", "auto|time:MS|count:N|leash:T", std::move(help), parse, show};
}

Option memory_option(std::optional<std::uint64_t>& limit, std::string help) {
    const auto parse = [&limit](std::string_view text) {
        limit.reset();
        if (text != "auto") limit = text == "none" ? no_memory_limit : parse_size(text);
    };
    const auto show = [&limit] {
        return !limit ? "auto" : *limit == no_memory_limit ? "none" : size_text(*limit);
    };
    return {"memory-limit", "auto|none|SIZE", std::move(help), parse, show};
}

}  // namespace

void declare_kernel_options(Settings& settings, Options& options) {
    options.add(
        time_option("end", "T|none", settings.end, "run events with time < T; auto is the model's default"));
    options.add("seed", settings.seed, "seed of all random streams");
    options.add_giving_way(time_option("warmup", "T", settings.warmup,
                                       "leave what is observed before time T out of the statistics"));

    options.add("sync", settings.sync, {"optimistic", "sequential", "conservative", "check"},
                "Time Warp; one thread; windows of the lookahead; or one thread that checks the model");
    options.add(count_or_auto("threads", settings.threads,
                              "workers per rank; auto follows the affinity mask and the CPU quota",
                              most_threads));
    options.add({"partition", "block|round-robin|FILE", "placement of LPs on ranks",
                 [&settings](std::string_view text) { settings.partition = text; },
                 [&settings] { return settings.partition; }});
    options.add_file("shard-profile", settings.shard_profile,
                     "group each rank's LPs into shards by this profile");
    options.add("mpi-threading", settings.threading, {"auto", "single", "funneled", "serialized", "multiple"},
                "which threads call MPI");
    options.add("aggregate", settings.aggregate, "most events per MPI message; 1 turns aggregation off")
        .at_least(1);
    options.add(duration_or_auto("aggregate-delay", settings.aggregate_delay,
                                 "longest that an event waits for company"));
    options.add("allocator", settings.allocator, {"arena", "system"},
                "where events and history get their memory");
    options.add(
        memory_option(settings.memory_limit, "per rank, such as 200M; auto follows the cgroup or Slurm"));

    options.add(count_or_auto("shard-size", settings.shard_size, "LPs per shard"));
    options.add("ltsf", settings.ltsf, {"locked", "skiplist"}, "the set that orders a rank's shards");
    options.add(count_or_auto("ltsf-queues", settings.ltsf_queues,
                              "LTSF queues per rank, each with its own workers"));
    options.add("event-queue", settings.event_queue, event_queue_names(), "the queue in each shard");
    options.add(count_or_auto("chain", settings.chain, "most events per claimed shard"));
    options.add("block", settings.block, "most shards per claim").at_least(1);
    options.add("skip", settings.skip, "shards passed over between those of a block");
    options.add("send", settings.send, {"auto", "immediate", "delayed"},
                "post events after each chain, each event, or the whole claim");
    options.add(count_or_auto("state-period", settings.state_period, "events per saved state"));
    options.add("cancellation", settings.cancellation, {"aggressive", "lazy", "range"},
                "how a rollback takes events back");
    options.add("gvt", settings.gvt, gvt_names(), "the GVT algorithm");
    options.add(trigger_option(settings.gvt_trigger, "when a rank is ready for a GVT round"));
    options.add(time_option("window", "auto|none|W", settings.window, "how far past GVT an event may run"));
    options.add("poll-threshold", settings.poll_threshold,
                "move the window when fewer shards than this are in it; 0 for off");
    options.add("balance", settings.balance, balance_names(), "how LPs move between ranks during the run");
    options.add("balance-metric", settings.balance_metric, {"cpu", "events", "both"}, "what counts as load");
    options.add(
        duration_option("balance-every", settings.balance_every, "time between looks at the ranks' loads"));

    options.add_file("summary", settings.summary, "write a summary of the run, as JSON");
    options.add_giving_way(
        path_option("table", "FILE", settings.table, "write each run's results as a row of CSV"));
    options.add_file("output", settings.output, "write the model's committed output, in event order");
    options.add_giving_way(path_option("table-dir", "DIR", settings.table_dir,
                                       "write each of the model's tables as DIR/NAME.csv"));
    options.add_giving_way(
        path_option("series", "FILE", settings.series, "write the statistics over time, as CSV"));
    options.add_giving_way(time_option("series-every", "auto|none|T", settings.series_every,
                                       "time between the rows of the series; auto is a hundredth of --end")
                               .above(0));
    options.add_giving_way(
        path_option("per-lp", "FILE", settings.per_lp, "write the statistics of each LP, as CSV"));
    options.add_file("profile", settings.profile, "write the committed events between LPs, as a METIS graph");
    options.add_file("trace", settings.trace,
                     "write every committed event as CSV, and FILE.json for desMetrics");
    options.add(path_option("run-dir", "DIR", settings.run_dir,
                            "keep checkpoints, status, samples and the control socket here"));
    options.add("overwrite", settings.overwrite, "let a new run delete the checkpoints in its --run-dir");
    options.add(duration_or_never("checkpoint-every", settings.checkpoint_every,
                                  "time from the end of one checkpoint to the next"));
    options.add(duration_or_never("max-wall", settings.max_wall, "stop after this long, with exit code 75"));
    options.add(duration_or_never("stall-warning", settings.stall_warning,
                                  "say what holds GVT once it has stood still this long"));
    options.add_giving_way(Options().add(
        "contain-faults", settings.contain_faults, {"auto", "on", "off"},
        "treat a crash in a handler as an exception; auto does unless under a debugger or a sanitizer"));
    options.add(duration_option("progress-every", settings.progress_every,
                                "time between progress lines; 0 is 0.2s on a terminal, else 10s"));
    options.add("quiet", settings.quiet, "log warnings and errors only");
}

}  // namespace weft::kernel
