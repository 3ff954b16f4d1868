// What goes round with GVT: the run's progress, and what its ranks ask for.
#pragma once

#include <cmath>
#include <optional>

#include "kernel/base/common.hpp"

namespace weft::kernel {

// The last three interrupt a run that could go on.
enum class StopReason : std::uint8_t { end_time, no_events, model, signal, wall_limit, request };

// What any one rank may ask of all. They act on it at the next GVT.
struct Requests {
    std::optional<StopReason> stop;
    bool checkpoint = false;
    bool pause = false;      // for as long as it is asked
    bool shed = false;       // memory is short: undo all speculation
    bool review = false;     // see whether the LPs could be placed better
    bool renumber = false;   // an LP has run out of incarnations
    bool impatient = false;  // a pause has waited long enough for GVT to catch up

    bool any() const { return stop || checkpoint || pause || shed || review || renumber; }

    void merge(const Requests& other) {
        if (!stop) stop = other.stop;
        checkpoint |= other.checkpoint;
        pause |= other.pause;
        shed |= other.shed;
        review |= other.review;
        renumber |= other.renumber;
        impatient |= other.impatient;
    }
};

// The geometric mean of the ranks' windows, leaving out those that are closed.
struct CommonWindow {
    double log_sum = 0;
    double count = 0;

    static CommonWindow of(Time width) {
        return width > 0 ? CommonWindow{std::log(width), 1} : CommonWindow();
    }
    Time width() const { return count == 0 ? 0 : std::exp(log_sum / count); }

    void merge(const CommonWindow& other) {
        log_sum += other.log_sum;
        count += other.count;
    }
};

// The whole run, as of one GVT. Events count from the start or the resume.
struct Progress {
    Key gvt = Key::at(0);
    std::uint64_t processed_events = 0;
    std::uint64_t rolled_back_events = 0;
    CommonWindow window{};
    std::uint64_t memory_bytes = 0;  // resident, of the largest rank
    int holder = 0;                  // the rank that holds GVT back
    Requests requests{};
    std::uint64_t committed_events = 0;  // fossil-collected so far; this alone counts across resumes
    Time next_stop = never;              // the earliest that any event has sent ahead, and GVT has not passed

    void merge(const Progress& other) {
        if (other.gvt < gvt) {
            gvt = other.gvt;
            holder = other.holder;
        }
        processed_events += other.processed_events;
        rolled_back_events += other.rolled_back_events;
        committed_events += other.committed_events;
        next_stop = std::min(next_stop, other.next_stop);
        window.merge(other.window);
        memory_bytes = std::max(memory_bytes, other.memory_bytes);
        requests.merge(other.requests);
    }
};

}  // namespace weft::kernel
