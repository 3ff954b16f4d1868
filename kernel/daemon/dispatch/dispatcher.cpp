#include "kernel/daemon/dispatch/dispatcher.hpp"

#include <thread>

#include "kernel/daemon/dispatch/messages.hpp"

namespace weft::kernel {

std::optional<RunId> Dispatcher::take() {
    std::unique_lock lock(mutex_);
    for (; !closed_; work_came_.wait(lock))
        if (const std::optional<RunId> id = schedule_.next()) return id;
    return {};
}

void Dispatcher::put(Replication run, Nanos /*took*/) {
    Replication copy = run;
    const std::lock_guard lock(mutex_);
    fresh_.push_back(std::move(copy));
    schedule_.record(std::move(run));
    if (is_over()) became_over_.notify_one();
}

void Dispatcher::close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    work_came_.notify_all();
}

Dispatcher::News Dispatcher::news() {
    const std::lock_guard lock(mutex_);
    return {std::exchange(fresh_, {}), schedule_.counts()};
}

std::optional<StopReason> Dispatcher::serve(const std::function<void(const News&)>& watch) {
    Nanos heard = steady_now();
    for (Nanos watched = heard;;) {
        const Nanos now = steady_now();
        if (read_reports()) heard = now;
        if (!stop_) stop_ = control_.reason_to_stop();
        if (!ended_) hand_out();
        if (now - watched >= study_report_period) {
            watched = now;
            watch(news());
        }
        if (ended_ && live_ranks_ == 0) return stop_;
        if (ended_) {
            std::this_thread::sleep_for(wire_nap(now - heard));
            continue;
        }
        std::unique_lock lock(mutex_);
        const Nanos nap = ranks_.size() == 1 ? study_report_period : wire_nap(now - heard);
        if (!stop_ && !became_over_.wait_for(lock, nap, [this] { return is_over(); })) continue;
        lock.unlock();
        end_others();
    }
}

// Runs that are still going are either surplus or interrupted, so all are stopped.
void Dispatcher::end_others() {
    ended_ = true;
    close();
    control_.ask_to_stop();
    for (int rank = 1; rank < ranks_.size(); ++rank) {
        Bytes items = comm::to_bytes(OrderItem::end);
        send_items(ranks_, rank, items);
    }
}

bool Dispatcher::read_reports() {
    bool any = ranks_.poll();
    while (const std::optional<comm::Message> message = ranks_.take()) {
        read_report(message->peer, comm::Reader(message->bytes));
        any = true;
    }
    return any;
}

void Dispatcher::read_report(int rank, comm::Reader items) {
    Bytes answer;
    while (!items.done()) {
        switch (items.get<ReportItem>()) {
            case ReportItem::run:
                put(get_replication(items), {});
                break;
            case ReportItem::wanted:
                wanted_[rank] += items.get<std::uint32_t>();
                break;
            case ReportItem::given_back: {
                const std::lock_guard lock(mutex_);
                schedule_.give_back(items.get<RunId>());
                work_came_.notify_one();
                break;
            }
            case ReportItem::file:
                if (const std::string request(items.text()); !ended_) {
                    comm::put(answer, OrderItem::file);
                    files_.put_file(answer, request);
                }
                break;
            case ReportItem::stop:
                stop_ = stop_.value_or(items.get<StopReason>());
                break;
            case ReportItem::last:
                --live_ranks_;
                break;
        }
    }
    send_items(ranks_, rank, answer);
}

// In turns, so that the last few runs do not all go to one rank.
void Dispatcher::hand_out() {
    std::map<int, Bytes> orders;
    std::unique_lock lock(mutex_);
    for (auto asker = wanted_.begin(); !wanted_.empty();) {
        if (asker == wanted_.end()) asker = wanted_.begin();
        const std::optional<RunId> id = schedule_.next();
        if (!id) break;
        comm::put(orders[asker->first], OrderItem::run);
        comm::put(orders[asker->first], *id);
        asker = --asker->second == 0 ? wanted_.erase(asker) : std::next(asker);
    }
    lock.unlock();
    for (auto& [rank, items] : orders) send_items(ranks_, rank, items);
}

}  // namespace weft::kernel
