#include "kernel/timewarp/manager/courier.hpp"

#include "kernel/core/queues/wire.hpp"

namespace weft::kernel {

Courier::Courier(Commons& commons)
    : commons_(commons),
      workspace_(commons.job.memory, commons.job.worker_nodes.front()),
      outbox_(commons, workspace_),
      recorder_(commons.job.write_output, commons.job.write_trace) {}

bool Courier::exchange_messages(Nanos now) {
    comm::Communicator& ranks = commons_.job.ranks;
    if (ranks.size() == 1) return false;
    commons_.exchange.send_overdue(now);
    const bool arrived = ranks.poll();
    if (!delivering_) return arrived;
    while (std::optional<comm::Message> message = ranks.take()) {
        commons_.exchange.note_received(*message);
        if (message->channel == comm::Channel::records) {
            recorder_.accept(std::move(message->bytes));
            continue;
        }
        for (comm::Reader reader(message->bytes); !reader.done();) {
            Event event = get_event(reader, workspace_);
            event.assign(event.key, event.receiver, event.tag | Envelope::remote, event.payload);
            add(event);
        }
    }
    flush();
    return arrived;
}

void Courier::flush() {
    outbox_.flush({});
    commons_.ltsf->lower(static_cast<unsigned>(commons_.job.worker_nodes.size()), outbox_.lowerings());
    outbox_.lowerings().clear();
}

void Courier::commit(const Key& gvt) {
    recorder_.write_before(std::exchange(committed_, gvt));
    Bytes records = commons_.journal.commit(gvt, commons_.job.hook_lock);
    if (commons_.job.ranks.rank() == 0)
        recorder_.accept(std::move(records));
    else if (!records.empty())
        commons_.exchange.send_records(std::move(records));
}

}  // namespace weft::kernel
