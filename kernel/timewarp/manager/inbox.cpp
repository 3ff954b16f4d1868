#include "kernel/timewarp/manager/inbox.hpp"

namespace weft::kernel {

namespace {

// Any of a parcel's events may be cancelled, and a needless drain costs little.
constexpr std::size_t events_per_suspect = 4;

}  // namespace

Inbox::Inbox(RankState& rank_state, const WorkerPool& pool)
    : rank_(rank_state),
      pool_(pool),
      output_(rank_state.job.write_output, rank_state.job.write_trace, rank_state.job.write_rows) {}

bool Inbox::exchange_messages(Nanos now) {
    comm::Communicator& ranks = rank_.job.ranks;
    if (ranks.size() == 1) return false;
    rank_.remote_mail.send_due(now);
    if (pool_.all_idle()) rank_.remote_mail.send_when_idle(now);
    const bool arrived = ranks.poll();
    if (!delivering_) return arrived;
    while (std::optional<comm::Message> message = ranks.take()) {
        rank_.remote_mail.note_received(*message);
        if (message->channel == comm::Channel::records)
            output_.accept(std::move(message->bytes));
        else
            post_parcel(std::move(*message));
    }
    rank_.ltsf->lower(rank_.layout.workers, lowerings_);
    lowerings_.clear();
    return arrived;
}

// Until it is unpacked it is as good as on the wire, unless it can only be for the shard that has it.
void Inbox::post_parcel(comm::Message message) {
    const RemoteMail::Trailer trailer = RemoteMail::strip_trailer(message.bytes);
    const int ranks = rank_.job.ranks.size();
    const int distance = (message.peer + ranks - rank_.job.ranks.rank()) % ranks;
    const ShardId shard = rank_.routes.reader_of(distance, ranks, trailer.stream);
    const Key least = rank_.shards.all.size() == 1 ? trailer.least : rank_.finality.gvt_behind(trailer.least);
    const Mailbox::Receipt receipt = rank_.shards.all[shard].mailbox.post_parcel(
        std::move(message.bytes), {least, 1 + trailer.events / events_per_suspect});
    rank_.destinations().act_on(receipt, {least, shard}, lowerings_);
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
