// Parses the blocks of a GOAL file, one after another and each in as many pieces as it comes. One thread at a
// time may call it.
#pragma once

#include "labels.hpp"
#include "program_maker.hpp"
#include "splitter.hpp"

namespace goal {

class BlockParser {
public:
    BlockParser(const weft::TextReader& file, Schedule& schedule) : file_(file), schedule_(schedule) {}

    // A piece that closes its block sets that host's program. Throws an InputError with the line.
    void parse(const Piece& piece);

    void note_extremes() const { maker_.note_extremes(schedule_); }

private:
    // A dependency that names a label before its definition, or makes an operation wait for a later one.
    // Every cycle has one.
    struct Forward {
        std::uint64_t line;
        std::uint32_t edge;
        std::uint32_t dependent_size;  // of its label in forward_labels_; zero if that was known
        std::uint32_t required_size;
    };

    void statement(Scanner& scanner);
    void operation(Scanner& scanner, const Label& label);
    void dependency(Scanner& scanner, const Label& dependent, bool needs_end);
    std::uint32_t peer(Scanner& scanner, Kind kind) const;
    [[noreturn]] void fail_statement(Scanner scanner, const char* start) const;
    [[noreturn]] void fail_duplicate(std::uint64_t line, std::string_view label, std::uint32_t first);
    [[noreturn]] void fail_cycle(std::vector<std::uint32_t> cycle,
                                 std::span<const ProgramMaker::Edge> edges) const;
    std::vector<ProgramMaker::Edge> resolve_forward();
    void close();

    const weft::TextReader& file_;
    Schedule& schedule_;
    std::uint32_t host_ = 0;
    ProgramMaker maker_;
    Labels labels_;
    std::vector<Forward> forward_;
    std::string forward_labels_;
};

}  // namespace goal
