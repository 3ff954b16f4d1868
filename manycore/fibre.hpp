// A stack on which one thread can run a function by turns with others.
#pragma once

#include <csetjmp>
#include <functional>
#include <memory>

namespace weft::manycore {

class Fibre {
public:
    // The thread's own stack.
    Fibre() = default;

    // `body` starts at the first switch to the fibre, and must end by switching away.
    explicit Fibre(std::function<void()> body);

    Fibre(const Fibre&) = delete;
    Fibre& operator=(const Fibre&) = delete;
    ~Fibre() = default;

    // From the fibre that is running. It returns when another switches back.
    void switch_to(Fibre& next);

private:
    struct Stack;

    static void start();

    std::function<void()> body_;
    std::shared_ptr<Stack> stack_;
    bool started_ = true;
    sigjmp_buf resume_{};
};

}  // namespace weft::manycore
