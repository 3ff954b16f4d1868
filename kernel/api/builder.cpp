#include "weft/builder.hpp"

#include <fmt/format.h>

#include <algorithm>

namespace weft {

void detail::warn_of_declare(Builder& builder, const TypeTag& definition) {
    builder.blueprint_.warnings.push_back(fmt::format(
        "{}::declare is never called: write a public `void declare(weft::Options&)`, or rename it",
        definition.name()));
}

void Builder::keep(detail::Shared shared) {
    for (const detail::Shared& earlier : blueprint_.shared)
        if (earlier.type == shared.type)
            throw std::logic_error("the model shares two of " + shared.type->name());
    blueprint_.shared.push_back(std::move(shared));
}

void Builder::lookahead(Time least_delay) {
    if (!(least_delay >= 0 && least_delay < never))
        throw std::logic_error("a lookahead must be finite, and 0 or more");
    blueprint_.lookahead = least_delay;
}

bool Builder::resumes(std::string_view earlier_revision) {
    if (blueprint_.resumed_revision != earlier_revision) return false;
    blueprint_.revision = earlier_revision;
    blueprint_.adopts_revision = true;
    return true;
}

LpRange detail::Blueprint::add(LpType type, std::uint64_t count, std::function<void(void*, LpId)> construct) {
    may_stop = program_may_stop();  // the type may come from a library that build() has loaded
    // Half the range of an id leaves the kernel room to tell an LP's slot from another rank's number.
    constexpr std::uint64_t most_lps = std::uint64_t{1} << 31;
    constexpr std::size_t most_types = kinds::first_reserved;
    if (count > most_lps - lp_count)
        throw InputError(fmt::format("a model may have at most {} LPs", most_lps));

    for (const LpType::Handler& handler : type.handlers) {
        if (std::find(event_tags.begin(), event_tags.end(), handler.event.tag) != event_tags.end()) continue;
        event_types.push_back(handler.event);
        event_tags.insert(event_tags.end() - 1, handler.event.tag);
    }
    const auto index =
        static_cast<std::size_t>(std::find_if(lp_types.begin(), lp_types.end(),
                                              [&](const LpType& known) { return known.tag == type.tag; }) -
                                 lp_types.begin());
    if (index == lp_types.size()) {
        for (const Uncalled& uncalled : type.uncalled)
            warnings.push_back(fmt::format(fmt::runtime(uncalled.warning), type.tag->name(),
                                           uncalled.event != nullptr ? uncalled.event->name() : ""));
        lp_types.push_back(std::move(type));
    }
    if (event_types.size() > most_types || lp_types.size() > most_types)
        throw std::logic_error(
            fmt::format("a model may have at most {0} LP types and {0} event types", most_types));

    const LpRange range{lp_count, static_cast<LpId>(count)};
    if (count != 0) groups.push_back({range, static_cast<std::uint8_t>(index), std::move(construct)});
    lp_count += range.count;
    return range;
}

const detail::LpGroup& detail::Blueprint::group_of(LpId lp) const {
    return *std::partition_point(groups.begin(), groups.end(), [lp](const LpGroup& group) {
        return group.lps.first + group.lps.count <= lp;
    });
}

}  // namespace weft
