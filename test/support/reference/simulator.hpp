// A sequential simulator that follows docs/api.md in the plainest way, to hold both engines to. It shares
// no code with the kernel: its library does not even have the kernel's headers.
#pragma once

#include <any>
#include <compare>
#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace reference {

using Time = double;
using LpId = std::uint32_t;

struct Priority {
    int value = 0;
};

// Events run in the order of their keys.
struct Key {
    Time time = 0;
    std::uint32_t depth = 0;
    int priority = 0;
    LpId sender = 0;
    std::uint64_t earlier_sends = 0;  // by that sender, from handlers of any kind

    auto operator<=>(const Key&) const = default;
};

using Timer = std::optional<Key>;

// A handler throws this in place of a crash. Unlike an exception, it drops its event's output.
struct Fault {};

// All that a run shows to the outside.
struct Outcome {
    enum class Reason : std::uint8_t { end_time, no_events, stop, failure };

    Reason reason = Reason::no_events;
    Time time = 0;
    std::uint64_t events = 0;
    std::string output;
    LpId failed_lp = 0;                 // zero unless it failed
    std::vector<std::uint64_t> hashes;  // by LP; empty if it failed
};

class Context;

class Lp {
public:
    virtual ~Lp() = default;
    virtual void start(Context& ctx) = 0;
    virtual void handle(const std::any& event, Context& ctx) = 0;
    virtual std::uint64_t final_hash() const = 0;
};

struct Model {
    std::vector<std::unique_ptr<Lp>> lps;
    std::any shared;
    Time lookahead = 0;
};

// Runs the events before `end`. An LP's start() must neither stop nor fail.
Outcome simulate(Model model, Time end);

// Each member does what its namesake in weft::Context does.
class Context {
public:
    LpId self() const { return self_; }
    Time now() const { return current_.time; }
    LpId sender() const { return current_.sender; }
    LpId lp_count() const { return static_cast<LpId>(model_.lps.size()); }

    template <class T>
    const T& shared() const {
        return std::any_cast<const T&>(model_.shared);
    }

    void send(std::uint64_t to, Time delay, std::any event, Priority priority = {});
    void send_at(std::uint64_t to, Time time, std::any event, Priority priority = {});
    // With no rollback, a query is an event like any other.
    void ask(std::uint64_t to, Time delay, std::any event, Priority priority = {});

    Timer set_timer(Time delay, std::any event, Priority priority = {});
    // A handle does not learn of a cancellation through its copy: it is pending until it was due.
    bool pending(const Timer& timer) const { return timer && current_ < *timer; }
    bool cancel(Timer& timer);

    void output(const std::string& line) { outcome_.output += line + '\n'; }
    void stop();

private:
    friend Outcome simulate(Model model, Time end);

    struct Event {
        LpId receiver;
        std::any payload;
    };

    explicit Context(Model model) : model_(std::move(model)), sends_(model_.lps.size()) {}

    Time after(Time delay) const;
    Key post(std::uint64_t to, Time time, std::any event, Priority priority);
    Outcome::Reason run(Time end);

    Model model_;
    std::vector<std::uint64_t> sends_;  // by LP
    std::map<Key, Event> queue_;
    Key current_;
    LpId self_ = 0;
    bool stopped_ = false;
    Outcome outcome_;
};

}  // namespace reference
