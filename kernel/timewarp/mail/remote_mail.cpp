#include "kernel/timewarp/mail/remote_mail.hpp"

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

namespace {

// A batch of this size already makes the cost of a message negligible.
constexpr std::size_t batch_bytes = std::size_t{96} << 10;

// A message costs the managers at its two ends a few microseconds, and more with more workers to hear from.
// A burst reaches a grid's neighbours.
constexpr Nanos spacing_per_worker = std::chrono::microseconds(10);
constexpr Nanos widest_spacing = std::chrono::microseconds(40);
constexpr int paced_burst = 8;

// Enough to keep a fast network busy between two steps of the manager.
constexpr std::uint64_t most_backlog = std::uint64_t{16} << 20;

}  // namespace

RemoteMail::RemoteMail(const Settings& settings, const Placement& placement, const PeerLanes& lanes,
                       comm::Transport& transport)
    : placement_(placement),
      peer_lanes_(lanes),
      transport_(transport),
      paced_(!settings.aggregate_delay),
      spacing_(std::min(spacing_per_worker * lanes.workers(), widest_spacing)) {
    const comm::AggregationLimits limits{settings.aggregate, batch_bytes,
                                         settings.aggregate_delay.value_or(Nanos())};
    for (unsigned lane = 0; transport.size() > 1 && lane < lanes.size(); ++lane)
        lanes_.emplace_back(limits, lane / lanes.columns());
}

// Calls `action(batches, send)`. A lane stops showing a batch only once the wire has counted it.
void RemoteMail::with_batches(Lane& lane, auto&& action) {
    const std::lock_guard lock(lane.lock);
    action(lane.batches, [this, &lane](Batches::Batch& batch) { send(batch, lane.stream); });
    lane.least.set(lane.batches.least(no_event));
    lane.waiting.update(!lane.batches.empty(), std::memory_order_release);
}

void RemoteMail::post(unsigned stream, unsigned column, std::span<const Event> events, Nanos now,
                      Workspace& workspace) {
    with_batches(lanes_[stream * peer_lanes_.columns() + column], [&](Batches& batches, auto&& send) {
        for (const Event& event : events)
            batches.add(
                placement_.rank_of(event.receiver), event.key, now,
                [&](Bytes& bytes) { put_event(bytes, event); }, send);
    });
    for (const Event& event : events) workspace.discard(event);
}

void RemoteMail::send_due(Nanos now) {
    const std::unique_lock gate(pacing_, std::try_to_lock);
    if (!gate) return;
    congested_.update(transport_.backlog() > most_backlog);
    next_send_ = std::max(next_send_, now - (paced_burst - 1) * spacing_);
    for (std::size_t left = lanes_.size(); left > 0 && next_send_ <= now;) {
        Lane& lane = lanes_[next_lane_++ % lanes_.size()];
        --left;
        if (!lane.waiting.load(std::memory_order_relaxed)) continue;
        with_batches(lane, [&](Batches& batches, auto&& send) {
            if (!paced_) return batches.send_overdue(now, send);
            if (!batches.send_oldest(send)) return;
            next_send_ += spacing_;
            if (!batches.empty()) left = lanes_.size();
        });
    }
}

void RemoteMail::send_all() {
    for (Lane& lane : lanes_)
        if (lane.waiting.load(std::memory_order_acquire))
            with_batches(lane, [](Batches& batches, auto&& send) { batches.send_all(send); });
}

void RemoteMail::send_when_idle(Nanos now) {
    if (paced_ && now < next_when_idle_) return;
    next_when_idle_ = now + spacing_ * (peer_lanes_.workers() - 1);
    send_all();
}

void RemoteMail::send_records(Bytes records) {
    send({0, comm::Channel::records, std::move(records)}, no_event, 0);
}

void RemoteMail::send(Batches::Batch& batch, unsigned stream) {
    comm::put(batch.bytes, Trailer{batch.least, stream, batch.items});
    send({batch.peer, comm::Channel::events, std::move(batch.bytes)}, batch.least, batch.items);
}

// Messages of the two colours may change places on their way to the transport: only their count matters.
void RemoteMail::send(comm::Message message, const Key& least, std::uint32_t events) {
    std::unique_lock lock(lock_);
    const std::uint8_t colour = colour_;
    ++in_flight_[colour];
    least_sent_ = std::min(least_sent_, least);
    if (events != 0) {
        ++event_messages_;
        by_peer_.count(transport_.rank(), message.peer, events);
    }
    lock.unlock();
    message.bytes.push_back(std::byte{colour});
    transport_.send(std::move(message));
}

void RemoteMail::note_received(comm::Message& message) {
    const std::lock_guard lock(lock_);
    --in_flight_[std::to_integer<std::size_t>(message.bytes.back())];
    message.bytes.pop_back();
}

RemoteMail::Trailer RemoteMail::strip_trailer(Bytes& events) {
    const auto trailer = comm::Reader(ByteView(events).last(sizeof(Trailer))).get<Trailer>();
    events.resize(events.size() - sizeof trailer);
    return trailer;
}

void RemoteMail::flip() {
    const std::lock_guard lock(lock_);
    colour_ ^= 1;
    least_sent_ = no_event;
}

// Events move from the lanes to the wire, so looking in that order misses none.
RemoteMail::Cut RemoteMail::cut() {
    Key least = no_event;
    for (const Lane& lane : lanes_) least = std::min(least, lane.least.get());
    const std::lock_guard lock(lock_);
    return {in_flight_[colour_ ^ 1], std::min(least, least_sent_)};
}

std::uint64_t RemoteMail::event_messages() {
    const std::lock_guard lock(lock_);
    return event_messages_;
}

std::size_t RemoteMail::bytes_held() const {
    std::size_t bytes = 0;
    for (const Lane& lane : lanes_) bytes += lane.batches.bytes_held();
    return bytes;
}

}  // namespace weft::kernel
