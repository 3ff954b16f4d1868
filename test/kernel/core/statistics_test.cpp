// Statistics against values that are known by hand or by brute force. The random models hold them to one
// answer.
#include <algorithm>
#include <cfloat>
#include <numeric>

#include "kernel/core/statistics/accumulator.hpp"
#include "kernel/timewarp/hazards/compare.hpp"

namespace weft::test {
namespace {

constexpr Counter arrivals{"arrivals"};
constexpr Mean parcel_size{"size"};
constexpr Histogram wait{"wait"};
constexpr Level length{"length"};

Build measuring(const Script& script, const std::function<void(Builder&)>& also = {}) {
    return [=](Builder& builder) {
        builder.declare(arrivals, parcel_size, wait, length);
        script(builder);
        if (also) also(builder);
    };
}

// Each LP has an event at the times 1, 2 and so on.
Script ticking(LpId lps, const std::function<void(Context&)>& each) {
    return {lps, [](Actor&, Context& ctx) { tell(ctx, ctx.self(), 1); },
            [each](Actor&, std::uint64_t, Context& ctx) {
                each(ctx);
                tell(ctx, ctx.self(), 1);
            }};
}

double figure(const Run& run, const std::string& name) { return to_number(run.outcome.results.at(name)); }

std::vector<double> column(const Run& run, const std::string& name) {
    const auto found = std::ranges::find(run.outcome.series, name, &kernel::SeriesColumn::name);
    REQUIRE(found != run.outcome.series.end());
    return found->values;
}

kernel::Accumulator accumulated(std::span<const double> values) {
    kernel::Accumulator all;
    all.add(values, true);
    return all;
}

// LP 0 holds 2 from time 1, 6 from time 2, and so on; LP 1 holds 1 from time 1; LP 2 has no level.
void step_up(Context& ctx) {
    if (ctx.self() == 2) return;
    ctx.count(arrivals, 2);
    ctx.record(parcel_size, ctx.now());
    ctx.set(length, 1000);  // for no time
    ctx.set(length, ctx.self() == 0 ? 4 * ctx.now() - 3 : 0);
    ctx.change(length, 1);
}

TEST_CASE("statistics give what a hand count does, in total, over time and per LP") {
    kernel::Settings settings = until(5);
    settings.warmup = 1.5;
    settings.series_every = 2;
    settings.per_lp = "wanted";
    const Build build = measuring(ticking(3, step_up),
                                  [](Builder& builder) { builder.output_series(1.5, {length, arrivals}); });
    const Run run = compare(build, usual_trials(3), settings).oracle;

    CHECK(figure(run, "arrivals") == 12);
    CHECK(figure(run, "size_count") == 6);
    CHECK(figure(run, "size_mean") == 3);
    CHECK(figure(run, "size_variance") == 0.8);
    CHECK(figure(run, "size_min") == 2);
    CHECK(figure(run, "length_total") == (0.5 * 2 + 6 + 10 + 14 + 3.5) / 3.5);
    CHECK(figure(run, "length_mean") == figure(run, "length_total") / 2);
    CHECK(figure(run, "length_max") == 14);
    CHECK(figure(run, "wait_count") == 0);
    CHECK(!run.outcome.results.contains("wait_mean"));

    CHECK(column(run, "time") == std::vector<double>{2, 4, 5});
    CHECK(column(run, "arrivals") == std::vector<double>{4, 8, 4});
    CHECK(column(run, "size_mean") == std::vector<double>{1, 2.5, 4});
    CHECK(column(run, "length_now") == std::vector<double>{3, 11, 15});
    CHECK(column(run, "length_total") == std::vector<double>{1.5, 9, 15});
    CHECK(run.output == "1.5,3,4\n3,7,8\n4.5,15,16\n");
    CHECK_THAT(run.per_lp, mentions("\n1,6,3,3.0,1.0,2.0,4.0,0,,,,,,,,1.0,1.0,1.0\n2,0,0,,,,,0,,,,,,,,,,\n"));
}

TEST_CASE("a level that is held for long counts in every row, and one of the last event in the last") {
    const Script script{1, [](Actor&, Context& ctx) { tell(ctx, 0, 0.25, 3), tell(ctx, 0, 0.9, 5); },
                        [](Actor&, std::uint64_t value, Context& ctx) {
                            ctx.set(length, static_cast<double>(value));
                            ctx.count(arrivals);
                        }};
    kernel::Settings settings;
    settings.series_every = 0.1;
    const Run run = run_sequentially(measuring(script), settings);
    CHECK(column(run, "time") == std::vector<double>{0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9});
    CHECK(column(run, "length_now") == std::vector<double>{0, 0, 3, 3, 3, 3, 3, 3, 5});
    CHECK(column(run, "arrivals") == std::vector<double>{0, 0, 1, 0, 0, 0, 0, 0, 1});
    CHECK(column(run, "length_mean")[2] == Approx(1.5));
    CHECK(column(run, "length_mean")[5] == Approx(3));
}

TEST_CASE("statistics roll back, and neither they nor what is asked of them change the run") {
    const auto record = [](Actor& actor, Context& ctx) {
        ctx.record(wait, static_cast<double>(actor.hash % 1000) / 7);
        ctx.set(length, static_cast<double>(actor.hash % 10) / 3);
    };
    const Comparison plain = compare(measuring(hopping(24, record)), usual_trials(24), until(40));
    CHECK(plain.seeded.rolled_back_events > 100);
    CHECK(plain.oracle.outcome.digest == run_sequentially(hopping(24), until(40)).outcome.digest);
    CHECK(plain.result("wait_count") == plain.committed());

    kernel::Settings settings = until(40);
    settings.series_every = 0.3;
    settings.per_lp = "wanted";
    const Run watched = run_sequentially(measuring(hopping(24, record)), settings);
    CHECK(watched.outcome.fingerprint == plain.oracle.outcome.fingerprint);
    const std::vector<double> counts = column(watched, "wait_count");
    CHECK(std::accumulate(counts.begin(), counts.end(), 0.0) == figure(watched, "wait_count"));
}

TEST_CASE("a quantile is within 0.4% of the true one, whatever the values") {
    Random random(1, 0);
    const int kind = GENERATE(0, 1, 2, 3);
    std::vector<double> values(20'000);
    for (double& value : values) {
        const double drawn = random.normal(0, 1);
        value = std::array{drawn, weft::exp(200 * std::clamp(drawn, -3.0, 3.0)), std::floor(20 * drawn),
                           drawn < 0 ? 0 : drawn * 1e-9}
                    .at(kind);
    }
    const kernel::Accumulator all = accumulated(values);
    std::ranges::sort(values);
    for (const std::size_t rank : {1, 2, 200, 5000, 10'000, 18'000, 19'800, 19'999, 20'000}) {
        const double truth = values[rank - 1];
        const double found = all.quantile(static_cast<double>(rank) / 20'000);
        CAPTURE(kind, rank, truth, found);
        CHECK(std::abs(found - truth) <= (kind == 2 ? 0 : std::abs(truth) / 256));
    }
}

TEST_CASE("means and variances are exact where floating point is not") {
    for (const std::size_t copies : {1, 3000}) {
        const auto of = [copies](std::initializer_list<double> few) {
            std::vector<double> values;
            for (std::size_t i = 0; i < copies; ++i) values.insert(values.end(), few);
            return accumulated(values);
        };
        const double count = 3.0 * static_cast<double>(copies);
        CHECK(of({1e15 - 1, 1e15, 1e15 + 1}).variance() ==
              Approx(2 * count / 3 / (count - 1)).epsilon(1e-15));
        CHECK(of({1e300, 3, -1e300}).mean() == 1);
        CHECK(of({DBL_MAX, DBL_MAX}).mean() == DBL_MAX);
        CHECK(of({DBL_MAX, DBL_MAX}).variance() == 0);
        CHECK(of({DBL_MAX, 1, DBL_MAX}).quantile(0.6) == DBL_MAX);
        CHECK(of({0.1, 0.1, 0.1}).mean() == 0.1);
        CHECK(of({0, 3 * DBL_TRUE_MIN, 0}).mean() == DBL_TRUE_MIN);
    }
}

TEST_CASE("accumulators merge to the same bits however the values are dealt") {
    Random random(2, 0);
    std::vector<double> values(10'000);
    for (double& value : values)
        value = std::ldexp(random.normal(0, 1), static_cast<int>(random.below(200)) - 100);
    const kernel::Accumulator whole = accumulated(values);
    random.shuffle(values);
    kernel::Accumulator merged;
    for (std::span<const double> rest = values; !rest.empty();) {
        const std::size_t size = std::min<std::size_t>(rest.size(), random.below(50));
        kernel::Bytes bytes;
        accumulated(rest.first(size)).encode(bytes);
        comm::Reader reader(bytes);
        merged.merge(reader);
        rest = rest.subspan(size);
    }
    CHECK(merged.mean() == whole.mean());
    CHECK(merged.variance() == whole.variance());
    CHECK(merged.quantile(0.3) == whole.quantile(0.3));
}

TEST_CASE("conclude reads the statistics and any quantile") {
    const Build build =
        measuring(ticking(1, [](Context& ctx) { ctx.record(wait, ctx.now()); }), [](Builder& builder) {
            builder.conclude([](Results& results) {
                results.add("tail", results.quantile(wait, 0.95) - results.get("wait_p50"));
            });
        });
    CHECK(figure(run_sequentially(build, until(101)), "tail") == 45);
}

TEST_CASE("a bad observation or declaration gets a clear error") {
    const auto failure = [](const std::function<void(Context&)>& each) {
        return compare(measuring(ticking(2, each)), {{seeded(2, 1)}}, until(3)).oracle.outcome.failure;
    };
    CHECK_THAT(failure([](Context& ctx) { ctx.record(wait, never); }),
               mentions("LP 0") && mentions("at time 1") && mentions("'wait' the value inf"));
    CHECK_THAT(failure([](Context& ctx) { ctx.set(length, std::nan("")); }), mentions("must be finite"));
    CHECK_THAT(failure([](Context& ctx) { ctx.count(Counter("wait")); }),
               mentions("used 'wait', but build()"));

    const auto declaring = [](const auto&... each) {
        return blueprint_of([&](Builder& builder) { builder.declare(each...); }, {});
    };
    CHECK_THROWS_WITH(declaring(wait, Level("wait")), mentions("declared twice"));
    CHECK_THROWS_WITH(declaring(wait, Counter("wait_count")), mentions("both give the result 'wait_count'"));
    CHECK_THROWS_WITH(declaring(Counter(std::string(64, 'x'))), mentions("at most 63"));
    CHECK_THROWS_WITH(declaring(Table<int>("../up", "a")), mentions("names a file"));
    CHECK_THROWS_WITH(declaring(Table<int, int>("pairs", "a", "a")), mentions("each column"));
}

TEST_CASE("hundreds of statistics with names made at run time stay apart") {
    const auto counter = [](int index) { return Counter("class " + std::to_string(index)); };
    const Build build = [&](Builder& builder) {
        for (int index = 0; index < 300; ++index) builder.declare(counter(index));
        ticking(1, [&](Context& ctx) {
            for (int index = 0; index < 300; ++index) ctx.count(counter(index), index);
        })(builder);
    };
    const Run run = run_sequentially(build, until(3));
    for (int index = 0; index < 300; ++index)
        CHECK(figure(run, "class " + std::to_string(index)) == 2 * index);
}

}  // namespace
}  // namespace weft::test
