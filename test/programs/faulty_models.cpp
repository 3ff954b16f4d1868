// A user's own model binary, with the handlers that test/e2e/test_faults.py sees crash, and the edges of time
// for test/e2e/test_time.py.
#undef NDEBUG
#include <atomic>
#include <cassert>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <mutex>
#include <thread>

#include "weft/embed.hpp"
#include "weft/weft.hpp"

namespace {

using weft::Context;

enum class Crash : std::uint8_t {
    assertion,
    divide,
    read,
    null_write,
    null_call,
    terminate,
    recursion,
    allocating_recursion,
    loop,
    allocating_loop,
    sending_loop,
    sleep,
    wild_write,
    bad_free,
    pop,
    exception,
    locked_assertion,
};

struct Tick {};
struct Refill {};
struct Draw {};

[[gnu::noinline]] std::uint64_t recurse(std::uint64_t depth, bool allocates) {
    const std::vector<char> ballast(allocates ? 40 : 0);
    const volatile std::uint64_t here = depth;
    return here == ~std::uint64_t{0} ? 0 : recurse(here + 1, allocates) + here + ballast.size();
}

// NOLINTBEGIN: each line is a bug on purpose
void crash(Crash how, Context& ctx) {
    volatile std::size_t zero = 0;
    volatile std::size_t sink = 7;
    if (how == Crash::assertion) assert(zero != 0);
    if (how == Crash::exception) throw std::runtime_error("out of stock");
    if (how == Crash::locked_assertion) {
        [[maybe_unused]] static const bool stocked = (assert(zero != 0), true);
    }
    if (how == Crash::divide) sink = sink / zero;
    if (how == Crash::read) sink = *reinterpret_cast<volatile int*>(zero + 0x123456789000);
    if (how == Crash::null_write) *reinterpret_cast<volatile int*>(zero + 8) = 1;
    if (how == Crash::null_call) reinterpret_cast<void (*)()>(zero)();
    if (how == Crash::terminate) std::terminate();
    if (how == Crash::recursion || how == Crash::allocating_recursion)
        sink = recurse(0, how == Crash::allocating_recursion);
    while (how == Crash::loop && zero == 0) sink = sink + 1;
    while (how == Crash::allocating_loop && zero == 0) sink = std::string(100 + sink % 2, 'x').find('y');
    while (how == Crash::sending_loop && zero == 0) {
        sink = sink + 1;
        if (sink % 1000 == 0) ctx.send(0, 1, Tick{});
    }
    if (how == Crash::sleep) std::this_thread::sleep_for(std::chrono::minutes(5));
    if (how == Crash::wild_write) *reinterpret_cast<volatile int*>(zero + 0x123456789000) = 1;
    if (how == Crash::bad_free) {
        void* volatile block = std::malloc(24);
        std::free(block);
        std::free(block);
    }
    std::abort();  // on a CPU that divides by zero
}
// NOLINTEND

// Far longer than a speculative handler may run.
int work_for_long() {
    volatile int sink = 0;
    for (const std::clock_t began = std::clock(); std::clock() - began < CLOCKS_PER_SEC / 5;)
        for (int i = 0; i < 100'000; ++i) sink = i;
    return sink;
}

void fill_tables_once() {
    [[maybe_unused]] static const int table = work_for_long();
    static std::once_flag once;
    std::call_once(once, work_for_long);
    static std::mutex mutex;
    static bool filled = false;
    const std::lock_guard lock(mutex);
    if (!filled) filled = work_for_long() != 0;
}

// A stock that is refilled at each whole time, and drawn from half a unit later. Only speculation finds it
// empty, unless --short names a time whose refill is left out.
struct Shop {
    enum class Store : std::uint8_t { copied, undone, undone_carelessly, undone_small };
    enum class Place : std::uint8_t { handler, start, finish };

    Crash how = Crash::assertion;
    Store store = Store::copied;
    Place place = Place::handler;
    double shortage = -1;
    bool lazy_tables = false;

    void declare(weft::Options& options) {
        options.add("how", how,
                    {"assert", "divide", "read", "null-write", "null-call", "terminate", "recursion",
                     "allocating-recursion", "loop", "allocating-loop", "sending-loop", "sleep", "wild-write",
                     "bad-free", "pop", "throw", "locked-assert"},
                    "what an empty stock leads to");
        options.add("store", store, {"copied", "undone", "undone-carelessly", "undone-small"},
                    "its way back");
        options.add("in", place, {"handler", "start", "finish"}, "where else the store crashes");
        options.add("short", shortage, "the time of a refill that does not come");
        options.add("lazy-tables", lazy_tables, "the first draw fills some constant tables");
    }

    void build(weft::Builder& builder) const;
};

struct Supplier {
    static void start(Context& ctx) { ctx.send(0, 0.75, Tick{}); }

    // It is slow in the first events, so that the store runs ahead on any machine.
    static void handle(const Tick& tick, Context& ctx) {
        if (ctx.now() < 10) std::this_thread::sleep_for(std::chrono::milliseconds(5));
        if (ctx.now() + 0.25 != ctx.shared<Shop>().shortage) ctx.send(1, 0.25, Refill{});
        ctx.send(0, 1, tick);
    }
};

// Leaves a vector of size -1, as popping an empty one does.
void break_without_a_fault(auto& ledger) {
    if constexpr (requires { ledger.pop_back(); }) {
        ledger.clear();
        ledger.pop_back();
    }
}

template <class Ledger>
struct Store {
    using Events = weft::Events<Refill, Draw>;

    Ledger ledger{};
    std::uint64_t stock = 0;

    void serialize(auto& archive) { archive(ledger, stock); }

    static void start(Context& ctx) {
        if (ctx.shared<Shop>().place == Shop::Place::start) crash(ctx.shared<Shop>().how, ctx);
        ctx.send(1, 1.5, Draw{});
    }

    void handle(const Refill& /*refill*/, Context& /*ctx*/) { ++stock; }

    void handle(const Draw& draw, Context& ctx) {
        const Shop& shop = ctx.shared<Shop>();
        if (shop.lazy_tables) fill_tables_once();
        ctx.output("draw at " + weft::to_text(ctx.now()));
        if (stock == 0 && shop.store == Shop::Store::undone) crash(shop.how, ctx);
        ++ledger[0];
        if (stock == 0 && shop.how != Crash::pop) crash(shop.how, ctx);
        if (stock == 0) break_without_a_fault(ledger);
        --stock;
        ctx.send(1, 1, draw);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        assert(view.shared<Shop>().place != Shop::Place::finish);
        results.add("draws", ledger[0]);
    }
};

template <class Ledger>
struct UndoneStore : Store<Ledger> {
    void undo(const Draw& /*draw*/, weft::Undo& /*undo*/) {
        --this->ledger[0];
        ++this->stock;
    }
};

void Shop::build(weft::Builder& builder) const {
    using Ledger = std::vector<std::uint64_t>;
    builder.share(*this);
    builder.add<Supplier>(1);
    if (store == Store::copied)
        builder.add<::Store<Ledger>>(1, [](weft::LpId) { return ::Store<Ledger>{Ledger(100)}; });
    else if (store == Store::undone_small)
        builder.add<UndoneStore<std::array<std::uint64_t, 4>>>(1);
    else
        builder.add<UndoneStore<Ledger>>(1, [](weft::LpId) { return UndoneStore<Ledger>{{Ledger(100)}}; });
    builder.default_end(200);
}

// Two LPs that tick, far inside a long lookahead. From --slow-from on, the first is slow.
struct Skew {
    double slow_from = 0;
    bool hooks = false;

    void declare(weft::Options& options) {
        options.add("slow-from", slow_from, "when LP 0 slows down");
        options.add("hooks", hooks, "ask for commit hooks");
    }

    struct Clock {
        std::uint64_t ticks = 0;

        static void start(Context& ctx) { ctx.send(ctx.self(), 1, Tick{}); }

        void handle(const Tick& tick, Context& ctx) {
            const Skew& skew = ctx.shared<Skew>();
            if (ctx.self() == 0 && ctx.now() > skew.slow_from && std::getenv("SKEW_HURRY") == nullptr)
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
            if (++ticks % 1000 == 0) ctx.output(std::to_string(ctx.self()) + " " + std::to_string(ticks));
            if (skew.hooks) ctx.on_commit([] {});
            ctx.send(ctx.self(), 1, tick);
        }

        void finish(weft::Results& results) const { results.add("ticks", ticks); }
    };

    void build(weft::Builder& builder) const {
        builder.share(*this);
        builder.add<Clock>(2);
        builder.lookahead(1e9);
        builder.default_end(slow_from + 300'000);
    }
};

// Hops of --hop from a Unix time in nanoseconds.
struct Epoch {
    double hop = 100;

    void declare(weft::Options& options) { options.add("hop", hop, "nanoseconds"); }

    struct Hopper {
        static void start(Context& ctx) { ctx.send_at(1 - ctx.self(), 1.7e18, 500); }
        static void handle(const int& left, Context& ctx) {
            if (left > 0) ctx.send(1 - ctx.self(), ctx.shared<Epoch>().hop, left - 1);
        }
    };

    void build(weft::Builder& builder) const {
        builder.share(*this);
        builder.add<Hopper>(2);
    }
};

// Commit hooks that note whether another is running.
struct Hooks {
    static inline std::atomic<int> running = 0;  // a count; it publishes nothing

    struct Ticker {
        static void start(Context& ctx) { ctx.send(0, 1, Tick{}); }
        static void handle(const Tick& tick, Context& ctx) {
            ctx.on_commit([] {
                if (++running > 1) throw std::runtime_error("two hooks at once");
                std::this_thread::sleep_for(std::chrono::microseconds(50));
                --running;
            });
            ctx.send(0, 1, tick);
        }
    };

    static void build(weft::Builder& builder) {
        builder.add<Ticker>(1);
        builder.default_end(200);
    }
};

// `embedded [CONTAIN]` runs the shop, with a real shortage, as a program that embeds Weft would.
int run_embedded(const weft::Model& shop, const char* contain) {
    try {
        weft::run(shop, {{"short", 20}, {"sync", "sequential"}, {"contain-faults", contain}});
    } catch (const weft::RunError& error) {
        std::puts(error.what());
    }
    return std::signal(SIGABRT, SIG_DFL) == SIG_DFL ? 0 : 1;
}

}  // namespace

int main(int argc, char** argv) {
    const weft::Model shop = weft::model<Shop>("shop", "a stock that only speculation finds empty");
    if (argc == 3 && std::string_view(argv[1]) == "embedded") return run_embedded(shop, argv[2]);
    return weft::main(argc, argv,
                      {shop, weft::model<Skew>("skew", "a fast LP and a slow one"),
                       weft::model<Epoch>("epoch", "small delays at a large time"),
                       weft::model<Hooks>("hooks", "commit hooks that must not overlap")});
}
