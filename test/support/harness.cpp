#include "support/harness.hpp"

#include <thread>

#include "kernel/base/assignment.hpp"
#include "kernel/core/snapshot/scatter.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/sequential/sequential.hpp"
#include "kernel/timewarp/manager/threads.hpp"
#include "kernel/timewarp/manager/time_warp.hpp"
#include "support/checkpoint.hpp"
#include "support/network.hpp"
#include "weft/builder.hpp"

namespace weft::test {

namespace {

using kernel::Key;
using kernel::Nanos;

// A run that takes this many steps per rank without moving GVT will never end.
constexpr std::uint64_t most_steps_at_one_gvt = 5'000'000;

void ignore(const std::string& /*warning*/) {}

kernel::Placement place(LpId lps, int rank, const Layout& layout, const kernel::Settings& settings) {
    if (!layout.parts.empty()) return kernel::Placement::partition(layout.parts, layout.parts_per_rank, rank);
    return (settings.partition == "block" ? kernel::Placement::block : kernel::Placement::round_robin)(
        lps, rank, layout.ranks);
}

class MemorySink final : public kernel::GatheringSink {
public:
    explicit MemorySink(Run& run) : run_(run) {}

    void begin(const kernel::Position& position) override {
        saved_ = {position, {}, run_.output, run_.trace, run_.rows};
    }
    void write(const kernel::Block& block) override { saved_.blocks.push_back(block); }
    void commit() override { run_.checkpoint = std::move(saved_); }

private:
    Run& run_;
    Saved saved_;
};

struct Rank {
    Rank(const kernel::Blueprint& model, const kernel::Settings& settings, const Layout& layout,
         comm::Transport& transport, Run& run)
        : ranks(transport),
          memory(settings.allocator, ignore),
          job{model,
              settings,
              ranks,
              memory,
              place(model.lp_count, transport.rank(), layout, settings),
              std::vector<int>(layout.threads, numa::any_node)},
          sink(run) {
        job.write_output = [&run](std::string_view text) { run.output += text; };
        job.write_rows = [&run](std::uint32_t table, std::string_view text) {
            run.rows.append(std::to_string(table)).append(":").append(text);
        };
        if (!settings.per_lp.empty())
            job.write_per_lp = [&run](std::string_view text) { run.per_lp += text; };
        job.reshapes = layout.reshapes;
        job.fan_out = layout.fan_out;
        job.last_incarnation = layout.last_incarnation;
        job.catch_up_time = layout.catch_up_time.value_or(job.catch_up_time);
        while (layout.contains_faults && traps.size() < layout.threads)
            job.traps.push_back(&traps.emplace_back(true, ranks.rank()));
        if (layout.traced) job.write_trace = [&run](std::string_view text) { run.trace += text; };
        if (layout.resident_bytes)
            job.resident_bytes = [this, &layout] { return layout.resident_bytes(memory); };
        if (layout.requests) job.checkpoints = &sink;
        if (layout.requests && ranks.rank() == ranks.size() - 1)
            job.requests = [&layout, round = std::uint64_t{0}]() mutable { return layout.requests(++round); };
        if (const Saved* saved = layout.resume_from) {
            job.resume_from = &source.emplace(job, saved->position, deal(saved->blocks, ranks));
            run.output = saved->output;
            run.trace = saved->trace;
            run.rows = saved->rows;
        }
        job.on_progress = [this](const kernel::Progress&) {
            most_memory = std::max(most_memory, memory.bytes_held());
        };
    }

    void report(Run& run) const {
        if (ranks.rank() == 0) run.outcome = outcome;
        if (outcome.digest != run.outcome.digest || outcome.failure != run.outcome.failure)
            throw std::logic_error("the ranks came to different outcomes");
        run.most_memory = std::max<std::uint64_t>(run.most_memory, most_memory);
        run.most_control_messages = std::max(run.most_control_messages, ranks.control_messages());
    }

    comm::Communicator ranks;
    numa::Memory memory;
    std::deque<kernel::FaultTrap> traps;
    kernel::Job job;
    MemorySink sink;
    std::optional<kernel::ScatterSource> source;
    kernel::Outcome outcome;
    std::size_t most_memory = 0;
};

class SeededDriver {
public:
    SeededDriver(std::deque<Rank>& ranks, Network& network, const Layout& layout, Nanos& now, Run& run)
        : ranks_(ranks),
          network_(network),
          layout_(layout),
          now_(now),
          run_(run),
          random_(layout.schedule, 1) {
        network.on_send = [this](const comm::Message& message) { check(message); };
        for (Rank& rank : ranks) {
            rank.job.clock = [this] { return now_ += Nanos(1 + random_.below(tick())); };
            rank.job.on_progress = [this, measure = rank.job.on_progress](const kernel::Progress& progress) {
                measure(progress);
                if (gvt_ < progress.gvt) check_all(progress.gvt);
            };
            engines_.emplace_back(rank.job);
        }
    }

    void run() {
        std::vector<std::size_t> running(engines_.size());
        for (std::size_t rank = 0; rank < running.size(); ++rank) running[rank] = rank;
        while (!running.empty()) {
            const std::size_t pick = random_.below(running.size());
            const std::size_t rank = running[pick];
            if (static_cast<int>(rank) == layout_.slow_rank && random_.below(30) != 0) continue;
            kernel::TimeWarp& engine = engines_[rank];
            const std::size_t actor = random_.below(engine.pool.workers().size() + 1);
            // Now and then one thread has a long run of luck.
            for (auto steps = random_.chance(0.02) ? random_.below(20) + 1 : 1; steps > 0; --steps)
                actor == engine.pool.workers().size() ? engine.manager.step()
                                                      : engine.pool.workers()[actor].step();
            const std::uint64_t buffered =
                engine.state.remote_mail.bytes_held() + network_.bytes_in_flight(static_cast<int>(rank));
            run_.most_buffered = std::max(run_.most_buffered, buffered);
            if (++steps_at_gvt_ > most_steps_at_one_gvt * engines_.size())
                throw std::logic_error("the run does not end");
            if (!engine.manager.finished()) continue;
            ranks_[rank].outcome = engine.manager.outcome();
            for (kernel::Worker& worker : engine.pool.workers())
                run_.forwarded += worker.runner().forwarded();
            running.erase(running.begin() + static_cast<std::ptrdiff_t>(pick));
        }
        network_.for_each_in_flight(
            [](const comm::Message&) { throw std::logic_error("a message was left on the wire"); });
    }

private:
    // The ranks run side by side, so each takes about a microsecond for a step however many there are.
    std::uint64_t tick() const { return std::max<std::uint64_t>(2000 / engines_.size(), 2); }

    void check(const kernel::Event& event) const {
        if (event.key < gvt_) throw std::logic_error("GVT has passed an uncommitted event");
    }

    void check(const comm::Message& message) const {
        constexpr std::size_t after_events = sizeof(kernel::RemoteMail::Trailer) + 1;
        if (message.channel == comm::Channel::events)
            check(comm::ByteView(message.bytes).first(message.bytes.size() - after_events));
    }

    void check(comm::ByteView events) const {
        for (comm::Reader reader(events); !reader.done();) {
            const auto event = reader.get<kernel::Event>();
            check(event);
            if (!event.owns_box()) continue;
            reader.get<Time>();
            reader.sized();
        }
    }

    void check_all(const Key& gvt) {
        gvt_ = gvt;
        steps_at_gvt_ = 0;
        network_.for_each_in_flight([this](const comm::Message& message) { check(message); });
        for (kernel::TimeWarp& engine : engines_) {
            std::uint64_t pending = 0;
            for (kernel::Shard& shard : engine.state.shards.all) {
                shard.queue.for_each([this](const kernel::Event& event) { check(event); });
                shard.mailbox.contents().for_each_array([&](std::span<const kernel::Event> events) {
                    for (const kernel::Event& event : events) check(event);
                    pending += events.size();
                });
                for (const comm::Bytes& parcel : shard.mailbox.contents().parcels) check(parcel);
                pending += shard.queue.size();
            }
            run_.most_pending = std::max(run_.most_pending, pending);
        }
    }

    std::deque<Rank>& ranks_;
    Network& network_;
    const Layout& layout_;
    Nanos& now_;
    Run& run_;
    Random random_;
    std::deque<kernel::TimeWarp> engines_;
    Key gvt_ = Key::at(0);
    std::uint64_t steps_at_gvt_ = 0;
};

// An exception ends the test program, as it would end the job.
void drive_with_threads(std::deque<Rank>& ranks, const Layout& layout) {
    const std::vector<std::vector<int>> masks(ranks.size(), numa::allowed_cpus());
    std::deque<numa::Pinning> pinnings;
    for (std::size_t index = 0; index < ranks.size(); ++index)
        pinnings.emplace_back(numa::Request{masks, index, layout.threads, ranks.size() > 1}, ignore);
    std::vector<std::jthread> threads;
    threads.reserve(ranks.size());
    for (std::size_t index = 0; index < ranks.size(); ++index)
        threads.emplace_back([&rank = ranks[index], &pinning = pinnings[index]] {
            kernel::Threading threading = rank.job.settings.threading;
            if (threading == kernel::Threading::automatic) threading = kernel::best_threading(pinning.plan());
            rank.outcome = kernel::run_on_threads(rank.job, threading, pinning);
        });
}

}  // namespace

kernel::Blueprint blueprint_of(const Build& build, const kernel::Settings& settings) {
    kernel::Blueprint blueprint;
    Builder builder(blueprint, kernel::local_services(), settings.seed);
    build(builder);
    return blueprint;
}

Build configured(const Model& model, const std::vector<std::pair<std::string, std::string>>& options) {
    const Model::Instance instance = model.instantiate();
    Options declared;
    instance.declare(declared);
    for (const auto& [name, text] : options)
        kernel::assign(declared, std::array{kernel::Assignment{name, text}});
    return instance.build;
}

std::string Run::result() const {
    const auto hash = kernel::hash_bytes(comm::as_bytes(output + trace + rows));
    std::string text = "output " + std::to_string(output.size()) + " bytes, hash " + std::to_string(hash);
    if (!outcome.failure.empty()) return text + ", failure " + outcome.failure;
    text += ", digest " + std::to_string(outcome.digest) + ", fingerprint " +
            std::to_string(outcome.fingerprint) + ", events " +
            std::to_string(outcome.counters.committed_events) + ", gvt " + to_text(outcome.gvt) + ", stop " +
            std::to_string(static_cast<int>(outcome.stop_reason));
    text += ", per LP " + std::to_string(kernel::hash_bytes(comm::as_bytes(per_lp)));
    for (const kernel::SeriesColumn& column : outcome.series)
        text += ", series " + column.name + ' ' +
                std::to_string(kernel::hash_bytes(std::as_bytes(std::span(column.values))));
    if (!outcome.traffic.empty())
        text += ", traffic " + std::to_string(kernel::hash_bytes(std::as_bytes(std::span(outcome.traffic))));
    for (const auto& [name, value] : outcome.results)
        text.append(", ").append(name).append(" ").append(to_text(value));
    return text;
}

Run run_sequentially(const Build& build, const kernel::Settings& settings, const Layout& extras) {
    Run run;
    comm::SoloTransport solo;
    const kernel::Blueprint model = blueprint_of(build, settings);
    Layout layout = extras;
    layout.ranks = 1;
    layout.threads = 1;
    layout.parts.clear();
    Rank rank(model, settings, layout, solo, run);
    rank.outcome = kernel::run_sequential(rank.job);
    rank.report(run);
    return run;
}

Run run_in_parallel(const Build& build, const Layout& layout, const kernel::Settings& settings) {
    Run run;
    const bool seeded = layout.driver == Layout::Driver::seeded;
    Nanos now{};
    Network network(layout.ranks, layout.schedule, layout.message_delay,
                    seeded ? kernel::Clock([&now] { return now; }) : kernel::steady_now);
    kernel::Blueprint model = blueprint_of(build, settings);
    model.may_stop = layout.may_stop;
    settings.check(model, layout.threads);
    std::deque<Rank> ranks;
    for (int rank = 0; rank < layout.ranks; ++rank)
        ranks.emplace_back(model, settings, layout, network.transport(rank), run);
    if (seeded)
        SeededDriver(ranks, network, layout, now, run).run();
    else
        drive_with_threads(ranks, layout);
    for (const Rank& rank : ranks) rank.report(run);
    return run;
}

}  // namespace weft::test
