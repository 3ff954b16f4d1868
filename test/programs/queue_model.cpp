// Independent M/M/1 queues, for e2e/test_statistics.py. A checkpoint fixture depends on every type here.
#include <deque>

#include <weft/weft.hpp>

namespace {

constexpr weft::Counter served("served");
constexpr weft::Histogram time_in_system("time_in_system");
constexpr weft::Level in_system("in_system");
constexpr weft::Table<weft::LpId, double, bool> long_stays("long_stays", "lp", "time", "left_it_empty");
constexpr weft::Table<weft::LpId, std::int64_t, double, std::string> stations("stations", "lp", "minus_jobs",
                                                                              "jobs", "name, in full");

struct Queues {
    std::uint32_t count = 1;
    double load = 0.8;
    double long_stay = 30;

    void declare(weft::Options& options) {
        options.add("stations", count, "number of queues");
        options.add("load", load, "arrivals per mean service time");
        options.add("long-stay", long_stay, "a job that takes longer gets a row");
    }

    void build(weft::Builder& builder) const;
};

struct Station {
    struct Arrival {};
    struct Departure {};
    using Events = weft::Events<Arrival, Departure>;

    std::deque<weft::Time> jobs;

    void serialize(auto& archive) { archive(jobs); }

    static void start(weft::Context& ctx) {
        ctx.set(in_system, 0);
        ctx.send(ctx.self(), ctx.random().exponential(1 / ctx.shared<Queues>().load), Arrival{});
    }

    void handle(const Arrival& arrival, weft::Context& ctx) {
        ctx.send(ctx.self(), ctx.random().exponential(1 / ctx.shared<Queues>().load), arrival);
        jobs.push_back(ctx.now());
        ctx.change(in_system, 1);
        if (jobs.size() == 1) ctx.send(ctx.self(), ctx.random().exponential(1), Departure{});
    }

    void handle(const Departure& departure, weft::Context& ctx) {
        const weft::Time stay = ctx.now() - jobs.front();
        jobs.pop_front();
        ctx.count(served);
        ctx.record(time_in_system, stay);
        ctx.set(in_system, static_cast<double>(jobs.size()));
        if (stay > ctx.shared<Queues>().long_stay) ctx.write(long_stays, ctx.self(), stay, jobs.empty());
        if (!jobs.empty()) ctx.send(ctx.self(), ctx.random().exponential(1), departure);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        results.write(stations, view.self(), -std::ssize(jobs), static_cast<double>(jobs.size()),
                      view.self() % 2 == 0 ? "Zürich \"Nord\",\nhall 1" : " plain");
    }
};

void Queues::build(weft::Builder& builder) const {
    builder.share(*this);
    builder.declare(served, time_in_system, in_system, long_stays, stations);
    builder.add<Station>(count);
}

}  // namespace

int main(int argc, char** argv) {
    return weft::main(argc, argv, {weft::model<Queues>("queue", "M/M/1 queues")});
}
