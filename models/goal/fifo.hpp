// A queue in one vector, which is cheaper to keep in an LP than a deque.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace goal {

template <class T>
class Fifo {
public:
    bool empty() const { return items_.empty(); }
    std::span<const T> items() const { return std::span(items_).subspan(first_); }

    // Behind all that are not greater. That is the back, as a rule.
    void insert(const T& item, auto less) {
        auto place = items_.end();
        while (place != items_.begin() + first_ && less(item, place[-1])) --place;
        items_.insert(place, item);
    }

    // The front, as a rule.
    T take(std::size_t index) {
        const T item = items()[index];
        for (; index > 0; --index) items_[first_ + index] = items_[first_ + index - 1];
        ++first_;
        if (2 * first_ >= std::ssize(items_) && (first_ == std::ssize(items_) || first_ >= 16)) {
            items_.erase(items_.begin(), items_.begin() + first_);
            first_ = 0;
        }
        return item;
    }

    void serialize(auto& archive) { archive(items_, first_); }

private:
    std::vector<T> items_;
    std::ptrdiff_t first_ = 0;
};

}  // namespace goal
