// A Window and GVT for workers that have no lock in common. Any thread may call it.
//
// Reading the terms of a claim writes nothing, unless GVT has moved. A worker that finds the Window busy does
// not wait with its report, which is left out. That only thins the sample that the Window adapts to.
#pragma once

#include "kernel/timewarp/schedule/ltsf_queue.hpp"

namespace weft::kernel {

class SharedWindow {
public:
    explicit SharedWindow(const Window& window) : window_(window) { publish(); }

    Claim terms(const Reference& reference) {
        if (const Claim known = terms_.get(); !(known.gvt < reference.gvt)) return known;
        const std::lock_guard lock(lock_);
        if (gvt_ < reference.gvt) {
            gvt_ = reference.gvt;
            window_.follow(reference.common_window);
            publish();
        }
        return terms_.get();
    }

    void note(const ChainReport& report) {
        const std::unique_lock lock(lock_, std::try_to_lock);
        if (!lock) return;
        window_.note(report);
        publish();
    }

    // As the Window's.
    bool note_refusal(const Key& key, const Key& gvt) {
        const std::unique_lock lock(lock_, std::try_to_lock);
        if (!lock) return key != no_event;
        const bool by_window = window_.note_refusal(key, gvt);
        publish();
        return by_window;
    }

    Time window() {
        const std::lock_guard lock(lock_);
        return window_.window();
    }

private:
    void publish() { terms_.set({gvt_, window_.horizon(gvt_), window_.chain(), window_.event_cost()}); }

    alignas(cache_line) Published<Claim> terms_{{}};
    alignas(cache_line) SpinLock lock_{"skip list window"};
    Key gvt_ = Key::at(0);
    Window window_;
};

}  // namespace weft::kernel
