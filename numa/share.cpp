#include "numa/share.hpp"

#include <algorithm>
#include <optional>
#include <set>
#include <stdexcept>

namespace weft::numa {
namespace {

using Cpus = std::vector<Cpu>;

// The ranks that have one mask.
struct Team {
    std::set<int> mask;
    std::vector<std::size_t> ranks;
};

// CPUs that go to a team together, and which teams may have them.
struct Lot {
    Cpus cpus;
    std::vector<bool> open_to;
};

// Narrow masks come first, because they have the least choice.
std::vector<Team> form_teams(const Topology& topology, const std::vector<std::vector<int>>& masks) {
    const std::vector<int> known = topology.cpu_ids();
    std::vector<Team> teams;
    for (std::size_t rank = 0; rank < masks.size(); ++rank) {
        std::set<int> mask;
        for (const int id : masks[rank])
            if (std::ranges::binary_search(known, id)) mask.insert(id);
        if (mask.empty()) mask.insert(known.begin(), known.end());
        auto team = std::ranges::find(teams, mask, &Team::mask);
        if (team == teams.end()) {
            team = std::ranges::find_if(teams,
                                        [&](const Team& other) { return other.mask.size() > mask.size(); });
            team = teams.insert(team, Team{std::move(mask), {}});
        }
        team->ranks.push_back(rank);
    }
    return teams;
}

// Gives lots to teams as a bipartite matching, so no team goes short while a swap could serve it.
class Division {
public:
    Division(const Topology& topology, const std::vector<Team>& teams, bool whole_cores) {
        for (const Cpu& cpu : topology.cpus) {
            std::vector<bool> open_to(teams.size());
            for (std::size_t team = 0; team < teams.size(); ++team)
                open_to[team] = teams[team].mask.contains(cpu.id);
            if (!whole_cores || lots_.empty() || lots_.back().cpus[0].core != cpu.core ||
                lots_.back().open_to != open_to)
                lots_.push_back({{}, std::move(open_to)});
            lots_.back().cpus.push_back(cpu);
        }

        // Taking turns finds fair amounts, but interleaves the teams. Dealing those amounts again, a team
        // at a time, keeps each team's lots together.
        owners_.assign(lots_.size(), std::nullopt);
        std::vector<std::size_t> amounts(teams.size());
        for (bool taken = true; taken;) {
            taken = false;
            for (std::size_t team = 0; team < teams.size(); ++team) {
                for (std::size_t turn = 0; turn < teams[team].ranks.size() && take(team); ++turn) {
                    ++amounts[team];
                    taken = true;
                }
            }
        }
        owners_.assign(lots_.size(), std::nullopt);
        for (std::size_t team = 0; team < teams.size(); ++team) {
            for (std::size_t turn = 0; turn < amounts[team]; ++turn) take(team);
            serves_all_ = serves_all_ && amounts[team] >= teams[team].ranks.size();
        }
    }

    bool serves_all() const { return serves_all_; }

    Cpus cpus_of(std::size_t team) const {
        Cpus cpus;
        for (std::size_t lot = 0; lot < lots_.size(); ++lot)
            if (owners_[lot] == team) cpus.insert(cpus.end(), lots_[lot].cpus.begin(), lots_[lot].cpus.end());
        return cpus;
    }

private:
    bool take(std::size_t team) {
        std::set<std::size_t> asked{team};
        return take(team, asked);
    }

    // A free lot, or else one whose owner can find another.
    bool take(std::size_t team, std::set<std::size_t>& asked) {
        for (const bool may_swap : {false, true}) {
            for (std::size_t lot = 0; lot < lots_.size(); ++lot) {
                if (!lots_[lot].open_to[team]) continue;
                const auto owner = owners_[lot];
                if (owner && !(may_swap && asked.insert(*owner).second && take(*owner, asked))) continue;
                owners_[lot] = team;
                return true;
            }
        }
        return false;
    }

    std::vector<Lot> lots_;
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
    const std::vector<Team> teams = form_teams(topology, masks);
    const auto ours = std::ranges::find_if(
        teams, [&](const Team& team) { return std::ranges::binary_search(team.ranks, index); });

    Division division(topology, teams, /*whole_cores=*/true);
    if (!division.serves_all()) division = Division(topology, teams, /*whole_cores=*/false);
    const Cpus cpus = division.cpus_of(static_cast<std::size_t>(ours - teams.begin()));

    Cpus mask = topology.cpus;
    std::erase_if(mask, [&](const Cpu& cpu) { return !ours->mask.contains(cpu.id); });
    if (cpus.size() < ours->ranks.size()) return {.mask = mask, .cpus = mask, .crowded = true};
    const auto part = static_cast<std::size_t>(std::ranges::find(ours->ranks, index) - ours->ranks.begin());
    return {.mask = mask, .cpus = split(cpus, part, ours->ranks.size()), .crowded = false};
}

}  // namespace weft::numa
