#include "kernel/timewarp/shard/event_log.hpp"

namespace weft::kernel {

namespace {

// A chunk is up to half of its log: few pushes take the slow way, and little of the log is empty.
constexpr std::size_t least_chunk = 256;
constexpr std::size_t most_chunk = 2048;
constexpr std::size_t chunks_per_log = 2;

std::uint64_t box_bytes_of(const Event& event) { return event.owns_box() ? event.box()->weight() : 0; }

}  // namespace

void EventLog::push(const Event& event, std::uint32_t expected, numa::Arena& arena) {
    if (newest_ == nullptr || next_ == newest_->begin() + end_) {
        const std::size_t wanted = (std::size_t{size_} + expected) * sizeof(Event) / chunks_per_log;
        const auto bytes =
            static_cast<std::uint32_t>(std::bit_floor(std::clamp(wanted, least_chunk, most_chunk)));
        newest_ = new (arena.allocate(bytes)) Chunk{newest_, bytes};
        prefetch_line(arena.next_block(bytes));
        next_ = newest_->begin();
        end_ = static_cast<std::uint16_t>(newest_->end() - next_);
    }
    append(event);
    box_bytes_ += box_bytes_of(event);
    allowed_ =
        static_cast<std::uint16_t>(std::min<std::ptrdiff_t>(expected, newest_->begin() + end_ - next_));
}

void EventLog::pop(numa::Arena& arena) {
    box_bytes_ -= box_bytes_of(back());
    --size_;
    allowed_ = 0;
    if (--next_ == newest_->begin()) drop_chunk(arena);
}

void EventLog::drop_chunk(numa::Arena& arena) {
    const std::uint32_t bytes = newest_->bytes;
    arena.release(std::exchange(newest_, newest_->older), bytes);
    if (newest_ == nullptr) return;
    next_ = newest_->end();
    end_ = static_cast<std::uint16_t>(next_ - newest_->begin());
}

void EventLog::list(std::uint32_t first, std::uint32_t last, std::vector<const Event*>& events) const {
    const std::size_t start = events.size();
    events.resize(start + last - first);
    std::uint32_t index = size_;
    for (Chunk* chunk = newest_; index > first; chunk = chunk->older) {
        const Event* event = chunk == newest_ ? next_ : chunk->end();
        const auto count = static_cast<std::uint32_t>(event - chunk->begin());
        if (index - count >= last) {
            index -= count;
            continue;
        }
        while (event != chunk->begin() && index > first) {
            --event;
            if (--index < last) events[start + index - first] = event;
        }
    }
}

void EventLog::release(Workspace& workspace) {
    while (newest_ != nullptr) {
        if (box_bytes_ != 0)
            for (const Event& event : std::span(newest_->begin(), next_)) workspace.discard(event);
        drop_chunk(workspace.arena);
    }
    *this = {};
}

}  // namespace weft::kernel
