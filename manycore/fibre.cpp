#include "manycore/fibre.hpp"

#include <ucontext.h>

#include <array>

namespace weft::manycore {

namespace {

// makecontext() cannot pass a pointer.
thread_local Fibre* starting = nullptr;

}  // namespace

struct Fibre::Stack {
    ucontext_t context;
    std::array<char, std::size_t{1} << 20> bytes;
};

Fibre::Fibre(std::function<void()> body)
    : body_(std::move(body)), stack_(std::make_shared_for_overwrite<Stack>()), started_(false) {
    getcontext(&stack_->context);
    stack_->context.uc_stack = {stack_->bytes.data(), 0, stack_->bytes.size()};
    makecontext(&stack_->context, start, 0);
}

void Fibre::start() { starting->body_(); }

// swapcontext() would make a system call each time, for the signal mask.
void Fibre::switch_to(Fibre& next) {
    if (sigsetjmp(resume_, 0) != 0) return;
    if (next.started_) siglongjmp(next.resume_, 1);
    next.started_ = true;
    starting = &next;
    setcontext(&next.stack_->context);
}

}  // namespace weft::manycore
