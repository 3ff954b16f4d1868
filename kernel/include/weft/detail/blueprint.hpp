// A model as the kernel sees it: what Builder collects. Every rank builds the same one, and
// nothing changes it once the run starts. Not for models.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "weft/detail/event.hpp"
#include "weft/detail/key_order.hpp"
#include "weft/statistics.hpp"
#include "weft/view.hpp"

namespace weft {

class Context;
class Results;
class Undo;

namespace detail {

using Handle = Memo (*)(void* state, const Event&, Context&);
using Unhandle = void (*)(void* state, const Event&, const Memo&, Undo&);

struct EventType {
    const TypeTag* tag;
    std::size_t size;     // zero unless it is trivially copyable
    std::uint32_t flags;  // those of an Envelope that follow from the type
    void (*encode)(const Event&, std::vector<std::byte>&, KeyOrder);  // decodes, and encodes again
};

// A member of an LP type that has a name from the API, but is not called as its author may expect.
struct Uncalled {
    const char* warning;  // with {0} for the LP type, and {1} for the event
    const TypeTag* event = nullptr;
};

struct LpType {
    struct Handler {
        EventType event;
        Handle handle;
        Unhandle undo;  // may be null
        bool answers_queries;
    };

    const TypeTag* tag;
    std::size_t size;
    std::size_t alignment;
    bool trivial;  // copying the bytes copies the state
    std::vector<Handler> handlers;
    std::vector<Uncalled> uncalled;
    void (*start)(void* state, Context&);
    void (*finish)(const void* state, Results&, const View&);
    void (*prefetch)(const void* state, const View&);  // may be null
    void (*copy)(void* to, const void* from);          // `to` is raw memory, as it is for move
    void (*move)(void* to, void* from);
    void (*destroy)(void* state);
    void (*encode_in_order)(const void* state, std::vector<std::byte>&, KeyOrder);
    void (*decode)(void* state, std::span<const std::byte>);
    std::size_t (*weigh)(const void* state);

    void encode(const void* state, std::vector<std::byte>& bytes) const {
        encode_in_order(state, bytes, KeyOrder::as_iterated);
    }
};

struct LpGroup {
    LpRange lps;
    std::uint8_t type;
    std::function<void(void* state, LpId index)> construct;
};

struct TableType {
    struct Column {
        std::string heading;
        std::size_t type;  // an index into Cell
    };

    std::string name;
    std::vector<Column> columns;  // a File has none
    std::string path{};           // of a File, if it is to be written
    std::string header{};

    bool is_file() const { return columns.empty(); }
};

// Counters and levels whose series is the model's output.
struct OutputSeries {
    Time interval = 0;                  // zero for none
    std::vector<std::uint32_t> places;  // among the statistics
};

struct Blueprint {
    LpId lp_count = 0;
    std::vector<LpType> lp_types;
    std::vector<LpGroup> groups;                      // in order of LP id
    std::vector<EventType> event_types;               // by Kind
    std::vector<const TypeTag*> event_tags{nullptr};  // the same, then a null
    std::vector<Shared> shared;
    Time default_end = never;
    Time default_warmup = 0;
    Time lookahead = 0;
    bool may_stop = true;
    std::string revision;
    std::optional<std::string> resumed_revision;  // of the checkpoint, if there is one; set before build()
    bool adopts_revision = false;                 // build() has taken it for its own
    std::vector<Statistic> statistics;
    std::vector<TableType> tables;
    NameIndex places;  // in those two
    std::string output_header;
    OutputSeries output_series;
    std::function<void(Results&)> conclude;
    std::vector<std::string> warnings;  // about the model's code, for whoever builds it to log

    LpRange add(LpType type, std::uint64_t count, std::function<void(void*, LpId)> construct);
    const LpGroup& group_of(LpId lp) const;
};

}  // namespace detail
}  // namespace weft
