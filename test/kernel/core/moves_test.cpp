#include <malloc.h>
#include <sys/resource.h>

#include "kernel/timewarp/balance/migration.hpp"
#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/weft.hpp"

namespace weft::kernel {
namespace {

// Against a table of all LPs.
bool matches_table(const Placement& placement, int rank, const std::vector<int>& rank_of) {
    bool matches = placement.size() == std::ranges::count(rank_of, rank);
    for (LpId lp = 0; lp < rank_of.size(); ++lp) {
        const Slot slot = placement.slot_of(lp);
        matches &= placement.rank_of(lp) == rank_of[lp] && placement.slots().of(lp) == slot;
        matches &= slot < placement.size() ? placement.lp_at(slot) == lp && rank_of[lp] == rank
                                           : rank_of[lp] != rank;
    }
    return matches;
}

TEST_CASE("after any moves, each LP has a slot on the rank that it last moved to", "[placement]") {
    const int scheme = GENERATE(0, 1, 2);
    const LpId lps = GENERATE(1U, 6U, 150U);
    const int ranks = GENERATE(2, 5);
    CAPTURE(scheme, lps, ranks);
    Random random(lps, ranks);
    std::vector<std::uint32_t> parts(lps);
    for (std::uint32_t& part : parts) part = random.below(2 * static_cast<std::uint64_t>(ranks));
    for (int rank = 0; rank < ranks; ++rank) {
        const Placement base =
            scheme == 2 ? Placement::partition(parts, 2, rank)
                        : (scheme == 0 ? Placement::block : Placement::round_robin)(lps, rank, ranks);
        std::vector<int> rank_of;
        std::vector<Move> home;
        home.reserve(lps);
        for (LpId lp = 0; lp < lps; ++lp) home.push_back({lp, rank_of.emplace_back(base.rank_of(lp))});
        Placement placement = base;
        for (int round = 0; round < 30; ++round) {
            const double share = random.chance(0.3) ? 0.9 : 0.02;
            const auto targets = 1 + random.below(ranks);
            std::vector<Move> moves;
            for (LpId lp = 0; lp < lps; ++lp)
                if (random.chance(share))
                    moves.push_back({lp, rank_of[lp] = static_cast<int>(random.below(targets))});
            placement = placement.after(moves);
            REQUIRE(matches_table(placement, rank, rank_of));
        }
        placement = placement.after(home);
        CHECK(placement.part_boundaries() == base.part_boundaries());
        for (LpId lp = 0; lp < lps; ++lp) REQUIRE(placement.slot_of(lp) == base.slot_of(lp));
    }
}

TEST_CASE("a rank finds its slots by arithmetic unless its own LPs have changed", "[placement]") {
    const auto is_block = [](const Placement& placement) {
        return placement.slots().unless_block == nullptr;
    };
    const Placement others_moved = Placement::block(30, 0, 3).after(std::array{Move{15, 2}});
    CHECK(is_block(others_moved));
    const Placement one_left = others_moved.after(std::array{Move{3, 1}});
    CHECK(!is_block(one_left));
    CHECK(is_block(one_left.after(std::array{Move{3, 0}})));
}

class RankZeroOfMillions final : public comm::Transport {
public:
    int rank() const override { return 0; }
    int size() const override { return 2'000'000; }
    void send(comm::Message message) override { peers.push_back(message.peer); }
    void flush() override {}
    std::optional<comm::Message> receive() override { return {}; }
    std::uint64_t backlog() const override { return 0; }

    std::vector<int> peers;
};

struct Bystander {
    struct Nudge {};

    void handle(const Nudge& /*nudge*/, Context& /*ctx*/) {}
};

TEST_CASE("a migration among two billion LPs takes memory for one rank's", "[placement]") {
    constexpr LpId lps = 2'000'000'000;
    const auto place = GENERATE(&Placement::block, &Placement::round_robin);
    const Settings settings;
    const Blueprint model =
        test::blueprint_of([](Builder& builder) { builder.add<Bystander>(lps); }, settings);
    RankZeroOfMillions transport;
    comm::Communicator ranks(transport);
    numa::Memory memory(numa::Allocator::system, [](const std::string&) {});
    const Job job{model, settings, ranks, memory, place(lps, 0, ranks.size())};
    Workspace workspace(memory, numa::any_node);
    LpTable table(model, job.placement.size(), memory);
    for (Slot slot = 0; slot < job.placement.size(); ++slot)
        table.construct(slot, job.placement.lp_at(slot), 1, workspace.arena);

    const auto held = [] { return ::mallinfo2().uordblks + ::mallinfo2().hblkhd; };
    const auto peak_kib = [] {
        rusage usage{};
        ::getrusage(RUSAGE_SELF, &usage);
        return usage.ru_maxrss;
    };
    const auto held_before = held();
    const auto peak_before = peak_kib();
    const std::vector<Move> moves{{0, 77}, {lps - 1, 5}};
    const Handover handover = ranks.wait(migrate(job, moves, {table, {}, {}, {}}));
    CHECK(held() < held_before + (1 << 20));
    CHECK(peak_kib() < peak_before + (16 << 10));

    CHECK(transport.peers == std::vector{77, 77});
    CHECK(handover.placement.size() == 999);
    CHECK(handover.placement.rank_of(lps - 1) == 5);
    CHECK(handover.placement.rank_of(lps - 2) == job.placement.rank_of(lps - 2));
    table.destroy(0, job.placement.size(), workspace.arena);
}

}  // namespace
}  // namespace weft::kernel
