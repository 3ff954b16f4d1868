#include "kernel/core/faults/interrupted_code.hpp"

#include <dlfcn.h>
#include <link.h>
#include <pthread.h>
#include <unwind.h>

#include <algorithm>
#include <array>
#include <csetjmp>
#include <span>

namespace weft::kernel {

namespace {

constexpr std::array allocator_names = {"malloc",
                                        "free",
                                        "calloc",
                                        "realloc",
                                        "memalign",
                                        "aligned_alloc",
                                        "posix_memalign",
                                        "__stack_chk_fail",
                                        "_ZnwmSt11align_val_t"};

// Enough for the signal's own frames, abort()'s and the allocator's.
constexpr int deepest_walk = 24;

// A signal handler has no argument to find these by.
std::array<std::uintptr_t, allocator_names.size()> allocator_entries;
thread_local sigjmp_buf* walk_escape = nullptr;

struct Walk {
    int frames = 0;
    bool found = false;
};

_Unwind_Reason_Code visit_frame(_Unwind_Context* frame, void* argument) {
    Walk& walk = *static_cast<Walk*>(argument);
    const std::uintptr_t function = _Unwind_GetRegionStart(frame);
    walk.found = function != 0 && std::ranges::find(allocator_entries, function) != allocator_entries.end();
    return walk.found || ++walk.frames == deepest_walk ? _URC_END_OF_STACK : _URC_NO_REASON;
}

}  // namespace

AddressRange code_around(std::uintptr_t function) {
    AddressRange range{function, function};
    const auto search = [](dl_phdr_info* object, std::size_t /*size*/, void* argument) {
        AddressRange& found = *static_cast<AddressRange*>(argument);
        for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum)) {
            const std::uintptr_t first = object->dlpi_addr + segment.p_vaddr;
            const AddressRange code{first, first + segment.p_memsz};
            if (segment.p_type != PT_LOAD || !code.contains(found.first)) continue;
            found = code;
            return 1;
        }
        return 0;
    };
    ::dl_iterate_phdr(search, &range);
    return range;
}

// A program that is not position-independent has only a stub under each name, so the search begins after it.
void InterruptedCode::prepare() {
    std::ranges::transform(allocator_names, allocator_entries.begin(), [](const char* name) {
        return reinterpret_cast<std::uintptr_t>(::dlsym(RTLD_NEXT, name));
    });
    Walk first_use;
    _Unwind_Backtrace(visit_frame, &first_use);
}

bool InterruptedCode::is_in_allocator() const {
    sigjmp_buf escape;
    Walk walk;
    walk_escape = &escape;
    if (sigsetjmp(escape, 0) != 0) return false;
    _Unwind_Backtrace(visit_frame, &walk);
    walk_escape = nullptr;
    return walk.found;
}

void InterruptedCode::escape_walk() {
    if (sigjmp_buf* const escape = walk_escape) {
        walk_escape = nullptr;
        siglongjmp(*escape, 1);
    }
}

void InterruptedCode::restore_signal_mask() const {
    ::pthread_sigmask(SIG_SETMASK, &context_.uc_sigmask, nullptr);
}

#if defined(__x86_64__)

std::uintptr_t InterruptedCode::instruction() const { return context_.uc_mcontext.gregs[REG_RIP]; }
std::uintptr_t InterruptedCode::stack_pointer() const { return context_.uc_mcontext.gregs[REG_RSP]; }

bool InterruptedCode::was_writing() const {
    constexpr greg_t write_access = 1 << 1;
    return (context_.uc_mcontext.gregs[REG_ERR] & write_access) != 0;
}

bool InterruptedCode::single_step() {
    constexpr greg_t trap_flag = 1 << 8;
    context_.uc_mcontext.gregs[REG_EFL] |= trap_flag;
    return true;
}

#else

#if defined(__aarch64__)
std::uintptr_t InterruptedCode::instruction() const { return context_.uc_mcontext.pc; }
std::uintptr_t InterruptedCode::stack_pointer() const { return context_.uc_mcontext.sp; }
#else
std::uintptr_t InterruptedCode::instruction() const { return 0; }
std::uintptr_t InterruptedCode::stack_pointer() const { return 0; }
#endif

bool InterruptedCode::was_writing() const { return true; }
bool InterruptedCode::single_step() { return false; }

#endif

}  // namespace weft::kernel
