// The shapes whose state is dear to copy.
#pragma once

#include <array>
#include <deque>
#include <map>
#include <queue>
#include <unordered_map>
#include <vector>

#include "shape.hpp"

namespace shapes {

// A server with a long queue of jobs.
struct Server {
    struct Job {
        double born;
        std::uint64_t id;
    };
    struct Done {};
    using Events = weft::Events<Job, Done>;

    std::deque<Job> waiting;
    std::uint64_t served = 0;

    void serialize(auto& archive) { archive(waiting, served); }

    void start(weft::Context& ctx) {
        for (std::uint64_t id = 0; id < 200; ++id) waiting.push_back({0, id});
        serve(ctx);
    }

    void handle(const Job& job, weft::Context& ctx) {
        waiting.push_back(job);
        if (waiting.size() == 1) serve(ctx);
    }

    void handle(const Done& /*done*/, weft::Context& ctx) {
        pass_on(ctx, waiting.front());
        waiting.pop_front();
        ++served;
        if (!waiting.empty()) serve(ctx);
    }

    void finish(weft::Results& results) const { results.add("served", served); }

    static void serve(weft::Context& ctx) { ctx.send(ctx.self(), ctx.random().exponential(1), Done{}); }
};

struct Touch {
    std::uint64_t value;
};

// A cache or a routing table, of which an event changes one word.
template <class Words>
struct Touched {
    Words words{};

    void start(weft::Context& ctx) { seed(ctx, Touch{ctx.self()}); }

    void handle(const Touch& touch, weft::Context& ctx) {
        std::uint64_t& word = words[ctx.random().below(words.size())];
        word = word * 31 + touch.value + 1;
        pass_on(ctx, Touch{word});
    }

    void finish(weft::Results& results) const {
        std::uint64_t sum = 0;
        for (const std::uint64_t word : words) sum += word % 1000;
        results.add("sum", sum);
    }
};

using PlainTable = Touched<std::array<std::uint64_t, 512>>;

struct Table : Touched<std::vector<std::uint64_t>> {
    Table() { words.resize(8192); }
    void serialize(auto& archive) { archive(words); }
};

// One in 1,024 has 8 MiB, one in 32 has 32 KiB, and the rest have 64 bytes.
struct UnevenTable : Touched<std::vector<std::uint64_t>> {
    void serialize(auto& archive) { archive(words); }

    void start(weft::Context& ctx) {
        words.resize(ctx.self() % 1024 == 1023 ? 1 << 20 : ctx.self() % 32 == 31 ? 4096 : 8);
        Touched::start(ctx);
    }
};

// A book of about 500 entries.
template <class Map>
struct Book {
    struct Order {
        std::uint32_t price;
    };

    Map orders;

    void serialize(auto& archive) { archive(orders); }

    void start(weft::Context& ctx) {
        for (std::uint32_t price = 0; price < 1000; price += 2) orders[price] = price;
        seed(ctx, Order{1});
    }

    void handle(const Order& order, weft::Context& ctx) {
        if (orders.erase(order.price) == 0) orders[order.price] = ctx.sender();
        const weft::LpId to = nearby(ctx);
        const auto price = static_cast<std::uint32_t>((orders.size() + ctx.random().below(1000)) % 1000);
        ctx.send(to, delay(ctx), Order{price});
    }

    void finish(weft::Results& results) const { results.add("orders", orders.size()); }
};

using OrderedBook = Book<std::map<std::uint32_t, std::uint32_t>>;
using HashedBook = Book<std::unordered_map<std::uint32_t, std::uint32_t>>;

// A scheduler that holds 500 tasks, and passes on the most urgent whenever another arrives.
struct Scheduler {
    struct Task {
        std::uint64_t urgency;
    };

    std::priority_queue<std::uint64_t> tasks;

    void serialize(auto& archive) { archive(tasks); }

    void start(weft::Context& ctx) {
        for (int i = 0; i < 500; ++i) tasks.push(ctx.random().below(1000));
        seed(ctx, Task{0});
    }

    void handle(const Task& task, weft::Context& ctx) {
        tasks.push((task.urgency + ctx.random().below(1000)) % 1000);
        pass_on(ctx, Task{tasks.top()});
        tasks.pop();
    }

    void finish(weft::Results& results) const { results.add("urgency", tasks.top()); }
};

}  // namespace shapes
