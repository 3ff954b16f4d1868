// Cars drive to their destinations through a mesh of four-way intersections, one LP each, numbered
// row by row from the north-west. After Gupta and Wilsey (2017), with Mikida and Kale's scenarios (2018).
#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include <weft/weft.hpp>

#include "models/first_revision/traffic.hpp"

namespace {

constexpr weft::Counter arrived("arrived");
constexpr weft::Counter waits("waits");
constexpr weft::Counter detours("detours");
constexpr weft::Counter trip_hops("trip_hops");
constexpr weft::Counter shortest_hops("shortest_hops");
constexpr weft::Histogram trip_time("trip_time");
constexpr weft::Table<double, int, int, std::uint32_t, int> trips("trips", "time", "x", "y", "hops",
                                                                  "shortest_hops");

// Cars that came less those that went, so a count from time 0 says how many there are. Nearly every event
// changes two, so only --interval keeps them, and as levels they would slow the run by a third.
constexpr weft::Counter choosing("choosing");
constexpr weft::Counter in_lanes("in_lanes");
constexpr weft::Counter on_roads("on_roads");

struct Traffic {
    enum class Scenario : std::uint8_t { base, src, dest, route };

    // The longest shortest path must fit in a Car's 16 bits.
    static constexpr std::uint32_t longest_side = 32768;
    // The papers' hot blocks are 16 intersections wide in a grid of 256.
    static constexpr std::uint32_t blocks_per_side = 16;

    std::uint32_t width = 64;
    std::uint32_t height = 64;
    std::uint32_t cars = 65536;
    Scenario scenario = Scenario::base;
    std::uint32_t hot_block = 0;
    double source_share = 0.1;
    double destination_share = 0.25;
    std::uint16_t threshold = 4;
    double detour = 0.05;
    double choice_time = 1;
    double wait_time = 0.25;
    double lane_time = 1;
    double road_time = 1;
    double least_road_time = 0.5;
    double interval = 0;

    void declare(weft::Options& options) {
        options.add("width", width, "intersections from west to east").between(1, longest_side);
        options.add("height", height, "intersections from north to south").between(1, longest_side);
        options.add("cars", cars, "number of cars");
        options.add("scenario", scenario, {"base", "src", "dest", "route"},
                    "hot blocks: none, of sources, of destinations, or both");
        options.add("hot-block", hot_block, "side of a hot block; 0 is a sixteenth of the shorter side");
        options.add("source-share", source_share, "share of cars from the north-west block").between(0, 1);
        options.add("destination-share", destination_share, "share of cars for the south-east block")
            .between(0, 1);
        options.add("threshold", threshold, "cars in a lane at which it refuses more").at_least(1);
        options.add("detour", detour, "chance that a refused car tries another way").between(0, 1);
        options.add("choice-time", choice_time, "mean time to choose a way").above(0);
        options.add("wait-time", wait_time, "mean time until a refused car chooses again").above(0);
        options.add("lane-time", lane_time, "mean time in a lane, for each car in it").at_least(0);
        options.add("road-time", road_time, "mean time between two intersections").above(0);
        options.add("least-road-time", least_road_time, "least time between two intersections").above(0);
        options.add("interval", interval, "time between rows of --output; 0 for none").at_least(0);
    }

    void build(weft::Builder& builder) const;

    void track(const weft::Counter& cars_there, int difference, weft::Context& ctx) const {
        if (interval > 0) ctx.count(cars_there, difference);
    }

    std::uint32_t cars_starting_at(std::uint32_t x, std::uint32_t y) const {
        const auto even_part = [](std::uint64_t total, std::uint64_t index, std::uint64_t parts) {
            return total * (index + 1) / parts - total * index / parts;
        };
        const auto hot = static_cast<std::uint64_t>(std::llround(source_share * cars));
        std::uint64_t count = even_part(cars - hot, y * width + x, width * height);
        if (x < hot_block && y < hot_block) count += even_part(hot, y * hot_block + x, hot_block * hot_block);
        return static_cast<std::uint32_t>(count);
    }
};

struct Intersection {
    // Clockwise, so that the difference of two directions is a turn.
    enum Direction : std::uint8_t { north, east, south, west, directions };
    // Straight on, right, and left; a U-turn takes the left lane.
    static constexpr unsigned lanes_per_road = 3;

    struct Car {
        std::uint16_t to_x, to_y;
        std::uint16_t shortest;  // hops from its source to its destination
        std::uint8_t heading;
        std::uint8_t lane;
        std::uint32_t hops;
    };
    // clang-format off
    struct Arrival { Car car; };
    struct Choice { Car car; };
    struct Departure { Car car; };
    // clang-format on
    using Events = weft::Events<Arrival, Choice, Departure>;

    std::uint16_t x = 0, y = 0;
    std::uint32_t trips_ended = 0;
    std::array<std::uint32_t, directions> incoming{};  // cars without a lane, by heading
    std::array<std::uint16_t, directions * lanes_per_road> outgoing{};
    std::uint64_t arrivals = 0, departures = 0, refusals = 0;
    // Since the warm-up. The histogram's mean is exact, and so may differ from theirs in the last digit.
    std::uint32_t measured_trips = 0;
    weft::Time measured_time = 0;

    void start(weft::Context& ctx) {
        const auto& city = ctx.shared<Traffic>();
        weft::Random& random = ctx.random();
        for (std::uint32_t left = city.cars_starting_at(x, y); left > 0; --left) {
            const bool hot = random.chance(city.destination_share);
            Car car{};
            car.to_x = city.width - 1 - random.below(hot ? city.hot_block : city.width);
            car.to_y = city.height - 1 - random.below(hot ? city.hot_block : city.height);
            car.shortest = std::abs(car.to_x - x) + std::abs(car.to_y - y);
            car.heading = random.below(directions);
            enter(car, city, ctx);
        }
    }

    void handle(const Arrival& arrival, weft::Context& ctx) {
        const auto& city = ctx.shared<Traffic>();
        ++arrivals;
        city.track(on_roads, -1, ctx);
        enter(arrival.car, city, ctx);
    }

    void handle(const Choice& choice, weft::Context& ctx) {
        const auto& city = ctx.shared<Traffic>();
        weft::Random& random = ctx.random();
        Car car = choice.car;

        // Weighing each axis by the way still to go makes all shortest paths equally likely.
        const unsigned across = std::abs(car.to_x - x);
        const unsigned along = std::abs(car.to_y - y);
        unsigned way = car.to_y > y ? south : north;
        if (random.below(across + along) < across) way = car.to_x > x ? east : west;

        if (!has_room(car, way, city) && random.chance(city.detour))
            way = (way + 1 + random.below(directions - 1)) % directions;
        if (!has_room(car, way, city)) {
            ++refusals;
            ctx.count(waits);
            ctx.send(ctx.self(), random.exponential(city.wait_time), choice);
            return;
        }

        if (!leads_closer(car, way)) ctx.count(detours);
        city.track(choosing, -1, ctx);
        city.track(in_lanes, 1, ctx);
        --incoming[car.heading];
        car.lane = lane_for(car, way);
        car.heading = way;
        const unsigned queue = ++outgoing[car.lane];
        ctx.send(ctx.self(), random.exponential(queue * city.lane_time), Departure{car});
    }

    void handle(const Departure& departure, weft::Context& ctx) {
        const auto& city = ctx.shared<Traffic>();
        Car car = departure.car;
        --outgoing[car.lane];
        ++departures;
        ++car.hops;
        city.track(in_lanes, -1, ctx);
        city.track(on_roads, 1, ctx);
        const weft::LpId here = ctx.self();
        const std::array next{here - city.width, here + 1, here + city.width, here - 1};
        const weft::Time extra = ctx.random().exponential(city.road_time - city.least_road_time);
        ctx.send(next[car.heading], city.least_road_time + extra, Arrival{car});
    }

    void finish(weft::Results& results, const weft::View& view) const {
        results.add("cars_arrived", trips_ended);
        results.add("cars_at_intersections", cars_choosing() + cars_in_lanes());
        results.add("cars_on_roads", cars_on_roads());
        results.mean("mean_trip_time", measured_time, measured_trips);
        // A choice ends in a wait or in a lane.
        const std::uint64_t events = arrivals + (refusals + departures + cars_in_lanes()) + departures;
        results.max("most_events_at_one_lp", events);
        results.mean("southern_share_of_events", 2U * y >= view.shared<Traffic>().height ? events : 0,
                     events);
    }

    void enter(const Car& car, const Traffic& city, weft::Context& ctx) {
        if (car.to_x == x && car.to_y == y) return end_trip(car, ctx);
        ++incoming[car.heading];
        city.track(choosing, 1, ctx);
        ctx.send(ctx.self(), ctx.random().exponential(city.choice_time), Choice{car});
    }

    // Every trip starts at time 0.
    void end_trip(const Car& car, weft::Context& ctx) {
        ++trips_ended;
        ctx.count(arrived);
        ctx.count(trip_hops, car.hops);
        ctx.count(shortest_hops, car.shortest);
        ctx.record(trip_time, ctx.now());
        ctx.write(trips, ctx.now(), x, y, car.hops, car.shortest);
        if (ctx.now() < ctx.warmup()) return;
        ++measured_trips;
        measured_time += ctx.now();
    }

    bool leads_closer(const Car& car, unsigned way) const {
        return std::array{car.to_y < y, x < car.to_x, y < car.to_y, car.to_x < x}[way];
    }

    static unsigned lane_for(const Car& car, unsigned way) {
        const unsigned turn = (way + directions - car.heading) % directions;
        return way * lanes_per_road + std::min(turn, lanes_per_road - 1);
    }

    bool has_room(const Car& car, unsigned way, const Traffic& city) const {
        const std::array road{y != 0, x + 1U != city.width, y + 1U != city.height, x != 0};
        return road[way] && outgoing[lane_for(car, way)] < city.threshold;
    }

    std::int64_t cars_choosing() const {
        return std::accumulate(incoming.begin(), incoming.end(), std::int64_t{0});
    }
    std::int64_t cars_in_lanes() const {
        return std::accumulate(outgoing.begin(), outgoing.end(), std::int64_t{0});
    }
    // Meaningful only as a sum over all intersections.
    std::int64_t cars_on_roads() const { return static_cast<std::int64_t>(departures - arrivals); }
};

void Traffic::build(weft::Builder& builder) const {
    const std::uint32_t side = std::min(width, height);
    if (hot_block > side) throw weft::InputError("--hot-block must not exceed --width or --height");
    if (least_road_time > road_time) throw weft::InputError("--least-road-time must not exceed --road-time");

    Traffic city = *this;
    if (hot_block == 0) city.hot_block = std::max(side / blocks_per_side, 1U);
    if (scenario == Scenario::base || scenario == Scenario::dest) city.source_share = 0;
    if (scenario == Scenario::base || scenario == Scenario::src) city.destination_share = 0;
    builder.share(city);
    builder.lookahead(least_road_time);
    builder.declare(arrived, waits, detours, trip_hops, shortest_hops, trip_time, trips);
    builder.output_header("time,arrived,choosing,in_lanes,on_roads,waits,detours");
    if (interval > 0) {
        builder.declare(choosing, in_lanes, on_roads);
        builder.default_end(1000);
    }

    builder.revision("2");
    if (builder.resumes("")) {
        first_revision::add<first_revision::Intersection<Intersection>>(builder, width * height,
                                                                        {interval, least_road_time});
        return;
    }
    if (interval > 0)
        builder.output_series(interval, {arrived, choosing, in_lanes, on_roads, waits, detours});
    builder.add<Intersection>(width * height, [row = width](weft::LpId index) {
        return Intersection{.x = static_cast<std::uint16_t>(index % row),
                            .y = static_cast<std::uint16_t>(index / row)};
    });
    builder.conclude(
        [](weft::Results& results) { results.add("longest_trip_time", results.get("trip_time_max")); });
}

}  // namespace

weft::Model traffic_model() {
    return weft::model<Traffic>("traffic", "cars cross a congested grid of intersections");
}
