// Lets a thread survive the overflow of its stack, for as long as the object lives: signals get a stack
// of their own, and the end of the thread's is closed off as a reserve. Only that thread may call it.
#pragma once

#include <csignal>
#include <cstdint>

namespace weft::kernel {

class SignalStack {
public:
    SignalStack();
    SignalStack(const SignalStack&) = delete;
    SignalStack& operator=(const SignalStack&) = delete;
    ~SignalStack();

    bool is_exhausted(std::uintptr_t stack_pointer) const;

    // So that a library call in which the stack ran out can finish. False if the reserve is open already.
    bool open_reserve();
    void close_reserve();

private:
    stack_t own_{};
    stack_t previous_{};
    void* reserve_ = nullptr;
    bool reserve_mapped_ = false;  // by this object: the main thread's stack is mapped only as it grows
    bool reserve_open_ = false;
};

}  // namespace weft::kernel
