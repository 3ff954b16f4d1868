// Serialises queue, stack and priority_queue as the container inside them, element for element. A heap is
// never built again, since that would change the order in which equal elements leave it. Not for models.
#pragma once

#include <queue>

#include "weft/detail/elements.hpp"

namespace weft::detail {

// The standard makes an adaptor's members protected, and fixes their names.
template <class Adaptor>
struct AdaptorMembers : Adaptor {
    static auto& container(auto& adaptor) { return adaptor.*&AdaptorMembers::c; }
    static auto& comparator(auto& adaptor) { return adaptor.*&AdaptorMembers::comp; }
};

template <Archive A, class Adaptor>
void archive_container_of(A& archive, Adaptor& adaptor) {
    auto& container = AdaptorMembers<std::remove_const_t<Adaptor>>::container(adaptor);
    // Elements move along an adaptor, so what the target holds at a place belongs to some other element.
    if constexpr (std::is_same_v<A, Decoder> && requires { container.clear(); }) container.clear();
    archive(container);
}

template <Archive A, class T, class Container>
Covers<std::queue<T, Container>> save(A& encoder, const std::queue<T, Container>& queue) {
    detail::archive_container_of(encoder, queue);
    return {};
}

template <Archive A, class T, class Container>
void load(A& decoder, std::queue<T, Container>& queue) {
    detail::archive_container_of(decoder, queue);
}

template <Archive A, class Heap>
void archive_heap(A& archive, Heap& heap) {
    auto& comparator = AdaptorMembers<std::remove_const_t<Heap>>::comparator(heap);
    using Compare = std::remove_cvref_t<decltype(comparator)>;
    if constexpr (std::is_pointer_v<Compare> || is_instance_of<Compare, std::function>)
        refuse<Compare, Reason::comparator>();
    else
        archive(comparator);
    detail::archive_container_of(archive, heap);
}

template <Archive A, class T, class Container, class Compare>
Covers<std::priority_queue<T, Container, Compare>> save(
    A& encoder, const std::priority_queue<T, Container, Compare>& heap) {
    detail::archive_heap(encoder, heap);
    return {};
}

template <Archive A, class T, class Container, class Compare>
void load(A& decoder, std::priority_queue<T, Container, Compare>& heap) {
    detail::archive_heap(decoder, heap);
}

// Known by its members, as <stack> would take a common name from models that use namespace std.
template <class T>
concept Stack = !std::is_final_v<T> && requires(T stack) {
    stack.top();
    requires sizeof(T) == sizeof(typename T::container_type);
};

}  // namespace weft::detail
