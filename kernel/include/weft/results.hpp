// A run's named results. Every reduction is exact, so neither the order of the LPs nor their
// spread over ranks can change a bit of it. One thread at a time may use an object.
#pragma once

#include <concepts>
#include <cstddef>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "weft/statistics.hpp"
#include "weft/table.hpp"
#include "weft/types.hpp"

namespace weft {

namespace detail {

// Where the kernel takes what finish() and conclude give besides named results.
class Findings {
public:
    virtual void write(const Name& table, std::span<const Cell> row) = 0;
    virtual void output(std::string_view line) = 0;
    virtual void order_as(std::uint32_t number) = 0;
    virtual void complain(std::string_view message, bool fails) = 0;
    virtual void record(const Mean& statistic, double value) = 0;
    virtual double quantile(const Histogram& histogram, double share) const = 0;

protected:
    ~Findings() = default;
};

}  // namespace detail

class Results {
public:
    Results();
    Results(Results&&) noexcept;
    Results& operator=(Results&&) noexcept;
    ~Results();

    // The sum over all calls. It is an integer while all terms are, and is otherwise rounded once.
    template <class Number>
    void add(std::string_view name, Number value) {
        reduce(name, Reduction::sum, widen(value));
    }

    // The least, and the greatest, value of all calls.
    template <class Number>
    void min(std::string_view name, Number value) {
        reduce(name, Reduction::min, widen(value));
    }
    template <class Number>
    void max(std::string_view name, Number value) {
        reduce(name, Reduction::max, widen(value));
    }

    // The sum of all totals over the sum of all weights; zero while the weights sum to zero.
    void mean(std::string_view name, double total, double weight = 1);

    // A row of a table, and a line of the --output file. They follow those of the handlers, in LP order.
    template <class... Column>
    void write(const Table<Column...>& table, detail::CellArgument<Column>... cells) {
        if (findings_ != nullptr) findings_->write(table.name(), detail::row_of<Column...>(cells...));
    }
    void write(const File& file, std::string_view text) {
        if (findings_ != nullptr) findings_->write(file.name(), detail::row_of<std::string_view>(text));
    }
    void output(std::string_view line) {
        if (findings_ != nullptr) findings_->output(line);
    }

    // For finish(), before it writes: this LP is ordered by that number, in place of its id.
    void order_as(std::uint32_t number) {
        if (findings_ != nullptr) findings_->order_as(number);
    }

    // Either is shown with those of the other LPs, the first few in order. The second makes the run fail.
    void warn(std::string_view message) {
        if (findings_ != nullptr) findings_->complain(message, false);
    }
    void fail(std::string_view message) {
        if (findings_ == nullptr) throw std::runtime_error(std::string(message));
        findings_->complain(message, true);
    }

    // For finish(): one more value, which belongs to no time, and so to no series or warm-up.
    void record(const Mean& statistic, double value) {
        if (findings_ != nullptr) findings_->record(statistic, value);
    }

    // For conclude: the least value that so large a share of all values, from 0 to 1, does not exceed. NaN if
    // there are none.
    double quantile(const Histogram& histogram, double share) const;

    // The result so far; zero if nothing has that name.
    double get(std::string_view name) const;

    std::map<std::string, Value> values() const;

    // For the kernel, which merges the ranks' results.
    std::vector<std::byte> encode() const;
    void merge(std::span<const std::byte> encoded);
    void pass_findings_to(detail::Findings* findings) { findings_ = findings; }

private:
    enum class Reduction : std::uint8_t { sum, min, max, mean };
    struct Entry;
    struct Entries;

    template <class Number>
    static Value widen(Number value) {
        static_assert(std::is_arithmetic_v<Number>, "weft: a result must be a number");
        if constexpr (std::floating_point<Number>)
            return static_cast<double>(value);
        else if constexpr (std::signed_integral<Number>)
            return static_cast<std::int64_t>(value);
        else
            return static_cast<std::uint64_t>(value);
    }

    Entry& entry(std::string_view name, Reduction reduction);
    void reduce(std::string_view name, Reduction reduction, const Value& value);

    std::unique_ptr<Entries> entries_;
    detail::Findings* findings_ = nullptr;
};

}  // namespace weft
