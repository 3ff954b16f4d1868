// Turns the stream of GVT values into a line for people: GVT, event rate, efficiency and time left.
// One thread at a time may call it.
#pragma once

#include "kernel/core/job/job.hpp"
#include "kernel/daemon/process/log.hpp"

namespace weft::kernel {

class ProgressLine {
public:
    ProgressLine(Log& log, Time end, Nanos period) : log_(log), end_(end), period_(period) {}

    void update(const Progress& progress);

private:
    struct Sample {
        Nanos at;
        Progress progress;
    };

    Log& log_;
    Time end_;
    Nanos period_;
    std::optional<Sample> first_;
    Sample last_{};
};

// The time between progress lines. If zero is `asked`, it suits where the log goes.
Nanos progress_period(const Log& log, Nanos asked);

// Such as "12.3 M".
std::string rounded(double count);

}  // namespace weft::kernel
