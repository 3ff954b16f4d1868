// The schedules that are built in. A step is a calc and then an exchange, and the next step's calc requires
// all that is still open of that.
#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <mutex>

#include "program_maker.hpp"
#include "sources.hpp"

namespace goal {

namespace {

// What a thread makes at a time, in operations.
constexpr std::uint64_t pattern_task_operations = 16384;

// The stream of builder.random() from which each host's own is seeded.
constexpr std::uint32_t jitter_stream = 0x6A177E;

// Writes one host's steps as rounds. Each operation requires all of the round before, and in a round each
// send starts after the send before it, as each receive does after the receive before it.
class Rounds {
public:
    Rounds(ProgramMaker& maker, const Source& source, std::uint32_t own)
        : host(own), hosts(source.hosts), bytes(source.bytes), maker_(maker) {}

    void begin_step(std::uint32_t step, std::uint64_t compute) {
        tag_ = step;
        next_round();
        add(Kind::calc, compute, 0);
        next_round();
    }

    void send(std::uint32_t to) { add(Kind::send, bytes, to); }
    void recv(std::uint32_t from) { add(Kind::recv, bytes, from); }

    void next_round() {
        if (round_ == maker_.operations()) return;
        round_before_ = round_;
        round_ = maker_.operations();
        last_.fill(any);
    }

    const std::uint32_t host;
    const std::uint32_t hosts;
    std::uint64_t bytes;

private:
    void add(Kind kind, std::uint64_t size, std::uint32_t peer) {
        const std::uint32_t operation = maker_.add(kind, size, peer, kind == Kind::calc ? 0 : tag_);
        std::uint32_t& last = last_[static_cast<std::size_t>(kind)];
        if (last != any) maker_.depend(operation, last, false);
        for (std::uint32_t required = round_before_; last == any && required < round_; ++required)
            maker_.depend(operation, required, true);
        last = operation;
    }

    ProgramMaker& maker_;
    std::uint32_t tag_ = 0;
    std::uint32_t round_before_ = 0;  // its first operation
    std::uint32_t round_ = 0;
    std::array<std::uint32_t, 3> last_{any, any, any};  // in this round, by kind
};

// The rows are as near a square as may be, the last may be short, and the edges do not wrap.
void halo_exchange(Rounds& rounds) {
    const std::uint32_t host = rounds.host;
    const auto width = static_cast<std::uint32_t>(std::ceil(std::sqrt(rounds.hosts)));
    const std::array<std::uint32_t, 4> near{host % width != 0 ? host - 1 : any,
                                            (host + 1) % width != 0 ? host + 1 : any,
                                            host >= width ? host - width : any, host + width};
    for (const std::uint32_t peer : near)
        if (peer < rounds.hosts) rounds.send(peer);
    for (const std::uint32_t peer : near)
        if (peer < rounds.hosts) rounds.recv(peer);
}

void ring_exchange(Rounds& rounds) {
    const std::uint64_t whole = rounds.bytes;
    rounds.bytes = (whole + rounds.hosts - 1) / rounds.hosts;
    for (std::uint32_t round = 0; round < 2 * (rounds.hosts - 1); ++round) {
        rounds.send((rounds.host + 1) % rounds.hosts);
        rounds.recv((rounds.host + rounds.hosts - 1) % rounds.hosts);
        rounds.next_round();
    }
    rounds.bytes = whole;
}

// A host beyond the largest power of two has one below it take its part.
void doubling_exchange(Rounds& rounds) {
    const std::uint32_t players = std::bit_floor(rounds.hosts);
    const std::uint32_t twin = rounds.host ^ players;
    if (rounds.host >= players) {
        rounds.send(twin);
        rounds.next_round();
        return rounds.recv(twin);
    }
    if (twin < rounds.hosts) rounds.recv(twin);
    for (std::uint32_t bit = 1; bit < players; bit *= 2) {
        rounds.next_round();
        rounds.send(rounds.host ^ bit);
        rounds.recv(rounds.host ^ bit);
    }
    rounds.next_round();
    if (twin < rounds.hosts) rounds.send(twin);
}

void all_to_all_exchange(Rounds& rounds) {
    for (std::uint32_t shift = 1; shift < rounds.hosts; ++shift) {
        rounds.send((rounds.host + shift) % rounds.hosts);
        rounds.recv((rounds.host + rounds.hosts - shift) % rounds.hosts);
    }
}

// The child with the largest subtree comes first.
void broadcast_exchange(Rounds& rounds) {
    if (rounds.host != 0) rounds.recv(rounds.host - std::bit_floor(rounds.host));
    rounds.next_round();
    for (std::uint32_t bit = std::bit_ceil(rounds.host + 1); rounds.host + bit < rounds.hosts; bit *= 2)
        rounds.send(rounds.host + bit);
}

struct PatternRule {
    const char* name;
    void (*exchange)(Rounds&);
    std::uint64_t (*messages)(std::uint64_t hosts);  // that a host sends and receives in a step, at most
};

// In the order of Source::Pattern.
constexpr std::array<PatternRule, 5> pattern_rules{{
    {"halo", halo_exchange, [](std::uint64_t) -> std::uint64_t { return 8; }},
    {"ring-allreduce", ring_exchange, [](std::uint64_t hosts) { return 4 * (hosts - 1); }},
    {"doubling-allreduce", doubling_exchange,
     [](std::uint64_t hosts) -> std::uint64_t { return 2 * std::bit_width(hosts); }},
    {"all-to-all", all_to_all_exchange, [](std::uint64_t hosts) { return 2 * (hosts - 1); }},
    {"broadcast", broadcast_exchange,
     [](std::uint64_t hosts) -> std::uint64_t { return std::bit_width(hosts); }},
}};

Program program_of(const Source& source, std::uint32_t host, weft::Random random, ProgramMaker& maker) {
    Rounds rounds(maker, source, host);
    for (std::uint32_t step = 0; step < source.steps; ++step) {
        const double time =
            static_cast<double>(source.compute) * random.uniform(1 - source.jitter, 1 + source.jitter);
        rounds.begin_step(step, std::min(static_cast<std::uint64_t>(std::llround(time)), Operation::largest));
        pattern_rules[static_cast<std::size_t>(source.pattern)].exchange(rounds);
    }
    return maker.finish();
}

// Sooner a message than the kernel's killer of processes.
void check_pattern_fits(const std::string& what, double operations) {
    constexpr double gibibyte = 1 << 30;
    const double needed = operations * (sizeof(Operation) + sizeof(Dependent)) / gibibyte;
    const double present =
        static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE)) / gibibyte;
    if (present > 0 && needed > present)
        throw weft::InputError(what + " needs " + std::to_string(std::llround(needed)) +
                               " GiB or more on this rank, and its machine has " +
                               std::to_string(std::llround(present)));
}

}  // namespace

std::vector<std::string> pattern_names() {
    std::vector<std::string> names;
    names.reserve(pattern_rules.size());
    for (const PatternRule& rule : pattern_rules) names.emplace_back(rule.name);
    return names;
}

Schedule make_pattern(const Source& source, const weft::Builder& builder, const AddHosts& add_hosts) {
    const PatternRule& rule = pattern_rules[static_cast<std::size_t>(source.pattern)];
    const std::string what = std::string(rule.name) + " with --hosts " + std::to_string(source.hosts) +
                             " and --steps " + std::to_string(source.steps);
    // No pattern has more than two dependencies for each operation.
    const std::uint64_t operations = (1 + rule.messages(source.hosts)) * source.steps;
    if (operations > ProgramMaker::most / 2)
        throw weft::InputError(what + " gives a host over " + std::to_string(ProgramMaker::most / 2) +
                               " operations");

    const auto lp_of = add_hosts(source.hosts);
    std::vector<std::uint32_t> held;
    for (std::uint32_t host = 0; host < source.hosts; ++host)
        if (builder.holds(lp_of(host))) held.push_back(host);
    // A broadcast's hosts have a calc, a receive and a send on average.
    const std::uint64_t usual =
        source.pattern == Source::Pattern::broadcast ? std::uint64_t{3} * source.steps : operations;
    check_pattern_fits(what, static_cast<double>(held.size()) * static_cast<double>(usual));

    Schedule schedule{rule.name, std::vector<Program>(source.hosts)};
    const std::uint64_t seed = builder.random(jitter_stream).bits();
    const std::size_t share = 1 + pattern_task_operations / (1 + usual);
    std::mutex noting;
    builder.in_parallel((held.size() + share - 1) / share, [&](std::size_t task) {
        ProgramMaker maker;
        for (std::size_t i = task * share; i < std::min(held.size(), (task + 1) * share); ++i)
            schedule.programs[held[i]] = program_of(source, held[i], {seed, held[i]}, maker);
        const std::lock_guard lock(noting);
        maker.note_extremes(schedule);
    });
    return schedule;
}

}  // namespace goal
