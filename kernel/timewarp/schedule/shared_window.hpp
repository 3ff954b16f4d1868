// A Window and GVT for workers that have no lock in common. Any thread may call it.
//
// Reading the terms of a claim writes nothing. A worker that finds the Window busy does not wait:
// its report is left out, which only thins the sample that the Window adapts to.
#pragma once

#include <mutex>

#include "kernel/timewarp/schedule/ltsf.hpp"

namespace weft::kernel {

class SharedWindow {
public:
    explicit SharedWindow(const Window& window) : window_(window) { publish(); }

    Claim terms() const {
        while (true) {
            const std::uint64_t version = version_.load(std::memory_order_acquire);
            const Words words = read();
            if (version % 2 == 0 && version_.load(std::memory_order_relaxed) == version) {
                const auto terms = std::bit_cast<Terms>(words);
                return {terms.gvt, terms.horizon, static_cast<std::uint32_t>(terms.chain), terms.event_cost};
            }
            std::this_thread::yield();
        }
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

    // False if GVT is there already.
    bool advance(const Key& gvt, Time common_window) {
        const std::lock_guard lock(lock_);
        if (!(gvt_ < gvt)) return false;
        gvt_ = gvt;
        window_.follow(common_window);
        publish();
        return true;
    }

    Time window() {
        const std::lock_guard lock(lock_);
        return window_.window();
    }

private:
    // A Claim without padding.
    struct Terms {
        Key gvt;
        Horizon horizon;
        std::uint64_t chain;
        double event_cost;
    };
    static constexpr std::size_t word_count = sizeof(Terms) / sizeof(std::uint64_t);
    using Words = std::array<std::uint64_t, word_count>;

    Words read() const {
        Words words;
        for (std::size_t i = 0; i < word_count; ++i) words[i] = words_[i].load(std::memory_order_acquire);
        return words;
    }

    void publish() {
        const auto words =
            std::bit_cast<Words>(Terms{gvt_, window_.horizon(gvt_), window_.chain(), window_.event_cost()});
        if (words == read()) return;
        ++version_;
        for (std::size_t i = 0; i < word_count; ++i) words_[i].store(words[i], std::memory_order_release);
        ++version_;
    }

    // A sequence lock: an even version publishes the words, and each word the odd version before it.
    alignas(cache_line) std::atomic<std::uint64_t> version_ = 0;
    std::array<std::atomic<std::uint64_t>, word_count> words_{};

    alignas(cache_line) SpinLock lock_;
    Key gvt_ = Key::at(0);
    Window window_;
};

}  // namespace weft::kernel
