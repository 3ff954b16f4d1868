// It is an array with an event on each line. Viewers also take one that a failed run has left unclosed.
#include "timeline.hpp"

#include <algorithm>
#include <charconv>

namespace goal {

namespace {

constexpr weft::File timeline_file("timeline");
constexpr std::uint32_t usual_hosts_shown = 16;

std::string field(const char* key, const std::string& value) {
    return std::string(",\"") + key + "\":" + value;
}
std::string field(const char* key, std::uint64_t value) { return field(key, std::to_string(value)); }
std::string microseconds(Time time) { return weft::to_text(time / 1000); }

// Without its closing brace.
std::string trace_event(const std::string& name, char phase, std::uint32_t host, std::uint64_t cpu) {
    return R"({"name":")" + name + R"(","ph":")" + phase + '"' + field("pid", host) + field("tid", cpu);
}

std::string slice(const char* name, std::uint32_t host, std::uint64_t cpu, Time start, Time end,
                  const std::string& arguments) {
    return trace_event(name, 'X', host, cpu) + field("ts", microseconds(start)) +
           field("dur", microseconds(end - start)) + R"(,"args":{)" + arguments.substr(1) + "}},\n";
}

// One end of the arrow from a send to its message.
std::string arrow(char phase, std::uint32_t host, std::uint64_t cpu, Time time, std::uint32_t sender,
                  std::uint32_t operation) {
    return trace_event("message", phase, host, cpu) + field("ts", microseconds(time)) +
           R"(,"cat":"message","bp":"e")" + field("id", std::uint64_t{sender} << 28 ^ operation) + "},\n";
}

std::string metadata(const char* what, std::uint32_t host, std::uint64_t cpu, const std::string& argument) {
    return trace_event(what, 'M', host, cpu) + R"(,"args":{)" + argument + "}}";
}

std::string tag_field(std::uint32_t tag) { return tag == any ? field("tag", "-1") : field("tag", tag); }

}  // namespace

void Timeline::declare(weft::Options& options) {
    options.add_file("timeline", path_, "write what some hosts do, in the Chrome trace format");
    options.add("timeline-hosts", list_, "those hosts, such as 0-3,8; by default the first 16");
}

void Timeline::open(weft::Builder& builder, std::uint32_t hosts) {
    builder.write_file(timeline_file, path_, "[\n");
    if (path_.empty() && !list_.empty())
        throw weft::InputError("--timeline-hosts needs a --timeline to write");
    if (path_.empty()) return;
    const auto number = [&](std::string_view text) {
        std::uint32_t host = 0;
        const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), host);
        if (error != std::errc() || end != text.data() + text.size() || host >= hosts)
            throw weft::InputError("--timeline-hosts " + weft::quote(list_) + ": expected hosts from 0 to " +
                                   std::to_string(hosts - 1) +
                                   ", singly or as FIRST-LAST, with commas between");
        return host;
    };
    for (weft::Fields fields(list_); !fields.done();) {
        const std::string_view range = fields.next();
        const std::size_t dash = range.find('-');
        const std::uint32_t first = number(range.substr(0, dash));
        const std::uint32_t last = dash == std::string_view::npos ? first : number(range.substr(dash + 1));
        ranges_.emplace_back(std::min(first, last), std::max(first, last));
    }
    if (ranges_.empty()) ranges_.emplace_back(0, std::min(hosts, usual_hosts_shown) - 1);
}

bool Timeline::is_chosen(std::uint32_t host) const {
    return std::ranges::any_of(ranges_,
                               [host](auto range) { return host >= range.first && host <= range.second; });
}

void Timeline::add(std::uint32_t host, const Operation& operation, std::uint32_t index, Time start, Time end,
                   weft::Context& ctx) const {
    const bool sends = operation.kind() == Kind::send;
    std::string arguments = field("operation", index);
    if (sends)
        arguments += field("to", operation.peer) + field("bytes", operation.size) + tag_field(operation.tag);
    ctx.write(timeline_file, slice(sends ? "send" : "calc", host, operation.cpu, start, end, arguments));
    if (sends && shows(operation.peer))
        ctx.write(timeline_file, arrow('s', host, operation.cpu, start, host, index));
}

void Timeline::add(std::uint32_t host, const Message& message, Time start, Time end,
                   weft::Context& ctx) const {
    const std::uint32_t sender = message.birth.host;
    ctx.write(timeline_file,
              slice("recv", host, message.cpu, start, end,
                    field("from", sender) + field("bytes", message.size) + tag_field(message.tag)));
    if (shows(sender))
        ctx.write(timeline_file, arrow('f', host, message.cpu, start, sender, message.operation));
}

void Timeline::name(std::uint32_t host, std::size_t cpus, weft::Results& results) {
    const auto named = [](const char* what, std::size_t number) {
        return std::string(R"("name":")") + what + ' ' + std::to_string(number) + '"';
    };
    results.write(timeline_file, metadata("process_name", host, 0, named("host", host)) + ",\n");
    for (std::size_t cpu = 0; cpu < cpus; ++cpu)
        results.write(timeline_file, metadata("thread_name", host, cpu, named("cpu", cpu)) + ",\n");
}

// The last event has no comma.
void Timeline::close(weft::Results& results) const {
    if (ranges_.empty()) return;
    results.write(timeline_file,
                  metadata("process_sort_index", ranges_.front().first, 0, R"("sort_index":0)") + "\n]\n");
}

}  // namespace goal
