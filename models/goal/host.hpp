// One host of a schedule: its CPUs and NICs, the work that waits for them, and its matching.
//
// Work takes its turn by the time at which it can start, and then by its birth. That is LogGOPSim's one
// queue, cut up by host and by what the work waits for. Two things there act on another host at once: the
// match of a rendezvous, and a message that was sent in the past (see World::may_backdate). So that these
// keep their order, one host at a time acts on them, and passes a baton on to the next.
#pragma once

#include <optional>
#include <vector>

#include "counts.hpp"
#include "fifo.hpp"
#include "match_queue.hpp"
#include "world.hpp"

namespace goal {

struct Turn {
    Time time = weft::never;
    Birth birth{};

    friend auto operator<=>(const Turn&, const Turn&) = default;
};

// For the sender of a rendezvous. It has the cause and the step of the next birth.
struct Matched {
    Time cause;
    std::uint32_t operation;
    std::uint16_t step;
    std::uint8_t cpu;
    std::uint8_t nic;
};

// What is left to do in this instant, at hosts that it has reached.
struct Baton {
    struct Stop {
        enum class Reason : std::uint32_t { matched, message, resume };

        Turn turn;
        Message message;  // of a match, the arrival is its time
        std::uint32_t host;
        Reason reason;
    };

    std::vector<Stop> stops;  // earliest last
    Birth next;

    void add(const Stop& stop);
    void serialize(auto& archive) { archive(stops, next); }
};

class Host {
public:
    struct Wake {};
    using Events = weft::Events<Wake, Message, Matched, Baton>;

    explicit Host(std::uint32_t number = 0) : next_{.host = number} {}

    void start(weft::Context& ctx);
    void handle(const Wake& wake, weft::Context& ctx);
    void handle(Message message, weft::Context& ctx);
    void handle(const Matched& matched, weft::Context& ctx);
    void handle(Baton baton, weft::Context& ctx);
    void finish(weft::Results& results, const weft::View& view) const;

    void serialize(auto& archive) {
        archive(next_, awaits_baton_, wake_, ended_, computing_, communicating_, cpus_, nics_, tasks_,
                arrivals_, posted_, unexpected_, unmet_);
    }

private:
    class Activity;

    // An operation that has been freed; or under the causal rules, one that has yet to end.
    struct Task {
        Turn earliest;
        std::uint64_t operation;
    };

    // The work that waits for one CPU, and perhaps one NIC.
    enum class Needs : std::uint8_t { cpu_and_nic, nothing, cpu, its_end };
    template <class Work>
    struct Lane {
        Needs needs;
        std::uint8_t cpu;
        std::uint8_t nic;
        Fifo<Work> waiting;

        void serialize(auto& archive) { archive(needs, cpu, nic, waiting); }
    };

    struct Nic {
        Time sending = 0;  // until then
        Time receiving = 0;
    };
    struct Posted {
        std::uint32_t source;
        std::uint32_t tag;
        std::uint32_t operation;
    };
    struct Unexpected {
        std::uint32_t source;
        std::uint32_t tag;
        std::uint32_t operation;  // the sender's
        std::uint32_t is_rendezvous;
        Time taken_in;
    };

    // In place of a count of requirements: a rendezvous that has begun.
    static constexpr std::uint32_t unmatched = 0;

    std::uint32_t number() const { return next_.host; }
    void report_deadlock(const World& world, weft::Results& results) const;

    Birth next_;                 // it has the host's number
    bool awaits_baton_ = false;  // to go on with the work of this instant
    Time wake_ = weft::never;    // the earliest that is pending
    std::uint64_t ended_ = 0;    // operations
    Time computing_ = 0;
    Time communicating_ = 0;
    std::vector<Time> cpus_;  // each is busy until then
    std::vector<Nic> nics_;
    std::vector<Lane<Task>> tasks_;
    std::vector<Lane<Message>> arrivals_;
    MatchQueue<Posted> posted_;
    MatchQueue<Unexpected> unexpected_;
    Counts unmet_;  // of the operations that have had some requirement met
};

}  // namespace goal
