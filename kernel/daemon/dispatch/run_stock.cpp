#include "kernel/daemon/dispatch/run_stock.hpp"

#include "kernel/daemon/dispatch/messages.hpp"

namespace weft::kernel {

namespace {

// It is refilled at half of this, which must outlast a nap at each end of the wire.
constexpr Nanos stock_lasts = std::chrono::milliseconds(12);
constexpr Nanos shortest_run_time = std::chrono::microseconds(20);

// Beside a run this long, the wait for the next is nothing.
constexpr Nanos long_run_time = std::chrono::milliseconds(200);

}  // namespace

std::optional<RunId> RunStock::take() {
    std::unique_lock lock(mutex_);
    ++idle_workers_;
    if (stock_.empty()) ran_dry_.notify_one();
    work_came_.wait(lock, [this] { return closed_ || !stock_.empty(); });
    --idle_workers_;
    if (closed_) return {};
    const RunId id = stock_.front();
    stock_.pop_front();
    moved_ = steady_now();
    return id;
}

// The time rises at once, and falls by degrees.
void RunStock::put(Replication run, Nanos took) {
    const std::lock_guard lock(mutex_);
    comm::put(finished_, ReportItem::run);
    put_replication(finished_, run);
    run_time_ = std::max({took, (took + run_time_.value_or(took)) / 2, shortest_run_time});
}

void RunStock::close() {
    files_.close();
    const std::lock_guard lock(mutex_);
    closed_ = true;
    work_came_.notify_all();
}

void RunStock::serve() {
    for (Nanos heard = steady_now();;) {
        const Nanos now = steady_now();
        if (ranks_.poll()) heard = now;
        if (!read_orders()) return;
        Bytes items = report(now);
        if (!items.empty()) heard = now;
        send_items(ranks_, 0, items);
        std::unique_lock lock(mutex_);
        ran_dry_.wait_for(lock, wire_nap(now - heard));
    }
}

// False at the end.
bool RunStock::read_orders() {
    while (const std::optional<comm::Message> message = ranks_.take()) {
        for (comm::Reader items(message->bytes); !items.done();) {
            const auto item = items.get<OrderItem>();
            if (item == OrderItem::end) return false;
            if (item == OrderItem::file) {
                files_.take_file(items);
                continue;
            }
            --on_order_;
            const std::lock_guard lock(mutex_);
            if (stock_.empty()) moved_ = steady_now();
            stock_.push_back(items.get<RunId>());
            work_came_.notify_one();
        }
    }
    return true;
}

Bytes RunStock::report(Nanos now) {
    Bytes items;
    for (const std::string& request : files_.take_requests()) {
        comm::put(items, ReportItem::file);
        comm::put_text(items, request);
    }
    if (const auto stop = control_.reason_to_stop(); stop && !std::exchange(told_of_stop_, true)) {
        comm::put(items, ReportItem::stop);
        comm::put(items, *stop);
    }

    const std::lock_guard lock(mutex_);
    if (!stock_.empty() && idle_workers_ == 0 && now - moved_ > long_run_time) {
        for (const RunId& id : std::exchange(stock_, {})) {
            comm::put(items, ReportItem::given_back);
            comm::put(items, id);
        }
        run_time_.reset();
    }
    const bool are_short = run_time_ && *run_time_ < long_run_time;
    const std::size_t spare =
        are_short ? workers_ * static_cast<std::size_t>(stock_lasts / *run_time_ + 1) : 0;
    if (const std::size_t have = stock_.size() + on_order_; have < idle_workers_ + (spare + 1) / 2) {
        const auto wanted = static_cast<std::uint32_t>(idle_workers_ + spare - have);
        comm::put(items, ReportItem::wanted);
        comm::put(items, wanted);
        on_order_ += wanted;
    }
    if (items.empty() && idle_workers_ == 0 && now - reported_ < study_report_period) return items;
    reported_ = now;
    comm::append(items, std::exchange(finished_, {}));
    return items;
}

void RunStock::send_last_report() {
    comm::put(finished_, ReportItem::last);
    send_items(ranks_, 0, finished_);
}

}  // namespace weft::kernel
