// weft-cores MODEL [--OPTION VALUE]...: one run on a simulated cluster, described as JSON. It takes the
// model's options, the engine's, and those of the cluster. scripts/bench.py cores drives it.
#include <iostream>

#include <nlohmann/json.hpp>

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/inputs/kernel_options.hpp"
#include "manycore/simulated_run.hpp"
#include "models/models.hpp"
#include "models/shapes/events.hpp"

namespace weft::manycore {

namespace {

Model model_named(const std::string& name) {
    std::vector<Model> models = shipped_models();
    models.push_back(model<shapes::Shape<shapes::Switch, 16384, 80>>("packets", "128-byte events"));
    const auto found = std::ranges::find(models, name, &Model::name);
    if (found == models.end()) throw InputError("there is no model " + name);
    return *found;
}

std::vector<kernel::Assignment> assignments_in(std::span<char* const> words) {
    std::vector<kernel::Assignment> assignments;
    for (; !words.empty(); words = words.subspan(2)) {
        const std::string flag = words.front();
        if (!flag.starts_with("--") || words.size() == 1)
            throw InputError("expected --OPTION VALUE at " + flag);
        assignments.push_back({flag.substr(2), words[1]});
    }
    return assignments;
}

Option nanoseconds_option(std::string name, Nanos& time, std::string help) {
    return {std::move(name), "N", std::move(help),
            [&time](std::string_view text) { time = Nanos(detail::parse_signed(text, 1, 1'000'000'000)); },
            [&time] { return Value(std::int64_t{time.count()}); }};
}

void declare_cluster(Cluster& cluster, Options& options) {
    options.add("ranks", cluster.ranks, "nodes, with a rank each").between(1, Cores::most);
    options.add("numa-cores", cluster.cores_per_numa_node, "cores in a NUMA node").at_least(1);
    options.add(nanoseconds_option("line-move", cluster.cores.line_move, "for a cache line between cores"));
    options.add(nanoseconds_option("stall", cluster.cores.stall, "for which a thread loses its core, once"));
    options.add("stalled-core", cluster.cores.stalled_core,
                "the ranks' managers count from 1, then the workers");
    options.add(nanoseconds_option("latency", cluster.network.latency, "of a message"));
    options.add(nanoseconds_option("overhead", cluster.network.overhead, "of a message, at each end"));
}

nlohmann::json json_of(const Measurement& measured) {
    nlohmann::json json{{"seconds", kernel::seconds(measured.time)},
                        {"digest", measured.outcome.digest},
                        {"claims", measured.claims},
                        {"lock_shares", measured.lock_shares},
                        {"manager_share", measured.manager_share},
                        {"worker_share", measured.worker_share}};
    for (const kernel::CounterField& field : kernel::counter_fields)
        json[field.name] = measured.outcome.counters.*field.member;
    return json;
}

void run(std::span<char* const> words) {
    if (words.empty() || words.front()[0] == '-')
        throw InputError("usage: weft-cores MODEL [--ranks N] [--threads N] [--OPTION VALUE]...");
    const Model::Instance instance = model_named(words.front()).instantiate();
    kernel::Settings settings;
    Cluster cluster;
    Options options;
    instance.declare(options);
    kernel::declare_kernel_options(settings, options);
    declare_cluster(cluster, options);
    kernel::assign(options, assignments_in(words.subspan(1)));
    cluster.workers = std::max(settings.threads, 1U);
    if (settings.partition != "block" && settings.partition != "round-robin")
        throw InputError("--partition must be block or round-robin here");

    kernel::Blueprint blueprint;
    Builder builder(blueprint, kernel::local_services(), settings.seed);
    instance.build(builder);
    const Measurement measured = settings.is_sequential() ? run_for_reference(blueprint, settings)
                                                          : run_simulated(blueprint, settings, cluster);
    if (!measured.outcome.failure.empty()) throw std::runtime_error(measured.outcome.failure);
    std::cout << json_of(measured) << '\n';
}

}  // namespace

}  // namespace weft::manycore

int main(int argc, char** argv) {
    try {
        weft::manycore::run(std::span(argv, argc).subspan(1));
        return 0;
    } catch (const std::exception& error) {
        std::cerr << "weft-cores: " << error.what() << '\n';
        return dynamic_cast<const weft::InputError*>(&error) != nullptr ? 2 : 1;
    }
}
