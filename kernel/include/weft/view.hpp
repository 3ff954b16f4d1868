// What an LP may read about the run, in any of its functions.
#pragma once

#include <memory>
#include <span>

#include "weft/detail/event.hpp"
#include "weft/detail/type_tag.hpp"
#include "weft/types.hpp"

namespace weft {

namespace detail {
struct Shared {
    const TypeTag* type;
    std::shared_ptr<const void> value;
};
}  // namespace detail

class View {
public:
    View(std::span<const detail::Shared> shared, LpId lp_count, LpId self = 0, Time now = 0, Time end = never,
         Time warmup = 0, bool ran_out = false)
        : key_(detail::Key::at(now)),
          self_(self),
          lp_count_(lp_count),
          ran_out_(ran_out),
          end_(end),
          warmup_(warmup),
          shared_(shared) {}

    LpId self() const { return self_; }
    LpId lp_count() const { return lp_count_; }

    // The time of the event in hand; in finish(), the time that the run reached.
    Time now() const { return key_.time; }

    // The end time, from --end or the model's default, whether or not the run gets there; else `never`.
    Time end() const { return end_; }

    // The time from which statistics count: --warmup, or the model's default, or zero.
    Time warmup() const { return warmup_; }

    // In finish(): whether the run has ended because no event was left.
    bool ran_out_of_events() const { return ran_out_; }

    // The value of this type that the model gave to Builder::share.
    template <class T>
    const T& shared() const {
        for (const detail::Shared& entry : shared_)
            if (entry.type == &detail::type_tag<T>) return *static_cast<const T*>(entry.value.get());
        not_shared(detail::type_tag<T>);
    }

protected:
    detail::Key key_;
    LpId self_;

private:
    [[noreturn]] static void not_shared(const detail::TypeTag& type);

    LpId lp_count_;
    bool ran_out_;
    Time end_;
    Time warmup_;
    std::span<const detail::Shared> shared_;
};

}  // namespace weft
