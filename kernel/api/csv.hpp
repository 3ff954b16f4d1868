// Cells of CSV that pandas, R and spreadsheets read as they are. Any thread may call these.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace weft::kernel {

// Each appends one cell, without its comma. A real always looks like one, so that a column keeps its type,
// and NaN is an empty cell.
void put_cell(std::string& row, bool value);
void put_cell(std::string& row, std::int64_t value);
void put_cell(std::string& row, std::uint64_t value);
void put_cell(std::string& row, double value);
void put_cell(std::string& row, std::string_view text);
void put_cell(std::string& row, const char* text) = delete;  // which would be taken for a bool

}  // namespace weft::kernel
