// An intersection as the first checkpoints of traffic hold it; see series.hpp. Today's intersection handles
// each event, and the counts follow from what it did. Any worker may run it.
#pragma once

#include <algorithm>
#include <array>

#include "models/first_revision/series.hpp"

namespace first_revision {

template <class Today>
struct Intersection {
    using Events = typename Today::Events;

    std::uint16_t x, y;
    std::uint32_t trips;
    std::array<std::uint32_t, 4> incoming;
    std::array<std::uint16_t, 12> outgoing;
    std::uint64_t arrivals, departures, waits, detours;
    std::uint64_t trip_hops, shortest_hops;
    weft::Time trip_time, longest_trip;

    void handle(const typename Today::Arrival& arrival, weft::Context& ctx) {
        const std::uint32_t before = trips;
        pass_on(arrival, ctx);
        if (trips == before) return;
        trip_hops += arrival.car.hops;
        shortest_hops += arrival.car.shortest;
        longest_trip = ctx.now();
    }

    void handle(const typename Today::Choice& choice, weft::Context& ctx) {
        const auto before = outgoing;
        pass_on(choice, ctx);
        if (outgoing == before) return;
        const auto lane = std::ranges::mismatch(before, outgoing).in1 - before.begin();
        if (!today().leads_closer(choice.car, lane / Today::lanes_per_road)) ++detours;
    }

    void handle(const typename Today::Departure& departure, weft::Context& ctx) { pass_on(departure, ctx); }

    std::array<std::int64_t, 6> sample() const {
        const Today now = today();
        return {trips,
                now.cars_choosing(),
                now.cars_in_lanes(),
                now.cars_on_roads(),
                static_cast<std::int64_t>(waits),
                static_cast<std::int64_t>(detours)};
    }

    void finish(weft::Results& results, const weft::View& view) const {
        today().finish(results, view);
        results.add("waits", waits);
        results.add("detours", detours);
        results.add("trip_hops", trip_hops);
        results.add("shortest_hops", shortest_hops);
        results.max("longest_trip_time", longest_trip);
    }

    Today today() const {
        return {x, y, trips, incoming, outgoing, arrivals, departures, waits, trips, trip_time};
    }

    void pass_on(const auto& event, weft::Context& ctx) {
        Today now = today();
        now.handle(event, ctx);
        trips = now.trips_ended;
        incoming = now.incoming;
        outgoing = now.outgoing;
        arrivals = now.arrivals;
        departures = now.departures;
        waits = now.refusals;
        trip_time = now.measured_time;
    }
};

}  // namespace first_revision
