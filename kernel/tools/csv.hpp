// Reads CSV files of any length a line at a time, in either direction, in constant memory. Every failure
// is an InputError that names the file. One thread at a time may use a reader.
#pragma once

#include <fstream>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::kernel {

// Nothing unless all of `field` is a number. Infinities and NaN count.
std::optional<double> csv_number(std::string_view field);

class CsvReader {
public:
    explicit CsvReader(std::string path);

    // Moves to the next line that is not blank, or returns false at the end.
    bool next();

    // Moves to the line before, starting from where next() stopped, or returns false at the start.
    // It does not keep the line number, and next() may not follow it.
    bool previous();

    const std::string& path() const { return path_; }

    // Split at commas outside double quotes, without the space and the quotes around each.
    const std::vector<std::string_view>& fields() const { return fields_; }

    // Whether the file ended before the line that next() read did, as when its writer was killed.
    bool cut_short() const { return cut_short_; }

    // Throws "PATH:LINE: CAUSE".
    [[noreturn]] void fail(const std::string& cause) const;

private:
    bool take(std::string_view line, bool first);

    std::string path_;
    std::ifstream file_;
    std::string buffer_;
    std::vector<std::string_view> fields_;
    std::size_t line_ = 0;
    std::size_t before_ = 0;  // bytes that next() has passed and previous() has yet to load
    std::size_t unread_ = 0;  // bytes at the front of the buffer that previous() has yet to return
    bool cut_short_ = false;
};

}  // namespace weft::kernel
