#include "kernel/core/counts/traffic.hpp"

namespace weft::kernel {

std::vector<Flow> Traffic::flows() const {
    std::vector<Flow> flows;
    flows.reserve(used_);
    std::copy_if(table_.begin(), table_.end(), std::back_inserter(flows),
                 [](const Flow& flow) { return flow.events != 0; });
    std::sort(flows.begin(), flows.end(),
              [](const Flow& a, const Flow& b) { return std::pair(a.from, a.to) < std::pair(b.from, b.to); });
    return flows;
}

// Sorted, since filling one table in the order of another's hashes would make long probes.
Bytes Traffic::encode() const {
    const std::vector<Flow> all = flows();
    const ByteView bytes = std::as_bytes(std::span(all));
    return {bytes.begin(), bytes.end()};
}

void Traffic::merge(ByteView encoded) {
    for (comm::Reader reader(encoded); !reader.done();)
        if (const auto flow = reader.get<Flow>(); flow.events != 0) count(flow.from, flow.to, flow.events);
}

void Traffic::grow() {
    const std::vector<Flow> old =
        std::exchange(table_, std::vector<Flow>(std::max<std::size_t>(2 * table_.size(), 16)));
    used_ = 0;
    for (const Flow& flow : old)
        if (flow.events != 0) count(flow.from, flow.to, flow.events);
}

}  // namespace weft::kernel
