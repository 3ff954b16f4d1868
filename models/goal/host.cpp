#include "host.hpp"

#include <algorithm>
#include <array>
#include <bit>

#include "turn_order.hpp"

namespace goal {

namespace {

using Reason = Baton::Stop::Reason;

// Messages of one time come in the order of their births, and the host's own work looks only after them.
constexpr weft::Priority after_messages{weft::Priority::last};

// 32 steps for each doubling, up to `most`.
int on_log_scale(Time time, int most) {
    const std::uint64_t steps =
        (std::bit_cast<std::uint64_t>(1 + time) - std::bit_cast<std::uint64_t>(1.0)) >> 47;
    return static_cast<int>(std::min<std::uint64_t>(steps, most));
}

// Puts the messages that arrive at one time nearly in the order of their births: those with an older cause by
// its age, then the first generations of the instant by their steps, then those that were backdated.
weft::Priority priority_of(const Message& message) {
    const Birth& birth = message.birth;
    const Time generation = birth.cause - birth.instant;
    if (birth.instant > message.started) return {1024 + on_log_scale(birth.instant - message.started, 1022)};
    if (generation < 0) return {-1 - on_log_scale(-generation, 2047)};
    return {static_cast<int>(generation > 7 ? 1023 : generation * 128 + std::min(birth.step, 127U))};
}

template <class T>
T& grown(std::vector<T>& items, std::size_t index) {
    if (index >= items.size()) [[unlikely]]
        items.resize(index + 1);
    return items[index];
}

}  // namespace

void Baton::add(const Stop& stop) {
    stops.insert(
        std::ranges::partition_point(stops, [&](const Stop& other) { return stop.turn < other.turn; }), stop);
}

// All that a host does in one event.
class Host::Activity {
public:
    Activity(Host& host, weft::Context& ctx) : host_(host), ctx_(ctx) {
        if (host.next_.instant != ctx.now()) host.next_ = {ctx.now(), 0, 0, host.number()};
    }

    void free_roots() {
        for (std::uint32_t index = 0; index < program_.operations.size(); ++index)
            if (program_.operations[index].requirements == 0) freed_.push_back(index);
        queue_freed();
    }

    void arrive(const Message& message) {
        lane(host_.arrivals_, Needs::cpu_and_nic, message.cpu, message.nic)
            .insert(message, [](const Message& a, const Message& b) { return a.birth < b.birth; });
    }

    // LogGOPSim keeps the sender's CPU and NIC busy until then, and its finishing time shows that.
    void hear_of_match(std::uint32_t operation, std::size_t cpu, std::size_t nic, Time time) {
        host_.unmet_.erase(host_.unmet_.find(operation));
        for (Time* busy : {&grown(host_.cpus_, cpu), &grown(host_.nics_, nic).sending})
            *busy = std::max(*busy, time);
        end(operation, time);
    }

    // What is born from now on comes after that.
    void follow(Time cause, std::uint32_t step = 0) {
        host_.next_.cause = std::max(host_.next_.cause, cause);
        host_.next_.step = std::max(host_.next_.step, step);
    }

    void take(Baton baton) {
        baton_ = std::move(baton);
        host_.awaits_baton_ = false;
        follow(baton_.next.cause, baton_.next.step);
        for (const Baton::Stop& stop : baton_.stops) {
            const Message& message = stop.message;
            if (stop.host != host_.number()) continue;
            if (stop.reason == Reason::message) arrive(message);
            if (stop.reason == Reason::matched)
                hear_of_match(message.operation, message.cpu, message.nic, message.arrival);
        }
        std::erase_if(baton_.stops, [this](const Baton::Stop& stop) { return stop.host == host_.number(); });
    }

    // Does the work whose turn has come, but none that is later than `last`, and sees to it that the rest has
    // its own.
    void work(Time last_time, const Birth& last_birth) {
        queue_freed();
        if (host_.awaits_baton_) return;
        Next next = find_next();
        for (; !next.is_after(last_time, last_birth) && !yields(next); next = find_next()) {
            follow(next.birth->as_cause(ctx_.now()));
            if (next.messages != nullptr)
                take_in(next.messages->waiting.take(next.index), next.time);
            else
                run(next.tasks->needs, static_cast<std::uint32_t>(next.tasks->waiting.take(0).operation),
                    next.time);
            queue_freed();
        }
        if (!baton_.stops.empty()) {
            host_.awaits_baton_ = next.time <= ctx_.now();
            if (host_.awaits_baton_)
                baton_.add({{next.time, *next.birth}, {}, host_.number(), Reason::resume});
            pass_baton();
            if (host_.awaits_baton_) return;
        }
        if (next.time >= host_.wake_) return;
        host_.wake_ = next.time;
        ctx_.send_at(ctx_.self(), next.time, Wake{}, after_messages);
    }

    void work() { work(ctx_.now(), unborn); }

private:
    static constexpr Birth unborn{weft::never};

    struct Next {
        Time time = weft::never;
        const Birth* birth = &unborn;
        Lane<Task>* tasks = nullptr;
        Lane<Message>* messages = nullptr;
        std::size_t index = 0;

        bool is_after(Time other_time, const Birth& other) const {
            return time != other_time ? time > other_time : other < *birth;
        }
    };

    bool yields(const Next& next) const {
        return !baton_.stops.empty() &&
               next.is_after(baton_.stops.back().turn.time, baton_.stops.back().turn.birth);
    }

    template <class Work>
    Fifo<Work>& lane(std::vector<Lane<Work>>& lanes, Needs needs, std::uint8_t cpu, std::uint8_t nic) {
        for (Lane<Work>& known : lanes)
            if (known.needs == needs && known.cpu == cpu && known.nic == nic) return known.waiting;
        grown(host_.cpus_, cpu);
        grown(host_.nics_, nic);
        return lanes.emplace_back(Lane<Work>{needs, cpu, nic, {}}).waiting;
    }

    [[gnu::always_inline]] Next find_next() const {
        Next next;
        for (Lane<Task>& lane : host_.tasks_) {
            if (lane.waiting.empty()) continue;
            const Turn& earliest = lane.waiting.items().front().earliest;
            Time time = earliest.time;
            if (lane.needs == Needs::cpu || lane.needs == Needs::cpu_and_nic)
                time = std::max(time, host_.cpus_[lane.cpu]);
            if (lane.needs == Needs::cpu_and_nic) time = std::max(time, host_.nics_[lane.nic].sending);
            if (next.is_after(time, earliest.birth)) next = {time, &earliest.birth, &lane};
        }
        for (Lane<Message>& lane : host_.arrivals_) {
            const Time free = std::max(host_.cpus_[lane.cpu], host_.nics_[lane.nic].receiving);
            const std::span<const Message> waiting = lane.waiting.items();
            for (std::size_t index = 0; index < waiting.size(); ++index) {
                const Time time = std::max(waiting[index].arrival, free);
                if (next.is_after(time, waiting[index].birth))
                    next = {time, &waiting[index].birth, nullptr, &lane, index};
                if (time == free) break;
            }
        }
        return next;
    }

    Birth give_birth() {
        const Birth birth = host_.next_;
        ++host_.next_.step;
        return birth;
    }

    void add_task(Needs needs, const Operation& operation, std::uint32_t index, Time earliest) {
        lane(host_.tasks_, needs, operation.cpu, needs == Needs::cpu_and_nic ? operation.nic : 0)
            .insert({{earliest, give_birth()}, index},
                    [](const Task& a, const Task& b) { return a.earliest.time < b.earliest.time; });
    }

    // A receive costs nothing, and is posted when its CPU has done what it is at.
    void queue_freed() {
        if (freed_.empty()) return;
        order_turns(freed_, program_, world_.rules == Rules::loggopsim);
        for (const std::uint32_t index : freed_) {
            constexpr std::array by_kind = {Needs::cpu_and_nic, Needs::nothing, Needs::cpu};
            const Operation& operation = program_.operations[index];
            const Time idle = grown(host_.cpus_, operation.cpu);
            add_task(by_kind.at(operation.kind_bits), operation, index,
                     world_.may_backdate() ? idle : std::max(idle, ctx_.now()));
        }
        host_.last_freed_ = freed_.front();
        host_.last_dependent_ = program_.operations[freed_.front()].first_dependent;
        freed_.clear();
    }

    void meet(std::uint32_t operation, bool at_end) {
        for (const Dependent dependent : program_.dependents_of(operation)) {
            if ((dependent.needs_end != 0) != at_end) continue;
            const std::uint32_t index = dependent.operation;
            if (const std::uint32_t all = program_.operations[index].requirements; all > 1) {
                Counts::Entry& left = host_.unmet_.find(index, all);
                if (--left.count != 0) continue;
                host_.unmet_.erase(left);
            }
            freed_.push_back(index);
        }
    }

    // LogGOPSim frees what requires an operation as soon as it knows when that will end.
    void end(std::uint32_t operation, Time time) {
        if (world_.rules == Rules::causal && time > ctx_.now())
            return add_task(Needs::its_end, program_.operations[operation], operation, time);
        ++host_.ended_;
        meet(operation, true);
    }

    void run(Needs needs, std::uint32_t index, Time start) {
        if (needs == Needs::its_end) return end(index, start);
        const Operation& operation = program_.operations[index];
        meet(index, false);
        if (operation.kind() == Kind::recv) return post(operation, index, start);
        const bool sends = operation.kind() == Kind::send;
        const Time length = sends ? costs_.cpu_to_send(operation.size) : static_cast<Time>(operation.size);
        const Time done = host_.cpus_[operation.cpu] = start + length;
        (sends ? host_.communicating_ : host_.computing_) += length;
        if (world_.timeline.shows(host_.number()))
            world_.timeline.add(host_.number(), operation, index, start, done, ctx_);
        if (sends) send(operation, index, start);
        if (sends && operation.size > costs_.largest_eager)
            host_.unmet_.find(index, unmatched);
        else
            end(index, done);
    }

    void send(const Operation& operation, std::uint32_t index, Time start) {
        host_.nics_[operation.nic].sending = start + costs_.nic(operation.size);
        const Message message{give_birth(),   start,         start + (costs_.overhead + costs_.latency),
                              operation.size, operation.cpu, operation.nic,
                              operation.tag,  index};
        ctx_.count(messages);
        ctx_.count(bytes, static_cast<std::int64_t>(operation.size));
        if (operation.size > costs_.largest_eager) ctx_.count(rendezvous_messages);
        if (world_.fabric)
            world_.fabric->carry(message, operation.peer, start + costs_.overhead, ctx_);
        else if (message.arrival > ctx_.now() || start == ctx_.now())
            ctx_.send_at(operation.peer, message.arrival, message, priority_of(message));
        else if (operation.peer == host_.number())
            arrive(message);
        else
            baton_.add({{message.arrival, message.birth}, message, operation.peer, Reason::message});
    }

    void post(const Operation& operation, std::uint32_t index, Time time) {
        const std::optional<Unexpected> found = host_.unexpected_.take(operation.peer, operation.tag);
        if (!found) return host_.posted_.push({operation.peer, operation.tag, index});
        if (found->is_rendezvous != 0)
            tell_of_match(found->source, found->operation, operation.cpu, operation.nic, time);
        end(index, std::max(time, found->taken_in));
    }

    void take_in(const Message& message, Time start) {
        const Time length = costs_.cpu_to_receive(message.size);
        const Time done = host_.cpus_[message.cpu] = start + length;
        host_.nics_[message.nic].receiving = start + costs_.nic(message.size);
        host_.communicating_ += length;
        ctx_.record(latency, done - message.started);
        if (world_.timeline.shows(host_.number()))
            world_.timeline.add(host_.number(), message, start, done, ctx_);

        const std::uint32_t source = message.birth.host;
        const bool is_rendezvous = message.size > costs_.largest_eager;
        if (const std::optional<Posted> found = host_.posted_.take(source, message.tag)) {
            if (is_rendezvous) tell_of_match(source, message.operation, message.cpu, message.nic, start);
            end(found->operation, done);
        } else {
            ctx_.count(unexpected_messages);
            host_.unexpected_.push({source, message.tag, message.operation, is_rendezvous ? 1U : 0U, done});
        }
    }

    void tell_of_match(std::uint32_t sender, std::uint32_t operation, std::uint8_t cpu, std::uint8_t nic,
                       Time time) {
        if (sender == host_.number()) return hear_of_match(operation, cpu, nic, time);
        if (world_.fabric) {
            const Time heard = ctx_.now() + world_.fabric->notice_delay(host_.number(), sender);
            return ctx_.send_at(world_.lp_of(sender), heard, Matched{0, operation, 0, cpu, nic});
        }
        baton_.add({{-weft::never}, {{}, 0, time, 0, cpu, nic, 0, operation}, sender, Reason::matched});
    }

    // Most batons have one match and nothing else.
    void pass_baton() {
        const Baton::Stop& stop = baton_.stops.back();
        baton_.next = host_.next_;
        const Message& of = stop.message;
        if (baton_.stops.size() > 1 || stop.reason != Reason::matched || of.arrival != ctx_.now() ||
            baton_.next.step > 0xFFFF)
            return ctx_.send(stop.host, 0, baton_);
        ctx_.send(stop.host, 0,
                  Matched{baton_.next.cause, of.operation, static_cast<std::uint16_t>(baton_.next.step),
                          static_cast<std::uint8_t>(of.cpu), static_cast<std::uint8_t>(of.nic)});
    }

    Host& host_;
    weft::Context& ctx_;
    const World& world_ = ctx_.shared<World>();
    const Costs& costs_ = world_.costs;
    const Program& program_ = world_.schedule.programs[host_.number()];
    std::vector<std::uint32_t>& freed_ = host_.freed_;
    Baton baton_;
};

// The first work is an event like any other.
void Host::start(weft::Context& ctx) {
    Activity activity(*this, ctx);
    activity.free_roots();
    activity.work(-1, {});
}

// Thousands of hosts take turns, so each finds its queues and its place in its program gone from the caches.
void Host::prefetch(const weft::View& view) const {
    const auto fetch = [](const void* start, std::size_t lines = 1) {
        for (std::size_t line = 0; line < lines; ++line)
            __builtin_prefetch(std::bit_cast<const void*>(std::bit_cast<std::uintptr_t>(start) + 64 * line));
    };
    const Program& program = view.shared<World>().schedule.programs[number()];
    fetch(program.operations.data() + last_freed_, 5);
    fetch(program.dependents.data() + last_dependent_, 2);
    for (const void* start : std::initializer_list<const void*>{
             cpus_.data(), nics_.data(), posted_.front_address(), unexpected_.front_address(),
             unmet_.slots().data(), freed_.data()})
        fetch(start);
    for (const Lane<Task>& lane : tasks_) fetch(lane.waiting.front_address(), 2);
    for (const Lane<Message>& lane : arrivals_) {
        fetch(lane.waiting.front_address());
        fetch(lane.waiting.back_address());
    }
}

void Host::handle(const Wake& /*wake*/, weft::Context& ctx) {
    if (wake_ == ctx.now()) wake_ = weft::never;
    Activity(*this, ctx).work();
}

// Other messages of this time may follow, and were born later.
void Host::handle(Message message, weft::Context& ctx) {
    Activity activity(*this, ctx);
    message.arrival = ctx.now();
    activity.arrive(message);
    activity.work(ctx.now(), message.birth);
}

void Host::handle(const Matched& matched, weft::Context& ctx) {
    Activity activity(*this, ctx);
    activity.follow(matched.cause, matched.step);
    activity.hear_of_match(matched.operation, matched.cpu, matched.nic, ctx.now());
    activity.work();
}

void Host::handle(Baton baton, weft::Context& ctx) {
    Activity activity(*this, ctx);
    activity.take(std::move(baton));
    activity.work();
}

}  // namespace goal
