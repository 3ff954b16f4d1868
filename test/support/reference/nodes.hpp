// The random models' LPs, written once for every simulator. Each folds every event that may change it into
// a hash, so one event out of order changes the result.
#pragma once

#include <bit>
#include <utility>

#include "support/reference/memories.hpp"

namespace reference {

template <class Api, class Memory>
struct Node {
    using Context = typename Api::Context;

    std::uint64_t hash = 0;
    std::uint32_t permits = 0;
    Memory memory{};

    void serialize(auto& archive) { archive(hash, permits, memory); }

    void start(Context& ctx) {
        const auto& recipe = ctx.template shared<Recipe>();
        hash = fold(recipe.seed, ctx.self());
        Actions<Api> actions(ctx, hash, ~hash);
        actions.maybe_output();
        hash += memory.update(actions);
        for (unsigned token = 0; token < recipe.tokens; ++token) actions.pass_token();
        if (recipe.permits) actions.tick();
    }

    void handle(const Token& token, Context& ctx) { absorb(token.value, ctx).pass_token(); }
    void handle(const Crate& crate, Context& ctx) {
        absorb(crate.values.front() + crate.values.back(), ctx).pass_token();
    }
    void handle(const Parcel& parcel, Context& ctx) {
        absorb(fold(parcel.value, parcel.contents.summary()), ctx).pass_token();
    }
    void handle(const Note& note, Context& ctx) { absorb(note.value, ctx); }

    void handle(const Tick& /*tick*/, Context& ctx) {
        Actions<Api> actions = absorb(with_origin(0, ctx), ctx);
        if (permits < ctx.now()) actions.fail();
        actions.tick();
    }

    void handle(const Permit& permit, Context& ctx) {
        hash = std::rotl(hash, 7) + with_origin(permit.value, ctx);
        ++permits;
    }

    void handle(const Question& question, Context& ctx) const {
        const std::uint64_t state = fold(final_hash(), with_origin(question.value, ctx));
        Actions<Api> actions(ctx, question.value, state);
        actions.maybe_output();
        actions.answer(question.hops_left, state);
        actions.maybe_halt(permits);
    }

    void handle(const Survey& survey, Context& ctx) const {
        handle(Question{fold(survey.question.value, survey.contents.summary()), survey.question.hops_left},
               ctx);
    }

    std::uint64_t final_hash() const { return fold(hash + permits, memory.summary()); }

protected:
    static std::uint64_t with_origin(std::uint64_t value, const auto& view) {
        return fold(fold(value, std::bit_cast<std::uint64_t>(view.now())), view.sender());
    }

private:
    // If it fails, it leaves the memory half changed.
    Actions<Api> absorb(std::uint64_t value, Context& ctx) {
        hash = fold(hash, with_origin(value, ctx));
        Actions<Api> actions(ctx, value, hash);
        actions.maybe_output();
        actions.maybe_send_note();
        memory.put(hash);
        actions.maybe_halt(permits);
        hash += memory.update(actions);
        return actions;
    }
};

// Goes back by undo handlers for tokens and permits, and by copies for the other events.
template <class Api, class Memory>
struct UndoneNode : Node<Api, Memory> {
    using Base = Node<Api, Memory>;
    using Base::handle;

    struct Memo {
        std::uint64_t hash, cell;
    };

    // It changes nothing until it can no longer fail, and uses its timers through handles that it drops.
    Memo handle(const Token& token, typename Api::Context& ctx) {
        const std::uint64_t next = fold(this->hash, Base::with_origin(token.value, ctx));
        Actions<Api> actions(ctx, token.value, next);
        actions.maybe_output();
        actions.pass_token();
        auto timer = this->memory.timer;
        auto copy = this->memory.copy;
        const std::uint64_t said = actions.use_timers(timer, copy);
        actions.maybe_halt(this->permits);
        std::uint64_t& cell = this->memory.cell(token.value);
        return {std::exchange(this->hash, next + said), std::exchange(cell, fold(cell, next))};
    }

    void undo(const Token& token, Memo memo, typename Api::Undo& /*view*/) {
        this->hash = memo.hash;
        this->memory.cell(token.value) = memo.cell;
    }

    void undo(const Permit& permit, typename Api::Undo& view) {
        this->hash = std::rotr(this->hash - Base::with_origin(permit.value, view), 7);
        --this->permits;
    }
};

// Calls `use.operator()<N>()`, where N is the type of an LP with that state.
template <class Api>
void with_node_type(State state, const auto& use) {
    using Large = PlainMemory<Api, 70>;
    switch (state) {
        case State::small:
            return use.template operator()<Node<Api, NoMemory<Api>>>();
        case State::timers:
            return use.template operator()<Node<Api, PlainMemory<Api, 1>>>();
        case State::large:
            return use.template operator()<Node<Api, Large>>();
        case State::containers:
            return use.template operator()<Node<Api, ContainerMemory<Api>>>();
        case State::undone_large:
            return use.template operator()<UndoneNode<Api, Large>>();
        case State::undone_containers:
            return use.template operator()<UndoneNode<Api, ContainerMemory<Api>>>();
    }
}

}  // namespace reference
