// The Builder's statistics and tables.
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "kernel/api/columns.hpp"
#include "kernel/api/csv.hpp"
#include "weft/builder.hpp"

namespace weft {

namespace {

constexpr std::size_t most_statistics = 4096;
constexpr std::size_t most_tables = 256;  // each is an open file

std::set<std::string> columns_of(const Statistic& statistic) {
    std::set<std::string> names;
    for (const auto columns : {kernel::result_columns, kernel::series_columns})
        for (const kernel::StatisticColumn& column : columns(statistic.kind()))
            names.insert(column.name_for(statistic));
    return names;
}

void check_distinct(const Statistic& statistic, const Statistic& earlier) {
    const std::string_view name = statistic.name().text();
    const std::string_view other = earlier.name().text();
    if (name == other) throw std::logic_error(fmt::format("the statistic {} is declared twice", quote(name)));
    if (!name.starts_with(other) && !other.starts_with(name)) return;
    const std::set<std::string> taken = columns_of(earlier);
    for (const std::string& column : columns_of(statistic))
        if (taken.contains(column))
            throw std::logic_error(fmt::format("the statistics {} and {} would both give the result {}",
                                               quote(other), quote(name), quote(column)));
}

bool suits_a_file(char letter) {
    const char lower = static_cast<char>(letter | ' ');
    return (lower >= 'a' && lower <= 'z') || (letter >= '0' && letter <= '9') || letter == '_' ||
           letter == '-';
}

}  // namespace

// A quarter full at most, so that a handler nearly always finds a name at the first try.
void detail::NameIndex::add(const Name& name, std::uint32_t place) {
    if (4 * ++size_ > slots_.size()) {
        const std::vector<Slot> old = std::exchange(slots_, std::vector<Slot>(4 * slots_.size()));
        mask_ = slots_.size() - 1;
        for (const Slot& slot : old)
            if (slot.hash != 0) insert(slot);
    }
    insert({name.hash(), place});
}

void detail::NameIndex::insert(const Slot& slot) {
    std::uint64_t at = slot.hash;
    while (slots_[at & mask_].hash != 0) ++at;
    slots_[at & mask_] = slot;
}

void detail::NameIndex::undeclared(const Name& name) {
    throw std::invalid_argument(
        fmt::format("used {}, but build() gave Builder::declare no statistic or table of that name and type",
                    quote(name.text())));
}

void Builder::declare_one(const Statistic& statistic) {
    const std::string_view name = statistic.name().text();
    if (name.empty() || name == "time" || name == "lp")
        throw std::logic_error("a statistic needs a name, other than 'time' and 'lp'");
    if (blueprint_.statistics.size() == most_statistics)
        throw std::logic_error(fmt::format("a model may have at most {} statistics", most_statistics));
    for (const Statistic& earlier : blueprint_.statistics) check_distinct(statistic, earlier);
    blueprint_.places.add(statistic.name(), static_cast<std::uint32_t>(blueprint_.statistics.size()));
    blueprint_.statistics.push_back(statistic);
}

void Builder::declare_table(const detail::Name& name, std::span<const detail::Name> headings,
                            std::span<const detail::Cell> examples) {
    detail::TableType table{std::string(name.text()), {}};
    const auto require = [&table](bool holds, const char* wording) {
        if (!holds) throw std::logic_error(fmt::format("the table {} {}", quote(table.name), wording));
    };
    require(!table.name.empty() && std::ranges::all_of(table.name, suits_a_file),
            "names a file, so it must consist of letters, digits, _ and -");
    require(std::ranges::count(blueprint_.tables, table.name, &detail::TableType::name) == 0,
            "is declared twice");
    if (blueprint_.tables.size() == most_tables)
        throw std::logic_error(fmt::format("a model may have at most {} tables", most_tables));
    std::set<std::string_view> seen{""};
    for (std::size_t i = 0; i < headings.size(); ++i) {
        require(seen.insert(headings[i].text()).second, "needs a name of its own for each column");
        table.columns.push_back({std::string(headings[i].text()), examples[i].index()});
    }
    blueprint_.places.add(name, static_cast<std::uint32_t>(blueprint_.tables.size()));
    blueprint_.tables.push_back(std::move(table));
}

void Builder::write_file(const File& file, std::string path, std::string header) {
    declare_table(file.name(), {}, {});
    blueprint_.tables.back().path = std::move(path);
    blueprint_.tables.back().header = std::move(header);
}

void Builder::default_warmup(Time warmup) {
    if (!(warmup >= 0 && warmup < never)) throw std::logic_error("a warm-up must be finite, and 0 or more");
    blueprint_.default_warmup = warmup;
}

void Builder::output_series(Time interval, const std::vector<Statistic>& columns) {
    if (!(interval >= 0 && interval < never))
        throw std::logic_error("the interval of a series must be finite, and 0 or more");
    blueprint_.output_series = {interval, {}};
    std::string header = "time";
    for (const Statistic& column : columns) {
        if (column.kind() != Statistic::Kind::counter && column.kind() != Statistic::Kind::level)
            throw std::logic_error("output_series takes counters and levels; --series has all statistics");
        blueprint_.output_series.places.push_back(blueprint_.places.place_of(column.name()));
        kernel::put_cell(header += ',', column.name().text());
    }
    output_header(header);
}

}  // namespace weft
