#include "kernel/run/simulation.hpp"

#include <fmt/core.h>

#include "kernel/engine/sequential.hpp"
#include "kernel/input/agreement.hpp"
#include "kernel/record/output_file.hpp"
#include "kernel/run/place.hpp"
#include "kernel/run/progress_line.hpp"
#include "kernel/warp/threads.hpp"
#include "numa/usage.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

namespace {

struct Peak {
    std::uint64_t bytes;

    void merge(const Peak& other) { bytes = std::max(bytes, other.bytes); }
};

class Simulation {
public:
    Simulation(Launch& launch, Setup& setup, Inputs& inputs)
        : launch_(launch),
          ranks_(launch.ranks()),
          setup_(setup),
          settings_(setup.settings),
          inputs_(inputs) {}

    Summary run() {
        const Nanos began = steady_now();
        agree_on(ranks_, [this] {
            compare_options();
            build_model();
            plan_threads();
            placement_ = place_lps(settings_, model_.lp_count, ranks_, inputs_);
        });
        agree_on(ranks_, [this] { open_outputs(); });

        Summary summary;
        summary.outcome = run_engine();
        launch_.log().end_progress();
        summary.wall_seconds = seconds(steady_now() - began);
        summary.peak_memory_bytes = ranks_.wait(ranks_.all_reduce(Peak{numa::peak_resident_bytes()})).bytes;
        describe(summary);
        agree_on(ranks_, [&] { close_outputs(summary); });
        return summary;
    }

private:
    bool sequential() const { return settings_.is_sequential(); }

    // Hosts may differ in their cores, so the number of threads is each rank's own affair.
    void compare_options() {
        Facts facts;
        for (const Option& option : setup_.options.all())
            if (option.name() != "threads")
                facts.emplace_back("--" + option.name(), weft::to_text(option.value()));
        ranks_.wait(confirm(ranks_, facts));
    }

    void build_model() {
        Builder builder(model_, settings_.seed,
                        [this](const std::string& path) { return inputs_.read(path); });
        setup_.instance.build(builder);
        settings_.end = settings_.end.value_or(model_.default_end);
        std::string shape;
        for (const detail::TypeTag* type : model_.event_tags)
            if (type != nullptr) shape += type->name() + ' ';
        ranks_.wait(confirm(
            ranks_, {{"the number of LPs", std::to_string(model_.lp_count)}, {"the event types", shape}}));
    }

    void plan_threads() {
        if (sequential() && ranks_.size() > 1)
            throw InputError(fmt::format(
                "--sync sequential and check run on one rank, but the launcher started {}", ranks_.size()));
        pinning_ = launch_.plan_cpus(sequential() ? 1 : settings_.threads);
        settings_.threads = static_cast<unsigned>(pinning_->plan().workers.size());
        settings_.check(model_, settings_.threads);
        if (sequential()) return;
        if (settings_.threading == Threading::automatic)
            settings_.threading = best_threading(pinning_->plan());
        launch_.check_threading(settings_.threading, settings_.threads);
    }

    void open_outputs() {
        if (!launch_.is_root()) return;
        for (const std::string* path : {&settings_.summary, &settings_.output, &settings_.profile})
            if (!path->empty()) OutputFile::check(*path);
        if (!settings_.output.empty()) output_.emplace(settings_.output).write(model_.output_header);
    }

    Outcome run_engine() {
        Log& log = launch_.log();
        numa::Memory memory(settings_.allocator, [&log](const std::string& warning) { log.warn(warning); });
        Job job{model_, settings_, ranks_, memory, std::move(*placement_), {}};
        for (const numa::Seat& seat : pinning_->plan().workers) job.worker_nodes.push_back(seat.node);
        if (!settings_.output.empty())
            job.write_output = [this](std::string_view text) { output_->write(text); };
        ProgressLine progress_line(log, job.end(), settings_.progress_every);
        if (launch_.is_root())
            job.on_progress = [&](const Progress& progress) { progress_line.update(progress); };

        log.info(fmt::format(
            "running {} with {} LPs {}", setup_.model->name, model_.lp_count,
            sequential() ? "sequentially"
                         : fmt::format("on {} x {} (ranks x threads)", ranks_.size(), settings_.threads)));
        return sequential() ? run_sequential(job) : run_on_threads(job, settings_.threading, *pinning_);
    }

    void describe(Summary& summary) const {
        summary.model = setup_.model->name;
        summary.lps = model_.lp_count;
        summary.ranks = ranks_.size();
        summary.threads = settings_.threads;
        for (const Option& option : setup_.options.all())
            summary.options.emplace_back(option.name(), option.value());
    }

    void close_outputs(const Summary& summary) {
        if (!launch_.is_root()) return;
        if (output_) output_->close();
        if (!summary.outcome.failure.empty()) throw std::runtime_error(summary.outcome.failure);
        if (!settings_.profile.empty())
            save_profile(settings_.profile, summary.outcome.traffic, model_.lp_count);
        if (settings_.summary.empty()) return;
        OutputFile file(settings_.summary);
        file.write(to_json(summary));
        file.close();
    }

    Launch& launch_;
    comm::Communicator& ranks_;
    Setup& setup_;
    Settings& settings_;
    Inputs& inputs_;
    Blueprint model_;
    std::unique_ptr<numa::Pinning> pinning_;
    std::optional<Placement> placement_;
    std::optional<OutputFile> output_;
};

}  // namespace

Summary simulate(Launch& launch, Setup& setup, Inputs& inputs) {
    return Simulation(launch, setup, inputs).run();
}

}  // namespace weft::kernel
