// Takes the place of what glibc's assert() calls, which would print a line for each speculative failure.
// Inside a handler the text goes to the trap, and is shown only if the event commits.
#include <dlfcn.h>

#include <cassert>
#include <cstdio>
#include <cstdlib>

#include "kernel/core/faults/fault_trap.hpp"

#if defined(__GLIBC__)
// NOLINTNEXTLINE(readability-*,bugprone-exception-escape): glibc's declaration, which ends in abort()
extern "C" [[gnu::weak]] void __assert_fail(const char* condition, const char* file, unsigned line,
                                            const char* function) noexcept {
    if (!weft::kernel::FaultTrap::note_assertion(condition, file, line)) {
        if (void* const original = ::dlsym(RTLD_NEXT, "__assert_fail"))
            reinterpret_cast<decltype(&__assert_fail)>(original)(condition, file, line, function);
        std::fprintf(stderr, "%s:%u: assert(%s) failed\n", file, line, condition);
    }
    std::abort();
}
#endif
