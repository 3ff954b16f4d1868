// How the serialiser writes the keys of an unordered container. Not for models.
#pragma once

namespace weft::detail {

enum class KeyOrder {
    as_iterated,
    canonical,  // equal containers give equal bytes, at the cost of a sort
};

}  // namespace weft::detail
