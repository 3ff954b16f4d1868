#include "numa/share.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <stdexcept>

namespace weft::numa {
namespace {

using Cpus = std::vector<Cpu>;

// The ranks that have one mask.
struct MaskGroup {
    std::set<int> mask;
    std::vector<std::size_t> ranks;
};

// CPUs that go to a group together, and which groups may have them.
struct CpuUnit {
    Cpus cpus;
    std::vector<bool> open_to;
};

// Narrow masks come first, because they have the least choice.
std::vector<MaskGroup> group_by_mask(const Topology& topology, const std::vector<std::vector<int>>& masks) {
    const std::vector<int> known = topology.cpu_ids();
    std::vector<MaskGroup> groups;
    for (std::size_t rank = 0; rank < masks.size(); ++rank) {
        std::set<int> mask;
        for (const int id : masks[rank])
            if (std::ranges::binary_search(known, id)) mask.insert(id);
        if (mask.empty()) mask.insert(known.begin(), known.end());
        auto group = std::ranges::find(groups, mask, &MaskGroup::mask);
        if (group == groups.end()) {
            group = std::ranges::find_if(
                groups, [&](const MaskGroup& other) { return other.mask.size() > mask.size(); });
            group = groups.insert(group, MaskGroup{std::move(mask), {}});
        }
        group->ranks.push_back(rank);
    }
    return groups;
}

// Gives units to groups as a bipartite matching, so no group goes short while a swap could serve it.
class Matching {
public:
    Matching(const Topology& topology, const std::vector<MaskGroup>& groups, bool whole_cores) {
        for (const Cpu& cpu : topology.cpus) {
            std::vector<bool> open_to(groups.size());
            for (std::size_t group = 0; group < groups.size(); ++group)
                open_to[group] = groups[group].mask.contains(cpu.id);
            if (!whole_cores || units_.empty() || units_.back().cpus[0].core != cpu.core ||
                units_.back().open_to != open_to)
                units_.push_back({{}, std::move(open_to)});
            units_.back().cpus.push_back(cpu);
        }

        // Taking turns finds fair amounts, but interleaves the groups. Dealing those amounts again, a group
        // at a time, keeps each group's units together.
        owners_.assign(units_.size(), std::nullopt);
        std::vector<std::size_t> amounts(groups.size());
        for (bool taken = true; taken;) {
            taken = false;
            for (std::size_t group = 0; group < groups.size(); ++group) {
                for (std::size_t turn = 0; turn < groups[group].ranks.size() && take(group); ++turn) {
                    ++amounts[group];
                    taken = true;
                }
            }
        }
        owners_.assign(units_.size(), std::nullopt);
        for (std::size_t group = 0; group < groups.size(); ++group) {
            for (std::size_t turn = 0; turn < amounts[group]; ++turn) take(group);
            serves_all_ = serves_all_ && amounts[group] >= groups[group].ranks.size();
        }
    }

    bool serves_all() const { return serves_all_; }

    Cpus cpus_of(std::size_t group) const {
        Cpus cpus;
        for (std::size_t unit = 0; unit < units_.size(); ++unit)
            if (owners_[unit] == group)
                cpus.insert(cpus.end(), units_[unit].cpus.begin(), units_[unit].cpus.end());
        return cpus;
    }

private:
    bool take(std::size_t group) {
        std::set<std::size_t> asked{group};
        return take(group, asked);
    }

    // A free unit, or else one whose owner can find another.
    bool take(std::size_t group, std::set<std::size_t>& asked) {
        for (const bool may_swap : {false, true}) {
            for (std::size_t unit = 0; unit < units_.size(); ++unit) {
                if (!units_[unit].open_to[group]) continue;
                const auto owner = owners_[unit];
                if (owner && !(may_swap && asked.insert(*owner).second && take(*owner, asked))) continue;
                owners_[unit] = group;
                return true;
            }
        }
        return false;
    }

    std::vector<CpuUnit> units_;
    std::vector<std::optional<std::size_t>> owners_;
    bool serves_all_ = true;
};

std::vector<Cpus> group_by(const Cpus& cpus, int Cpu::* key) {
    std::vector<Cpus> groups;
    for (const Cpu& cpu : cpus) {
        if (groups.empty() || groups.back().front().*key != cpu.*key) groups.emplace_back();
        groups.back().push_back(cpu);
    }
    return groups;
}

Cpus slice(const std::vector<Cpus>& groups, std::size_t part, std::size_t parts) {
    Cpus cpus;
    for (std::size_t i = part * groups.size() / parts; i < (part + 1) * groups.size() / parts; ++i)
        cpus.insert(cpus.end(), groups[i].begin(), groups[i].end());
    return cpus;
}

// One of `parts` pieces, cut at the coarsest boundary that works. There is a CPU for each part.
Cpus split(const Cpus& cpus, std::size_t part, std::size_t parts) {
    const auto nodes = group_by(cpus, &Cpu::node);
    if (nodes.size() % parts == 0) return slice(nodes, part, parts);

    const auto cores = group_by(cpus, &Cpu::core);
    const auto grain = cores.size() >= parts ? &Cpu::core : &Cpu::id;
    const std::size_t per_node = parts / nodes.size();
    const auto has_room = [&](const Cpus& node) { return group_by(node, grain).size() >= per_node; };
    if (parts % nodes.size() == 0 && std::ranges::all_of(nodes, has_room))
        return slice(group_by(nodes[part / per_node], grain), part % per_node, per_node);
    return slice(group_by(cpus, grain), part, parts);
}

}  // namespace

Share share_of(const Topology& topology, const std::vector<std::vector<int>>& masks, std::size_t index) {
    if (index >= masks.size()) throw std::invalid_argument("this rank's index is not among the host's masks");
    const std::vector<MaskGroup> groups = group_by_mask(topology, masks);
    const auto ours = std::ranges::find_if(
        groups, [&](const MaskGroup& group) { return std::ranges::binary_search(group.ranks, index); });

    Matching matching(topology, groups, /*whole_cores=*/true);
    if (!matching.serves_all()) matching = Matching(topology, groups, /*whole_cores=*/false);
    const Cpus cpus = matching.cpus_of(static_cast<std::size_t>(ours - groups.begin()));

    Cpus mask = topology.cpus;
    std::erase_if(mask, [&](const Cpu& cpu) { return !ours->mask.contains(cpu.id); });
    if (cpus.size() < ours->ranks.size()) return {.mask = mask, .cpus = mask, .crowded = true};
    const auto part = static_cast<std::size_t>(std::ranges::find(ours->ranks, index) - ours->ranks.begin());
    return {.mask = mask, .cpus = split(cpus, part, ours->ranks.size()), .crowded = false};
}

}  // namespace weft::numa
