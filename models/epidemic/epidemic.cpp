// A reaction-diffusion epidemic after Perumalla and Seal, as warped2 runs it: people infect each
// other within a location, and travel between locations.
#include <algorithm>
#include <cmath>

#include <weft/weft.hpp>

#include "network.hpp"

namespace epidemic {

namespace {

// Locations per collector of the curve: neither a collector nor the root hears from very many.
constexpr std::uint32_t collector_fan_in = 512;

constexpr weft::Counter new_cases("new_cases");
constexpr weft::Histogram location_cases("location_cases");
constexpr weft::Table<weft::LpId, std::size_t, std::size_t, std::int64_t, std::uint32_t> location_table(
    "locations", "location", "neighbours", "people", "uninfected", "cases");

// What the LPs share.
struct World {
    Scenario scenario;
    Neighbours neighbours;
    weft::Time travel_until;
    weft::Time interval;
    weft::Time report_delay;

    std::uint32_t locations() const { return static_cast<std::uint32_t>(neighbours.size()); }
    std::uint32_t collectors() const { return (locations() + collector_fan_in - 1) / collector_fan_in; }
};

struct Census {
    PerState<std::int64_t> present{};
    std::int64_t travelling = 0;  // departures less arrivals
    std::int64_t cases = 0;
};

struct Location {
    struct Refresh {};
    struct Depart {};
    struct Count {};
    using Events = weft::Events<Refresh, Depart, Person, Count>;

    std::vector<Person> people;
    std::int64_t departures = 0;
    std::int64_t arrivals = 0;
    std::uint32_t cases = 0;
    std::uint32_t resisted = 0;

    void serialize(auto& archive) { archive(people, departures, arrivals, cases, resisted); }

    static void start(weft::Context& ctx) {
        const auto& world = ctx.shared<World>();
        // Locations refresh out of step, as nothing ties them together.
        ctx.send(ctx.self(), world.scenario.refresh_interval * (1 - ctx.random().uniform()), Refresh{});
        if (!world.neighbours[ctx.self()].empty()) plan_departure(ctx);
        if (world.interval > 0) ctx.send(ctx.self(), 0, Count{});
    }

    // The reaction: those present are taken to have been together since the last refresh.
    void handle(const Refresh& refresh, weft::Context& ctx) {
        const Scenario& scenario = ctx.shared<World>().scenario;
        ctx.send(ctx.self(), scenario.refresh_interval, refresh);
        const auto exposure = time_ill(scenario.disease, ctx.now() - scenario.refresh_interval, ctx.now());
        float susceptibility = 0;  // for which `hazard` holds; most people share one
        double hazard = 0;
        for (Person& person : people) {
            if (person.first != uninfected) continue;
            if (person.susceptibility != susceptibility) {
                susceptibility = person.susceptibility;
                hazard = hazard_of(susceptibility, exposure, scenario.disease);
            }
            if (hazard > 0 && ctx.random().exponential(1) < hazard) infect(person, scenario.disease, ctx);
        }
    }

    // The diffusion: anyone present may leave, for any neighbour.
    void handle(const Depart& /*depart*/, weft::Context& ctx) {
        plan_departure(ctx);
        if (people.empty()) return;
        const auto& world = ctx.shared<World>();
        const auto& neighbours = world.neighbours[ctx.self()];
        const auto& places = world.scenario.places;
        const weft::LpId to = neighbours[ctx.random().below(neighbours.size())];
        Person& traveller = people[ctx.random().below(people.size())];
        ctx.send(to, places[ctx.self()].hub_time + places[to].hub_time, traveller);
        traveller = people.back();
        people.pop_back();
        ++departures;
    }

    void handle(const Person& traveller, weft::Context& /*ctx*/) {
        people.push_back(traveller);
        ++arrivals;
    }

    void handle(const Count& count, weft::Context& ctx) const {
        const auto& world = ctx.shared<World>();
        ctx.send(world.locations() + ctx.self() / collector_fan_in, world.report_delay, census(ctx));
        ctx.send(ctx.self(), world.interval, count);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        const Census last = census(view);
        for (std::size_t state = 0; state < state_count; ++state)
            results.add(state_names[state], last.present[state]);
        results.add("travelling", last.travelling);
        results.add("cases", cases);
        results.add("resisted", resisted);
        results.add("trips", arrivals);
        results.add("locations_with_cases", cases > 0 ? 1 : 0);
        results.max("largest_location", people.size());
        results.record(location_cases, cases);
        results.write(location_table, view.self(), view.shared<World>().neighbours[view.self()].size(),
                      people.size(), last.present[uninfected], cases);
    }

    static void plan_departure(weft::Context& ctx) {
        const auto& world = ctx.shared<World>();
        const weft::Time wait =
            ctx.random().exponential(world.scenario.places[ctx.self()].departure_interval);
        if (ctx.now() + wait < world.travel_until) ctx.send(ctx.self(), wait, Depart{});
    }

    // The time that those present have spent in each state of illness between `from` and `to`.
    PerState<weft::Time> time_ill(const Disease& disease, weft::Time from, weft::Time to) const {
        PerState<weft::Time> total{};
        for (const Person& person : people) {
            weft::Time begins = person.since;
            for (State state = person.first; state != uninfected && state != recovered;
                 state = next_state[state]) {
                const weft::Time ends = begins + disease.dwell[state];
                total[state] += std::max(0.0, std::min(ends, to) - std::max(begins, from));
                begins = ends;
            }
        }
        return total;
    }

    // A person escapes infection with the chance exp(-hazard).
    static double hazard_of(double susceptibility, const PerState<weft::Time>& exposure,
                            const Disease& disease) {
        double hazard = 0;
        for (const State state : ill_states) {
            const double chance = susceptibility * disease.transmissibility * disease.infectivity[state];
            if (exposure[state] == 0 || chance == 0) continue;
            if (chance >= 1) return weft::never;
            hazard -= exposure[state] * weft::log(1 - chance);
        }
        return hazard;
    }

    void infect(Person& person, const Disease& disease, weft::Context& ctx) {
        const double to_latent = person.vaccinated ? disease.latent_vaccinated : disease.latent_unvaccinated;
        const double to_resist = person.vaccinated ? disease.resist_vaccinated : 0;
        const double draw = ctx.random().uniform();
        person.first = draw < to_latent ? latent : draw < to_latent + to_resist ? recovered : incubating;
        person.since = ctx.now();
        ++(person.first == recovered ? resisted : cases);
        if (person.first != recovered) ctx.count(new_cases);
    }

    Census census(const weft::View& view) const {
        const Disease& disease = view.shared<World>().scenario.disease;
        Census census{.travelling = departures - arrivals, .cases = cases};
        for (const Person& person : people) ++census.present[disease.state(person, view.now())];
        return census;
    }
};

// Sums the censuses of a run of locations. The last LP sums the collectors' and writes the row.
struct Collector {
    std::uint32_t expected = 0;
    std::uint32_t heard = 0;
    std::uint64_t rows = 0;
    Census sum{};

    void handle(const Census& census, weft::Context& ctx) {
        for (std::size_t state = 0; state < state_count; ++state) sum.present[state] += census.present[state];
        sum.travelling += census.travelling;
        sum.cases += census.cases;
        if (++heard < expected) return;
        const auto& world = ctx.shared<World>();
        if (const weft::LpId root = ctx.lp_count() - 1; ctx.self() != root) {
            ctx.send(root, world.report_delay, sum);
        } else {
            std::string row = weft::to_text(static_cast<double>(rows++) * world.interval);
            for (const auto count : sum.present) row += ',' + std::to_string(count);
            ctx.output(row + ',' + std::to_string(sum.travelling) + ',' + std::to_string(sum.cases));
        }
        heard = 0;
        sum = {};
    }
};

struct Epidemic {
    std::string file;
    Scenario base;  // without places
    std::uint32_t locations = 1000;
    std::uint32_t people = 20;
    double infected = 0.002;
    double vaccinated = 0.2;
    weft::Time hub_time = 25;
    weft::Time departure_interval = 50;
    weft::Time travel_until = most_time;
    weft::Time interval = 0;

    void declare(weft::Options& options) {
        auto& [disease, network, refresh_interval, places] = base;
        options.add_file("scenario", file,
                         "a scenario in warped2's format; only --travel-until and --interval add to it");
        options.add("locations", locations, "number of locations").between(1, most_locations);
        options.add("people", people, "people that each location starts with").at_most(most_people);
        options.add("infected", infected, "share of people who start latent").between(0, 1);
        options.add("vaccinated", vaccinated, "chance that a person is vaccinated").between(0, 1);
        options.add("network", network.graph, {"watts-strogatz", "barabasi-albert"}, "the travel network");
        options.add("degree", network.degree, "k of Watts-Strogatz, or m of Barabasi-Albert")
            .at_most(most_degree);
        options.add("rewiring", network.rewiring, "beta of Watts-Strogatz").between(0, 1);
        options.add("exponent", network.exponent, "power of the degree in Barabasi-Albert")
            .between(0, most_exponent);
        options.add("hub-time", hub_time, "time from a location to the hub; a trip takes two")
            .between(least_interval, most_time);
        options.add("departure-interval", departure_interval, "mean time between a location's departures")
            .between(least_interval, most_time);
        options.add("refresh-interval", refresh_interval, "time between a location's reactions")
            .between(least_interval, most_time);
        options
            .add("transmissibility", disease.transmissibility,
                 "chance of infection per contact and unit of time")
            .between(0, 1);
        for (const State state : ill_states) {
            const std::string name = state_names[state];
            options.add(name + "-dwell", disease.dwell[state], "time spent " + name).between(0, most_time);
            options.add(name + "-infectivity", disease.infectivity[state], "infectivity while " + name)
                .between(0, 1);
        }
        options
            .add("latent-unvaccinated", disease.latent_unvaccinated,
                 "chance that infection makes the unvaccinated latent")
            .between(0, 1);
        options
            .add("latent-vaccinated", disease.latent_vaccinated, "chance that it makes the vaccinated latent")
            .between(0, 1);
        options.add("resist-vaccinated", disease.resist_vaccinated, "chance that the vaccinated resist it")
            .between(0, 1);
        options.add("travel-until", travel_until, "time from which nobody sets out").at_least(0);
        options.add("interval", interval, "time between rows of --output; 0 for none").at_least(0);
    }

    Scenario generate(weft::Random random) const {
        if (std::uint64_t{locations} * people > most_people)
            throw weft::InputError("--locations times --people must not exceed " +
                                   std::to_string(most_people));
        if (std::uint64_t{locations} * base.network.degree > most_links)
            throw weft::InputError("--locations times --degree must not exceed " +
                                   std::to_string(most_links));
        if (base.disease.latent_vaccinated + base.disease.resist_vaccinated > 1)
            throw weft::InputError("--latent-vaccinated plus --resist-vaccinated must not exceed 1");
        Scenario scenario = base;
        scenario.places.assign(locations, {hub_time, departure_interval, std::vector<Person>(people)});
        // Selection sampling, so that the number of first cases is exact.
        std::uint64_t left = std::uint64_t{locations} * people;
        auto wanted = static_cast<std::uint64_t>(std::llround(infected * static_cast<double>(left)));
        for (Place& place : scenario.places)
            for (Person& person : place.people) {
                person.vaccinated = random.chance(vaccinated);
                if (random.below(left--) >= wanted) continue;
                person.first = latent;
                --wanted;
            }
        return scenario;
    }

    void build(weft::Builder& builder) const {
        Scenario scenario = file.empty() ? generate(builder.random(0)) : parse_scenario(builder.read(file));
        Neighbours neighbours = make_network(scenario.network, scenario.places.size(), builder.random(1));
        // A report takes as long as the shortest possible trip, so it never lowers the lookahead.
        const weft::Time report_delay =
            2 * std::ranges::min_element(scenario.places, {}, &Place::hub_time)->hub_time;
        const World& world = builder.share(
            World{std::move(scenario), std::move(neighbours), travel_until, interval, report_delay});
        builder.lookahead(report_delay);
        builder.declare(new_cases, location_cases, location_table);
        builder.add<Location>(world.locations(),
                              [&world](weft::LpId i) { return Location{world.scenario.places[i].people}; });
        if (interval > 0) {
            builder.add<Collector>(world.collectors(), [&world](weft::LpId i) {
                return Collector{std::min(collector_fan_in, world.locations() - i * collector_fan_in)};
            });
            builder.add<Collector>(1, [&world](weft::LpId) { return Collector{world.collectors()}; });
        }
        builder.output_header(
            "time,uninfected,latent,incubating,infectious,asymptomatic,recovered,travelling,cases");
        builder.default_end(10'000);
    }
};

}  // namespace

}  // namespace epidemic

weft::Model epidemic_model() {
    return weft::model<epidemic::Epidemic>("epidemic", "a disease spreads within and between locations");
}
