// A dragonfly interconnect at the level of packets, after Mikida and Kale (2018).
#include <algorithm>
#include <array>
#include <string>
#include <string_view>
#include <utility>

#include "network.hpp"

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

constexpr std::array<std::string_view, 3> link_names{"terminal", "local", "global"};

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
        const auto& network = ctx.shared<Network>();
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

    std::uint32_t partner(const Network& network, weft::Random& random) const {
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
    std::uint16_t detour(std::uint32_t to, const Network& network, weft::Random& random) const {
        const std::uint32_t own = rank / network.group_terminals();
        const std::uint32_t last = to / network.group_terminals();
        if (network.routing == Routing::minimal || own == last) return Packet::direct;
        auto via = random.below(network.groups() - 2);
        if (via >= std::min(own, last)) ++via;
        if (via >= std::max(own, last)) ++via;
        return static_cast<std::uint16_t>(via);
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
        if (const auto interval = ctx.shared<Network>().interval; interval > 0)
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

    void handle(const Packet& packet, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const double age = ctx.now() - packet.born;
        ++received;
        balance -= packet.checksum(number);
        sample = {sample.packets + 1, sample.latency + age};
        if (packet.following == 0)
            ctx.send(ctx.self() - network.terminals, network.host_delay, Delivery{packet.born});
        ctx.record(packet_latency, age);
        if (ctx.now() < ctx.warmup()) return;
        ++measured;
        hops += packet.hops;
        latency += age;
        least_latency = std::min(least_latency, age);
        most_latency = std::max(most_latency, age);
    }

    void handle(const Tick& tick, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const weft::LpId collector =
            ctx.lp_count() - 1 - network.groups() + number / network.group_terminals();
        ctx.send(collector, network.host_delay, std::exchange(sample, {}));
        ctx.send(ctx.self(), network.interval, tick);
    }

    void inject(weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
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
        const auto& network = view.shared<Network>();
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

// One output of a router. A packet waits here, but takes up room in the buffer of the link that
// brought it until it has left; then that link gets its credit back.
struct Port {
    using Events = weft::Events<Packet, Credit>;

    struct Held {
        Packet packet;
        weft::LpId from;
        std::uint32_t channel;  // that it needs next
    };

    Link link;
    std::vector<Held> blocked;  // for want of a credit, oldest first

    void serialize(auto& archive) { archive(link, blocked); }

    void handle(const Packet& packet, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const std::uint32_t climb = network.kind(ctx.sender()) == LinkKind::global ? 1 : 0;
        const Held held{packet, ctx.sender(), packet.channel + climb};
        if (link.has_credit(held.channel, network))
            transmit(held, ctx);
        else
            blocked.push_back(held);
    }

    void handle(const Credit& credit, weft::Context& ctx) {
        --link.unreturned[credit.channel];
        const auto next = std::ranges::find(blocked, credit.channel, &Held::channel);
        if (next == blocked.end()) return;
        transmit(*next, ctx);
        blocked.erase(next);
    }

    void finish(weft::Results& results, const weft::View& view) const {
        const auto& network = view.shared<Network>();
        const LinkKind kind = network.kind(view.self());
        const std::uint32_t router = view.self() / network.stride();
        results.write(links, view.self(), link_names[static_cast<int>(kind)], router,
                      kind == LinkKind::terminal ? router : network.far_router(view.self()), blocked.size());
    }

    void transmit(Held held, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
        const LinkKind kind = network.kind(ctx.self());
        const weft::Time gone = link.book(ctx.now(), network.packet_time(kind));
        const weft::Time arrival = gone + network.wire_time(kind);
        ctx.count(link_packets[static_cast<int>(kind)]);
        ctx.send_at(held.from, gone + network.wire_time(network.kind(held.from)),
                    Credit{held.packet.channel});
        if (kind == LinkKind::terminal) {
            ctx.send_at(ctx.self() - network.terminals, arrival, held.packet);
            return;
        }
        ++link.unreturned[held.channel];
        ++held.packet.hops;
        held.packet.channel = held.channel;
        network.forward(held.packet, network.far_router(ctx.self()), arrival, ctx);
    }
};

// Sums the samples of a group's terminals. The last LP sums the groups' and writes the row.
struct Collector {
    std::uint32_t heard = 0;
    std::uint64_t rows = 0;
    Sample sum;

    void handle(const Sample& sample, weft::Context& ctx) {
        const auto& network = ctx.shared<Network>();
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

void Network::declare(weft::Options& options) {
    // At these bounds a group's number fits Packet::via, and an LP's fits an LpId.
    options.add("routers", routers, "routers per group").between(1, 64);
    options.add("terminals", terminals, "terminals per router, each with one process").between(1, 64);
    options.add("global-links", globals, "global links per router").between(1, 64);
    options.add("routing", routing, {"minimal", "valiant"}, "how a message's route is chosen");
    options.add("pattern", pattern, {"uniform", "worst-case", "transpose", "nearest-neighbour"},
                "who sends to whom");
    options.add("load", load, "offered load, as a share of a terminal's bandwidth").between(1e-9, 1);
    options.add("messages", messages, "messages per process; 0 for no limit");
    options.add("packets", packets, "packets per message").between(1, 256);
    options.add("packet-bytes", packet_bytes, "size of a packet").at_least(1);
    options.add("buffer", buffer, "packets per virtual channel at a router's input").at_least(1);
    for (std::size_t i = 0; i < link_names.size(); ++i) {
        const std::string link(link_names[i]);
        options.add(link + "-bandwidth", bandwidth[i], "GB/s of a " + link + " link").at_least(1e-9);
        options.add(link + "-latency", latency[i], "ns across a " + link + " link").above(0);
    }
    options.add("host-delay", host_delay, "ns between a process and its terminal").above(0);
    options.add("warmup", warmup, "ns before latency and throughput are measured").at_least(0);
    options.add("interval", interval, "ns between rows of --output; 0 for none").at_least(0);
}

void Network::build(weft::Builder& builder) const {
    if (routing == Routing::valiant && groups() < 3)
        throw weft::InputError("--routing valiant needs a third group: raise --routers or --global-links");
    if (pattern == Pattern::nearest_neighbour && terminals < 2)
        throw weft::InputError("--pattern nearest-neighbour needs --terminals of at least 2");
    builder.share(*this);
    builder.declare(packet_latency, link_packets[0], link_packets[1], link_packets[2], links);
    builder.default_warmup(warmup);
    builder.lookahead(std::min(host_delay, std::ranges::min(latency)));
    for (std::uint32_t first = 0; first < all_terminals(); first += terminals) {
        builder.add<Process>(terminals, [first](weft::LpId i) { return Process{.rank = first + i}; });
        builder.add<Terminal>(terminals, [first](weft::LpId i) { return Terminal{.number = first + i}; });
        builder.add<Port>(stride() - first_port());
    }
    if (interval > 0) builder.add<Collector>(groups() + 1);
    builder.output_header("time,packets,throughput,mean_latency");
    if (messages == 0 || interval > 0) builder.default_end(20'000);
}

}  // namespace dragonfly

weft::Model dragonfly_model() {
    return weft::model<dragonfly::Network>("dragonfly", "packets in a dragonfly interconnect");
}
