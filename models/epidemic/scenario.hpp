// An epidemic's input: the disease, the shape of the travel network, and who starts where.
//
// A person's illness is a function of its first state and when that began, so it needs no events.
// Once built, a scenario never changes, so any thread may read it.
#pragma once

#include <array>
#include <vector>

#include <weft/text.hpp>

namespace epidemic {

// These keep a run within a few gigabytes.
inline constexpr std::uint32_t most_locations = 10'000'000;
inline constexpr std::uint32_t most_people = 100'000'000;
inline constexpr std::uint64_t most_links = 100'000'000;
// Building the network takes time in proportion to the square of this.
inline constexpr std::uint32_t most_degree = 1000;
// A degree to this power is still finite.
inline constexpr double most_exponent = 10;
// Bounds on times, so that sums are finite and a repeating event moves the clock.
inline constexpr weft::Time least_interval = 1e-6;
inline constexpr weft::Time most_time = 1e12;

// In the order of a scenario file's numbers.
enum State : std::uint8_t { uninfected, latent, incubating, infectious, asymptomatic, recovered };
inline constexpr std::size_t state_count = 6;
inline constexpr std::array<const char*, state_count> state_names{"uninfected", "latent",       "incubating",
                                                                  "infectious", "asymptomatic", "recovered"};
inline constexpr std::array ill_states{latent, incubating, infectious, asymptomatic};
inline constexpr std::array next_state{uninfected, infectious, asymptomatic, recovered, recovered, recovered};

template <class T>
using PerState = std::array<T, state_count>;

struct Person {
    weft::Time since = 0;  // when it entered `first`
    float susceptibility = 1;
    State first = uninfected;
    bool vaccinated = false;
};

struct Disease {
    double transmissibility = 0.0003;
    PerState<weft::Time> dwell{weft::never, 200, 100, 400, 200, weft::never};
    PerState<double> infectivity{0, 0, 0.3, 1, 0.5, 0};
    double latent_unvaccinated = 0.7;
    double latent_vaccinated = 0.1;
    double resist_vaccinated = 0.6;

    State state(const Person& person, weft::Time now) const {
        State state = person.first;
        for (weft::Time ends = person.since + dwell[state]; ends <= now; ends += dwell[state])
            state = next_state[state];
        return state;
    }
};

enum class Graph : std::uint8_t { watts_strogatz, barabasi_albert };

struct NetworkShape {
    Graph graph = Graph::watts_strogatz;
    std::uint32_t degree = 8;  // k or m
    double rewiring = 0.1;
    double exponent = 1;
};

struct Place {
    weft::Time hub_time;
    weft::Time departure_interval;
    std::vector<Person> people;
};

struct Scenario {
    Disease disease;
    NetworkShape network;
    weft::Time refresh_interval = 50;
    std::vector<Place> places;
};

// Reads warped2's format. Throws an InputError that names the line.
Scenario parse_scenario(const weft::TextFile& file);

}  // namespace epidemic
