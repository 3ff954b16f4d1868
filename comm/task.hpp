// A protocol written as a coroutine and driven by polling. Nothing in it blocks, so one thread can
// interleave it with events, or step many ranks in turn. One thread at a time may step a Task.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

namespace weft::comm {

// `co_await next_step;` gives control back to whoever called step().
inline constexpr std::suspend_always next_step;

namespace detail {

struct Frame {
    std::coroutine_handle<> handle;
    Frame* awaited = nullptr;
    std::exception_ptr error;

    bool step() {
        if (awaited != nullptr && !awaited->step()) return false;
        awaited = nullptr;
        handle.resume();
        return handle.done();
    }

    static std::suspend_always initial_suspend() { return {}; }
    static std::suspend_always final_suspend() noexcept { return {}; }
    void unhandled_exception() { error = std::current_exception(); }
};

template <class T>
struct Returning : Frame {
    std::optional<T> value;

    void return_value(T result) { value.emplace(std::move(result)); }
    T take() { return std::move(*value); }
};

template <>
struct Returning<void> : Frame {
    void return_void() {}
    void take() {}
};

}  // namespace detail

template <class T = void>
class [[nodiscard]] Task {
public:
    struct Promise : detail::Returning<T> {
        Task get_return_object() {
            this->handle = std::coroutine_handle<Promise>::from_promise(*this);
            return Task(this);
        }
    };
    using promise_type = Promise;

    Task(Task&& other) noexcept : promise_(std::exchange(other.promise_, nullptr)) {}
    Task& operator=(Task&&) = delete;
    ~Task() {
        if (promise_ != nullptr) promise_->handle.destroy();
    }

    // Runs as far as it can, and says whether it has finished.
    bool step() { return promise_->handle.done() || promise_->step(); }

    // Once finished: its value, or the exception that ended it.
    T result() {
        if (promise_->error) std::rethrow_exception(promise_->error);
        return promise_->take();
    }

    bool await_ready() { return step(); }
    template <class Parent>
    void await_suspend(std::coroutine_handle<Parent> parent) {
        parent.promise().awaited = promise_;
    }
    T await_resume() { return result(); }

private:
    explicit Task(Promise* promise) : promise_(promise) {}

    Promise* promise_;
};

}  // namespace weft::comm
