#include "kernel/core/statistics/lp_statistics.hpp"

namespace weft::kernel {

LpStatistics::LpStatistics(const Blueprint& model, bool per_lp)
    : kept_(per_lp ? model.statistics.size() : 0) {
    for (const Statistic& statistic : model.statistics) {
        level_index_.push_back(static_cast<std::uint32_t>(levels_));
        levels_ += statistic.kind() == Statistic::Kind::level ? 1 : 0;
    }
}

void LpStatistics::resize(Slot size) {
    held_.assign(size * levels_, {});
    own_.clear();
    own_.resize(size * kept_);
}

bool LpStatistics::has_any(Slot slot) const {
    return std::ranges::any_of(std::span(held_).subspan(slot * levels_, levels_), &Held::is_set) ||
           !std::ranges::all_of(std::span(own_).subspan(slot * kept_, kept_), &Accumulator::empty);
}

void LpStatistics::encode(Slot slot, Bytes& bytes) const {
    comm::append(bytes, std::as_bytes(std::span(held_).subspan(slot * levels_, levels_)));
    for (const Accumulator& accumulator : std::span(own_).subspan(slot * kept_, kept_))
        accumulator.encode(bytes);
}

void LpStatistics::decode(Slot slot, ByteView bytes) {
    comm::Reader reader(bytes);
    for (Held& held : std::span(held_).subspan(slot * levels_, levels_)) {
        held = reader.get<Held>();
        if (!std::isfinite(held.value) || !std::isfinite(held.signed_since))
            throw std::out_of_range("a level is impossible");
    }
    for (Accumulator& accumulator : std::span(own_).subspan(slot * kept_, kept_)) accumulator.merge(reader);
    if (!reader.done()) throw std::out_of_range("an LP has too many statistics");
}

}  // namespace weft::kernel
