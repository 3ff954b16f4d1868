#include "kernel/daemon/inputs/rank_placement.hpp"

#include "kernel/base/assignment.hpp"
#include "kernel/core/placement/partition.hpp"

namespace weft::kernel {

RankPlacement::RankPlacement(const Settings& settings, const comm::Communicator& ranks, Inputs& inputs)
    : rank_(ranks.rank()),
      ranks_(ranks.size()),
      round_robin_(settings.partition == "round-robin"),
      holds_all_(ranks_ == 1 || settings.balance != BalancePolicy::none) {
    if (round_robin_ || settings.partition == "block") return;
    try {
        file_ = inputs.read(settings.partition);
    } catch (const InputError& error) {
        if (!std::string_view(error.what()).starts_with("cannot read")) throw;
        throw InputError("--partition must be block, round-robin or a file: " + std::string(error.what()) +
                         suggestion(settings.partition, {"block", "round-robin"}));
    }
}

const Placement& RankPlacement::of(LpId lps) {
    if (placed_) return *placement_;
    const std::lock_guard lock(placing_);
    if (!placement_)
        placement_ = file_          ? read_partition(*file_, lps, rank_, ranks_)
                     : round_robin_ ? Placement::round_robin(lps, rank_, ranks_)
                                    : Placement::block(lps, rank_, ranks_);
    file_.reset();
    placed_ = true;
    return *placement_;
}

bool RankPlacement::holds(LpId lp, LpId lps) { return holds_all_ || of(lps).rank_of(lp) == rank_; }

}  // namespace weft::kernel
