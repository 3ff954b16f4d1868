// Replays a GOAL schedule: the sends, receives and computation of a parallel program, over a network.
#include "host.hpp"
#include "sources.hpp"

namespace goal {

namespace {

struct Goal {
    Source source;
    Costs costs;
    Rules rules = Rules::loggopsim;
    Timeline timeline;

    void declare(weft::Options& options) {
        // Times up to 2^53 are exact, and these leave room to add.
        constexpr double longest = 1e12;
        source.declare(options);
        options.add("L", costs.latency, "latency, in ns").between(0, longest);
        options.add("o", costs.overhead, "CPU time for each message, in ns").between(0, longest);
        options.add("g", costs.gap, "NIC time for each message, in ns").between(0, longest);
        options.add("G", costs.gap_per_byte, "NIC time for each byte, in ns").between(0, longest);
        options.add("O", costs.overhead_per_byte, "CPU time for each byte, in ns").between(0, longest);
        options.add("S", costs.largest_eager, "largest message that is sent without a rendezvous, in bytes");
        options.add("rules", rules, {"loggopsim", "causal"},
                    "an operation frees others when it starts, as in LogGOPSim, or when it ends");
        timeline.declare(options);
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
            builder.add<Host>(hosts, [](weft::LpId index) { return Host(index); });
            return [&world](std::uint32_t host) { return world.lp_of(host); };
        });
        builder.lookahead(lookahead(world));
        builder.output_header("host,finish");
        const World& shared = builder.share(std::move(world));
        builder.conclude([&shared](weft::Results& results) { shared.timeline.close(results); });
    }
};

}  // namespace

}  // namespace goal

weft::Model goal_model() {
    return weft::model<goal::Goal>("goal", "replays the messages of an MPI or machine-learning job");
}
