// What a signal handler can learn about the code that it has interrupted. All that depends on the CPU or
// on the C library's insides is here. Any thread may call it; only prepare() and code_around() allocate.
#pragma once

#include <csignal>
#include <cstdint>

namespace weft::kernel {

struct AddressRange {
    std::uintptr_t first = 0;
    std::uintptr_t end = 0;

    bool contains(std::uintptr_t address) const { return address - first < end - first; }
};

// The machine code of the program or library that holds `function`.
AddressRange code_around(std::uintptr_t function);

class InterruptedCode {
public:
    // Call it once before any signal.
    static void prepare();

    // `context` is a signal handler's third argument.
    explicit InterruptedCode(void* context) : context_(*static_cast<ucontext_t*>(context)) {}

    // Each is zero on a CPU that this file does not know.
    std::uintptr_t instruction() const;
    std::uintptr_t stack_pointer() const;

    // Of a SIGSEGV or a SIGBUS. True if the CPU does not say.
    bool was_writing() const;

    // Whether it is inside malloc() or a relative, or is reporting a smashed stack. Walking a damaged
    // stack may fault: the handler of that must call escape_walk() first, which then does not return.
    bool is_in_allocator() const;
    static void escape_walk();

    // Has it go on with a SIGTRAP after each instruction. False where the CPU cannot.
    bool single_step();

    // For a handler that will not return.
    void restore_signal_mask() const;

private:
    ucontext_t& context_;
};

}  // namespace weft::kernel
