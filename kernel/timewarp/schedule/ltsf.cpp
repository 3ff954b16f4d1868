#include "kernel/timewarp/schedule/ltsf.hpp"

namespace weft::kernel {

bool floor_is_gvt(const Job& job) {
    const Settings& settings = job.settings;
    return job.ranks.size() == 1 && settings.ltsf == LtsfPolicy::locked && settings.ltsf_queues == 1 &&
           settings.sync == Sync::optimistic && settings.gvt == GvtPolicy::mattern &&
           settings.gvt_trigger.kind == GvtTrigger::Kind::automatic && settings.poll_threshold == 0;
}

std::unique_ptr<Ltsf> make_ltsf(const Job& job, const Sharding& sharding) {
    const bool one_lock = job.settings.ltsf == LtsfPolicy::locked && job.settings.ltsf_queues == 1;
    return one_lock ? make_locked_ltsf(job, sharding) : make_split_ltsf(job, sharding);
}

}  // namespace weft::kernel
