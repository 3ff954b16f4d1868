#include "scenario.hpp"

#include <algorithm>
#include <map>
#include <queue>
#include <unordered_map>

namespace combat {

namespace {

// Bounds on a file's numbers, so that every distance and time of arrival is finite.
constexpr double largest_number = 1e9;
constexpr double least_speed = 1e-9;

class Roads {
public:
    void add(std::uint32_t a, std::uint32_t b, double length) {
        from_.resize(std::max<std::size_t>(from_.size(), std::max(a, b) + 1));
        from_[a].push_back({b, length});
        from_[b].push_back({a, length});
    }

    // Extends the unit's route by the shortest path to `goal`, setting out no earlier than `time`.
    // False if there is none. Dijkstra's search starts at the goal, so its tree points the way.
    bool order(UnitPlan& unit, weft::Time time, std::uint32_t goal) {
        const Step last = unit.route.empty() ? Step{unit.start, 0} : unit.route.back();
        if (last.node == goal) return true;
        if (goal >= from_.size()) return false;
        struct Label {
            double rest;
            Road onward;
        };
        using Entry = std::pair<double, std::uint32_t>;
        std::unordered_map<std::uint32_t, Label> labels{{goal, {}}};
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> open;
        open.emplace(0, goal);
        while (!open.empty() && open.top().second != last.node) {
            const auto [rest, node] = open.top();
            open.pop();
            if (rest > labels[node].rest) continue;
            for (const Road& road : from_[node]) {
                const Label label{rest + road.length, {node, road.length}};
                const auto [known, fresh] = labels.try_emplace(road.to, label);
                if (!fresh && known->second.rest <= label.rest) continue;
                known->second = label;
                open.emplace(label.rest, road.to);
            }
        }
        if (open.empty()) return false;
        for (Step step{last.node, std::max(time, last.arrival)}; step.node != goal; ++steps_) {
            const Road road = labels[step.node].onward;
            step = {road.to, step.arrival + road.length / unit.speed};
            unit.route.push_back(step);
        }
        return true;
    }

    std::size_t steps() const { return steps_; }

private:
    struct Road {
        std::uint32_t to;
        double length;
    };
    std::vector<std::vector<Road>> from_;
    std::size_t steps_ = 0;
};

// Compares the boxes around the routes, so that a unit never asks an enemy that it cannot detect.
void find_contacts(Scenario& scenario) {
    std::vector<std::pair<Point, Point>> boxes;
    for (const UnitPlan& unit : scenario.units) {
        auto& [low, high] = boxes.emplace_back(scenario.nodes[unit.start], scenario.nodes[unit.start]);
        for (const Step& step : unit.route) {
            const Point at = scenario.nodes[step.node];
            low = {std::min(low.x, at.x), std::min(low.y, at.y)};
            high = {std::max(high.x, at.x), std::max(high.y, at.y)};
        }
    }
    for (weft::LpId i = 0; i < boxes.size(); ++i) {
        UnitPlan& unit = scenario.units[i];
        const auto [low, high] = boxes[i];
        for (weft::LpId other = 0; other < boxes.size(); ++other) {
            const auto [other_low, other_high] = boxes[other];
            const Point gap{std::max({0.0, other_low.x - high.x, low.x - other_high.x}),
                            std::max({0.0, other_low.y - high.y, low.y - other_high.y})};
            if (scenario.units[other].side != unit.side && distance(gap, {}) <= unit.sense_range)
                unit.contacts.push_back(other);
        }
    }
}

class ScriptReader {
public:
    explicit ScriptReader(const weft::TextFile& file) : file_(file) {}

    Scenario read() {
        for (const auto [number, text] : file_.lines({.comment = '#'})) {
            line_ = number;
            fields_ = weft::Fields(text);
            const std::string_view keyword = fields_.next();
            if (keyword == "node")
                read_node();
            else if (keyword == "road")
                read_road();
            else if (keyword == "unit" || keyword == "radar")
                read_unit(keyword == "radar");
            else if (keyword == "move")
                read_move();
            else if (!keyword.empty())
                fail("expected node, road, unit, radar or move, not " + weft::quote(keyword));
            while (!fields_.done())  // A spreadsheet pads its rows with empty fields.
                if (const auto extra = fields_.next(); !extra.empty())
                    fail("unexpected " + weft::quote(extra));
        }
        if (scenario_.units.empty()) file_.fail("the scenario has no unit");
        find_contacts(scenario_);
        return std::move(scenario_);
    }

private:
    using Names = std::map<std::string_view, std::uint32_t>;

    void read_node() {
        define(nodes_, "node", most_nodes);
        scenario_.nodes.push_back({real("x", -largest_number), real("y", -largest_number)});
    }

    void read_road() {
        const std::uint32_t a = find(nodes_, "node");
        const std::uint32_t b = find(nodes_, "node");
        if (moved_) fail("every road must come before the first move");
        roads_.add(a, b, real("the length", 0));
    }

    void read_unit(bool radar) {
        UnitPlan unit;
        unit.name = define(units_, "unit", most_units);
        if (unit.name.find('"') != std::string::npos) fail("a unit's name cannot hold a quotation mark");
        const std::string_view side = field("the side");
        if (side != "blue" && side != "red") fail("the side must be blue or red, not " + weft::quote(side));
        unit.side = side == "blue" ? Side::blue : Side::red;
        unit.start = find(nodes_, "node");
        unit.speed = real("the speed", least_speed);
        unit.strength = whole("the strength");
        if (unit.strength == 0) fail("the strength must be at least 1");
        unit.sense_range = real("the sense range", 0);
        unit.radar = radar;
        if (radar) {
            unit.reports_to = find(units_, "unit");
            const auto& units = scenario_.units;
            if (unit.reports_to == units.size() || units[unit.reports_to].radar ||
                units[unit.reports_to].side != unit.side)
                fail("a radar must report to a unit of its own side that is not a radar");
        } else {
            unit.fire_range = real("the fire range", 0);
            unit.rounds = whole("the number of rounds");
        }
        scenario_.units.push_back(std::move(unit));
    }

    void read_move() {
        moved_ = true;
        UnitPlan& unit = scenario_.units[find(units_, "unit")];
        const weft::Time time = real("the time", 0);
        if (!roads_.order(unit, time, find(nodes_, "node")))
            fail("no road takes " + weft::quote(unit.name) + " to that node");
        if (roads_.steps() > most_steps) fail("the routes exceed " + std::to_string(most_steps) + " roads");
    }

    std::string_view define(Names& names, const std::string& kind, std::uint32_t most) {
        const std::string_view name = field("the " + kind + "'s name");
        if (names.size() == most) fail("more than " + std::to_string(most) + ' ' + kind + 's');
        if (!names.emplace(name, names.size()).second)
            fail(kind + ' ' + weft::quote(name) + " is defined twice");
        return name;
    }

    std::uint32_t find(const Names& names, const std::string& kind) {
        const std::string_view name = field("a " + kind + "'s name");
        const auto found = names.find(name);
        if (found == names.end()) fail(kind + ' ' + weft::quote(name) + " is not defined above this line");
        return found->second;
    }

    std::string_view field(const std::string& what) {
        const std::string_view text = fields_.next();
        if (text.empty()) fail(what + " is missing");
        return text;
    }

    double real(const std::string& what, double least) {
        const double value = file_.real_number(line_, field(what), what);
        if (value < least || value > largest_number)
            fail(what + " must be from " + weft::to_text(least) + " to " + weft::to_text(largest_number));
        return value;
    }

    std::uint32_t whole(const std::string& what) {
        return static_cast<std::uint32_t>(file_.whole_number(line_, field(what), what, UINT32_MAX));
    }

    [[noreturn]] void fail(const std::string& cause) const { file_.fail(line_, cause); }

    const weft::TextFile& file_;
    std::size_t line_ = 0;
    weft::Fields fields_{""};
    Names nodes_;
    Names units_;
    Roads roads_;
    bool moved_ = false;
    Scenario scenario_;
};

// The generated scenario's numbers, all invented, in kilometres and minutes. The sides close in
// the first quarter of 800 minutes and part in the last, and a radar sees further than a unit fires.
constexpr double node_jitter = 0.3;
constexpr double cross_road_chance = 0.6;
constexpr double slowest = 0.15, fastest = 0.25;
constexpr double unit_sense_range = 8, unit_fire_range = 12, radar_sense_range = 20;
constexpr std::uint32_t full_strength = 100, full_rounds = 200;
constexpr std::uint32_t units_per_radar = 5;
constexpr std::uint32_t goal_spread = 4;  // in nodes, from the unit's row and from the middle
constexpr weft::Time advance_time = 0, return_time = 600, order_spread = 60;

// Every row is a through road and the first column joins the rows, so the grid is connected.
Roads lay_grid(std::vector<Point>& nodes, std::uint32_t rows, std::uint32_t columns, weft::Random& random) {
    Roads roads;
    for (std::uint32_t node = 0; node < rows * columns; ++node) {
        const std::uint32_t row = node / columns;
        const std::uint32_t column = node % columns;
        nodes.push_back({column + random.uniform(-node_jitter, node_jitter),
                         row + random.uniform(-node_jitter, node_jitter)});
        const auto join = [&](std::uint32_t to) { roads.add(node, to, distance(nodes[node], nodes[to])); };
        if (column > 0) join(node - 1);
        if (row > 0 && (column == 0 || random.chance(cross_road_chance))) join(node - columns);
    }
    return roads;
}

}  // namespace

Scenario parse_scenario(const weft::TextFile& file) { return ScriptReader(file).read(); }

Scenario generate_scenario(std::uint32_t rows, std::uint32_t columns, std::uint32_t units,
                           weft::Random random) {
    Scenario scenario;
    Roads roads = lay_grid(scenario.nodes, rows, columns, random);
    const auto near = [&](std::int64_t middle, std::int64_t size) {
        const auto offset = static_cast<std::int64_t>(random.below(2 * goal_spread + 1)) - goal_spread;
        return static_cast<std::uint32_t>(std::clamp<std::int64_t>(middle + offset, 0, size - 1));
    };
    // The sides alternate along the front, so units with close ids are close on the map.
    for (std::uint32_t i = 0; i < units; ++i) {
        UnitPlan& unit = scenario.units.emplace_back();
        const auto row = static_cast<std::uint32_t>(std::uint64_t{i} * rows / units);
        unit.radar = i / 2 % units_per_radar == units_per_radar - 1;
        unit.name = (unit.radar ? "radar" : "unit") + std::to_string(i);
        unit.side = i % 2 == 0 ? Side::blue : Side::red;
        unit.start = row * columns + (unit.side == Side::blue ? 0 : columns - 1);
        unit.speed = random.uniform(slowest, fastest);
        unit.strength = full_strength;
        unit.scan_phase = random.uniform();
        unit.sense_range = unit.radar ? radar_sense_range : unit_sense_range;
        if (unit.radar) {
            unit.reports_to = i - 2;
        } else {
            unit.fire_range = unit_fire_range;
            unit.rounds = full_rounds;
        }
        const std::uint32_t goal_row = near(row, rows);
        const std::uint32_t goal = goal_row * columns + near(columns / 2, columns);
        roads.order(unit, advance_time + random.uniform(0, order_spread), goal);
        roads.order(unit, return_time + random.uniform(0, order_spread), unit.start);
        if (roads.steps() > most_steps)
            throw weft::InputError("--units and --columns give routes of more than " +
                                   std::to_string(most_steps) + " roads");
    }
    find_contacts(scenario);
    return scenario;
}

}  // namespace combat
