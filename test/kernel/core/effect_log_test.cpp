#include "kernel/core/output/effect_log.hpp"

#include "kernel/core/output/output_merger.hpp"
#include "support/catch.hpp"

namespace weft::kernel {
namespace {

Effect line_at(Time time, std::string text) { return {Key::at(time), 0, false, std::move(text)}; }
Effect retraction_at(Time time) { return {Key::at(time), 0, true}; }

void append_to(EffectLog& log, unsigned lane, std::vector<Effect> effects) { log.append(effects, lane); }

std::string committed(EffectLog& log, Time gvt) {
    std::string text;
    OutputMerger merger([&text](std::string_view line) { text += line; }, {});
    merger.accept(log.commit(Key::at(gvt)));
    merger.write_before(no_event);
    return text;
}

TEST_CASE("the effect log merges its lanes, and the last word on an event decides", "[output]") {
    EffectLog log(2);
    append_to(log, 0, {line_at(1, "a"), line_at(4, "stale"), line_at(6, "undone")});
    append_to(log, 1, {line_at(2, "b"), line_at(5, "e")});
    CHECK(committed(log, 2) == "a");
    append_to(log, 0, {retraction_at(6), retraction_at(4), line_at(3, "c"), line_at(4, "d")});
    CHECK(committed(log, 5) == "bcd");
    CHECK(log.waiting().size() == 1);
    CHECK(committed(log, never) == "e");
}

TEST_CASE("an effect that is redone again and again is not kept each time", "[output]") {
    EffectLog log;
    const auto held = std::make_shared<int>();
    for (int time = 0; time < 1000; ++time) {
        Effect effect = line_at(5000, "far");
        effect.hooks.emplace_back([held] {});
        append_to(log, 0, {retraction_at(5000), effect});
        log.commit(Key::at(time));
    }
    CHECK(held.use_count() < 5);
    CHECK(committed(log, never) == "far");
}

}  // namespace
}  // namespace weft::kernel
