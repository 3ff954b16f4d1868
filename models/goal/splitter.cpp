#include "splitter.hpp"

#include <algorithm>

namespace goal {

void Splitter::next(SplitPart& split) {
    split.pieces.clear();
    try {
        split.last = !read(split.part);
        if (split.last) return check_end();
        blank_comments(split.part);
        find_pieces(split);
    } catch (const weft::InputError&) {
        split.error = std::current_exception();
        split.last = true;
    }
}

bool Splitter::read(weft::TextPart& part) {
    try {
        return file_.next(part);
    } catch (const weft::NotText& error) {
        if (!block_lines_.empty()) throw;
        throw weft::InputError(std::string(error.what()) +
                               "; give the GOAL text, and not what txt2bin makes of it");
    }
}

// Line ends stay, so nothing that comes later need know of comments.
void Splitter::blank_comments(weft::TextPart& part) {
    std::string& text = part.text;
    const auto blank = [&text](std::size_t from, std::size_t to) {
        std::replace_if(text.data() + from, text.data() + to, [](char c) { return c != '\n'; }, ' ');
        return to;
    };
    const auto blank_to_close = [&](std::size_t from) {
        const std::size_t close = text.find("*/", from);
        if (close == std::string::npos && open_comment_ == 0)
            open_comment_ = part.first_line + weft::count_line_ends({text.data(), from});
        if (close != std::string::npos) open_comment_ = 0;
        return blank(from, close == std::string::npos ? text.size() : close + 2);
    };
    std::size_t at = open_comment_ != 0 ? blank_to_close(0) : 0;
    for (at = text.find('/', at); at != std::string::npos; at = text.find('/', at)) {
        if (text[at + 1] == '/')
            at = blank(at, std::min(text.find('\n', at), text.size()));
        else if (text[at + 1] == '*')
            at = blank_to_close(blank(at, at + 2));
        else
            ++at;
    }
}

void Splitter::find_pieces(SplitPart& split) {
    std::string& text = split.part.text;
    text.append(Scanner::padding, '\0');
    const char* const end = text.data() + text.size() - Scanner::padding;
    Scanner scanner(file_, text.data(), split.part.first_line);
    while (scanner.at != end) {
        if (place_ != Place::in_block) {
            read_heading(scanner);
            continue;
        }
        const std::string_view rest(scanner.at, end);
        const std::string_view body = rest.substr(0, rest.find('}'));
        const bool closes = body.size() != rest.size();
        if (builder_.holds(lp_of_(host_))) split.pieces.push_back({host_, closes, scanner.line, body});
        scanner.line += weft::count_line_ends(body);
        scanner.at += body.size() + (closes ? 1 : 0);
        if (closes) place_ = Place::between_blocks;
    }
}

void Splitter::read_heading(Scanner& scanner) {
    if (scanner.peek() == '\0') return;
    if (scanner.take("\n")) {
        ++scanner.line;
    } else if (place_ == Place::before_brace) {
        if (!scanner.take("{")) scanner.expected("'{'");
        place_ = Place::in_block;
    } else if (scanner.take("num_ranks")) {
        read_num_ranks(scanner);
    } else if (block_lines_.empty()) {
        scanner.expected("'num_ranks N' first");
    } else {
        if (!scanner.take("rank")) scanner.expected("'rank N {'");
        host_ = static_cast<std::uint32_t>(scanner.number("a rank", block_lines_.size() - 1));
        if (block_lines_[host_] != 0)
            scanner.fail("rank " + std::to_string(host_) + " already has a block, on line " +
                         std::to_string(block_lines_[host_]));
        block_lines_[host_] = scanner.line;
        place_ = Place::before_brace;
    }
}

// Files that were joined may each begin with it.
void Splitter::read_num_ranks(Scanner& scanner) {
    const auto hosts = static_cast<std::uint32_t>(scanner.number("the number of ranks", most_hosts));
    if (hosts == 0) scanner.fail("the number of ranks must be at least 1");
    if (hosts == block_lines_.size()) return;
    if (!block_lines_.empty())
        scanner.fail("num_ranks was " + std::to_string(block_lines_.size()) + " and cannot become " +
                     std::to_string(hosts));
    lp_of_ = add_hosts_(hosts);
    block_lines_.resize(hosts);
    schedule_.programs.resize(hosts);
}

void Splitter::check_end() const {
    if (open_comment_ != 0) file_.fail(open_comment_, "this comment is never closed by '*/'");
    if (block_lines_.empty()) file_.fail(1, "the schedule is empty; it must begin with 'num_ranks N'");
    if (place_ != Place::between_blocks)
        file_.fail(block_lines_[host_], "the block of rank " + std::to_string(host_) + " is never " +
                                            (place_ == Place::in_block ? "closed by '}'" : "opened by '{'"));
}

}  // namespace goal
