// Replays a GOAL schedule: the sends, receives and computation of a parallel program, over a network.
#include "dragonfly.hpp"
#include "host.hpp"
#include "sources.hpp"

namespace goal {

namespace {

struct Goal {
    enum class Network : std::uint8_t { loggops, dragonfly };

    Source source;
    Network network = Network::loggops;
    Costs costs;
    Rules rules = Rules::loggopsim;
    Timeline timeline;
    Dragonfly dragonfly;

    void declare(weft::Options& options) {
        // Times up to 2^53 are exact, and these leave room to add.
        constexpr double longest = 1e12;
        source.declare(options);
        options.add("network", network, {"loggops", "dragonfly"},
                    "a constant latency, or packets over a dragonfly");
        options.add("L", costs.latency, "latency, in ns").between(0, longest);
        options.add("o", costs.overhead, "CPU time for each message, in ns").between(0, longest);
        options.add("g", costs.gap, "NIC time for each message, in ns").between(0, longest);
        options.add("G", costs.gap_per_byte, "NIC time for each byte, in ns").between(0, longest);
        options.add("O", costs.overhead_per_byte, "CPU time for each byte, in ns").between(0, longest);
        options.add("S", costs.largest_eager, "largest message that is sent without a rendezvous, in bytes");
        options.add("rules", rules, {"loggopsim", "causal"},
                    "an operation frees others when it starts, as in LogGOPSim, or when it ends");
        timeline.declare(options);
        dragonfly.declare(options);
    }

    // Not an error, so that one sweep can cover both networks.
    void warn_of_idle_options(weft::Results& results) const {
        const auto is_set = [this](Time Costs::* cost) {
            return costs.*cost != 0 && costs.*cost != Costs{}.*cost;
        };
        if (network == Network::dragonfly && (is_set(&Costs::latency) || is_set(&Costs::gap_per_byte)))
            results.warn("--L and --G do nothing on a dragonfly: set its links' latencies and bandwidths");
        if (network == Network::loggops && dragonfly != Dragonfly{})
            results.warn("the dragonfly's options do nothing without --network dragonfly");
        if (!source.file.empty() && source != Source{source.file})
            results.warn("the options of a pattern do nothing with a --schedule");
    }

    // A rank sees only its own hosts, and the least lookahead of all ranks holds.
    static Time lookahead(const World& world) {
        if (world.fabric) return world.fabric->lookahead();
        const bool acts_at_once = world.schedule.largest_send > world.costs.largest_eager ||
                                  (world.may_backdate() && world.schedule.highest_cpu > 0);
        return acts_at_once ? 0 : world.costs.overhead + world.costs.latency;
    }

    void build(weft::Builder& builder) const {
        World world{{}, costs, rules, timeline, {}};
        builder.declare(messages, bytes, rendezvous_messages, unexpected_messages, latency, host_table);
        world.schedule = source.load(builder, [&](std::uint32_t hosts) {
            world.timeline.open(builder, hosts);
            if (network == Network::dragonfly) {
                world.fabric = dragonfly.build(builder, hosts);
                world.costs.latency = world.costs.gap_per_byte = 0;
            } else {
                builder.add<Host>(hosts, [](weft::LpId index) { return Host(index); });
            }
            return [&world](std::uint32_t host) { return world.lp_of(host); };
        });
        builder.lookahead(lookahead(world));
        builder.output_header("host,finish");
        const World& shared = builder.share(std::move(world));
        builder.conclude([&shared, options = *this](weft::Results& results) {
            shared.timeline.close(results);
            options.warn_of_idle_options(results);
            if (results.get("unfinished_hosts") != 0)
                results.warn(
                    "the run has ended before the schedule, so `makespan` and the finishing times fall "
                    "short");
        });
    }
};

}  // namespace

}  // namespace goal

weft::Model goal_model() {
    return weft::model<goal::Goal>("goal", "replays the messages of an MPI or machine-learning job");
}
