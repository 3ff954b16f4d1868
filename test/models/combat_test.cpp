#include <cmath>

#include "kernel/daemon/inputs/inputs.hpp"
#include "models/combat/scenario.hpp"
#include "models/models.hpp"
#include "study.hpp"

namespace {

constexpr const char* skirmish = "configs/scenarios/skirmish.txt";

// Runs the model on a script that is given as text.
study::Run run_script(const std::string& script, study::Options options, weft::Time end) {
    const study::ScratchFile file(script);
    options.emplace_back("scenario", file.path);
    return study::run(combat_model(), options, end);
}

}  // namespace

// All scan at 0, 2, 4, ... A scan at t is asked at t + 0.25 and answered at t + 0.5; a radar's report
// arrives at t + 0.75. A shot flies for 1 and always hits; reloading takes 3.
//
// Anvil sets out at 1. Over the hill (5 + 5) beats the direct road (14): hill at 6, bridge at 11.
// Raven stays in town. From there it is 12 to the camp, 8.54 to the hill, 4 to the bridge and 7.21 to
// the mast. So owl (range 7.5) sees raven from the start, raven (4) never sees owl, and anvil (4) and
// raven see each other from the scan at 12. Anvil can fire (9) from the hill on.
//
//   6.75   report: anvil fires, loaded at 9.75            7.75   raven 4 -> 3
//   8.75   report: anvil is reloading
//   10.75  report: anvil fires, loaded at 13.75           11.75  raven 3 -> 2
//   12.5   raven fires, loaded at 15.5; anvil reloads     13.5   anvil 5 -> 4
//   14.5   anvil sees raven and fires, loaded at 17.5     15.5   raven 2 -> 1
//   16.5   raven fires its last round                     17.5   anvil 4 -> 3
//   18.5   anvil fires                                    19.5   raven 1 -> 0
//
// Owl detects in the ten scans from 0 to 18; anvil and raven in the four from 12 to 18: 18 in all.
// Anvil leaves at 20: hill at 25, camp at 30. Raven is destroyed before its move.
TEST_CASE("combat: the scripted skirmish goes as worked out") {
    const auto run = study::run(combat_model(),
                                {{"scenario", skirmish},
                                 {"scan-interval", "2"},
                                 {"signal-delay", "0.25"},
                                 {"flight-time", "1"},
                                 {"reload-time", "3"},
                                 {"hit-chance", "1"},
                                 {"interval", "8"}},
                                41);
    CHECK(run["detections"] == 18);
    CHECK(run["shots"] == 6);
    CHECK(run["hits"] == 6);
    CHECK(run["roads_travelled"] == 4);
    CHECK(run["blue_strength"] == 3 + 1);
    CHECK(run["red_strength"] == 0);
    CHECK(run["blue_destroyed"] == 0);
    CHECK(run["red_destroyed"] == 1);
    CHECK_THAT(run.output, mentions("0,anvil,blue,0,0,5,10\n0,raven,red,12,0,4,2\n0,owl,blue,8,6,1,0\n"
                                    "8,anvil,blue,4,3,5,9\n8,raven,red,12,0,3,2\n8,owl,blue,8,6,1,0\n"
                                    "16,anvil,blue,8,0,4,7\n16,raven,red,12,0,1,1\n16,owl,blue,8,6,1,0\n"
                                    "24,anvil,blue,8,0,3,6\n24,raven,red,12,0,0,0\n24,owl,blue,8,6,1,0\n"
                                    "32,anvil,blue,0,0,3,6\n32,raven,red,12,0,0,0\n32,owl,blue,8,6,1,0\n"
                                    "40,anvil,blue,0,0,3,6\n40,raven,red,12,0,0,0\n40,owl,blue,8,6,1,0\n"));
}

TEST_CASE("combat: shots miss a target that has moved, and hit a still one by chance") {
    const std::string duel =
        "node a 0 0\nnode b 1 0\nnode c 9 0\nroad b c 1\n"
        "unit u blue a 1 1 2 2 2000\nunit v red b 2 9999 0 0 0\n";
    // The first shot leaves at 0.2 and lands at 0.7, but v is out of range at c from 0.5.
    const auto moved = run_script(duel + "move v 0 c", {{"hit-chance", "1"}}, 10);
    CHECK(moved["shots"] == 1);
    CHECK(moved["hits"] == 0);

    const auto still = run_script(duel, {{"hit-chance", "0.3"}, {"reload-time", "0"}}, 2100);
    CHECK(still["shots"] == 2000);
    CHECK(still["hits"] == Approx(600).margin(4 * std::sqrt(2000 * 0.3 * 0.7)));
}

TEST_CASE("combat: one result on every layout") {
    const study::Options options{{"columns", "12"}, {"scan-interval", "2"}, {"interval", "10"}};
    CHECK(study::run(combat_model(), options, 100)["hits"] > 0);
    study::check_layouts(combat_model(), options, 100);
}

TEST_CASE("combat: bad options and scripts are refused") {
    CHECK_THAT(study::refusal(combat_model(), {{"rows", "100000"}}), mentions("--rows"));
    CHECK_THAT(study::refusal(combat_model(), {{"signal-delay", "0"}}), mentions("above 0"));
    const study::Options cases{
        {"tank t", "s:4: expected node, road"},
        {"node a 1 1", "s:4: node 'a' is defined twice"},
        {"node c 1", "s:4: y is missing"},
        {"node c 1 1 1", "s:4: unexpected '1'"},
        {"road a c 1", "s:4: node 'c' is not defined"},
        {"road a b -1", "s:4: the length must be from 0"},
        {"unit v green a 1 1 1 1 1", "s:4: the side must be blue or red"},
        {"unit v red a 0 1 1 1 1", "s:4: the speed must be"},
        {"unit v red a 1 0 1 1 1", "s:4: the strength must be at least 1"},
        {"radar r red a 1 1 1 u", "s:4: a radar must report to"},
        {"radar r red a 1 1 1 r", "s:4: a radar must report to"},
        {"move u 0 b", "s:4: no road takes 'u'"},
        {"move u 0 a\nroad a b 1", "s:5: every road must come before"},
    };
    for (const auto& [line, message] : cases) {
        const weft::TextFile file("s", "node a 0 0\nnode b 1 0\nunit u blue a 1 1 1 1 1\n" + line);
        CHECK_THAT(study::refusal([&] { combat::parse_scenario(file); }), mentions(message));
    }
}

TEST_CASE("combat: a mutated script loads or is refused") {
    const std::string script = weft::kernel::read_file(skirmish);
    weft::Random random(1, 0);
    int loaded = 0;
    for (int i = 0; i < 1000; ++i)
        loaded +=
            study::refusal([&] { combat::parse_scenario({"s", study::mutated(script, random)}); }).empty();
    CHECK(loaded > 0);
    CHECK(loaded < 1000);
}
