// What chosen hosts do, as a file in the Chrome trace format. Any thread may call the const functions.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "message.hpp"
#include "schedule.hpp"

namespace goal {

class Timeline {
public:
    void declare(weft::Options& options);

    // Throws an InputError for a bad list of hosts.
    void open(weft::Builder& builder, std::uint32_t hosts);

    bool shows(std::uint32_t host) const { return !ranges_.empty() && is_chosen(host); }

    // Each is for a host that it shows.
    void add(std::uint32_t host, const Operation& operation, std::uint32_t index, Time start, Time end,
             weft::Context& ctx) const;
    void add(std::uint32_t host, const Message& message, Time start, Time end, weft::Context& ctx) const;
    static void name(std::uint32_t host, std::size_t cpus, weft::Results& results);

    void close(weft::Results& results) const;

private:
    bool is_chosen(std::uint32_t host) const;

    std::string path_;
    std::string list_;
    std::vector<std::pair<std::uint32_t, std::uint32_t>> ranges_;  // first and last
};

}  // namespace goal
