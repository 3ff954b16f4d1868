// A combat scenario: the road network, the units and the route of each.
//
// Every route is a chain of shortest paths from the unit's start. Once built, a scenario never
// changes, so any thread may read it.
#pragma once

#include <cmath>
#include <string>
#include <vector>

#include <weft/random.hpp>
#include <weft/text.hpp>

namespace combat {

// These keep a scenario within about a gigabyte. Contact lists grow with the square of the units.
inline constexpr std::uint32_t most_nodes = 1'000'000;
inline constexpr std::uint32_t most_units = 10'000;
inline constexpr std::size_t most_steps = 20'000'000;  // of all routes together

enum class Side : std::uint8_t { blue, red };

struct Point {
    double x = 0;
    double y = 0;
};

inline double distance(Point a, Point b) {
    return std::sqrt((a.x - b.x) * (a.x - b.x) + (a.y - b.y) * (a.y - b.y));
}

// One road of a route, by the node at its far end.
struct Step {
    std::uint32_t node;
    weft::Time arrival;
};

struct UnitPlan {
    std::string name;
    Side side = Side::blue;
    std::uint32_t start = 0;
    double speed = 1;
    double sense_range = 0;
    double fire_range = 0;
    std::uint32_t strength = 1;
    std::uint32_t rounds = 0;
    bool radar = false;
    weft::LpId reports_to = 0;  // of a radar
    double scan_phase = 0;      // when it first scans, in scan intervals
    std::vector<Step> route;
    std::vector<weft::LpId> contacts;  // the enemies that may ever come within its sense range
};

struct Scenario {
    std::vector<Point> nodes;
    std::vector<UnitPlan> units;
};

// Throws an InputError that names the line. docs/models/combat.md has the format.
Scenario parse_scenario(const weft::TextFile& file);

// Two sides that advance to the middle of a grid of roads, and later return.
Scenario generate_scenario(std::uint32_t rows, std::uint32_t columns, std::uint32_t units,
                           weft::Random random);

}  // namespace combat
