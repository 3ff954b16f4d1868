#include "kernel/core/faults/signal_stack.hpp"

#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstddef>
#include <new>
#include <utility>

namespace weft::kernel {

namespace {

// For the largest register sets, a walk of the stack, and one fault inside that. Untouched pages are free.
constexpr std::size_t signal_stack_bytes = std::size_t{256} << 10;

// More than a library call takes, and than most frames could leap over.
constexpr std::size_t reserve_bytes = std::size_t{128} << 10;

// Clusters often lift the limit on the stack, and an endless recursion would then take all memory.
constexpr std::size_t largest_stack = std::size_t{1} << 30;

// A push or a probe faults while the stack pointer is still this far above the end.
constexpr std::size_t reach_of_a_push = 4096;

constexpr int anonymous = MAP_PRIVATE | MAP_ANONYMOUS;

}  // namespace

SignalStack::SignalStack() {
    own_.ss_size = signal_stack_bytes;
    own_.ss_sp = ::mmap(nullptr, own_.ss_size, PROT_READ | PROT_WRITE, anonymous, -1, 0);
    if (own_.ss_sp == MAP_FAILED) throw std::bad_alloc();
    ::sigaltstack(&own_, &previous_);

    pthread_attr_t attributes;
    if (::pthread_getattr_np(::pthread_self(), &attributes) != 0) return;
    void* lowest = nullptr;
    std::size_t size = 0;
    ::pthread_attr_getstack(&attributes, &lowest, &size);
    ::pthread_attr_destroy(&attributes);
    if (size < 4 * reserve_bytes) return;
    reserve_ = static_cast<std::byte*>(lowest) + (size - std::min(size, largest_stack));
    void* const mapped = ::mmap(reserve_, reserve_bytes, PROT_NONE, anonymous, -1, 0);
    reserve_mapped_ = mapped == reserve_;
    if (reserve_mapped_) return;
    if (mapped != MAP_FAILED) ::munmap(mapped, reserve_bytes);
    ::mprotect(reserve_, reserve_bytes, PROT_NONE);
}

SignalStack::~SignalStack() {
    if (reserve_mapped_)
        ::munmap(reserve_, reserve_bytes);
    else
        open_reserve();
    ::sigaltstack(&previous_, nullptr);
    ::munmap(own_.ss_sp, own_.ss_size);
}

bool SignalStack::is_exhausted(std::uintptr_t stack_pointer) const {
    const std::uintptr_t end = reinterpret_cast<std::uintptr_t>(reserve_) + reserve_bytes + reach_of_a_push;
    return reserve_ != nullptr && end - stack_pointer < largest_stack;
}

bool SignalStack::open_reserve() {
    return reserve_ != nullptr && !std::exchange(reserve_open_, true) &&
           ::mprotect(reserve_, reserve_bytes, PROT_READ | PROT_WRITE) == 0;
}

void SignalStack::close_reserve() {
    if (std::exchange(reserve_open_, false)) ::mprotect(reserve_, reserve_bytes, PROT_NONE);
}

}  // namespace weft::kernel
