#include "weft/results.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <utility>

#include "comm/bytes.hpp"
#include "kernel/api/exact_sum.hpp"

namespace weft {

namespace {

__extension__ using Integer = __int128;

// Whichever alternative holds it exactly; a double beyond 64 bits.
Value integer_value(Integer value) {
    if (value >= 0 && value <= std::numeric_limits<std::uint64_t>::max())
        return static_cast<std::uint64_t>(value);
    if (value < 0 && value >= std::numeric_limits<std::int64_t>::min())
        return static_cast<std::int64_t>(value);
    return static_cast<double>(value);
}

}  // namespace

// Integers and reals reduce apart, and meet only in value(). A minimum is kept as the maximum of
// the negated values.
struct Results::Entry {
    Reduction reduction = Reduction::sum;
    bool has_integer = false;
    bool has_real = false;
    Integer integer = 0;
    double greatest = -never;
    kernel::ExactSum sum;
    kernel::ExactSum weight;

    void take(Integer value) {
        if (reduction == Reduction::sum)
            integer += value;
        else if (!has_integer || value > integer)
            integer = value;
        has_integer = true;
    }

    // A NaN wins, and adding zero turns -0 into 0, so that neither depends on the order.
    void take_greatest(double value) {
        if (value > greatest || std::isnan(value)) greatest = value + 0.0;
    }

    Value value() const {
        if (reduction == Reduction::mean) return weight.value() == 0 ? 0 : sum.value() / weight.value();
        const int sign = reduction == Reduction::min ? -1 : 1;
        if (!has_real) return integer_value(sign * integer);
        if (reduction != Reduction::sum)
            return sign * std::max(greatest, has_integer ? static_cast<double>(integer) : -never) + 0.0;
        kernel::ExactSum total = sum;
        Integer rest = integer;
        for (double unit = 1; rest != 0; unit *= 0x1p32, rest /= Integer{1} << 32)
            total.add(static_cast<double>(rest % (Integer{1} << 32)) * unit);
        return total.value();
    }
};

struct Results::Entries {
    using ByName = std::map<std::string, Entry, std::less<>>;
    ByName by_name;
    // LPs report the same names in the same order, so the first few, in order of appearance, are
    // tried in turn before the map is searched.
    static constexpr std::size_t most_remembered = 64;
    std::vector<ByName::value_type*> order;
    std::size_t expected = 0;
};

Results::Results() : entries_(std::make_unique<Entries>()) {}
Results::Results(Results&&) noexcept = default;
Results& Results::operator=(Results&&) noexcept = default;
Results::~Results() = default;

Results::Entry& Results::entry(std::string_view name, Reduction reduction) {
    Entries& table = *entries_;
    Entries::ByName::value_type* found = nullptr;
    for (std::size_t tries = table.order.size(); tries > 0 && found == nullptr; --tries) {
        if (table.expected >= table.order.size()) table.expected = 0;
        if (auto* next = table.order[table.expected++]; next->first == name) found = next;
    }
    if (found == nullptr) {
        const auto [at, added] = table.by_name.try_emplace(std::string(name));
        found = &*at;
        if (added) found->second.reduction = reduction;
        if (added && table.order.size() < Entries::most_remembered) table.order.push_back(found);
    }
    if (found->second.reduction != reduction)
        throw std::logic_error("the result '" + std::string(name) +
                               "' is used with two of add, min, max and mean");
    return found->second;
}

void Results::reduce(std::string_view name, Reduction reduction, const Value& value) {
    Entry& target = entry(name, reduction);
    const int sign = reduction == Reduction::min ? -1 : 1;
    if (const auto* real = std::get_if<double>(&value)) {
        target.has_real = true;
        if (reduction == Reduction::sum)
            target.sum.add(*real);
        else
            target.take_greatest(sign * *real);
    } else if (const auto* natural = std::get_if<std::uint64_t>(&value)) {
        target.take(sign * Integer{*natural});
    } else {
        target.take(sign * Integer{std::get<std::int64_t>(value)});
    }
}

void Results::mean(std::string_view name, double total, double weight) {
    Entry& target = entry(name, Reduction::mean);
    target.sum.add(total);
    target.weight.add(weight);
}

double Results::quantile(const Histogram& histogram, double share) const {
    if (!(share >= 0 && share <= 1)) throw std::invalid_argument("a quantile's share must be from 0 to 1");
    return findings_ == nullptr ? std::nan("") : findings_->quantile(histogram, share);
}

double Results::get(std::string_view name) const {
    const auto found = entries_->by_name.find(name);
    return found == entries_->by_name.end() ? 0 : to_number(found->second.value());
}

std::map<std::string, Value> Results::values() const {
    std::map<std::string, Value> values;
    for (const auto& [name, entry] : entries_->by_name) values.emplace(name, entry.value());
    return values;
}

std::vector<std::byte> Results::encode() const {
    comm::Bytes bytes;
    for (const auto& [name, entry] : entries_->by_name) {
        comm::put_text(bytes, name);
        comm::put(bytes, entry.reduction);
        comm::put(bytes, std::array{entry.has_integer, entry.has_real});
        comm::put(bytes, entry.integer);
        comm::put(bytes, entry.greatest);
        entry.sum.encode(bytes);
        entry.weight.encode(bytes);
    }
    return bytes;
}

void Results::merge(std::span<const std::byte> encoded) {
    for (comm::Reader reader(encoded); !reader.done();) {
        const std::string_view name = reader.text();
        Entry& target = entry(name, reader.get<Reduction>());
        const auto [has_integer, has_real] = reader.get<std::array<bool, 2>>();
        if (const auto integer = reader.get<Integer>(); has_integer) target.take(integer);
        target.has_real |= has_real;
        target.take_greatest(reader.get<double>());
        target.sum.add(kernel::ExactSum::decode(reader));
        target.weight.add(kernel::ExactSum::decode(reader));
    }
}

}  // namespace weft
