// weft partition: cuts a profile into parts, and compares them with block placement.
#include <fmt/core.h>

#include "kernel/base/output_file.hpp"
#include "kernel/cli/command.hpp"
#include "kernel/core/placement/min_cut.hpp"
#include "kernel/core/placement/partition.hpp"
#include "kernel/core/placement/profile.hpp"
#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

namespace {

// A count from one up, which is zero until it is given.
Option unset_count(std::string name, std::string hint, std::uint32_t& count, std::int64_t most,
                   std::string help) {
    const auto parse = [&count, most](std::string_view text) {
        count = static_cast<std::uint32_t>(detail::parse_signed(text, 1, most));
    };
    const auto show = [&count] { return count == 0 ? Value("") : Value(std::uint64_t{count}); };
    return {std::move(name), std::move(hint), std::move(help), parse, show};
}

std::string quality_row(std::string_view name, const CutQuality& quality) {
    const double share = quality.traffic == 0 ? 0 : 100.0 * quality.cut / quality.traffic;
    return fmt::format("{:9} {:>14} {:>7.1f}% {:>8.3f}\n", name, quality.cut, share, quality.balance);
}

class PartitionCommand final : public Command {
public:
    PartitionCommand() {
        options_.add(
            unset_count("parts", "K", parts_, max_parts, "the number of ranks, or a multiple of it"));
        options_.add_file("output", output_, "write one part number per LP per line");
        options_.add(unset_count("lps", "N", lps_, max_graph_vertices,
                                 "the model's LPs, for a warped2 profile that leaves some out"));
    }

    Syntax syntax(std::span<const std::string> /*words*/) override {
        return {{{"PROFILE", "a METIS graph, from `run --profile` or from warped2"}},
                {{"Options", &options_}},
                "Give the file to `run --partition`. Balance is the heaviest part over the mean.",
                {{"output", 'o'}}};
    }

    Threading accept(const Arguments& arguments) override {
        assign(options_, arguments.flags);
        profile_ = arguments.operands.front();
        if (profile_.empty()) throw InputError("name a profile: partition PROFILE --parts K -o FILE");
        if (parts_ == 0) throw InputError("give the number of parts with --parts K");
        if (output_.empty()) throw InputError("name the file to write with -o FILE");
        return Threading::funneled;
    }

    ExitCode run(Launch& launch) override {
        agree_on(launch.ranks(), [&] {
            if (launch.is_root()) partition(launch.log());
        });
        return ExitCode::finished;
    }

private:
    void partition(Log& log) const {
        if (is_readable_file(profile_) && is_same_file(profile_, output_))
            throw InputError("-o " + printable(output_) + " would overwrite the profile");
        OutputFile::check(output_);
        const Graph graph = read_profile(TextFile(profile_, read_file(profile_)), lps_);
        if (parts_ > graph.size())
            log.warn(fmt::format("{} parts for {} LPs leaves some parts empty", parts_, graph.size()));

        const std::vector<std::uint32_t> part_of = min_cut(graph, parts_);
        const std::string text = partition_text(part_of);
        OutputFile file(output_);
        file.write(text);
        file.close();

        std::vector<std::uint32_t> blocks(graph.size());
        for (LpId lp = 0; lp < graph.size(); ++lp) blocks[lp] = block_of(lp, graph.size(), parts_);
        print(fmt::format("LPs: {}, edges: {}, parts: {}\n{:9} {:>14} {:>8} {:>8}\n{}{}", graph.size(),
                          graph.edges.size() / 2, parts_, "placement", "cut", "share", "balance",
                          quality_row("min-cut", quality_of(graph, part_of, parts_)),
                          quality_row("block", quality_of(graph, blocks, parts_))));
    }

    std::string profile_;
    std::string output_;
    std::uint32_t parts_ = 0;
    LpId lps_ = 0;
    Options options_;
};

}  // namespace

std::unique_ptr<Command> partition_command(const Models& /*models*/) {
    return std::make_unique<PartitionCommand>();
}

}  // namespace weft::kernel
