// Serialises the three standard distributions that hold tables. All others, and all engines, are trivially
// copyable. Not for models.
//
// Every public way to set a table, operator>> too, normalises it again and so changes its last bits. The
// tables are therefore reached by their place in the object, which libstdc++'s ABI fixes. With another
// library these types are refused.
#pragma once

#include <new>
#include <vector>

#include "weft/detail/archive.hpp"

#ifdef __GLIBCXX__
// Declared here because <random> is slow to compile.
// NOLINTBEGIN(readability-identifier-naming, readability-redundant-declaration)
namespace std {
_GLIBCXX_BEGIN_NAMESPACE_VERSION
template <class>
class discrete_distribution;
template <class>
class piecewise_constant_distribution;
template <class>
class piecewise_linear_distribution;
_GLIBCXX_END_NAMESPACE_VERSION
}  // namespace std
// NOLINTEND(readability-identifier-naming, readability-redundant-declaration)
#endif

namespace weft::detail {

// An object that is a vector of each of these, and nothing else.
template <class... Number>
struct Tables {
    static constexpr std::size_t size = (sizeof(std::vector<Number>) + ...);

    template <Archive A>
    static void archive_all(A& archive, void* object) {
        auto* next = static_cast<std::byte*>(object);
        ((archive(*std::launder(reinterpret_cast<std::vector<Number>*>(next))),
          next += sizeof(std::vector<Number>)),
         ...);
    }
};

void tables_of(...);
#ifdef __GLIBCXX__
template <class Integer>
Tables<double, double> tables_of(const std::discrete_distribution<Integer>*);
template <class Real>
Tables<Real, double, double> tables_of(const std::piecewise_constant_distribution<Real>*);
template <class Real>
Tables<Real, double, double, double> tables_of(const std::piecewise_linear_distribution<Real>*);
#endif

// A distribution holds its param_type alone, so the two have the same tables.
template <class T>
struct DistributionOf {
    using type = T;
};
template <class T>
    requires std::is_same_v<T, typename T::distribution_type::param_type>
struct DistributionOf<T> {
    using type = typename T::distribution_type;
};

template <class T>
using TablesOf = decltype(detail::tables_of(std::declval<typename DistributionOf<T>::type*>()));

template <class T>
concept TabledDistribution = sizeof(T) == TablesOf<T>::size;

}  // namespace weft::detail
