// Reads a GOAL file. While one thread reads and splits the next part, the others parse this one.
#include <memory>

#include "block_parser.hpp"
#include "sources.hpp"
#include "splitter.hpp"

namespace goal {

namespace {

// What a thread takes at a time: a small share of a part, so that all end together.
constexpr std::size_t parse_task_bytes = std::size_t{64} << 10;

std::vector<std::span<const Piece>> parse_tasks(std::span<const Piece> pieces) {
    std::vector<std::span<const Piece>> tasks;
    while (!pieces.empty()) {
        std::size_t count = 0;
        for (std::size_t bytes = 0; count < pieces.size() && bytes < parse_task_bytes; ++count)
            bytes += pieces[count].text.size() + 1;
        tasks.push_back(pieces.first(count));
        pieces = pieces.subspan(count);
    }
    return tasks;
}

}  // namespace

Schedule read_schedule(weft::TextReader file, const weft::Builder& builder, const AddHosts& add_hosts) {
    Schedule schedule;
    schedule.name = file.name();
    Splitter splitter(file, builder, add_hosts, schedule);
    std::vector<std::unique_ptr<BlockParser>> parsers;  // by task
    auto split = std::make_unique<SplitPart>();
    auto next = std::make_unique<SplitPart>();
    for (splitter.next(*split);; std::swap(split, next)) {
        const std::vector<std::span<const Piece>> tasks = parse_tasks(split->pieces);
        while (parsers.size() < tasks.size())
            parsers.push_back(std::make_unique<BlockParser>(file, schedule));
        builder.in_parallel(1 + tasks.size(), [&](std::size_t index) {
            if (index != 0)
                for (const Piece& piece : tasks[index - 1]) parsers[index - 1]->parse(piece);
            else if (!split->last)
                splitter.next(*next);
        });
        if (split->error) std::rethrow_exception(split->error);
        if (split->last) break;
        // A block that is still open goes on in the first task of the next part.
        if (!tasks.empty()) std::swap(parsers.front(), parsers[tasks.size() - 1]);
    }
    for (const auto& parser : parsers) parser->note_extremes();
    return schedule;
}

}  // namespace goal
