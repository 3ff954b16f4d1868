// An open network of queues. Jobs enter every station as a Poisson stream, wait for its one server,
// then leave or travel to a random station. Jackson's theorem gives the answer to compare with.
#include <weft/weft.hpp>

#include <deque>

namespace {

// What the model measures. Weft keeps the figures, and leaves out those of the --warmup.
constexpr weft::Counter jobs_done("jobs");
constexpr weft::Histogram time_in_network("time_in_network");
constexpr weft::Level jobs_at_station("jobs_at_station");
constexpr weft::Table<double, weft::LpId, double> departures("departures", "time", "station",
                                                             "time_in_network");

// The model: its options, and how to build its LPs. The LPs read it as ctx.shared<Network>().
struct Network {
    std::uint32_t stations = 256;
    double arrival_rate = 0.3;
    double service_time = 1.0;
    double forward = 0.5;
    double travel_time = 1.0;

    void declare(weft::Options& options) {
        options.add("stations", stations, "number of stations").at_least(1);
        options.add("arrival-rate", arrival_rate, "new jobs per station and unit of time").above(0);
        options.add("service-time", service_time, "mean time to serve a job").above(0);
        options.add("forward", forward, "chance that a served job visits another station").between(0, 1);
        options.add("travel-time", travel_time, "time between stations").at_least(0);
    }

    void build(weft::Builder& builder) const;
};

// Events are plain values.
struct NewJob {};
struct Arrival {
    weft::Time entered;  // when the job entered the network
};
struct Served {};

// An LP. Its members are its state, which Weft saves and restores.
struct Station {
    using Events = weft::Events<NewJob, Arrival, Served>;

    std::deque<weft::Time> jobs;  // when each entered the network; the first is being served

    // Needed only because a deque is not trivially copyable.
    void serialize(auto& archive) { archive(jobs); }

    void start(weft::Context& ctx) {
        ctx.set(jobs_at_station, 0);
        await_new_job(ctx);
    }

    void handle(const NewJob& /*event*/, weft::Context& ctx) {
        await_new_job(ctx);
        handle(Arrival{ctx.now()}, ctx);
    }

    void handle(const Arrival& job, weft::Context& ctx) {
        jobs.push_back(job.entered);
        ctx.change(jobs_at_station, 1);
        if (jobs.size() == 1) serve(ctx);
    }

    void handle(const Served& /*event*/, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        if (ctx.random().chance(network.forward)) {
            ctx.send(ctx.random().below(network.stations), network.travel_time, Arrival{jobs.front()});
        } else {
            const weft::Time time = ctx.now() - jobs.front();
            ctx.count(jobs_done);
            ctx.record(time_in_network, time);
            ctx.write(departures, ctx.now(), ctx.self(), time);
        }
        jobs.pop_front();
        ctx.change(jobs_at_station, -1);
        if (!jobs.empty()) serve(ctx);
    }

    static void await_new_job(weft::Context& ctx) {
        ctx.send(ctx.self(), ctx.random().exponential(1 / ctx.shared<Network>().arrival_rate), NewJob{});
    }

    static void serve(weft::Context& ctx) {
        ctx.send(ctx.self(), ctx.random().exponential(ctx.shared<Network>().service_time), Served{});
    }
};

void Network::build(weft::Builder& builder) const {
    const double visits = 1 / (1 - forward);
    const double load = arrival_rate * visits * service_time;
    if (load >= 1)
        throw weft::InputError(
            "the queues would grow for ever: lower --arrival-rate, --service-time or --forward");

    builder.share(*this);
    builder.add<Station>(stations);
    builder.declare(jobs_done, time_in_network, jobs_at_station, departures);
    builder.lookahead(travel_time);
    builder.default_end(1000);

    // In the long run each station behaves as an M/M/1 queue (Jackson, 1957).
    const double expected = visits * service_time / (1 - load) + (visits - 1) * travel_time;
    builder.conclude([expected, load](weft::Results& results) {
        results.add("time_in_network", results.get("time_in_network_mean"));
        results.add("jackson_time_in_network", expected);
        results.add("jackson_jobs_at_station", load / (1 - load));
    });
}

}  // namespace

int main(int argc, char** argv) {
    return weft::main(argc, argv, {weft::model<Network>("queues", "an open network of queues")});
}
