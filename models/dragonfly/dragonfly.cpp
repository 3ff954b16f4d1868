// A dragonfly interconnect at the level of packets, after Mikida and Kale (2018).
#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "port.hpp"
#include "traffic.hpp"
#include "ugal.hpp"

namespace dragonfly {

namespace {

// Messages that a process may have at its terminal. Several keep the link busy while the
// terminal's call for the next is on its way.
constexpr std::uint32_t message_window = 4;

constexpr weft::Histogram packet_latency("latency");
// Packets that routers have sent, by LinkKind.
constexpr std::array link_packets{weft::Counter("terminal_link_packets"), weft::Counter("local_link_packets"),
                                  weft::Counter("global_link_packets")};
// Says which link an LP of --per-lp is.
constexpr weft::Table<weft::LpId, std::string_view, std::uint32_t, std::uint32_t, std::size_t> links(
    "links", "lp", "kind", "from_router", "to_router", "blocked");

struct Message {
    Packet first;
};
struct Ready {};
struct Delivery {
    weft::Time born;
};

// What arrived in one --interval.
struct Sample {
    std::uint64_t packets = 0;
    double latency = 0;
};

// Makes messages as a Poisson process. One that must wait keeps its time of birth, which is drawn
// only when the window opens, so an overloaded source has an endless queue that takes no memory.
struct Process {
    using Events = weft::Events<Ready, Delivery>;

    std::uint32_t rank = 0;
    weft::Time born = 0;  // of the latest message
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    double latency = 0;

    void start(weft::Context& ctx) {
        for (std::uint32_t i = 0; i < message_window; ++i) handle(Ready{}, ctx);
    }

    void handle(const Ready& /*ready*/, weft::Context& ctx) {
        const auto& network = ctx.shared<Traffic>();
        if (network.messages != 0 && sent == network.messages) return;
        ++sent;
        born += ctx.random().exponential(network.packets * network.packet_time(LinkKind::terminal) /
                                         network.load);
        const std::uint32_t to = partner(network, ctx.random());
        const Packet first{
            born, to, detour(to, network, ctx.random()), static_cast<std::uint8_t>(network.packets - 1),
            0,    0};
        ctx.send_at(ctx.self() + network.terminals, std::max(born, ctx.now()) + network.host_delay,
                    Message{first});
    }

    void handle(const Delivery& delivery, weft::Context& ctx) {
        ++received;
        latency += ctx.now() - delivery.born;
    }

    void finish(weft::Results& results) const {
        results.add("messages_received", received);
        results.mean("mean_message_latency", latency, static_cast<double>(received));
    }

    std::uint32_t partner(const Traffic& network, weft::Random& random) const {
        const std::uint32_t all = network.all_terminals();
        const std::uint32_t group = network.group_terminals();
        switch (network.pattern) {
            case Pattern::uniform:
                return (rank + 1 + random.below(all - 1)) % all;
            case Pattern::worst_case:
                return ((rank / group + 1) * group + random.below(group)) % all;
            case Pattern::transpose:
                return all - 1 - rank;
            case Pattern::nearest_neighbour:
                break;
        }
        return rank - rank % network.terminals + (rank + 1) % network.terminals;
    }

    // A whole message takes one route, so its packets arrive in order.
    std::uint16_t detour(std::uint32_t to, const Traffic& network, weft::Random& random) const {
        const std::uint32_t own = rank / network.group_terminals();
        const std::uint32_t last = to / network.group_terminals();
        return network.routing != Routing::valiant || own == last ? Packet::direct
                                                                  : network.third_group(own, last, random);
    }
};

// Cuts messages into packets, and takes in packets as fast as they come.
struct Terminal {
    struct Tick {};
    using Events = weft::Events<Packet, Credit, Message, Tick>;

    std::uint32_t number = 0;
    std::uint32_t queued = 0;
    std::array<Packet, message_window> queue{};  // the next packet of each message
    Link link{};
    std::uint64_t sent = 0;
    std::uint64_t received = 0;
    std::int64_t balance = 0;    // the checksums of those sent, less those of those received
    std::uint64_t measured = 0;  // received since the warm-up, as are the next four
    std::uint64_t hops = 0;
    double latency = 0;
    double least_latency = weft::never;
    double most_latency = 0;
    Sample sample{};

    static void start(weft::Context& ctx) {
        if (const auto interval = ctx.shared<Traffic>().interval; interval > 0)
            ctx.send(ctx.self(), interval, Tick{});
    }

    void handle(const Message& message, weft::Context& ctx) {
        queue.at(queued) = message.first;
        ++queued;
        inject(ctx);
    }

    void handle(const Credit& /*credit*/, weft::Context& ctx) {
        --link.unreturned[0];
        inject(ctx);
    }

    void handle(const Packet& packet, weft::Context& ctx) { take_in(packet, packet.following == 0, ctx); }

    void take_in(const Packet& packet, bool ends_message, weft::Context& ctx) {
        const auto& network = ctx.shared<Traffic>();
        const double age = ctx.now() - packet.born;
        ++received;
        balance -= packet.checksum(number);
        sample = {sample.packets + 1, sample.latency + age};
        if (ends_message) ctx.send(ctx.self() - network.terminals, network.host_delay, Delivery{packet.born});
        ctx.record(packet_latency, age);
        if (ctx.now() < ctx.warmup()) return;
        ++measured;
        hops += packet.hops;
        latency += age;
        least_latency = std::min(least_latency, age);
        most_latency = std::max(most_latency, age);
    }

    void handle(const Tick& tick, weft::Context& ctx) {
        const auto& network = ctx.shared<Traffic>();
        const weft::LpId collector =
            ctx.lp_count() - 1 - network.groups() + number / network.group_terminals();
        ctx.send(collector, network.host_delay, std::exchange(sample, {}));
        ctx.send(ctx.self(), network.interval, tick);
    }

    void inject(weft::Context& ctx) {
        const auto& network = ctx.shared<Traffic>();
        while (queued > 0 && link.has_credit(0, network)) {
            const weft::Time begins = std::max(ctx.now(), link.free_at);
            const weft::Time gone = link.book(ctx.now(), network.packet_time(LinkKind::terminal));
            ++link.unreturned[0];
            ++sent;
            balance += queue[0].checksum(queue[0].destination);
            network.forward(queue[0], number / network.terminals,
                            gone + network.wire_time(LinkKind::terminal), ctx);
            if (queue[0].following-- > 0) continue;
            std::shift_left(queue.begin(), queue.end(), 1);
            --queued;
            ctx.send_at(ctx.self() - network.terminals, begins + network.host_delay, Ready{});
        }
    }

    void finish(weft::Results& results, const weft::View& view) const {
        const auto& network = view.shared<Traffic>();
        const auto count = static_cast<double>(measured);
        results.add("packets_sent", sent);
        results.add("packets_received", received);
        results.add("checksum_balance", balance);
        results.mean("throughput", count * network.packet_time(LinkKind::terminal),
                     std::max(0.0, view.now() - view.warmup()));
        results.mean("mean_hops", static_cast<double>(hops), count);
        results.mean("mean_latency", latency, count);
        if (measured == 0) return;
        results.min("least_latency", least_latency);
        results.max("most_latency", most_latency);
    }
};

// Under UGAL each packet has a route of its own, so the last to leave need not be the last to come.
struct GatheringTerminal {
    using Events = Terminal::Events;

    struct Partial {
        weft::Time born;  // tells messages apart
        std::uint64_t packets;
    };

    Terminal terminal;
    std::vector<Partial> partial{};

    void serialize(auto& archive) { archive(terminal, partial); }
    static void start(weft::Context& ctx) { Terminal::start(ctx); }
    void handle(const auto& event, weft::Context& ctx) { terminal.handle(event, ctx); }
    void finish(weft::Results& results, const weft::View& view) const { terminal.finish(results, view); }

    void handle(const Packet& packet, weft::Context& ctx) {
        auto message = std::ranges::find(partial, packet.born, &Partial::born);
        if (message == partial.end()) message = partial.insert(message, {packet.born, 0});
        const bool is_whole = ++message->packets == ctx.shared<Traffic>().packets;
        if (is_whole) partial.erase(message);
        terminal.take_in(packet, is_whole, ctx);
    }
};

// The kernel keeps the counts, so that they add nothing to a port's state.
struct PacketCounter {
    static void count(const Packet& /*packet*/, LinkKind kind, weft::Context& ctx) {
        ctx.count(link_packets[static_cast<int>(kind)]);
    }

    static void report(const Link& /*link*/, std::size_t blocked, weft::Results& results,
                       const weft::View& view) {
        const auto& network = view.shared<Network>();
        const LinkKind kind = network.kind(view.self());
        const std::uint32_t router = network.router_of(view.self());
        results.write(links, view.self(), link_names[static_cast<int>(kind)], router,
                      kind == LinkKind::terminal ? router : network.far_router(view.self()), blocked);
    }
};

// Not an alias, for checkpoints hold this name.
struct Port : OutputPort<Packet, PacketCounter> {};

// Sums the samples of a group's terminals. The last LP sums the groups' and writes the row.
struct Collector {
    std::uint32_t heard = 0;
    std::uint64_t rows = 0;
    Sample sum;

    void handle(const Sample& sample, weft::Context& ctx) {
        const auto& network = ctx.shared<Traffic>();
        const weft::LpId root = ctx.lp_count() - 1;
        sum = {sum.packets + sample.packets, sum.latency + sample.latency};
        if (++heard < (ctx.self() == root ? network.groups() : network.group_terminals())) return;
        if (ctx.self() == root) {
            const auto count = static_cast<double>(sum.packets);
            const double busy = count * network.packet_time(LinkKind::terminal) / network.all_terminals();
            ctx.output(weft::to_text(static_cast<double>(++rows) * network.interval) + ',' +
                       std::to_string(sum.packets) + ',' + weft::to_text(busy / network.interval) + ',' +
                       (sum.packets == 0 ? "" : weft::to_text(sum.latency / count)));
        } else {
            ctx.send(root, network.host_delay, sum);
        }
        heard = 0;
        sum = {};
    }
};

}  // namespace

void Traffic::declare(weft::Options& options) {
    Network::declare(options);
    options.add("pattern", pattern, {"uniform", "worst-case", "transpose", "nearest-neighbour"},
                "who sends to whom");
    options.add("load", load, "offered load, as a share of a terminal's bandwidth").between(1e-9, 1);
    options.add("messages", messages, "messages per process; 0 for no limit");
    options.add("packets", packets, "packets per message").between(1, 256);
    options.add("warmup", warmup, "ns before latency and throughput are measured").at_least(0);
    options.add("interval", interval, "ns between rows of --output; 0 for none").at_least(0);
}

void Traffic::build(weft::Builder& builder) const {
    check();
    if (pattern == Pattern::nearest_neighbour && terminals < 2)
        throw weft::InputError("--pattern nearest-neighbour needs --terminals of at least 2");
    builder.share<Network>(*this);
    builder.share(*this);
    builder.declare(packet_latency, link_packets[0], link_packets[1], link_packets[2], links);
    builder.default_warmup(warmup);
    builder.lookahead(lookahead());
    for (std::uint32_t first = 0; first < all_terminals(); first += terminals) {
        builder.add<Process>(terminals, [first](weft::LpId i) { return Process{.rank = first + i}; });
        const auto terminal = [first](weft::LpId i) { return Terminal{.number = first + i}; };
        if (routing == Routing::ugal) {
            builder.add<GatheringTerminal>(
                terminals, [terminal](weft::LpId i) { return GatheringTerminal{terminal(i)}; });
            builder.add<UgalPort<Packet, PacketCounter>>(ports());
        } else {
            builder.add<Terminal>(terminals, terminal);
            builder.add<Port>(ports());
        }
    }
    if (interval > 0) builder.add<Collector>(groups() + 1);
    builder.output_header("time,packets,throughput,mean_latency");
    if (messages == 0 || interval > 0) builder.default_end(20'000);
}

}  // namespace dragonfly

weft::Model dragonfly_model() {
    return weft::model<dragonfly::Traffic>("dragonfly", "packets in a dragonfly interconnect");
}
