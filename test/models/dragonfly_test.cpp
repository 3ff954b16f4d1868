#include <array>
#include <cmath>

#include "models/models.hpp"
#include "study.hpp"

namespace {

// Nine groups of four routers, and 72 terminals. A packet takes 512 / 8 = 64 ns to leave.
study::Options small_dragonfly(study::Options options) {
    options.insert(options.begin(), {{"routers", "4"}, {"terminals", "2"}, {"global-links", "2"}});
    return options;
}

study::Run fly(const study::Options& options, weft::Time end = weft::never) {
    return study::run(dragonfly_model(), small_dragonfly(options), end);
}

}  // namespace

TEST_CASE("dragonfly: every packet arrives once, even through the smallest buffers") {
    for (const char* routing : {"minimal", "valiant", "ugal"})
        for (const char* pattern : {"uniform", "worst-case", "transpose", "nearest-neighbour"}) {
            CAPTURE(routing, pattern);
            const auto run = fly({{"routing", routing},
                                  {"pattern", pattern},
                                  {"load", "1"},
                                  {"buffer", "1"},
                                  {"ugal-bias", "0"},
                                  {"messages", "20"},
                                  {"packets", "3"}});
            CHECK(run["packets_sent"] == 72 * 20 * 3);
            CHECK(run["packets_received"] == 72 * 20 * 3);
            CHECK(run["messages_received"] == 72 * 20);
            CHECK(run["checksum_balance"] == 0);
        }
    CHECK(fly({}, 1000)["checksum_balance"] != 0);  // Some are still on their way.
}

TEST_CASE("dragonfly: zero-load latency is the sum over the route") {
    const auto idle = [](const char* pattern, const char* routing) {
        return fly({{"pattern", pattern},
                    {"routing", routing},
                    {"load", "1e-8"},
                    {"messages", "50"},
                    {"packets", "1"}});
    };
    const auto exactly = [](double ns) { return Approx(ns).epsilon(0).margin(0.01); };
    constexpr double ends = 20 + 2 * (64 + 20), local = 64 + 40, global = 64 + 300;

    const auto near = idle("nearest-neighbour", "minimal");
    CHECK(near["least_latency"] == exactly(ends));
    CHECK(near["most_latency"] == exactly(ends));
    CHECK(near["mean_message_latency"] == exactly(ends + 20));

    const auto far = idle("worst-case", "minimal");
    CHECK(far["least_latency"] == exactly(ends + global));
    CHECK(far["most_latency"] == exactly(ends + global + 2 * local));

    const auto detour = idle("worst-case", "valiant");
    CHECK(detour["most_latency"] == exactly(ends + 2 * global + 3 * local));
    CHECK(detour["mean_latency"] == exactly(ends + 2 * global + (detour["mean_hops"] - 2) * local));

    // Of 71 partners, 6 are one local link away. The 64 in other groups need a global link, and a
    // local one at either end three times in four. Hops lie in 0 to 3, so their deviation is under 1.5.
    CHECK(idle("uniform", "minimal")["mean_hops"] ==
          Approx((6 + 64 * 2.5) / 71).margin(4 * 1.5 / std::sqrt(72 * 50)));
}

TEST_CASE("dragonfly: worst-case traffic saturates one global link, unless it takes detours") {
    constexpr double span = 64'000;
    const auto throughput = [](study::Options options) {
        options.insert(options.end(), {{"pattern", "worst-case"}, {"load", "0.25"}, {"warmup", "10000"}});
        return fly(options, 10'000 + span)["throughput"];
    };
    // Eight terminals share the link, which carries 1,000 packets in the span.
    CHECK(throughput({}) == Approx(1.0 / 8).epsilon(0.001));
    CHECK(throughput({{"global-bandwidth", "4"}}) == Approx(1.0 / 16).epsilon(0.002));
    // One credit makes a round trip per packet: out, across, out of the next router, and back.
    CHECK(throughput({{"buffer", "1"}}) == Approx(64.0 / (64 + 300 + 64 + 300) / 8).epsilon(0.02));
    // The number of messages is Poisson with a mean of 72 * 0.25 * 1000 / 2.
    CHECK(throughput({{"routing", "valiant"}}) == Approx(0.25).epsilon(4 / std::sqrt(9000)));
}

TEST_CASE("dragonfly: UGAL is near the better of minimal and Valiant routing") {
    const auto under = [](const char* pattern, const char* load, const char* routing) {
        return fly({{"pattern", pattern}, {"load", load}, {"routing", routing}, {"warmup", "10000"}}, 30'000);
    };
    for (const auto& [pattern, better, worse] :
         {std::array{"uniform", "minimal", "valiant"}, {"worst-case", "valiant", "minimal"}}) {
        CAPTURE(pattern);
        const double latency = under(pattern, "0.3", "ugal")["mean_latency"];
        CHECK(latency < 1.05 * under(pattern, "0.3", better)["mean_latency"]);
        CHECK(latency < 0.7 * under(pattern, "0.3", worse)["mean_latency"]);
        const double most = under(pattern, "1", "ugal")["throughput"];
        CHECK(most > 0.95 * under(pattern, "1", better)["throughput"]);
        CHECK(most > 1.4 * under(pattern, "1", worse)["throughput"]);
    }
}

TEST_CASE("dragonfly: the time series adds up to the results") {
    const auto run = fly({{"messages", "5"}, {"interval", "10000"}}, 20'100);
    CHECK_THAT(run.output, mentions("10000,720,0.064,"));  // 720 packets of 64 ns at 72 terminals
    CHECK_THAT(run.output, mentions("\n20000,0,0,\n"));
}

TEST_CASE("dragonfly: one result on every layout") {
    study::check_layouts(
        dragonfly_model(),
        small_dragonfly({{"routing", "valiant"}, {"load", "0.6"}, {"buffer", "3"}, {"interval", "500"}}),
        5000);
    const auto adaptive = small_dragonfly(
        {{"routing", "ugal"}, {"pattern", "worst-case"}, {"load", "0.5"}, {"interval", "500"}});
    study::check_layouts(dragonfly_model(), adaptive, 3000);
    study::check_engines(dragonfly_model(), adaptive, 3000);
}

TEST_CASE("dragonfly: impossible parameters are refused") {
    const auto refusal = [](const study::Options& options) {
        return study::refusal(dragonfly_model(), options);
    };
    CHECK_THAT(refusal({{"routers", "1"}, {"global-links", "1"}, {"routing", "valiant"}}),
               mentions("--routing"));
    CHECK_THAT(refusal({{"terminals", "1"}, {"pattern", "nearest-neighbour"}}), mentions("--terminals"));
    CHECK_THAT(refusal({{"buffer", "0"}}), mentions("at least 1"));
    CHECK_THAT(refusal({{"load", "1.5"}}), mentions("at most 1"));
}
