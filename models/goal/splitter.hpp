// Reads what lies between the blocks of a GOAL file, and finds where each block ends without parsing it. Only
// the thread that runs build() may call it.
#pragma once

#include <exception>
#include <vector>

#include "scanner.hpp"
#include "sources.hpp"

namespace goal {

// What one part of the file has of a block, without the braces.
struct Piece {
    std::uint32_t host;
    bool closes;
    std::uint64_t line;
    std::string_view text;  // fit for a Scanner
};

struct SplitPart {
    weft::TextPart part;
    std::vector<Piece> pieces;  // of the hosts that this rank holds
    bool last = false;
    std::exception_ptr error;  // an InputError for what comes after those
};

class Splitter {
public:
    // It gives `schedule` an empty program for each host, before any piece.
    Splitter(weft::TextReader& file, const weft::Builder& builder, const AddHosts& add_hosts,
             Schedule& schedule)
        : file_(file), builder_(builder), add_hosts_(add_hosts), schedule_(schedule) {}

    void next(SplitPart& split);

private:
    enum class Place : std::uint8_t { between_blocks, before_brace, in_block };

    bool read(weft::TextPart& part);
    void blank_comments(weft::TextPart& part);
    void find_pieces(SplitPart& split);
    void read_heading(Scanner& scanner);
    void read_num_ranks(Scanner& scanner);
    void check_end() const;

    weft::TextReader& file_;
    const weft::Builder& builder_;
    const AddHosts& add_hosts_;
    Schedule& schedule_;
    std::function<weft::LpId(std::uint32_t)> lp_of_;
    std::vector<std::uint64_t> block_lines_;  // by host; zero until its block is found
    Place place_ = Place::between_blocks;
    std::uint32_t host_ = 0;
    std::uint64_t open_comment_ = 0;  // its line, or zero
};

}  // namespace goal
