// weft models, and weft topology: the commands that only show something.
#include <fmt/core.h>

#include "kernel/cli/command.hpp"
#include "kernel/daemon/inputs/kernel_options.hpp"

namespace weft::kernel {

namespace {

class ModelsCommand final : public Command {
public:
    explicit ModelsCommand(const Models& models) : models_(models) {}

    Syntax syntax(std::span<const std::string> /*words*/) override { return {}; }
    Threading accept(const Arguments& /*arguments*/) override { return Threading::funneled; }

    ExitCode run(Launch& launch) override {
        if (launch.is_root())
            for (const Model& model : models_) print(fmt::format("{:10} {}\n", model.name, model.about));
        return ExitCode::finished;
    }

private:
    const Models& models_;
};

class TopologyCommand final : public Command {
public:
    TopologyCommand() {
        Options all;
        declare_kernel_options(settings_, all);
        options_.add(*all.find("threads"));
    }

    Syntax syntax(std::span<const std::string> /*words*/) override {
        return {{}, {{"Options", &options_}}, "Run it under the launcher, with the options of the real job."};
    }

    Threading accept(const Arguments& arguments) override {
        assign(options_, arguments.flags);
        return Threading::funneled;
    }

    ExitCode run(Launch& launch) override {
        comm::Communicator& ranks = launch.ranks();
        std::string text;
        agree_on(ranks, [&] {
            const numa::Plan plan = launch.plan_cpus(settings_.threads)->plan();
            text = fmt::format("rank {} on {}: {}", ranks.rank(), host_name(), numa::describe(plan));
        });
        const ByteView mine = comm::as_bytes(text);
        print(comm::as_text(ranks.wait(ranks.gather({mine.begin(), mine.end()}))));
        return ExitCode::finished;
    }

private:
    Settings settings_;
    Options options_;
};

}  // namespace

std::unique_ptr<Command> models_command(const Models& models) {
    return std::make_unique<ModelsCommand>(models);
}

std::unique_ptr<Command> topology_command(const Models& /*models*/) {
    return std::make_unique<TopologyCommand>();
}

}  // namespace weft::kernel
