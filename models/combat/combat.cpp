// An abstract benchmark after Sokol, Weissman and Mutchler: units move along roads, sense by asking
// their enemies where they are, report and fire. Its numbers are invented.
#include <weft/weft.hpp>

#include "scenario.hpp"

namespace combat {

namespace {

constexpr weft::Level blue_alive("blue_alive");
constexpr weft::Level red_alive("red_alive");
constexpr weft::Table<double, std::string_view, std::string_view, std::uint32_t> hits("hits", "time",
                                                                                      "shooter", "target",
                                                                                      "strength");

struct Combat {
    enum class Sensing : std::uint8_t { queries, events };

    std::string scenario;
    std::uint32_t units = 30;
    std::uint32_t rows = 30;
    std::uint32_t columns = 50;
    weft::Time scan_interval = 1;
    weft::Time signal_delay = 0.1;
    weft::Time flight_time = 0.5;
    weft::Time reload_time = 2;
    double hit_chance = 0.3;
    Sensing sensing = Sensing::queries;
    weft::Time interval = 0;

    void declare(weft::Options& options) {
        options.add_file("scenario", scenario, "a scripted map and units, in place of generated ones");
        options.add("units", units, "units and radars of both sides").between(2, most_units);
        options.add("rows", rows, "nodes along the front").at_least(1);
        options.add("columns", columns, "nodes from one side's edge to the other's").at_least(2);
        options.add("scan-interval", scan_interval, "minutes between a unit's scans").above(0);
        options.add("signal-delay", signal_delay, "minutes that a question, reply or report takes").above(0);
        options.add("flight-time", flight_time, "minutes that a shot takes").above(0);
        options.add("reload-time", reload_time, "least minutes between a unit's shots").at_least(0);
        options.add("hit-chance", hit_chance, "chance of hitting a target that has not moved").between(0, 1);
        options.add("sensing", sensing, {"queries", "events"},
                    "send questions as queries or ordinary events");
        options.add("interval", interval, "minutes between rows of --output; 0 for none").at_least(0);
    }

    void build(weft::Builder& builder) const;
};

struct Unit {
    struct Arrive {};
    struct Scan {};
    struct Ask {};
    struct Reply {
        std::uint32_t node;
        std::uint32_t strength;
    };
    struct Sighting {
        weft::LpId target;
        std::uint32_t node;
    };
    struct Shot {
        std::uint32_t node;
    };
    struct Sample {};
    using Events = weft::Events<Ask, Reply, Scan, Sighting, Shot, Arrive, Sample>;
    using Queries = weft::Events<Ask>;

    std::uint32_t node = 0;  // the last one that it reached
    std::uint32_t strength = 0;
    std::uint32_t rounds = 0;
    std::uint32_t steps = 0;
    weft::Time loaded_at = 0;
    std::uint64_t detections = 0;

    static const UnitPlan& plan(const weft::View& view) { return view.shared<Scenario>().units[view.self()]; }

    void start(weft::Context& ctx) const {
        const auto& combat = ctx.shared<Combat>();
        note_alive(ctx);
        move_on(ctx);
        ctx.send(ctx.self(), plan(ctx).scan_phase * combat.scan_interval, Scan{});
        if (combat.interval > 0) ctx.send(ctx.self(), 0, Sample{});
    }

    void handle(const Arrive& /*arrive*/, weft::Context& ctx) {
        if (strength == 0) return;
        node = plan(ctx).route.at(steps++).node;
        move_on(ctx);
    }

    void handle(const Scan& scan, weft::Context& ctx) const {
        if (strength == 0) return;
        const auto& combat = ctx.shared<Combat>();
        for (const weft::LpId enemy : plan(ctx).contacts) {
            if (combat.sensing == Combat::Sensing::queries)
                ctx.ask(enemy, combat.signal_delay, Ask{});
            else
                ctx.send(enemy, combat.signal_delay, Ask{});
        }
        ctx.send(ctx.self(), combat.scan_interval, scan);
    }

    // A pure query: it changes nothing, draws nothing and sends one reply, even for a destroyed unit.
    void handle(const Ask& /*ask*/, weft::Context& ctx) const {
        ctx.send(ctx.sender(), ctx.shared<Combat>().signal_delay, Reply{node, strength});
    }

    void handle(const Reply& reply, weft::Context& ctx) {
        const UnitPlan& own = plan(ctx);
        if (strength == 0 || reply.strength == 0 || range_to(reply.node, ctx) > own.sense_range) return;
        ++detections;
        const Sighting sighting{ctx.sender(), reply.node};
        if (own.radar)
            ctx.send(own.reports_to, ctx.shared<Combat>().signal_delay, sighting);
        else
            handle(sighting, ctx);
    }

    void handle(const Sighting& sighting, weft::Context& ctx) {
        if (strength == 0 || rounds == 0 || ctx.now() < loaded_at) return;
        if (range_to(sighting.node, ctx) > plan(ctx).fire_range) return;
        const auto& combat = ctx.shared<Combat>();
        --rounds;
        loaded_at = ctx.now() + combat.reload_time;
        ctx.send(sighting.target, combat.flight_time, Shot{sighting.node});
    }

    void handle(const Shot& shot, weft::Context& ctx) {
        if (strength == 0 || shot.node != node || !ctx.random().chance(ctx.shared<Combat>().hit_chance))
            return;
        --strength;
        note_alive(ctx);
        ctx.write(hits, ctx.now(), ctx.shared<Scenario>().units[ctx.sender()].name, plan(ctx).name, strength);
    }

    void handle(const Sample& sample, weft::Context& ctx) const {
        const Point at = ctx.shared<Scenario>().nodes[node];
        ctx.output(weft::to_text(ctx.now()) + ',' + plan(ctx).name + ',' + side(ctx) + ',' +
                   weft::to_text(at.x) + ',' + weft::to_text(at.y) + ',' + std::to_string(strength) + ',' +
                   std::to_string(rounds));
        ctx.send(ctx.self(), ctx.shared<Combat>().interval, sample);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        results.add(side(view) + "_strength", strength);
        results.add(side(view) + "_destroyed", strength == 0 ? 1 : 0);
        results.add("roads_travelled", steps);
        results.add("detections", detections);
        results.add("shots", plan(view).rounds - rounds);
        results.add("hits", plan(view).strength - strength);
    }

    void note_alive(weft::Context& ctx) const {
        ctx.set(plan(ctx).side == Side::blue ? blue_alive : red_alive, strength > 0 ? 1 : 0);
    }

    void move_on(weft::Context& ctx) const {
        const auto& route = plan(ctx).route;
        if (steps < route.size()) ctx.send_at(ctx.self(), route[steps].arrival, Arrive{});
    }

    double range_to(std::uint32_t other, const weft::View& view) const {
        const auto& nodes = view.shared<Scenario>().nodes;
        return distance(nodes[node], nodes[other]);
    }

    static std::string side(const weft::View& view) { return plan(view).side == Side::blue ? "blue" : "red"; }
};

void Combat::build(weft::Builder& builder) const {
    if (std::uint64_t{rows} * columns > most_nodes)
        throw weft::InputError("--rows times --columns must not exceed " + std::to_string(most_nodes));
    builder.share(*this);
    builder.declare(blue_alive, red_alive, hits);
    builder.lookahead(std::min(signal_delay, flight_time));
    const Scenario& world =
        builder.share(scenario.empty() ? generate_scenario(rows, columns, units, builder.random())
                                       : parse_scenario(builder.read(scenario)));
    builder.add<Unit>(world.units.size(), [&world](weft::LpId index) {
        const UnitPlan& plan = world.units[index];
        return Unit{.node = plan.start, .strength = plan.strength, .rounds = plan.rounds};
    });
    builder.output_header("time,unit,side,x,y,strength,rounds");
    builder.default_end(800);
}

}  // namespace

}  // namespace combat

weft::Model combat_model() {
    return weft::model<combat::Combat>("combat", "abstract benchmark: units move on roads, sense and fire");
}
