#include "kernel/core/output/output_merger.hpp"

#include <algorithm>

namespace weft::kernel {

void OutputMerger::accept(Bytes records) {
    if (records.empty()) return;
    const auto first = comm::Reader(records).get<Key>();
    batches_.push_back({first, sizeof first, std::move(records)});
    std::push_heap(batches_.begin(), batches_.end(), later);
}

void OutputMerger::write_before(const Key& key) {
    while (!batches_.empty() && batches_.front().next < key) {
        std::pop_heap(batches_.begin(), batches_.end(), later);
        Batch& batch = batches_.back();
        comm::Reader reader(ByteView(batch.records).subspan(batch.offset));
        for (const Write* write : {&output_, &trace_})
            if (const std::string_view text = reader.text(); !text.empty()) (*write)(text);
        for (comm::Reader rows(reader.sized()); !rows.done();) {
            const auto table = rows.get<std::uint32_t>();
            rows_(table, rows.text());
        }
        if (reader.done()) {
            batches_.pop_back();
            continue;
        }
        batch.next = reader.get<Key>();
        batch.offset = batch.records.size() - reader.rest().size();
        std::push_heap(batches_.begin(), batches_.end(), later);
    }
}

}  // namespace weft::kernel
