#include "weft/context.hpp"

#include <fmt/format.h>

#include <atomic>

#include "weft/text.hpp"

namespace weft {

namespace {

template <class... Args>
[[noreturn]] void misuse(fmt::format_string<Args...> format, Args&&... args) {
    throw std::invalid_argument(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace

bool detail::program_may_stop(bool found) {
    static std::atomic<bool> may_stop = false;  // publishes nothing else
    if (found) may_stop = true;
    return may_stop;
}

bool Context::cancel(Timer& timer) {
    if (!pending(timer)) return false;
    if (timer.key_.sender() != self()) misuse("cancelled a timer that LP {} set", timer.key_.sender());
    if (in_query_) misuse("cancelled a timer while answering a query");
    if (timer.key_.time != never)
        next_slot() = {{timer.key_, self(), detail::kinds::cancel << detail::Envelope::kind_shift}, {}};
    timer = {};
    return true;
}

void View::not_shared(const detail::TypeTag& type) {
    misuse("asked for a shared {}, which build() did not give to Builder::share", type.name());
}

void Context::bad_delay(Time delay) {
    misuse("sent an event with a delay of {}; a delay must be 0 or more", delay);
}

void Context::bad_time(Time time) { misuse("sent an event to time {}, which is not now or later", time); }

void Context::bad_priority(Priority priority) {
    misuse("sent an event with priority {}, outside {} to {}", priority.value, Priority::first,
           Priority::last);
}

void Context::bad_send(std::uint64_t to) const {
    if (to < lp_count()) misuse("sent an event with an infinite delay");
    misuse("sent an event to LP {}, but the LPs are 0 to {}", static_cast<std::int64_t>(to), lp_count() - 1);
}

void Context::check_lookahead(std::uint64_t to, Time time) const {
    if (time >= detail::earliest_arrival(now(), lookahead_)) return;
    misuse("sent an event to LP {} with a delay of {}, below the model's lookahead of {}", to, time - now(),
           lookahead_);
}

void Context::unknown_event(const detail::TypeTag& type) {
    misuse(
        "sent a {0}, which no LP type handles; give its receiver `void handle(const {0}&, weft::Context&)` "
        "and list it in that type's `Events`",
        type.name());
}

void Context::bad_value(const Statistic& statistic, double value) {
    misuse("gave the statistic {} the value {}; an observation must be finite",
           quote(statistic.name().text()), value);
}

void Context::level_in_query(const Level& level) {
    misuse("set the level {} while answering a query", quote(level.name().text()));
}

void Context::check_depth(std::uint64_t depth) {
    using detail::Key;
    if (depth <= Key::first_round)
        misuse("extended a chain of zero-delay events past the limit of {}; it looks like an endless loop",
               max_zero_delay_depth);
    if (depth % Key::round_depth == 0)
        misuse("extended a chain of zero-delay events from one that ran last past the limit of {}",
               Key::round_depth - 1);
}

std::uint32_t Context::next_round() const {
    using detail::Key;
    const std::uint32_t depth =
        std::max((key_.depth() / Key::round_depth + 1) * Key::round_depth, Key::first_round);
    if (depth + Key::round_depth > Key::stop_depth)
        misuse("sent an event to run last, though this time has had all its {} rounds of those",
               (depth - Key::first_round) / Key::round_depth);
    return depth;
}

void Context::check_receivers(LpRange to, Time time) const {
    const std::uint64_t last = std::uint64_t{to.first} + to.count - 1;
    if (last >= lp_count()) bad_send(last);
    if (last != self()) check_lookahead(last, time);
}

// A note with the number of receivers goes before the event for the first of them.
void Context::repeat_last_send(LpId count) {
    if (count == 1) return;
    const detail::Event first = sent_end_[-1];
    next_slot() = first;
    sent_end_[-2] = {{{now(), count, 0}, self(), detail::kinds::range << detail::Envelope::kind_shift}, {}};
    core_->stamp += (count - 1) * detail::Key::stamp_step;
}

void Context::stop_after(Time delay) {
    using detail::Key;
    if (!(delay >= 0 && now() + delay < never))
        misuse("called stop_after({}); the delay must be finite, and 0 or more", delay);
    const Time time = after(delay);
    if (time < detail::earliest_arrival(now(), lookahead_))
        misuse("called stop_after({}), below the model's lookahead of {}", delay, lookahead_);
    send_stop(time == now() ? Key{time, Key::stop_after_this | self(), next_stamp()}
                            : Key{std::nextafter(time, 0.0), Key::stop_before_next | self(), next_stamp()});
}

}  // namespace weft
