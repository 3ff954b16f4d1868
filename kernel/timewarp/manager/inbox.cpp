#include "kernel/timewarp/manager/inbox.hpp"

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

Inbox::Inbox(RankState& rank_state)
    : rank_(rank_state),
      workspace_(rank_state.job.memory, rank_state.job.worker_nodes.front()),
      outbox_(rank_state.destinations(), workspace_),
      output_(rank_state.job.write_output, rank_state.job.write_trace) {}

bool Inbox::exchange_messages(Nanos now) {
    comm::Communicator& ranks = rank_.job.ranks;
    if (ranks.size() == 1) return false;
    rank_.remote_mail.send_overdue(now);
    const bool arrived = ranks.poll();
    if (!delivering_) return arrived;
    while (std::optional<comm::Message> message = ranks.take()) {
        rank_.remote_mail.note_received(*message);
        if (message->channel == comm::Channel::records) {
            output_.accept(std::move(message->bytes));
            continue;
        }
        for (comm::Reader reader(message->bytes); !reader.done();) {
            Event event = get_event(reader, workspace_);
            event.assign(event.key, event.receiver, event.tag | Envelope::remote, event.payload);
            outbox_.add(event, rank_.job.placement.slot_of(event.receiver));
        }
    }
    outbox_.flush({});
    rank_.ltsf->lower(rank_.layout.workers, outbox_.lowerings());
    outbox_.lowerings().clear();
    return arrived;
}

void Inbox::commit(const Key& gvt) {
    output_.write_before(std::exchange(committed_, gvt));
    Bytes records = rank_.effect_log.commit(gvt, rank_.job.hook_lock);
    if (rank_.job.ranks.rank() == 0)
        output_.accept(std::move(records));
    else if (!records.empty())
        rank_.remote_mail.send_records(std::move(records));
}

}  // namespace weft::kernel
