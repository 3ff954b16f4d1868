// What a model measures. Each of these is a name alone: build() gives it to Builder::declare, handlers record
// into it through the Context, and the kernel keeps the figures, outside every LP's state.
#pragma once

#include <string_view>

#include "weft/detail/name.hpp"

namespace weft {

class Statistic {
public:
    enum class Kind : std::uint8_t { counter, mean, histogram, level };

    constexpr const detail::Name& name() const { return name_; }
    constexpr Kind kind() const { return kind_; }

protected:
    constexpr Statistic(std::string_view name, Kind kind)
        : name_(name, static_cast<std::uint64_t>(kind)), kind_(kind) {}

private:
    detail::Name name_;
    Kind kind_;
};

// How often something happens.
class Counter : public Statistic {
public:
    constexpr explicit Counter(std::string_view name) : Statistic(name, Kind::counter) {}
};

// The count, mean, variance and extremes of some values.
class Mean : public Statistic {
public:
    constexpr explicit Mean(std::string_view name) : Statistic(name, Kind::mean) {}

protected:
    constexpr Mean(std::string_view name, Kind kind) : Statistic(name, kind) {}
};

// All that a Mean has, and quantiles to within 0.4%.
class Histogram : public Mean {
public:
    constexpr explicit Histogram(std::string_view name) : Mean(name, Kind::histogram) {}
};

// A number that each LP holds until it next sets it, such as a queue's length. It is averaged over time.
class Level : public Statistic {
public:
    constexpr explicit Level(std::string_view name) : Statistic(name, Kind::level) {}
};

}  // namespace weft
