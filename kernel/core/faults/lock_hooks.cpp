// Counts the locks that a thread's own code holds, those around a static's initialiser among them: a handler
// that is left half way would never release them. The linker's --wrap sends the program's calls here; a
// program that is linked without it leaves this file out.
#include <pthread.h>

#include <cstdint>

#include "kernel/core/faults/fault_trap.hpp"

namespace {

void count(int change) { weft::kernel::FaultTrap::count_locks(change); }

// A lock counts from before it is asked for, since the thread may be interrupted as the call returns.
int keep_if(bool taken, int result) {
    if (!taken) count(-1);
    return result;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming,bugprone-reserved-identifier): the linker's names
extern "C" {

int __real___cxa_guard_acquire(std::int64_t* guard);
void __real___cxa_guard_release(std::int64_t* guard);
void __real___cxa_guard_abort(std::int64_t* guard);
int __real_pthread_once(pthread_once_t* once, void (*function)());
int __real_pthread_mutex_lock(pthread_mutex_t* mutex);
int __real_pthread_mutex_trylock(pthread_mutex_t* mutex);
int __real_pthread_mutex_unlock(pthread_mutex_t* mutex);

int __wrap___cxa_guard_acquire(std::int64_t* guard) {
    count(1);
    const int result = __real___cxa_guard_acquire(guard);
    return keep_if(result != 0, result);
}

void __wrap___cxa_guard_release(std::int64_t* guard) {
    __real___cxa_guard_release(guard);
    count(-1);
}

void __wrap___cxa_guard_abort(std::int64_t* guard) {
    __real___cxa_guard_abort(guard);
    count(-1);
}

int __wrap_pthread_once(pthread_once_t* once, void (*function)()) {
    struct Held {
        Held() { count(1); }
        ~Held() { count(-1); }
    } const held;
    return __real_pthread_once(once, function);
}

int __wrap_pthread_mutex_lock(pthread_mutex_t* mutex) {
    count(1);
    const int result = __real_pthread_mutex_lock(mutex);
    return keep_if(result == 0, result);
}

int __wrap_pthread_mutex_trylock(pthread_mutex_t* mutex) {
    count(1);
    const int result = __real_pthread_mutex_trylock(mutex);
    return keep_if(result == 0, result);
}

int __wrap_pthread_mutex_unlock(pthread_mutex_t* mutex) {
    const int result = __real_pthread_mutex_unlock(mutex);
    count(-1);
    return result;
}
}
// NOLINTEND(readability-identifier-naming,bugprone-reserved-identifier)
