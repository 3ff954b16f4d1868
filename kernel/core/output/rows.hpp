// A table's rows, as CSV and as a hash. Any thread may call these.
#pragma once

#include <span>
#include <string>

#include "kernel/base/common.hpp"
#include "weft/table.hpp"

namespace weft::kernel {

// Empty if it is not written.
inline std::string table_path(const std::string& folder, const detail::TableType& table) {
    if (table.is_file() || folder.empty()) return table.path;
    return folder + (folder.ends_with('/') ? "" : "/") + table.name + ".csv";
}

// Each ends its line, but a File has its text as it is.
std::string header_text(const detail::TableType& table);
std::string row_text(const detail::TableType& table, std::span<const detail::Cell> row);
std::string row_text(std::span<const detail::Cell> row);

// For the fingerprint, which has the rows whether or not they are written.
std::uint64_t hash_row(const detail::Name& table, std::span<const detail::Cell> row);

}  // namespace weft::kernel
