#include "support/reference/simulator.hpp"

#include <cmath>
#include <stdexcept>

namespace reference {

void Context::send(std::uint64_t to, Time delay, std::any event, Priority priority) {
    post(to, after(delay), std::move(event), priority);
}

void Context::send_at(std::uint64_t to, Time time, std::any event, Priority priority) {
    post(to, time, std::move(event), priority);
}

void Context::ask(std::uint64_t to, Time delay, std::any event, Priority priority) {
    send(to, delay, std::move(event), priority);
}

Timer Context::set_timer(Time delay, std::any event, Priority priority) {
    return post(self_, after(delay), std::move(event), priority);
}

bool Context::cancel(Timer& timer) {
    if (!pending(timer)) return false;
    queue_.erase(*timer);
    timer.reset();
    return true;
}

void Context::stop() {
    if (model_.lookahead > 0) throw std::invalid_argument("stop() with a lookahead");
    stopped_ = true;
}

Time Context::after(Time delay) const {
    if (delay < 0) throw std::invalid_argument("a negative delay");
    return now() + delay;
}

Key Context::post(std::uint64_t to, Time time, std::any event, Priority priority) {
    if (to >= lp_count()) throw std::invalid_argument("no such LP");
    if (!std::isfinite(time) || time < now()) throw std::invalid_argument("a bad time");
    if (to != self_ && time < now() + model_.lookahead) throw std::invalid_argument("below the lookahead");
    const Key key{time, time == now() ? current_.depth + 1 : 0, priority.value, self_, sends_[self_]++};
    queue_.emplace(key, Event{static_cast<LpId>(to), std::move(event)});
    return key;
}

Outcome::Reason Context::run(Time end) {
    for (self_ = 0; self_ < lp_count(); ++self_) {
        current_ = {.sender = self_};
        model_.lps[self_]->start(*this);
    }
    while (!stopped_) {
        if (queue_.empty()) return Outcome::Reason::no_events;
        if (queue_.begin()->first.time >= end) return Outcome::Reason::end_time;
        const auto next = queue_.extract(queue_.begin());
        current_ = next.key();
        self_ = next.mapped().receiver;
        ++outcome_.events;
        const std::size_t output_before = outcome_.output.size();
        try {
            model_.lps[self_]->handle(next.mapped().payload, *this);
        } catch (const Fault&) {
            outcome_.output.resize(output_before);
            return Outcome::Reason::failure;
        } catch (const std::exception&) {
            return Outcome::Reason::failure;
        }
    }
    return Outcome::Reason::stop;
}

Outcome simulate(Model model, Time end) {
    Context ctx(std::move(model));
    Outcome& outcome = ctx.outcome_;
    outcome.reason = ctx.run(end);
    outcome.time = outcome.reason == Outcome::Reason::end_time ? end : ctx.now();
    if (outcome.reason == Outcome::Reason::failure)
        outcome.failed_lp = ctx.self();
    else
        for (const auto& lp : ctx.model_.lps) outcome.hashes.push_back(lp->final_hash());
    return std::move(outcome);
}

}  // namespace reference
