// What the summaries of a run and of a study are both made of. Any thread may call these.
#pragma once

#include <nlohmann/json.hpp>

#include "kernel/daemon/summary/summary.hpp"

namespace weft::kernel {

using Json = nlohmann::ordered_json;

// Such as "reached the end time".
const char* wording_of(StopReason reason);

std::string digest_text(std::uint64_t digest);

// Such as "1 rank" or "2 ranks".
std::string counted(std::uint64_t count, std::string_view noun);

// Of pairs of a name and a Value.
Json object_of(const auto& pairs) {
    Json object = Json::object();
    for (const auto& [name, value] : pairs)
        std::visit([&, &key = name](const auto& held) { object[key] = held; }, value);
    return object;
}

std::string dumped(const Json& json);

// The keys with which both kinds of summary begin. A study has no `lps`.
Json opening_keys(const RunInfo& run, std::optional<LpId> lps, StopReason stop_reason);

}  // namespace weft::kernel
