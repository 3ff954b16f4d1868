// All that a handler can do to the world outside its LP. The kernel undoes every bit of it when
// the event rolls back. A Context is valid only during the call that receives it.
#pragma once

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>
#include <span>
#include <string_view>
#include <vector>

#include "weft/detail/payload.hpp"
#include "weft/random.hpp"
#include "weft/statistics.hpp"
#include "weft/table.hpp"
#include "weft/view.hpp"

namespace weft {

// Names an event that an LP has set for itself, so that the LP can cancel it. Keep it in the state.
class Timer {
    friend class Context;
    detail::Key key_{};
};

namespace detail {

// The kernel's share of an LP's state.
struct LpCore {
    Random random;
    std::uint64_t digest;  // of the events so far, in order
    std::uint64_t stamp;   // of the last send
};

// The earliest that an event sent at `now` may reach another LP. It falls short of the lookahead by a few
// units in the last place of the time, which a model's arithmetic may lose, but never by a real part of it.
// It rises with `now`, and the kernel counts on no more than this.
inline Time earliest_arrival(Time now, Time lookahead) {
    return std::max((now + lookahead) * (1 - 0x1p-49), now + lookahead * (1 - 0x1p-4));
}

// Whether any code in the program may stop a run. If none does, simultaneous events cannot affect each other,
// and need no way back. It says yes from the first call with `found` on.
bool program_may_stop(bool found = false);

// A template's members exist only in a program that uses them.
template <class Context>
class Stopping {
public:
    // Ends the run after this event: all earlier events commit, and no later one.
    void stop() {
        static_cast<void>(&stop_is_used);
        static_cast<Context*>(this)->note_stop();
    }

private:
    friend Context;
    Stopping() = default;

    static inline const bool stop_is_used = program_may_stop(true);
};

}  // namespace detail

// What an undo handler may read: all that its event's handler could.
class Undo : public View {
public:
    Undo(const View& view, const detail::Event& event, const Random& random) : View(view), random_(random) {
        key_ = event.key;
        self_ = event.receiver;
    }

    LpId sender() const { return key_.sender(); }

    // A copy of the stream as the handler found it, to repeat its draws.
    Random& random() { return random_; }

private:
    Random random_;
};

class Context : public View, public detail::Stopping<Context> {
public:
    Context(const Context&) = delete;
    Context& operator=(const Context&) = delete;

    // The LP that sent the event in hand; in start(), the LP itself.
    LpId sender() const { return key_.sender(); }

    Random& random() { return core_->random; }

    // Sends a copy of `event` to LP `to`, to arrive after `delay`, which may be zero.
    template <class E>
    void send(std::uint64_t to, Time delay, const E& event, Priority priority = {}) {
        if (!(delay >= 0)) [[unlikely]]
            bad_delay(delay);
        post(to, after(delay), event, priority, 0);
    }

    // The same for a time of arrival, now or later.
    template <class E>
    void send_at(std::uint64_t to, Time time, const E& event, Priority priority = {}) {
        if (!(time >= now())) [[unlikely]]
            bad_time(time);
        post(to, std::max(now(), time), event, priority, 0);
    }

    // The same, to run after all other events of that time and all that they cause with no delay.
    template <class E>
    void send_last_at(std::uint64_t to, Time time, const E& event, Priority priority = {}) {
        if (!(time >= now())) [[unlikely]]
            bad_time(time);
        post<true>(to, std::max(now(), time), event, priority, 0);
    }

    // Does what a send() to each of these LPs in turn would, but crosses to each rank once.
    template <class E>
    void broadcast(LpRange to, Time delay, const E& event, Priority priority = {}) {
        if (!(delay >= 0)) [[unlikely]]
            bad_delay(delay);
        if (to.count == 0) return;
        check_receivers(to, now() + delay);
        post(to.first, after(delay), event, priority, 0);
        repeat_last_send(to.count);
    }

    // Sends a query: an event that its receiver lists in `Queries`, and handles without changing.
    template <class E>
    void ask(std::uint64_t to, Time delay, const E& question, Priority priority = {}) {
        if (!(delay >= 0)) [[unlikely]]
            bad_delay(delay);
        post(to, after(delay), question, priority, detail::Envelope::query);
    }

    // Sends `event` to this LP, in a way that can be cancelled. With a delay of `never` it stays pending.
    template <class E>
    Timer set_timer(Time delay, const E& event, Priority priority = {}) {
        if (!(delay >= 0)) [[unlikely]]
            bad_delay(delay);
        Timer timer;
        timer.key_ = delay == never ? detail::Key{never, self(), 0}
                                    : post(self(), after(delay), event, priority, detail::Envelope::timer);
        return timer;
    }

    // Whether `timer` is set, and has neither fired nor been cancelled through this handle.
    bool pending(const Timer& timer) const { return key_ < timer.key_; }

    // Cancels `timer` if it is pending, and says whether it was.
    bool cancel(Timer& timer);

    // Ends the run `delay` from now, as --end would: events of that time and later do not run. The delay must
    // be at least the lookahead. With none, the run ends after all events of the present time.
    void stop_after(Time delay);

    // These three count if and when this event commits. A value must be finite.
    void count(const Counter& counter, std::int64_t times = 1) {
        observe(counter, static_cast<std::uint64_t>(times), 0);
    }
    void record(const Mean& statistic, double value) { observe(statistic, bits_of(statistic, value), 0); }
    void set(const Level& level, double value) { move(level, value, 0); }

    // Sets this LP's level to what it was, at first zero, and `difference` more.
    void change(const Level& level, double difference) {
        move(level, difference, detail::Observation::relative);
    }

    // Writes one row, if and when this event commits.
    template <class... Column>
    void write(const Table<Column...>& table, detail::CellArgument<Column>... cells) {
        write_row(table.name(), detail::row_of<Column...>(cells...));
    }

    void write(const File& file, std::string_view text) {
        write_row(file.name(), detail::row_of<std::string_view>(text));
    }

    // Writes one line to the --output file, if and when this event commits.
    virtual void output(std::string_view line) = 0;

    // Calls `hook` exactly once if this event commits, and never otherwise. A rank calls its hooks
    // one at a time, in event order, while the LP runs on: capture values, never the LP itself.
    virtual void on_commit(std::function<void()> hook) = 0;

protected:
    // `event_types` is indexed by Kind and ends with a null.
    Context(const View& view, const detail::TypeTag* const* event_types, const detail::NameIndex& places,
            Time lookahead)
        : View(view), event_types_(event_types), lookahead_(lookahead), places_(places) {}
    ~Context() = default;

    detail::Event& next_slot() {
        if (sent_end_ == sent_limit_) [[unlikely]]
            grow_sent();
        return *sent_end_++;
    }

    detail::LpCore* core_ = nullptr;
    std::uint32_t incarnation_ = 0;  // in its place in a tag
    detail::Event* sent_end_ = nullptr;
    detail::Event* sent_limit_ = nullptr;
    bool in_query_ = false;
    std::vector<std::byte> encoded_;

private:
    friend Stopping;
    using Payload = decltype(detail::Event::payload);

    virtual void note_stop() = 0;
    virtual void send_stop(const detail::Key& key) = 0;
    virtual void write_row(const detail::Name& table, std::span<const detail::Cell> row) = 0;
    virtual void grow_sent() = 0;
    virtual Payload box(std::span<const std::byte> bytes, bool opaque) = 0;
    virtual void note_vanished(Time delay) = 0;

    Time after(Time delay) {
        const Time time = now() + delay;
        if (time == now() && delay > 0) [[unlikely]]
            note_vanished(delay);
        return time;
    }

    std::uint64_t next_stamp() {
        using detail::Key;
        return core_->stamp = std::max(core_->stamp + Key::stamp_step, Key::first_stamp(now()));
    }

    static std::uint64_t bits_of(const Statistic& statistic, double value) {
        if (!std::isfinite(value)) [[unlikely]]
            bad_value(statistic, value);
        return std::bit_cast<std::uint64_t>(value + 0.0);
    }

    [[gnu::always_inline]] void observe(const Statistic& statistic, std::uint64_t bits, std::uint32_t flags) {
        const std::uint32_t place = places_.place_of(statistic.name());
        next_slot().assign({now(), bits, 0}, self(),
                           place << detail::Envelope::incarnation_shift | detail::Observation::tag | flags,
                           {});
    }

    void move(const Level& level, double value, std::uint32_t flags) {
        if (in_query_) [[unlikely]]
            level_in_query(level);
        observe(level, bits_of(level, value), flags | detail::Observation::of_level);
    }

    template <bool Last = false, class E>
    detail::Key post(std::uint64_t to, Time time, const E& value, Priority priority, std::uint32_t flags) {
        static_assert(detail::require_sendable<E>());
        using detail::Key;
        if (to >= lp_count() || time == never) [[unlikely]]
            bad_send(to);
        if (time < now() + lookahead_ && to != self()) [[unlikely]]
            check_lookahead(to, time);
        if (priority.value < Priority::first || priority.value > Priority::last) bad_priority(priority);
        std::uint64_t depth = Last ? Key::first_round : 0;
        if (time == now()) {
            depth = Last ? next_round() : key_.depth() + 1;
            if (!Last && depth > max_zero_delay_depth) [[unlikely]]
                check_depth(depth);
        }
        const auto rank = static_cast<std::uint64_t>(priority.value - Priority::first);
        const std::uint32_t tag = incarnation_ |
                                  kind_of(detail::type_tag<E>) << detail::Envelope::kind_shift |
                                  detail::payload_flags<E> | flags | detail::Envelope::positive;
        const Payload payload = pack(value);
        const Key key{time, depth << Key::depth_shift | rank << Key::priority_shift | self(), next_stamp()};
        next_slot().assign(key, static_cast<LpId>(to), tag, payload);
        return key;
    }

    template <class E>
    Payload pack(const E& value) {
        constexpr bool opaque = (detail::payload_flags<E> & detail::Envelope::opaque) != 0;
        if constexpr (detail::fits_in_event<E>) {
            return detail::to_words(value);
        } else if constexpr (std::is_trivially_copyable_v<E>) {
            static_assert(alignof(E) <= alignof(detail::Box), "weft: align an event to at most 16 bytes");
            return in_registers(box(std::as_bytes(std::span(&value, 1)), opaque));
        } else {
            encoded_.clear();
            detail::encode(value, encoded_);
            return in_registers(box(encoded_, opaque));
        }
    }

    // GCC would pass the words through memory, and Event::assign says why that is slow.
    static Payload in_registers(Payload payload) {
        std::uint64_t low = payload[0];
        std::uint64_t high = payload[1];
        asm("" : "+r"(low), "+r"(high));
        return {low, high};
    }

    std::uint32_t kind_of(const detail::TypeTag& type) const {
        std::uint32_t kind = 0;
        for (; event_types_[kind] != &type; ++kind)
            if (event_types_[kind] == nullptr) [[unlikely]]
                unknown_event(type);
        return kind;
    }

    [[noreturn]] static void bad_delay(Time delay);
    [[noreturn]] static void bad_time(Time time);
    [[noreturn]] static void bad_priority(Priority priority);
    [[noreturn]] static void unknown_event(const detail::TypeTag& type);
    [[noreturn]] static void bad_value(const Statistic& statistic, double value);
    [[noreturn]] static void level_in_query(const Level& level);
    static void check_depth(std::uint64_t depth);
    std::uint32_t next_round() const;
    void check_receivers(LpRange to, Time time) const;
    void repeat_last_send(LpId count);
    [[noreturn]] void bad_send(std::uint64_t to) const;
    void check_lookahead(std::uint64_t to, Time time) const;

    const detail::TypeTag* const* event_types_;
    Time lookahead_;
    const detail::NameIndex places_;
};

}  // namespace weft
