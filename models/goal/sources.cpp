#include "sources.hpp"

namespace goal {

void Source::declare(weft::Options& options) {
    constexpr auto largest = static_cast<double>(Operation::largest);
    options.add_file("schedule", file, "a GOAL file, which may be gzip; it takes the place of a pattern");
    options.add("pattern", pattern, pattern_names(), "the built-in schedule");
    options.add("hosts", hosts, "hosts of the pattern").between(1, most_hosts);
    options.add("steps", steps, "how many times the pattern is repeated").at_least(1);
    options.add("bytes", bytes, "size of the pattern's messages, or of what it reduces").at_most(largest);
    options.add("compute", compute, "time that a host computes before each step").at_most(largest);
    options.add("jitter", jitter, "share by which that time varies, either way").between(0, 1);
}

Schedule Source::load(weft::Builder& builder, const AddHosts& add_hosts) const {
    return file.empty() ? make_pattern(*this, builder, add_hosts)
                        : read_schedule(builder.open(file), builder, add_hosts);
}

}  // namespace goal
