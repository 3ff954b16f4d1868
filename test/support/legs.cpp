#include "support/legs.hpp"

namespace weft::test {

namespace {

void copy_what_counts(const kernel::Settings& from, kernel::Settings& to) {
    to.seed = from.seed;
    to.end = from.end;
    to.profile = from.profile;
    to.warmup = from.warmup;
    to.series_every = from.series_every;
    to.per_lp = from.per_lp;
}

}  // namespace

kernel::Settings oracle_settings(const RandomCase& drawn) {
    kernel::Settings settings;
    copy_what_counts(drawn.settings, settings);
    return settings;
}

Legs run_in_legs(const RandomCase& whole, std::uint64_t seed,
                 const std::function<RandomCase(std::uint64_t leg)>& draw) {
    Random random(seed, 3);
    Legs legs;
    for (;; ++legs.resumes) {
        RandomCase drawn = draw(legs.resumes + 1);
        const std::optional<Saved> saved = std::move(legs.last.checkpoint);
        drawn.layout.traced = whole.layout.traced;
        drawn.layout.resume_from = saved ? &*saved : nullptr;
        drawn.layout.requests = [last = legs.resumes < 3 ? 3 + random.below(12) : 0](std::uint64_t round) {
            return kernel::Requests{
                .stop = round == last ? std::optional(kernel::StopReason::request) : std::nullopt,
                .checkpoint = round % 7 == 0,
                .pause = round == 2,
                .shed = round % 5 == 0};
        };
        copy_what_counts(whole.settings, drawn.settings);
        const bool sequential = random.chance(0.2);
        legs.description += (sequential ? "sequential" : describe(drawn)) + "\n";
        try {
            legs.last = sequential ? run_sequentially(whole.build, oracle_settings(whole), drawn.layout)
                                   : run_in_parallel(whole.build, drawn.layout, drawn.settings);
        } catch (const std::exception& error) {
            throw std::runtime_error(legs.description + error.what());
        }
        const kernel::Outcome& outcome = legs.last.outcome;
        if (outcome.stop_reason != kernel::StopReason::request || !outcome.failure.empty()) return legs;
    }
}

}  // namespace weft::test
