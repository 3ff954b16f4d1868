#include "scenario.hpp"

#include <algorithm>
#include <string>

namespace epidemic {

namespace {

// Nothing is sized by a count in the file: memory grows only with the lines that are really there.
class ScenarioReader {
public:
    explicit ScenarioReader(const weft::TextFile& file) : file_(file), lines_(file.lines({.comment = '#'})) {}

    Scenario read() {
        Scenario scenario;
        scenario.network = read_network();
        const std::size_t network_line = line_;
        scenario.disease = read_disease();
        expect(1, "the refresh interval");
        scenario.refresh_interval = real(0, "the refresh interval", least_interval, most_time);
        expect(1, "the number of regions");
        for (auto regions = whole(0, "the number of regions", most_locations); regions > 0; --regions) {
            expect(2, "a region (name, locations)");
            auto count = counted(1, "locations", locations_, most_locations);
            if (locations_ * scenario.network.degree > most_links)
                fail("the locations times the degree on line " + std::to_string(network_line) + " exceed " +
                     std::to_string(most_links));
            for (; count > 0; --count) scenario.places.push_back(read_place());
        }
        if (scenario.places.empty()) fail("the scenario has no location");
        if (advance()) fail("this line follows the last region; is a count above too small?");
        return scenario;
    }

private:
    NetworkShape read_network() {
        expect(3, "the network (Watts-Strogatz, k, beta; or Barabasi-Albert, m, exponent)");
        NetworkShape shape;
        if (fields_[0] == "Watts-Strogatz") {
            shape.rewiring = real(2, "beta", 0, 1);
        } else if (fields_[0] == "Barabasi-Albert") {
            shape.graph = Graph::barabasi_albert;
            shape.exponent = real(2, "the exponent", 0, most_exponent);
        } else {
            fail("the network must be Watts-Strogatz or Barabasi-Albert, not " + weft::quote(fields_[0]));
        }
        shape.degree = whole(1, "the degree", most_degree);
        return shape;
    }

    Disease read_disease() {
        Disease disease;
        expect(1, "the transmissibility");
        disease.transmissibility = real(0, "the transmissibility", 0, 1);
        for (const State state : ill_states) {
            expect(2, std::string("the ") + state_names[state] + " state (dwell time, infectivity)");
            disease.dwell[state] = real(0, "the dwell time", 0, most_time);
            disease.infectivity[state] = real(1, "the infectivity", 0, 1);
        }
        expect(3, "the chances on infection (latent unvaccinated, latent vaccinated, resisting)");
        disease.latent_unvaccinated = real(0, "a chance", 0, 1);
        disease.latent_vaccinated = real(1, "a chance", 0, 1);
        disease.resist_vaccinated = real(2, "a chance", 0, 1);
        return disease;
    }

    Place read_place() {
        expect(4, "a location (name, hub time, departure interval, people)");
        Place place{real(1, "the hub time", 0, most_time),
                    real(2, "the departure interval", least_interval, most_time),
                    {}};
        const std::string person =
            "a person (id, susceptibility, vaccinated, state) of the location on line " +
            std::to_string(line_);
        for (auto count = counted(3, "people", people_, most_people); count > 0; --count) {
            expect(4, person);
            file_.whole_number(line_, fields_[0], "a person's id");
            place.people.push_back({.susceptibility = static_cast<float>(real(1, "the susceptibility", 0, 1)),
                                    .first = static_cast<State>(whole(3, "the state", recovered)),
                                    .vaccinated = whole(2, "vaccinated", 1) == 1});
        }
        return place;
    }

    // Splits the next line that holds anything. Only commas separate, for a name may have spaces.
    // A spreadsheet may quote fields and pad rows with empty ones.
    bool advance() {
        for (fields_.clear(); fields_.empty(); ++lines_) {
            if (lines_ == weft::Lines::end()) return false;
            line_ = (*lines_).number;
            text_ = (*lines_).text;
            std::string_view rest = text_;
            while (rest.ends_with(',')) rest = weft::trim(rest.substr(0, rest.size() - 1));
            while (!rest.empty() && fields_.size() <= most_fields) fields_.push_back(take_field(rest));
            while (!fields_.empty() && fields_.back().empty()) fields_.pop_back();
        }
        return true;
    }

    static std::string_view take_field(std::string_view& rest) {
        const std::size_t closing = rest.starts_with('"') ? rest.find('"', 1) : 0;
        const std::size_t comma = std::min(rest.find(',', closing), rest.size());
        std::string_view field = weft::trim(rest.substr(0, comma));
        rest = weft::trim(rest.substr(std::min(comma + 1, rest.size())));
        if (field.size() >= 2 && field.starts_with('"') && field.ends_with('"'))
            field = weft::trim(field.substr(1, field.size() - 2));
        return field;
    }

    void expect(std::size_t count, const std::string& what) {
        if (!advance()) fail("the file ends before " + what);
        if (fields_.size() != count)
            fail("expected " + what + (count == 1 ? " alone" : ", separated by commas") + ", not " +
                 weft::quote(text_));
    }

    double real(std::size_t field, std::string_view what, double least, double most) const {
        const double value = file_.real_number(line_, fields_[field], what);
        if (value < least || value > most)
            fail(std::string(what) + " must be from " + weft::to_text(least) + " to " + weft::to_text(most) +
                 ", not " + weft::quote(fields_[field]));
        return value;
    }

    std::uint32_t whole(std::size_t field, std::string_view what, std::uint32_t most) const {
        return static_cast<std::uint32_t>(file_.whole_number(line_, fields_[field], what, most));
    }

    // A count that adds to `total`, which has the limit.
    std::uint32_t counted(std::size_t field, const std::string& things, std::uint64_t& total,
                          std::uint32_t most) const {
        const std::uint32_t count = whole(field, "the number of " + things, most);
        total += count;
        if (total > most) fail("the scenario has more than " + std::to_string(most) + ' ' + things);
        return count;
    }

    [[noreturn]] void fail(const std::string& cause) const { file_.fail(line_, cause); }

    static constexpr std::size_t most_fields = 4;  // of any kind of line

    const weft::TextFile& file_;
    weft::Lines lines_;
    std::size_t line_ = 1;
    std::string_view text_;
    std::vector<std::string_view> fields_;
    std::uint64_t locations_ = 0;
    std::uint64_t people_ = 0;
};

}  // namespace

Scenario parse_scenario(const weft::TextFile& file) { return ScenarioReader(file).read(); }

}  // namespace epidemic
