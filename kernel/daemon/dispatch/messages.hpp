// What rank 0 and the others tell each other during a study. Each message is a series of items: one of these
// bytes, and what it announces. Main thread only.
#pragma once

#include "comm/communicator.hpp"
#include "kernel/base/common.hpp"

namespace weft::kernel {

enum class ReportItem : std::uint8_t {
    run,         // a Replication
    wanted,      // how many more runs the rank asks for (u32)
    given_back,  // a RunId that it will not get to soon
    file,        // the path of an input that it needs
    stop,        // its StopReason
    last,        // after OrderItem::end: it sends nothing more
};

enum class OrderItem : std::uint8_t {
    run,   // a RunId
    file,  // from StudyFiles::put_file()
    end,   // rank 0 sends nothing more
};

// Unless `items` is empty, which it is afterwards.
inline void send_items(comm::Communicator& ranks, int to, Bytes& items) {
    if (items.empty()) return;
    ranks.transport().send({to, comm::Channel::records, std::exchange(items, {})});
    ranks.transport().flush();
}

// How long a main thread sleeps between looks at the wire, if the last message was `lull` ago. It may share a
// CPU with a worker, so it never spins.
inline Nanos wire_nap(Nanos lull) {
    constexpr int naps_per_lull = 32;
    return std::clamp<Nanos>(lull / naps_per_lull, std::chrono::milliseconds(1),
                             std::chrono::milliseconds(5));
}

// Soon enough for a person, and too seldom to slow the workers.
inline constexpr Nanos study_report_period = std::chrono::milliseconds(20);

}  // namespace weft::kernel
