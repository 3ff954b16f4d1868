// All that the random models' handlers do through their context. `Api` names a simulator's Context, Undo,
// Timer and Priority, and has a crash(Crash) that does not return.
//
// Each draw is a statement of its own, for C++ does not order a call's arguments.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

#include "support/reference/events.hpp"
#include "support/reference/recipe.hpp"

namespace reference {

enum class Crash : std::uint8_t { abort, divide_by_zero, read_null };

// The actions of one event. They follow from its payload, and from its LP's hash if the event is steered.
// The hash always chooses among times an ulp apart, so a straggler moves what is otherwise sent the same.
template <class Api>
class Actions {
public:
    Actions(typename Api::Context& ctx, std::uint64_t payload, std::uint64_t hash)
        : ctx_(ctx), recipe_(ctx.template shared<Recipe>()), dice_(payload), state_dice_(hash) {
        if (dice_.chance(recipe_.steered)) dice_ = Dice(fold(payload, hash));
    }

    void pass_token() {
        if (dice_.chance(recipe_.query)) ask(2);
        if (dice_.chance(recipe_.death)) return;
        const LpId to = any_lp();
        if (!dice_.chance(recipe_.large_payload))
            send(to, Token{dice_.bits()});
        else if (dice_.chance(0.5))
            send(to, Crate{{dice_.bits(), 1, 2, 3, dice_.bits()}});
        else
            send(to, Parcel{dice_.bits(), any_containers()});
    }

    void maybe_send_note() {
        if (!dice_.chance(0.2)) return;
        const LpId to = dice_.chance(0.5) ? ctx_.sender() : any_lp();
        send(to, Note{dice_.bits()});
    }

    // Sends up to three replies, which may tell `state`, and may ask on.
    void answer(std::uint64_t hops_left, std::uint64_t state) {
        for (int replies = dice_.one_of({0, 1, 1, 1, 2, 3}); replies > 0; --replies) {
            const LpId to = dice_.chance(0.8) ? ctx_.sender() : any_lp();
            const std::uint64_t told = dice_.chance(0.6) ? state : 0;
            send(to, Note{fold(dice_.bits(), told)});
        }
        if (hops_left > 0 && dice_.chance(0.15)) ask(hops_left - 1);
    }

    // The next tick, and the next LP's permit for it, which at the latest wins by its priority.
    void tick() {
        const Time next = ctx_.now() + 1;
        const Time arrival = dice_.one_of({ctx_.now(), next - 0.5, std::nextafter(next, 0.0), next});
        ctx_.send_at((ctx_.self() + 1) % ctx_.lp_count(), std::max(arrival, ctx_.now() + recipe_.lookahead),
                     Permit{dice_.bits()}, typename Api::Priority{-1});
        ctx_.send_at(ctx_.self(), next, Tick{});
    }

    // May set, reset, copy or cancel a timer. Returns what the context said of them.
    std::uint64_t use_timers(typename Api::Timer& timer, typename Api::Timer& copy) {
        if (!dice_.chance(recipe_.timer)) return 0;
        std::uint64_t said = 0;
        if (dice_.chance(0.5)) said += ctx_.cancel(timer) ? 1 : 0;
        if (dice_.chance(0.3)) said += ctx_.cancel(copy) ? 2 : 0;
        if (dice_.chance(0.6)) {
            const Time delay = dice_.chance(0.1) ? 1e6 : any_delay(ctx_.self());
            const auto priority = any_priority();
            timer = ctx_.set_timer(delay, Note{dice_.bits()}, priority);
        }
        if (dice_.chance(0.4)) copy = timer;
        return said + (ctx_.pending(timer) ? 4 : 0) + (ctx_.pending(copy) ? 8 : 0);
    }

    void maybe_output() {
        if (state_dice_.chance(recipe_.output))
            ctx_.output(std::to_string(ctx_.self()) + " " + std::to_string(state_dice_.below(1'000'000)));
    }

    // May stop the run or fail, and does fail if the LP lacks a permit for a whole time before now.
    void maybe_halt(std::uint32_t permits) {
        if (state_dice_.chance(recipe_.stop)) ctx_.stop();
        if (state_dice_.chance(recipe_.failure) || (recipe_.permits && permits + 1 < ctx_.now())) fail();
    }

    // Writes a line, and then crashes, throws, or makes the context throw.
    void fail() {
        recipe_.failures->fetch_add(1, std::memory_order_relaxed);
        ctx_.output("LP " + std::to_string(ctx_.self()) + " fails");
        const std::uint32_t how = state_dice_.below(8);
        if (how < 3 && recipe_.real_faults) Api::crash(static_cast<Crash>(how));
        if (how == 3) return ctx_.send(ctx_.lp_count(), 1, Note{});
        if (how == 4) return ctx_.send(ctx_.self(), -1e-300, Note{});
        if (how == 5 && recipe_.lookahead > 0 && ctx_.lp_count() > 1)
            return ctx_.send((ctx_.self() + 1) % ctx_.lp_count(), recipe_.lookahead / 2, Note{});
        throw std::runtime_error("the model fails");
    }

private:
    static constexpr Time forever = std::numeric_limits<Time>::infinity();

    template <class E>
    void send(LpId to, const E& event) {
        const auto priority = any_priority();
        if (dice_.chance(0.5))
            ctx_.send(to, any_delay(to), event, priority);
        else
            ctx_.send_at(to, any_time(to), event, priority);
    }

    // Up to three questions for one LP and one time. A few go as ordinary events.
    void ask(std::uint64_t hops_left) {
        const LpId to = recipe_.asked[dice_.below(recipe_.asked.size())];
        const Time delay = any_delay(to);
        for (int count = dice_.one_of({1, 1, 2, 3}); count > 0; --count) {
            const auto priority = any_priority();
            const Question question{dice_.bits(), hops_left};
            if (dice_.chance(0.1))
                ctx_.send(to, delay, question, priority);
            else if (dice_.chance(recipe_.large_payload / 4))
                ctx_.ask(to, delay, Survey{question, any_containers()}, priority);
            else
                ctx_.ask(to, delay, question, priority);
        }
    }

    LpId any_lp() { return dice_.chance(recipe_.remote) ? dice_.below(ctx_.lp_count()) : ctx_.self(); }

    typename Api::Priority any_priority() {
        return {dice_.chance(recipe_.priority) ? dice_.one_of({-2048, -1, 1, 1, 2047}) : 0};
    }

    Containers any_containers() {
        Containers contents;
        for (auto items = dice_.below(Containers::most_items); items > 0; --items) contents.put(dice_.bits());
        return contents;
    }

    Time least_delay(LpId to) const { return to == ctx_.self() ? 0 : recipe_.lookahead; }

    Time plain_delay() {
        if (dice_.chance(recipe_.zero_delay)) return 0;
        if (dice_.chance(recipe_.whole_delay)) return dice_.one_of({0.5, 1.0, 1.0});
        if (dice_.chance(recipe_.tenths_delay)) return dice_.one_of({0.1, 0.2, 0.3, 0.7, 1.0, 2.0});
        return 1.6 * dice_.uniform();
    }

    // `value`, or a neighbour: the next double either way, or the nearest tenth as 0.1 * 3 or as 3 / 10.
    Time nudge(Time value) {
        if (!dice_.chance(recipe_.one_ulp)) return value;
        if (dice_.chance(0.5)) return std::nextafter(value, state_dice_.one_of({0.0, value, forever}));
        const double tenths = std::round(value * 10);
        return state_dice_.chance(0.5) ? 0.1 * tenths : tenths / 10;
    }

    Time any_time(LpId to) {
        return std::max(nudge(ctx_.now() + plain_delay()), ctx_.now() + least_delay(to));
    }

    // An ulp of the delay is often too little to change the time, so half of them move the time itself.
    Time any_delay(LpId to) {
        return std::max(dice_.chance(0.5) ? nudge(plain_delay()) : any_time(to) - ctx_.now(),
                        least_delay(to));
    }

    typename Api::Context& ctx_;
    const Recipe& recipe_;
    Dice dice_;
    Dice state_dice_;
};

}  // namespace reference
