// One rank of the Time Warp engine: its workers, its manager and what they share. It starts no
// thread. Step them all, from any threads and in any order, until the manager has finished.
#pragma once

#include "kernel/warp/manager.hpp"

namespace weft::kernel {

class TimeWarp {
public:
    explicit TimeWarp(const Job& job);
    TimeWarp(const TimeWarp&) = delete;
    TimeWarp& operator=(const TimeWarp&) = delete;
    ~TimeWarp();

    std::deque<Worker>& workers() { return workers_; }
    Manager& manager() { return manager_; }
    Commons& commons() { return commons_; }

private:
    Commons commons_;
    Chore chore_;
    std::deque<Worker> workers_;
    Manager manager_;
};

}  // namespace weft::kernel
