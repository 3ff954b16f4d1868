#include "kernel/daemon/inputs/kernel_options.hpp"
#include "kernel/daemon/study/journal.hpp"
#include "kernel/daemon/study/range.hpp"
#include "kernel/daemon/study/schedule.hpp"
#include "kernel/daemon/study/start_bias.hpp"
#include "kernel/daemon/study/sweep.hpp"
#include "support/catch.hpp"
#include "support/made_up_root.hpp"
#include "weft/random.hpp"

namespace weft::kernel {
namespace {

std::string joined(const std::vector<std::string>& texts) {
    std::string all;
    for (const std::string& text : texts) all += (all.empty() ? "" : " ") + text;
    return all;
}

std::string range(std::string_view text) {
    const auto values = expand_range(text, 100);
    return values ? joined(*values) : "no range";
}

TEST_CASE("a range is exact in decimal") {
    CHECK(range("0:0.5:0.1") == "0 0.1 0.2 0.3 0.4 0.5");
    CHECK(range("1:4") == "1 2 3 4");
    CHECK(range("1..3") == "1 2 3");
    CHECK(range("0.5..1.5:.5") == "0.5 1 1.5");
    CHECK(range("2:-2:2") == "2 0 -2");
    CHECK(range("10:1:-4") == "10 6 2");
    CHECK(range("-0.02:0.01:1e-2") == "-0.02 -0.01 0 0.01");
    CHECK(range("1e3:3E+3:1e3") == "1000 2000 3000");
    CHECK(range("0:2e-300:1e-300") == "0 1e-300 2e-300");
    CHECK(range("7:7") == "7");
    CHECK(range("18446744073709551614:18446744073709551615") == "18446744073709551614 18446744073709551615");
    for (const char* text : {"time:5", "../a", "1:", "1:2:3:4", "1...3", "5", "1.2.3:4", "1e:2", "inf:1"})
        CHECK(range(text) == "no range");
}

TEST_CASE("a range that leads nowhere or too far is refused") {
    CHECK_THROWS_WITH(range("1:5:0"), mentions("must not be 0"));
    CHECK_THROWS_WITH(range("1:5:-1"), mentions("leads away"));
    CHECK_THROWS_WITH(range("0:0.1:1"), mentions("write FIRST:LAST:STEP"));
    CHECK_THROWS_WITH(range("0:1e30"), mentions("too many values"));
    CHECK_THROWS_WITH(range("1:1e300"), mentions("36 digits"));
}

TEST_CASE("flags replace or pin the sweeps of a config") {
    Settings settings;
    StudyOptions study;
    Options options;
    std::string text;
    double number = 0;
    options.add("text", text, "");
    options.add("number", number, "");
    declare_kernel_options(settings, options);
    study.declare(options);
    const auto read = [&](const std::vector<Assignment>& given) {
        std::vector<std::string> sweeps;
        for (const Sweep& sweep : read_sweeps(options, 2, given))
            sweeps.push_back(sweep.name + '=' + joined(sweep.texts));
        return joined(sweeps);
    };
    const Assignment numbers{"sweep", "number=1:3, 10", "c:1"};
    const Assignment texts{"sweep", R"(text=1:3,a\,b)", "c:2"};
    CHECK(read({numbers, texts}) == "number=1 2 3 10 text=1:3 a,b");
    CHECK(read({numbers, texts, {"kernel-sweep", "number=7"}}) == "number=7 text=1:3 a,b");
    CHECK(read({numbers, texts, {"number", "7"}}) == "text=1:3 a,b");
    CHECK(read({numbers, {"number", "7", "c:2"}}) == "number=1 2 3 10");
    CHECK_THROWS_WITH(read({numbers, numbers}),
                      mentions("c:1: sweep 'number=1:3, 10': number is swept twice"));
}

// Points of ten runs with three results, whose batches `draw` gives.
std::vector<std::vector<Replication>> made_up_study(std::size_t points,
                                                    const std::function<double(unsigned)>& draw) {
    std::vector<std::vector<Replication>> study(points, std::vector<Replication>(10));
    for (std::vector<Replication>& runs : study) {
        for (Replication& run : runs) {
            run.end = 100;
            for (const char* name : {"a", "b", "c"})
                for (unsigned batch = 0; batch < batches_per_run; ++batch)
                    run.batches[name].push_back(draw(batch));
        }
    }
    return study;
}

TEST_CASE("under 1% of studies without a bias get a warning") {
    Random random(1, 0);
    double last = 0;
    const std::vector<std::function<double(unsigned)>> draws = {
        [&](unsigned) { return random.normal(5, 1); },
        [&](unsigned) { return random.exponential(1); },
        [&](unsigned) { return random.uniform() < 0.25 ? 1.0 : 0.0; },
        [&](unsigned) { return random.uniform() < 0.3 ? std::nan("") : random.uniform(); },
        [&](unsigned batch) {
            return last = batch == 0 ? random.normal(0, 1) : 0.8 * last + random.normal(0, 0.6);
        },
    };
    for (const auto& draw : draws) {
        int alarms = 0;
        for (int study = 0; study < 600; ++study)
            alarms += find_start_bias(made_up_study(1 + study % 4, draw)) ? 1 : 0;
        CHECK(alarms < 6);
    }
}

TEST_CASE("a transient is found, with a warm-up that covers it") {
    Random random(2, 0);
    const auto rising = [&](double batches) {
        return find_start_bias(made_up_study(2, [&](unsigned batch) {
            return 1 - std::exp(-(batch + 0.5) / batches) + random.normal(0, 0.01);
        }));
    };
    const StartBias brief = rising(0.4).value_or(StartBias());
    CHECK(brief.results.size() == 3);
    CHECK(brief.points == 2);
    CHECK((brief.warmup >= 20 && brief.warmup <= 50 && !brief.needs_later_end));
    CHECK(rising(10).value_or(StartBias()).needs_later_end);

    // It is sure, but the runs differ by far more.
    double level = 0;
    CHECK(!find_start_bias(made_up_study(1, [&](unsigned batch) {
        if (batch == 0) level = random.normal(0, 10);
        return level + (batch == 0 ? 1 : 0) + random.normal(0, 0.01);
    })));
}

Replication noisy_run(RunId id) {
    Replication run;
    run.id = id;
    run.results["x"] = Random(id.index, id.point).normal(10, 1 + id.point);
    return run;
}

TEST_CASE("the runs that a precision takes do not depend on the order in which they end") {
    StudyPlan plan;
    plan.points = 3;
    plan.least = 5;
    plan.most = 100;
    plan.precisions["x"] = {0.5, false};
    const auto runs_taken = [&plan](std::size_t workers) {
        StudySchedule schedule(plan);
        Random random(workers, 0);
        std::vector<RunId> going;
        while (!schedule.is_complete()) {
            for (std::optional<RunId> id; going.size() < workers && (id = schedule.next());)
                going.push_back(*id);
            std::swap(going.at(random.below(going.size())), going.back());
            random.uniform() < 0.2 ? schedule.give_back(going.back())
                                   : schedule.record(noisy_run(going.back()));
            going.pop_back();
        }
        std::vector<std::size_t> taken = {schedule.counts().finished};
        for (std::uint32_t point = 0; point < plan.points; ++point)
            taken.push_back(schedule.take(point).size());
        return taken;
    };
    const std::vector<std::size_t> alone = runs_taken(1);
    CHECK((alone[1] < alone[2] && alone[2] < alone[3] && alone[0] == alone[1] + alone[2] + alone[3]));
    for (const std::size_t workers : {2, 7, 500}) CHECK(runs_taken(workers) == alone);
}

TEST_CASE("damage to a journal costs only the runs that it touches") {
    const test::MadeUpRoot root({});
    const RunDirectory directory(root.path(), [](const std::string&) {});
    Journal start;
    start.header.model = "m";
    start.inputs.push_back({"in", "/in", 1, 2});
    for (std::uint32_t index = 0; index < 3; ++index) start.runs.push_back(noisy_run({0, index}));
    JournalWriter(directory, start).flush();
    const std::string text = read_file(directory.file(run_files::journal));
    const ByteView whole = comm::as_bytes(text);
    REQUIRE(Journal::decode(whole).lost_bytes == 0);

    // How many runs are left, or -1 if the journal is refused.
    const auto runs_in = [&start](ByteView bytes) {
        try {
            const Journal journal = Journal::decode(bytes);
            for (const Replication& run : journal.runs)
                if (journal.inputs.size() != 1 || run.results != start.runs.at(run.id.index).results)
                    FAIL("a false run");
            return static_cast<int>(journal.runs.size());
        } catch (const InputError&) {
            return -1;
        }
    };
    std::vector<int> if_cut;
    std::vector<int> if_altered;
    for (std::size_t at = 0; at < whole.size(); ++at) {
        Bytes altered(whole.begin(), whole.end());
        altered[at] ^= std::byte{0x10};
        if_cut.push_back(runs_in(whole.first(at)));
        if_altered.push_back(runs_in(altered));
    }
    for (std::vector<int>* counts : {&if_cut, &if_altered})
        counts->erase(std::unique(counts->begin(), counts->end()), counts->end());
    CHECK(if_cut == std::vector{-1, 0, 1, 2, 3});
    CHECK(if_altered == std::vector{-1, 0, 2, 3});  // in the header, the input, a run, the clock
}

}  // namespace
}  // namespace weft::kernel
