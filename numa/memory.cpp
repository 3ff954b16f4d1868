#include "numa/memory.hpp"

#include <numaif.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <limits>
#include <new>
#include <stdexcept>
#include <system_error>
#include <vector>

namespace weft::numa {
namespace {

// A huge page costs 2 MiB at its first touch, which a tiny run should not pay.
constexpr std::size_t small_page_slabs = 1;

std::size_t page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

constexpr std::size_t round_up(std::size_t value, std::size_t unit) {
    return (value + unit - 1) / unit * unit;
}

// mmap aligns to a page only, so ask for more and trim both ends.
std::byte* map_aligned(std::size_t bytes, std::size_t alignment) {
    const std::size_t slack = alignment - page_bytes();
    void* raw = mmap(nullptr, bytes + slack, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (raw == MAP_FAILED) throw std::bad_alloc();
    const auto address = reinterpret_cast<std::uintptr_t>(raw);
    const std::size_t before = round_up(address, alignment) - address;
    std::byte* start = static_cast<std::byte*>(raw) + before;
    if (before > 0) munmap(raw, before);
    if (before < slack) munmap(start + bytes, slack - before);
    return start;
}

}  // namespace

namespace detail {

std::size_t Pool::bytes_free() const {
    std::size_t bytes = 0;
    for (const Shelf& shelf : shelves_) bytes += shelf.bytes.load(std::memory_order_relaxed);
    return bytes;
}

FreeBlock* Pool::take(unsigned first_shelf, std::size_t size_class) {
    for (unsigned tried = 0; tried < shelf_count; ++tried) {
        Shelf& shelf = shelves_[(first_shelf + tried) % shelf_count];
        Atomic<FreeBlock*>& top = shelf.batches[size_class];
        if (top.load(std::memory_order_relaxed) == nullptr) continue;
        const std::scoped_lock lock(shelf.mutex);
        FreeBlock* batch = top.load(std::memory_order_relaxed);
        if (batch == nullptr) continue;
        top.store(batch->next_batch, std::memory_order_relaxed);
        shelf.bytes.fetch_sub(batch->batch_size * class_bytes(size_class), std::memory_order_relaxed);
        return batch;
    }
    return nullptr;
}

void Pool::give(unsigned to_shelf, std::size_t size_class, FreeBlock* batch,
                std::uint32_t batch_size) noexcept {
    Shelf& shelf = shelves_[to_shelf % shelf_count];
    batch->batch_size = batch_size;
    const std::scoped_lock lock(shelf.mutex);
    shelf.bytes.fetch_add(batch_size * class_bytes(size_class), std::memory_order_relaxed);
    batch->next_batch = shelf.batches[size_class].exchange(batch, std::memory_order_relaxed);
}

std::span<std::byte> Pool::carve(std::size_t size_class, std::size_t blocks) {
    const std::size_t block = class_bytes(size_class);
    std::unique_lock lock(mutex_);
    if (uncarved_.size() < block && fresh_ == nullptr) {
        const auto pages = slabs_++ < small_page_slabs ? Memory::Pages::small : Memory::Pages::huge;
        // The first touch clears a huge page, for which no other thread should wait.
        lock.unlock();
        auto* const slab = new (memory_.map(slab_bytes, node_, pages)) SlabHeader{this, nullptr};
        lock.lock();
        slab->next_fresh = std::exchange(fresh_, slab);
    }
    if (uncarved_.size() < block) open_slab();
    const auto run = uncarved_.first(std::min(blocks, uncarved_.size() / block) * block);
    uncarved_ = uncarved_.subspan(round_up(run.size(), block_alignment));
    return run;
}

void Pool::open_slab() {
    auto* const slab = reinterpret_cast<std::byte*>(std::exchange(fresh_, fresh_->next_fresh));
    // The end of the last slab is too short for this request, but serves smaller ones.
    while (!uncarved_.empty()) {
        const std::size_t block = std::bit_floor(uncarved_.size());
        give(0, size_class(block), new (uncarved_.data()) FreeBlock{}, 1);
        uncarved_ = uncarved_.subspan(block);
    }
    uncarved_ = std::span(slab, slab_bytes).subspan(sizeof(SlabHeader));
}

}  // namespace detail

Memory::Memory(Allocator allocator, Warn warn) : allocator_(allocator), warn_(std::move(warn)) {}

Memory::~Memory() {
    for (const auto& [start, bytes] : mappings_) munmap(start, bytes);
}

std::size_t Memory::bytes_free() {
    const std::scoped_lock lock(mutex_);
    std::size_t bytes = 0;
    for (auto& [node, pool] : pools_) bytes += pool.bytes_free();
    return bytes;
}

detail::Pool& Memory::pool(int node) {
    const std::scoped_lock lock(mutex_);
    detail::Pool& found = pools_.try_emplace(node, *this, node).first->second;
    if (pools_.size() > 1) several_pools_.store(true, std::memory_order_relaxed);
    return found;
}

std::byte* Memory::map(std::size_t bytes, int node, Pages pages) {
    if (bytes > std::numeric_limits<std::size_t>::max() / 2) throw std::bad_alloc();
    bytes = round_up(bytes, page_bytes());
    const bool fits_huge_page = bytes >= slab_bytes;
    std::byte* start = map_aligned(bytes, fits_huge_page ? slab_bytes : page_bytes());
    // Only advice: a kernel without huge pages refuses it, and nothing is lost.
    if (fits_huge_page) madvise(start, bytes, pages == Pages::huge ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
    try {
        bind(start, bytes, node);
        const std::scoped_lock lock(mutex_);
        mappings_.emplace(start, bytes);
    } catch (...) {
        munmap(start, bytes);
        throw;
    }
    bytes_held_.fetch_add(bytes, std::memory_order_relaxed);
    if (probe != nullptr) probe->mapped(start, bytes);
    return start;
}

void Memory::unmap(void* start) noexcept {
    std::unique_lock lock(mutex_);
    const std::size_t bytes = mappings_.extract(start).mapped();
    lock.unlock();
    munmap(start, bytes);
    bytes_held_.fetch_sub(bytes, std::memory_order_relaxed);
}

// libnuma's numa_tonode_memory() takes its policy from a process-wide switch and prints its own errors,
// so this calls the library's mbind().
void Memory::bind(std::byte* start, std::size_t bytes, int node) {
    if (node < 0 || bytes == 0) return;
    constexpr std::size_t word_bits = std::numeric_limits<unsigned long>::digits;
    const auto bit = static_cast<std::size_t>(node);
    std::vector<unsigned long> nodes((bit / word_bits) + 1);
    nodes.back() = 1UL << (bit % word_bits);
    // Linux reads one bit fewer than it is told.
    const std::size_t bits = (nodes.size() * word_bits) + 1;
    if (mbind(start, bytes, MPOL_PREFERRED, nodes.data(), bits, MPOL_MF_MOVE) == 0) return;
    const std::string cause = std::generic_category().message(errno);
    warn_("cannot place memory on NUMA node " + std::to_string(node) + " (mbind: " + cause +
          "); pages will stay where they are first touched");
}

Region::Region(Memory& memory, std::size_t bytes)
    : memory_(&memory),
      data_(bytes == 0 ? nullptr : memory.map(bytes, any_node, Memory::Pages::huge)),
      size_(bytes) {}

Region::~Region() {
    if (data_ != nullptr) memory_->unmap(data_);
}

void Region::bind(std::size_t offset, std::size_t bytes, int node) {
    if (offset > size_ || bytes > size_ - offset) throw std::out_of_range("Region::bind: range past the end");
    const std::size_t first = round_up(offset, page_bytes());
    memory_->bind(data_ + first, round_up(offset + bytes, page_bytes()) - first, node);
}

}  // namespace weft::numa
