#include "support/random_model.hpp"

#include <cstdlib>
#include <numeric>

#include "kernel/base/hash.hpp"
#include "kernel/core/queues/pending_events.hpp"
#include "kernel/daemon/inputs/kernel_options.hpp"
#include "kernel/timewarp/balance/strategy.hpp"
#include "kernel/timewarp/gvt/gvt.hpp"
#include "weft/weft.hpp"

namespace weft::test {

namespace {

using kernel::mix;

template <class T>
T one_of(Random& random, std::initializer_list<T> choices) {
    return choices.begin()[random.below(choices.size())];
}

// How often the LPs do each thing.
struct Habits {
    LpId lps;
    LpId oracles;  // the first so many LPs answer queries
    unsigned tokens;
    double remote, zero_delay, whole_delay, priority, large_payload, timer, output, stop, failure, death,
        query, measure, broadcast, last, stop_ahead;
    Time lookahead;
    std::shared_ptr<std::vector<std::uint64_t>> hooks;
};

struct Small {
    std::uint64_t value;
};
struct Large {
    std::array<std::uint64_t, 5> values;
};
struct Alarm {};
struct Question {
    std::uint64_t value;
};
struct Answer {
    std::uint64_t value;
};
struct Notice {
    std::array<std::uint64_t, 3> values;
};
using Text = std::string;

constexpr Counter tally{"tally"};
constexpr Histogram spread{"spread"};
constexpr Level height{"height"};
constexpr Table<LpId, double> diary{"diary", "lp", "value"};

void measure(std::uint64_t hash, Context& ctx, bool may_set_levels) {
    const double value =
        std::ldexp(static_cast<double>(hash % 2001) - 1000, static_cast<int>(hash % 7) * 20) / 3;
    ctx.record(spread, value);
    if (hash % 2 == 0) ctx.count(tally, static_cast<std::int64_t>(hash % 5) - 1);
    if (may_set_levels && hash % 3 == 0) ctx.set(height, value);
    if (may_set_levels && hash % 4 == 0) ctx.change(height, 0.1);
    if (hash % 11 == 0) ctx.write(diary, ctx.self(), value);
}

// What reaches many LPs at once, or ends the run.
void announce(std::uint64_t hash, Context& ctx) {
    const auto& habits = ctx.shared<Habits>();
    const Time delay = habits.lookahead + static_cast<Time>(hash % 3) / 2;
    if (habits.stop_ahead != 0 && ctx.random().chance(habits.stop_ahead)) ctx.stop_after(delay);
    if (habits.broadcast == 0 || !ctx.random().chance(habits.broadcast)) return;
    const auto first = static_cast<LpId>(ctx.random().below(habits.lps));
    const LpRange to{first, static_cast<LpId>(ctx.random().below(std::min(habits.lps - first, 40U) + 1))};
    hash % 2 == 0 ? ctx.broadcast(to, delay, Answer{hash}) : ctx.broadcast(to, delay, Notice{{hash, 1, 2}});
}

// `Memory` sets how the state is saved: in the history entry, as a copy, or with containers.
template <class Memory, bool Answers = false>
struct Node {
    using Events = weft::Events<Small, Large, Text, Alarm, Question, Answer, Notice>;
    using Queries = std::conditional_t<Answers, weft::Events<Question>, weft::Events<>>;

    std::uint64_t hash = 0;
    Memory memory{};

    void serialize(auto& archive) { archive(hash, memory); }

    void start(Context& ctx) {
        for (unsigned i = 0; i < ctx.shared<Habits>().tokens; ++i) pass_on(ctx);
    }

    void handle(const Small& event, Context& ctx) { token(event.value, ctx); }
    void handle(const Large& event, Context& ctx) { token(event.values.front() + event.values.back(), ctx); }
    void handle(const Text& event, Context& ctx) { token(kernel::hash_bytes(comm::as_bytes(event)), ctx); }
    void handle(const Alarm& /*event*/, Context& ctx) { fold(0, ctx); }

    void handle(const Answer& event, Context& ctx) { fold(event.value, ctx); }
    void handle(const Notice& event, Context& ctx) { fold(event.values.front(), ctx); }

    void handle(const Question& event, Context& ctx) const {
        const std::uint64_t value = mix(event.value + hash, memory.summary() + ctx.random().bits());
        if (value % 5 == 0) ctx.output("asked " + std::to_string(value));
        if (ctx.shared<Habits>().measure != 0) measure(value, ctx, false);
        if (value % 4 == 0) announce(value / 4, ctx);
        ctx.send(ctx.sender(), ctx.shared<Habits>().lookahead + static_cast<Time>(value % 2), Answer{value});
    }

    void finish(Results& results, const View& view) const {
        if (view.shared<Habits>().measure != 0) results.record(spread, static_cast<double>(hash % 10));
        for (auto rows = hash % 3; rows > 0; --rows)
            results.write(diary, view.self(), static_cast<double>(rows));
        results.add("hash", hash % 1'000'003);
        results.add("real", static_cast<double>(hash) * 1e-7);
        results.max("memory", memory.summary());
    }

    void fold(std::uint64_t value, Context& ctx) {
        const auto& habits = ctx.shared<Habits>();
        hash = mix(hash + value, std::bit_cast<std::uint64_t>(ctx.now()) + ctx.sender());
        memory.keep(hash, ctx);
        for (auto draws = hash % 3; draws > 0; --draws) ctx.random().bits();
        if (ctx.random().chance(habits.output)) {
            ctx.output(std::to_string(ctx.self()) + " " + std::to_string(hash));
            ctx.on_commit([&seen = (*habits.hooks)[ctx.self()], now = hash] { seen = mix(seen, now); });
        }
        if (habits.measure != 0 && ctx.random().chance(habits.measure)) measure(hash, ctx, true);
        if (ctx.random().chance(habits.stop)) ctx.stop();
        if (ctx.random().chance(habits.failure)) throw std::runtime_error("drew " + std::to_string(hash));
    }

    void token(std::uint64_t value, Context& ctx) {
        fold(value, ctx);
        announce(hash, ctx);
        if (const auto& habits = ctx.shared<Habits>();
            habits.oracles != 0 && ctx.random().chance(habits.query))
            ctx.ask(hash % habits.oracles, habits.lookahead + static_cast<Time>(hash % 3) / 2,
                    Question{hash});
        if (!ctx.random().chance(ctx.shared<Habits>().death)) pass_on(ctx);
    }

    void pass_on(Context& ctx) const {
        const auto& habits = ctx.shared<Habits>();
        Random& random = ctx.random();
        const LpId to = random.chance(habits.remote) ? (hash + random.bits()) % habits.lps : ctx.self();
        Time delay = random.chance(habits.whole_delay) ? 1.0 + hash % 2 : random.exponential(1);
        if (random.chance(habits.zero_delay)) delay = 0;
        if (to != ctx.self()) delay += habits.lookahead;
        const Priority priority{random.chance(habits.priority) ? static_cast<int>(hash % 3) - 1 : 0};
        if (habits.last != 0 && random.chance(habits.last))
            ctx.send_last_at(to, ctx.now() + delay, Small{hash}, priority);
        else if (!random.chance(habits.large_payload))
            ctx.send(to, delay, Small{hash}, priority);
        else if (hash % 2 == 0)
            ctx.send(to, delay, Large{{hash, 1, 2, 3, ~hash / 3}}, priority);
        else
            ctx.send(to, delay, Text(hash % 100, static_cast<char>(hash >> 8)), priority);
    }
};

struct Nothing {
    static void keep(std::uint64_t /*hash*/, Context& /*ctx*/) {}
    static std::uint64_t summary() { return 0; }
};

template <std::size_t Size>
struct Timed {
    Timer timer;
    std::array<std::uint64_t, Size> recent;

    void keep(std::uint64_t hash, Context& ctx) {
        recent[hash % Size] += hash;
        if (!ctx.random().chance(ctx.shared<Habits>().timer)) return;
        recent[0] += ctx.cancel(timer) ? 1 : 0;
        timer = ctx.set_timer(one_of<Time>(ctx.random(), {0, 0.5, 1, 3, 1e6}), Alarm{});
    }
    std::uint64_t summary() const { return std::accumulate(recent.begin(), recent.end(), std::uint64_t{0}); }
};

struct Growing {
    std::vector<std::uint64_t> list;

    void serialize(auto& archive) { archive(list); }
    void keep(std::uint64_t hash, Context& /*ctx*/) {
        list.push_back(hash);
        if (hash % 8 == 0)
            list.erase(list.begin(), list.begin() + static_cast<std::ptrdiff_t>(list.size() / 2));
    }
    std::uint64_t summary() const { return std::accumulate(list.begin(), list.end(), std::uint64_t{0}); }
};

// Goes back by an undo handler for one kind of event, and by copies for the others. What it sends does
// not depend on its state, so lazy cancellation finds it the same.
struct Reversible : Node<Nothing> {
    using Node::handle;

    std::uint64_t handle(const Small& event, Context& ctx) {
        const std::uint64_t draw = ctx.random().bits();
        const Time delay = ctx.shared<Habits>().lookahead + static_cast<Time>(event.value % 4) / 2;
        ctx.send(mix(event.value, 1) % ctx.lp_count(), delay, Small{mix(event.value, 2)});
        return std::exchange(hash, mix(hash, event.value + draw)) ^ draw;
    }

    void undo(const Small& /*event*/, std::uint64_t memo, Undo& undo) { hash = memo ^ undo.random().bits(); }
};

Habits draw_habits(Random& random) {
    Habits habits{};
    habits.lps = 1 + random.below(one_of(random, {4, 30, 300}));
    habits.tokens = one_of(random, {1U, 1U, 4U});
    habits.remote = one_of(random, {0.1, 0.5, 1.0});
    habits.zero_delay = one_of(random, {0.0, 0.2, 0.6});
    habits.whole_delay = one_of(random, {0.0, 0.5, 1.0});
    habits.priority = one_of(random, {0.0, 0.5});
    habits.large_payload = one_of(random, {0.0, 0.3});
    habits.timer = one_of(random, {0.0, 0.3, 0.9});
    habits.output = one_of(random, {0.0, 0.05, 1.0});
    habits.stop = one_of(random, {0.0, 0.0, 0.0, 0.001});
    habits.failure = one_of(random, {0.0, 0.0, 0.0, 0.0005});
    habits.death = one_of(random, {0.0, 0.0, 0.1});
    habits.query = one_of(random, {0.0, 0.0, 0.5});
    habits.lookahead = habits.stop != 0 ? 0 : one_of(random, {0.0, 0.25, 0.25, 1.5});
    habits.measure = one_of(random, {0.0, 0.3, 1.0});
    habits.broadcast = one_of(random, {0.0, 0.0, 0.05});
    habits.last = one_of(random, {0.0, 0.0, 0.3});
    habits.stop_ahead = one_of(random, {0.0, 0.0, 0.0, 0.002});
    habits.hooks = std::make_shared<std::vector<std::uint64_t>>(habits.lps);
    return habits;
}

kernel::Settings draw_settings(Random& random) {
    using std::chrono::microseconds;
    kernel::Settings settings;
    settings.seed = random.bits();
    settings.partition = one_of(random, {"block", "round-robin"});
    settings.aggregate = one_of(random, {1U, 4U, 512U});
    settings.aggregate_delay = microseconds(one_of(random, {0, 20, 200}));
    if (random.chance(0.4)) settings.aggregate_delay.reset();
    settings.shard_size = one_of(random, {0U, 0U, 1U, 7U});
    settings.chain = one_of(random, {0U, 0U, 1U, 50U});
    settings.window = one_of<std::optional<Time>>(random, {{}, {}, 0.5, 3, never});
    settings.allocator = one_of(random, {numa::Allocator::arena, numa::Allocator::system});
    settings.threading = static_cast<kernel::Threading>(random.below(5));
    if (random.chance(0.3)) settings.profile = "wanted";
    return settings;
}

template <class Policy>
Policy any_of(Random& random, std::size_t count) {
    return static_cast<Policy>(random.below(count));
}

void draw_policies(Random& random, bool may_be_conservative, const Layout& layout,
                   kernel::Settings& settings) {
    using Trigger = kernel::GvtTrigger;
    using Kind = Trigger::Kind;
    settings.ltsf = any_of<kernel::LtsfPolicy>(random, 2);
    settings.ltsf_queues = random.below(layout.threads + 1);
    settings.event_queue = any_of<kernel::QueuePolicy>(random, kernel::event_queue_names().size());
    settings.block = one_of(random, {1U, 1U, 3U});
    settings.skip = settings.block == 1 ? 0 : random.below(3);
    settings.send = any_of<kernel::SendPolicy>(random, 3);
    settings.gvt = any_of<kernel::GvtPolicy>(random, kernel::gvt_names().size());
    settings.gvt_trigger = one_of<Trigger>(
        random, {{}, {}, {Kind::time, 0}, {Kind::time, 0.1}, {Kind::count, 20}, {Kind::leash, 1}});
    if (settings.gvt_trigger.kind == Kind::automatic && settings.window != never)
        settings.poll_threshold = random.below(3);
    settings.balance = any_of<kernel::BalancePolicy>(random, kernel::balance_names().size());
    settings.balance_metric = any_of<kernel::BalanceMetric>(random, 3);
    settings.balance_every = std::chrono::microseconds(one_of(random, {20, 300}));
    if (may_be_conservative && settings.gvt_trigger.kind != Kind::leash && random.chance(0.5)) {
        settings.sync = kernel::Sync::conservative;
        settings.window.reset();
        return;
    }
    settings.state_period = one_of(random, {0U, 1U, 3U, 16U});
    settings.cancellation = any_of<kernel::CancellationPolicy>(random, 3);
}

Layout draw_layout(Random& random, LpId lps, int most_ranks) {
    Layout layout;
    layout.ranks = std::min(one_of(random, {1, 2, 2, 3, 3, 4, 5, 7, 12, 33, 64}), most_ranks);
    layout.threads = 1 + random.below(3);
    if (layout.ranks <= 3 && random.chance(0.2)) layout.threads = 4 + random.below(9);
    if (random.chance(0.5)) layout.fan_out = 1 + random.below(2);
    layout.schedule = random.bits();
    layout.message_delay = std::chrono::microseconds(one_of(random, {0, 3, 10}));
    if (layout.ranks <= 4 && random.chance(0.1))
        layout.slow_rank = static_cast<int>(random.below(layout.ranks));
    if (random.chance(0.3)) {
        layout.parts_per_rank = 1 + random.below(4);
        for (LpId lp = 0; lp < lps; ++lp)
            layout.parts.push_back(random.below(layout.ranks * layout.parts_per_rank));
    }
    layout.traced = random.chance(0.2);
    layout.reshapes = random.chance(0.5);
    // Tiny limits, so that LPs run out of incarnations and pauses leave some ahead of GVT.
    if (layout.ranks <= 7 && random.chance(0.5)) layout.last_incarnation = one_of(random, {1U, 3U, 15U});
    if (random.chance(0.5)) layout.catch_up_time = std::chrono::microseconds(1);
    return layout;
}

}  // namespace

RandomCase random_case(std::uint64_t seed, int most_ranks, std::uint64_t variant) {
    Random random(seed, 2);
    Habits habits = draw_habits(random);
    std::array<LpId, 5> cuts{};
    for (LpId& cut : cuts) cut = random.below(habits.lps + 1);
    std::sort(cuts.begin(), cuts.end());
    habits.oracles = cuts[1];
    const Build build = [habits, cuts](Builder& builder) {
        builder.share(habits);
        builder.lookahead(habits.lookahead);
        builder.declare(diary);
        if (habits.measure != 0) builder.declare(tally, spread, height);
        if (habits.measure == 1) builder.output_series(0.7, {tally, height});
        builder.add<Node<Nothing, true>>(cuts[0]);
        builder.add<Node<Timed<2>, true>>(cuts[1] - cuts[0]);
        builder.add<Node<Nothing>>(cuts[2] - cuts[1]);
        builder.add<Node<Growing>>(cuts[3] - cuts[2]);
        builder.add<Reversible>(cuts[4] - cuts[3]);
        builder.add<Node<Timed<80>>>(habits.lps - cuts[4]);
    };
    random = Random(seed, 100 + variant);
    RandomCase drawn{build, draw_layout(random, habits.lps, most_ranks), draw_settings(random), habits.hooks};
    if (random.chance(0.6))
        draw_policies(random, habits.lookahead != 0 && habits.stop == 0, drawn.layout, drawn.settings);
    drawn.layout.may_stop = habits.stop != 0 || drawn.layout.schedule % 3 == 0;
    // A couple of thousand events, and fewer steps in time where many ranks make each one slow.
    drawn.settings.end = std::clamp(2000.0 / (habits.lps * habits.tokens), 3.0, 200.0 / drawn.layout.ranks);
    if (random.chance(0.5)) drawn.settings.warmup = 1;
    if (random.chance(0.5)) drawn.settings.series_every = one_of(random, {0.1, 1.0, 2.5});
    if (random.chance(0.3)) drawn.settings.per_lp = "wanted";
    return drawn;
}

RandomCase random_run_of(const Build& build, std::uint64_t seed, int most_ranks) {
    const kernel::Blueprint model = blueprint_of(build, {});
    Random random(seed, 4);
    RandomCase drawn{build, draw_layout(random, model.lp_count, most_ranks), draw_settings(random), {}};
    draw_policies(random, model.lookahead != 0, drawn.layout, drawn.settings);
    return drawn;
}

std::string describe(const RandomCase& drawn) {
    kernel::Settings settings;
    Options options;
    kernel::declare_kernel_options(settings, options);
    std::string text = std::to_string(drawn.layout.ranks) + " x " + std::to_string(drawn.layout.threads);
    for (const Option& option : options.all()) {
        settings = {};
        const Value usual = option.value();
        settings = drawn.settings;
        if (option.value() != usual)
            text.append(" --").append(option.name()).append(" ").append(to_text(option.value()));
    }
    return text;
}

std::vector<std::uint64_t> seeds(std::uint64_t first, std::uint64_t count) {
    if (const char* chosen = std::getenv("WEFT_SEEDS")) {
        char* rest = nullptr;
        first = std::strtoull(chosen, &rest, 10);
        count = *rest == ':' ? std::strtoull(rest + 1, nullptr, 10) : 1;
    }
    std::vector<std::uint64_t> all(count);
    std::iota(all.begin(), all.end(), first);
    return all;
}

}  // namespace weft::test
