#include "kernel/timewarp/schedule/ltsf.hpp"

#include "kernel/core/job/progress.hpp"

namespace weft::kernel {

namespace {

// With more, a queue's lock would be busy for much of the time. With fewer, surveys would take longer.
constexpr unsigned workers_per_queue = 8;

// The workers' surveys are so many times their own length apart. The bound is for one that lost its core.
constexpr int survey_spacing = 5;
constexpr Nanos longest_survey_per_queue = std::chrono::microseconds(3);

// A look costs a cache miss if the offer has changed.
constexpr unsigned looks_per_theft = 4;

// The first worker of each queue, and then their number. Left to the kernel, no queue spans NUMA nodes
// unless it is the only one.
std::vector<unsigned> queue_boundaries(unsigned wanted, std::span<const int> nodes) {
    const auto workers = static_cast<unsigned>(nodes.size());
    std::vector<unsigned> firsts{0};
    const auto divide = [&firsts](unsigned count, unsigned queues) {
        const unsigned first = firsts.back();
        for (unsigned queue = 1; queue <= queues; ++queue) firsts.push_back(first + queue * count / queues);
    };
    if (wanted != 0 || workers <= workers_per_queue) divide(workers, std::clamp(wanted, 1U, workers));
    for (unsigned first = firsts.back(); first < workers; first = firsts.back()) {
        unsigned count = 1;
        while (first + count < workers && nodes[first + count] == nodes[first]) ++count;
        divide(count, (count + workers_per_queue - 1) / workers_per_queue);
    }
    return firsts;
}

}  // namespace

Ltsf::Ltsf(const Settings& settings, const Sharding& sharding, const Window& window,
           std::span<const int> nodes, int ranks)
    : sharding_(sharding), members_(nodes.size() + 1) {
    const std::vector<unsigned> firsts = queue_boundaries(settings.ltsf_queues, nodes);
    const auto count = static_cast<unsigned>(firsts.size() - 1);
    const bool locked = settings.ltsf == LtsfPolicy::locked;
    const bool claims_find_gvt = floor_is_gvt(settings, ranks) && count == 1 && locked;
    workers_survey_ = floor_is_gvt(settings, ranks) && !claims_find_gvt;
    has_common_window_ = ranks > 1 || count > 1;
    for (unsigned queue = 0; queue < count; ++queue) {
        const unsigned workers = firsts[queue + 1] - firsts[queue];
        queues_.push_back((locked ? make_locked_queue : make_skip_list_queue)(
            {settings, sharding, window, nodes, firsts[queue], workers, count == 1, claims_find_gvt}));
        queue_of_.resize(firsts[queue + 1], queue);
    }
    for (unsigned worker = 0; worker < nodes.size(); ++worker) {
        const auto is_near = [&](unsigned queue) { return nodes[firsts[queue]] == nodes[worker]; };
        unsigned first = queue_of_[worker];
        unsigned end = first + 1;
        while (first > 0 && is_near(first - 1)) --first;
        while (end < count && is_near(end)) ++end;
        Member& member = members_[worker];
        member.first_of_node = first;
        member.queues_of_node = end - first;
        member.looks = worker;
        member.tried.assign(count, ~std::uint64_t{0});
    }
}

void Ltsf::refresh_gvt(Nanos now, const Clock& clock) {
    const auto is_due = [&] { return now >= next_survey_.load(std::memory_order_relaxed); };
    if (!workers_survey_ || !is_due()) return;
    const std::unique_lock lock(surveying_, std::try_to_lock);
    if (!lock || !is_due()) return;
    next_survey_.store(Nanos::max(), std::memory_order_relaxed);
    const Nanos began = clock();
    const Survey found = survey_queues(false);
    publish(found.floor, found.window);
    const Nanos ended = clock();
    const Nanos took = std::min<Nanos>(ended - began, longest_survey_per_queue * queues_.size());
    next_survey_.store(ended + survey_spacing * took, std::memory_order_relaxed);
}

const Reference& Ltsf::reference_for(Member& member) const {
    if (const std::uint64_t version = reference_.version(); std::exchange(member.version, version) != version)
        member.reference = reference_.get();
    return member.reference;
}

std::optional<Claim> Ltsf::claim(unsigned worker, Preference preference, std::vector<ClaimedShard>& block) {
    Member& member = members_[worker];
    return queues_[queue_of_[worker]]->claim(worker, reference_for(member), preference, block,
                                             member.refusal);
}

std::optional<Claim> Ltsf::steal(unsigned worker, std::vector<ClaimedShard>& block) {
    if (queues_.size() == 1) return {};
    Member& thief = members_[worker];
    thief.looks += looks_per_theft;
    std::optional<unsigned> victim = best_offer(worker, thief.first_of_node, thief.queues_of_node);
    const auto count = static_cast<unsigned>(queues_.size());
    if (!victim)
        victim = best_offer(worker, thief.first_of_node + thief.queues_of_node, count - thief.queues_of_node);
    if (!victim) return {};
    thief.tried[*victim] = changes_of(*victim);
    ClaimRefusal refusal;
    return queues_[*victim]->claim(worker, reference_for(thief), Preference::least, block, refusal);
}

// Among `count` queues from `first` on, round the end.
std::optional<unsigned> Ltsf::best_offer(unsigned worker, unsigned first, unsigned count) const {
    const Member& thief = members_[worker];
    std::optional<unsigned> best;
    Time earliest = never;
    for (unsigned look = 0; look < std::min(count, looks_per_theft); ++look) {
        const auto queue = static_cast<unsigned>((first + (thief.looks + look) % count) % queues_.size());
        const Time offer = queue == queue_of_[worker] ? never : queues_[queue]->offer();
        if (offer >= earliest || offer > thief.refusal.horizon || thief.tried[queue] == changes_of(queue))
            continue;
        best = queue;
        earliest = offer;
    }
    return best;
}

std::optional<Claim> Ltsf::claim_shard(unsigned worker, ShardId shard) {
    return queues_[queue_of(shard)]->claim_shard(worker, reference_for(members_[worker]), shard);
}

void Ltsf::release(unsigned worker, std::span<const ClaimedShard> block, std::span<const Lowering> lowerings,
                   const ChainReport& report) {
    if (queues_.size() == 1) return queues_.front()->release(worker, block, lowerings, no_event, report);
    Member& member = members_[worker];
    const unsigned queue = queue_of(block.front().shard);
    lower_in_runs(worker, lowerings, queue);
    queues_[queue]->release(worker, block, member.at_release, std::exchange(member.elsewhere, no_event),
                            report);
    member.at_release.clear();
    if (queue != queue_of_[worker] && report.processed == 0) member.tried[queue] = changes_of(queue);
}

void Ltsf::lower(unsigned worker, std::span<const Lowering> lowerings) {
    lower_in_runs(worker, lowerings, {});
}

// Those for the queue `kept` wait for the release.
void Ltsf::lower_in_runs(unsigned worker, std::span<const Lowering> lowerings, std::optional<unsigned> kept) {
    Member& member = members_[worker];
    for (auto first = lowerings.begin(), last = first; first != lowerings.end(); first = last) {
        const unsigned queue = queue_of(first->shard);
        while (last != lowerings.end() && queue_of(last->shard) == queue) ++last;
        if (queue == kept) {
            member.at_release.insert(member.at_release.end(), first, last);
            continue;
        }
        queues_[queue]->lower(worker, {first, last});
        for (; first != last; ++first) member.elsewhere = std::min(member.elsewhere, first->key);
    }
}

void Ltsf::advance(const Key& gvt, Time common_window) {
    const std::lock_guard lock(surveying_);
    publish(gvt, common_window);
}

void Ltsf::publish(const Key& gvt, Time common_window) {
    if (reference_.get().gvt < gvt) reference_.set({gvt, has_common_window_ ? common_window : 0});
}

// Mail at a relay may have a key below the GVT that the workers have gone by.
Survey Ltsf::survey(bool still) {
    const std::lock_guard lock(surveying_);
    Survey found = survey_queues(still);
    found.floor = std::max(found.floor, reference_.get().gvt);
    return found;
}

Survey Ltsf::survey_queues(bool still) {
    if (queues_.size() == 1) return queues_.front()->survey(still);
    Survey all{no_event, 0, 0};
    CommonWindow window;
    for (const auto& queue : queues_) {
        const Survey one = queue->survey(still);
        all.floor = std::min(all.floor, one.floor);
        all.failed_lock_free_attempts += one.failed_lock_free_attempts;
        window.merge(CommonWindow::of(one.window));
    }
    all.window = window.width();
    return all;
}

std::size_t Ltsf::active(std::size_t enough) {
    std::size_t count = 0;
    for (const auto& queue : queues_)
        if (count < enough) count += queue->active(reference_for(members_.back()), enough - count);
    return count;
}

}  // namespace weft::kernel
