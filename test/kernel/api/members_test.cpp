// A member that Weft should call is called, and one that it cannot call is warned of.
#include "support/catch.hpp"
#include "support/harness.hpp"
#include "weft/weft.hpp"

namespace weft::test::members {
namespace {

struct Ping {};
struct Pong {
    int count;
};

template <class Lp>
void add_twice(Builder& builder) {
    builder.add<Lp>(1);
    builder.add<Lp>(1);
}

std::string warnings_of(const Build& build) {
    std::string all;
    for (const std::string& warning : blueprint_of(build, {}).warnings) all += warning + '\n';
    return all;
}

// What its two LPs wrote, after any warnings.
template <class Lp>
std::string said() {
    kernel::Settings settings;
    settings.sync = kernel::Sync::check;
    const Run run = run_sequentially(add_twice<Lp>, settings);
    return warnings_of(add_twice<Lp>) + run.outcome.failure + run.output;
}

template <class Lp>
bool warns_once(const char* part) {
    const std::string text = warnings_of(add_twice<Lp>);
    UNSCOPED_INFO(text);
    return std::ranges::count(text, '\n') == 1 && text.find(part) != std::string::npos;
}

struct Handling {
    void handle(const Ping& /*ping*/, Context& ctx) { ctx.output("ping"); }
};

struct Starting {
    void start(Context& ctx) { ctx.send(ctx.self(), 1, Ping{}); }
};

struct OverloadedStart : Handling {
    void start(Context& ctx) { start(1, ctx); }
    void start(Time delay, Context& ctx) { ctx.send(ctx.self(), delay, Ping{}); }
};
struct GenericStart final : Handling {
    void start(auto& ctx, Time delay = 1) & noexcept { ctx.send(ctx.self(), delay, Ping{}); }
};
struct StaticStart : Handling {
    static void start(Context& ctx) { ctx.send(ctx.self(), 1, Ping{}); }
    static void start(int /*job*/) {}
};
struct DefaultedHandle : Starting {
    void handle(const Ping& /*ping*/, Context& ctx, const char* word = "ping") { ctx.output(word); }
};
struct QualifiedHandle : Starting {
    void handle(Ping /*ping*/, Context& ctx) const& noexcept { ctx.output("ping"); }
};
struct GenericHandle : Starting {
    void handle(const Ping& /*ping*/, auto& ctx) { ctx.output("ping"); }
};
struct ForwardingHandle : Starting {
    void handle(const Ping& /*ping*/, auto&& ctx) { ctx.output("ping"); }
};
struct CatchAll : Starting {
    using Events = weft::Events<Ping, Pong>;

    auto handle(const auto& /*event*/, Context& ctx) { ctx.output("ping"); }
    auto undo(const auto& /*event*/, auto& /*undo*/) {}
};
struct Visiting {
    using Either = std::variant<Ping, Pong>;
    using Events = weft::Events<Either>;

    void start(Context& ctx) { ctx.send(ctx.self(), 1, Either()); }
    void handle(const Either& either, Context& ctx) { handle(std::get<Ping>(either), ctx); }
    void handle(const Ping& /*ping*/, Context& ctx) { ctx.output("ping"); }
};
struct TwoWays {
    using Events = weft::Events<Ping>;
    using Queries = Events;

    void start(Context& ctx) { ctx.ask(ctx.self(), 1, Ping{}); }
    void handle(const Ping& /*ping*/, Context& ctx) const { ctx.output("ping"); }
    void handle(const Ping& /*ping*/, Context& ctx) { ctx.output("not as a query"); }
};

TEMPLATE_TEST_CASE("members: each form is called, with no warning", "", OverloadedStart, GenericStart,
                   StaticStart, DefaultedHandle, QualifiedHandle, GenericHandle, ForwardingHandle, CatchAll,
                   Visiting, TwoWays) {
    CHECK(said<TestType>() == "ping\nping\n");
}

struct DataMembers : Handling {
    double start = 0;
    static constexpr int finish = 1;
    std::array<int, 2> undo{};
};
struct Enumerators : Handling {
    enum Phase { start, finish };
    struct Queries {};
};
struct PartlyUndone {
    using Events = weft::Events<Ping, Pong>;

    void handle(const Ping& /*ping*/, Context& /*ctx*/) {}
    double handle(const Pong& /*pong*/, Context& /*ctx*/) { return 0; }
    void undo(const Pong& /*pong*/, double /*memo*/, Undo& /*undo*/, int /*unused*/ = 0) {}
};

TEMPLATE_TEST_CASE("members: sound code gets no warning", "", DataMembers, Enumerators, PartlyUndone) {
    CHECK(said<TestType>().empty());
}

class PrivateStart : public Handling {
    [[maybe_unused]] void start(Context& /*ctx*/) {}
};
struct HiddenBase : Handling, private Starting {};
struct WrongStarts final : Handling {
    void start() {}
    void start(Context& /*ctx*/, int /*job*/) {}
};
struct MutatingFinish : Handling {
    void finish(Results& /*results*/) {}
    void finish(int /*job*/) {}
};
struct GenericMutatingFinish final : Handling {
    void finish(auto& /*results*/) {}
};
struct UndoWithContext : Handling {
    void undo(const Ping& /*ping*/, Context& /*ctx*/) {}
};
struct UndoOfOther : Handling {
    void undo(const Pong& /*pong*/, Undo& /*undo*/) {}
};
struct OneWrongUndo : PartlyUndone {
    using PartlyUndone::undo;
    void undo(const Ping& /*ping*/, int /*memo*/, Undo& /*undo*/) {}
};
struct OneStrayUndo : PartlyUndone {
    using PartlyUndone::undo;
    void undo(const Handling& /*other*/, Undo& /*undo*/) {}
};
struct WrongMemo : PartlyUndone {
    void undo(const Pong& /*pong*/, Ping /*memo*/, Undo& /*undo*/) {}
};
struct RoundedMemo : PartlyUndone {
    void undo(const Pong& /*pong*/, int /*memo*/, Undo& /*undo*/) {}
};
struct UnlistedHandle : Handling {
    using Events = weft::Events<Ping>;
    using Handling::handle;
    void handle(const Pong& /*pong*/, Context& /*ctx*/) {}
};
struct UnlistedQuery : Handling {
    using Queries = weft::Events<Pong>;
};
class PrivateQueries : public Handling {
    using Queries = weft::Events<Ping>;
};

TEST_CASE("members: one that is never called gets one warning") {
    CHECK(warns_once<PrivateStart>("PrivateStart::start is never called"));
    CHECK(warns_once<HiddenBase>("::start"));
    CHECK(warns_once<WrongStarts>("::start"));
    CHECK(warns_once<MutatingFinish>("::finish"));
    CHECK(warns_once<GenericMutatingFinish>("::finish"));
    CHECK(warns_once<UndoWithContext>("::undo"));
    CHECK(warns_once<UndoOfOther>("::undo"));
    CHECK(warns_once<OneWrongUndo>("Ping&, weft::Undo&"));
    CHECK(warns_once<OneStrayUndo>("::undo"));
    CHECK(warns_once<WrongMemo>("Pong&, weft::Undo&"));
    CHECK(warns_once<RoundedMemo>("rounds the memo"));
    CHECK(warns_once<UnlistedHandle>("::handle"));
    CHECK(warns_once<UnlistedQuery>("Pong, which is in `Queries`"));
    CHECK(warns_once<PrivateQueries>("::Queries"));
}

struct GenericModel {
    LpId lps = 1;

    void declare(auto& options, const char* name = "lps") { options.add(name, lps, "how many"); }
    void build(auto& builder) const { builder.template add<Handling>(lps); }
};

struct UndeclaredModel {
    void declare(Options& /*options*/, int /*group*/) {}
    void declare() {}
    void build(Builder& /*builder*/) const {}
};

TEST_CASE("members: a model's declare() is called, or warned of") {
    const Build build = configured(model<GenericModel>("generic", ""), {{"lps", "3"}});
    CHECK(blueprint_of(build, {}).lp_count == 3);
    CHECK(warnings_of(build).empty());
    CHECK_THAT(warnings_of(configured(model<UndeclaredModel>("undeclared", ""))),
               mentions("UndeclaredModel::declare"));
}

}  // namespace
}  // namespace weft::test::members
