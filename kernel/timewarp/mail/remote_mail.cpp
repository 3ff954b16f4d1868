#include "kernel/timewarp/mail/remote_mail.hpp"

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

namespace {

// A batch of this size already makes the cost of a message negligible.
constexpr std::size_t batch_bytes = std::size_t{32} << 10;

// Enough to keep a fast network busy between two steps of the manager.
constexpr std::uint64_t most_backlog = std::uint64_t{16} << 20;

}  // namespace

RemoteMail::RemoteMail(const Settings& settings, const Placement& placement, comm::Transport& transport)
    : placement_(placement),
      transport_(transport),
      aggregator_({settings.aggregate, batch_bytes, settings.aggregate_delay}) {}

void RemoteMail::post(std::span<const Event> events, Nanos since, Workspace& workspace) {
    const std::lock_guard lock(lock_);
    for (const Event& event : events) {
        aggregator_.add(
            placement_.rank_of(event.receiver), event.key, since,
            [&](Bytes& bytes) { put_event(bytes, event); }, [this](Batch& batch) { send(batch); });
        workspace.discard(event);
    }
}

void RemoteMail::send_overdue(Nanos now) {
    const std::lock_guard lock(lock_);
    aggregator_.send_overdue(now, [this](Batch& batch) { send(batch); });
}

void RemoteMail::send_all() {
    const std::lock_guard lock(lock_);
    aggregator_.send_all([this](Batch& batch) { send(batch); });
}

void RemoteMail::send_records(Bytes records) {
    const std::lock_guard lock(lock_);
    send({0, comm::Channel::records, std::move(records)});
}

void RemoteMail::send(Batch& batch) {
    least_sent_ = std::min(least_sent_, batch.least);
    ++event_messages_;
    by_peer_.count(transport_.rank(), batch.peer, batch.items);
    send({batch.peer, comm::Channel::events, std::move(batch.bytes)});
}

void RemoteMail::send(comm::Message message) {
    message.bytes.push_back(std::byte{colour_});
    ++in_flight_[colour_];
    transport_.send(std::move(message));
}

void RemoteMail::note_received(comm::Message& message) {
    const std::lock_guard lock(lock_);
    --in_flight_[std::to_integer<std::size_t>(message.bytes.back())];
    message.bytes.pop_back();
}

void RemoteMail::flip() {
    const std::lock_guard lock(lock_);
    colour_ ^= 1;
    least_sent_ = no_event;
}

RemoteMail::Cut RemoteMail::cut() {
    const std::lock_guard lock(lock_);
    return {in_flight_[colour_ ^ 1], aggregator_.least(least_sent_)};
}

std::uint64_t RemoteMail::event_messages() {
    const std::lock_guard lock(lock_);
    return event_messages_;
}

bool RemoteMail::congested() const { return transport_.backlog() > most_backlog; }

}  // namespace weft::kernel
