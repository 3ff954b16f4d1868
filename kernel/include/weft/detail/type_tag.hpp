// A type's identity as one address, which is cheaper to compare than a std::type_info. Not for models.
#pragma once

#include <string>
#include <typeinfo>

namespace weft::detail {

struct TypeTag {
    const std::type_info* info;

    // As the source spells it, without namespaces of no name.
    std::string name() const;
};

template <class T>
inline constexpr TypeTag type_tag{&typeid(T)};

}  // namespace weft::detail
