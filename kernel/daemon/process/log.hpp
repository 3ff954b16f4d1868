// Log lines and the progress line, both on standard error. Any thread may call it.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>

namespace spdlog {
class logger;  // NOLINT(readability-identifier-naming): the library's name
}

namespace weft::kernel {

class Log {
public:
    // Ranks other than 0 put their number before each line, and log no information.
    explicit Log(int rank);
    Log(const Log&) = delete;
    Log& operator=(const Log&) = delete;
    ~Log();

    void set_quiet(bool quiet);
    bool on_terminal() const { return on_terminal_; }

    void info(const std::string& message);
    void warn(const std::string& message);
    void error(const std::string& message);

    // warn(), for code that knows no Log.
    std::function<void(const std::string&)> warner() { return std::bind_front(&Log::warn, this); }

    // On a terminal it replaces the last one, and gives way to other lines. Elsewhere it is a log line.
    void progress(const std::string& line);
    void end_progress();

private:
    std::unique_lock<std::mutex> clear_line();

    std::unique_ptr<spdlog::logger> logger_;
    bool on_terminal_;
    std::mutex mutex_;
    bool line_shown_ = false;
};

}  // namespace weft::kernel
