// Merges the committed output, trace and rows of all ranks into event order. Only rank 0 writes, so no shared
// file system is needed. One thread at a time may call it.
#pragma once

#include <string_view>
#include <vector>

#include "kernel/base/common.hpp"

namespace weft::kernel {

class OutputMerger {
public:
    using Write = std::function<void(std::string_view)>;
    using WriteRows = std::function<void(std::uint32_t table, std::string_view)>;

    OutputMerger(Write output, Write trace, WriteRows rows = {})
        : output_(std::move(output)), trace_(std::move(trace)), rows_(std::move(rows)) {}

    // Takes what one EffectLog::commit returned.
    void accept(Bytes records);

    // Every rank's records before `key` must have been accepted.
    void write_before(const Key& key);

private:
    struct Batch {
        Key next;
        std::size_t offset;  // of the texts that go with `next`
        Bytes records;
    };

    static bool later(const Batch& a, const Batch& b) { return b.next < a.next; }

    Write output_;
    Write trace_;
    WriteRows rows_;
    std::vector<Batch> batches_;  // a heap
};

}  // namespace weft::kernel
