// weft ctl RUN_DIR status|checkpoint|pause|continue|stop
#include <fmt/core.h>

#include "kernel/cli/command.hpp"
#include "kernel/daemon/checkpoint/run_directory.hpp"
#include "kernel/daemon/control/socket.hpp"

namespace weft::kernel {

namespace {

class CtlCommand final : public Command {
public:
    Syntax syntax(std::span<const std::string> /*words*/) override {
        return {{{"RUN_DIR", "the --run-dir of a run whose rank 0 is on this host"},
                 {"REQUEST", "status, checkpoint, pause, continue or stop"}},
                {},
                "It waits until the request has been met, and prints the run's status as JSON."};
    }

    Threading accept(const Arguments& arguments) override {
        folder_ = arguments.operands[0];
        if (arguments.operands[1].empty())
            throw InputError("name a run and a request: ctl RUN_DIR status|checkpoint|pause|continue|stop");
        order_ = parse_request(arguments.operands[1] + '\n').value();
        return Threading::funneled;
    }

    ExitCode run(Launch& launch) override {
        agree_on(launch.ranks(), [&] {
            if (!launch.is_root()) return;
            const std::optional<std::string> answer = send_order(folder_, order_);
            print(answer ? *answer : last_status(launch.log()));
        });
        return ExitCode::finished;
    }

private:
    std::string last_status(Log& log) const {
        const std::string silence = fmt::format(
            "no run is listening in {}: it has ended, or its rank 0 is on another host", printable(folder_));
        const std::string path = folder_ + '/' + run_files::status;
        if (order_ != Order::status || !is_readable_file(path)) throw InputError(silence);
        log.warn(silence + "; this is the last status that it wrote");
        return read_file(path);
    }

    std::string folder_;
    Order order_ = Order::status;
};

}  // namespace

std::unique_ptr<Command> ctl_command(const Models& /*models*/) { return std::make_unique<CtlCommand>(); }

}  // namespace weft::kernel
