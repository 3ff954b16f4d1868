#include "kernel/daemon/process/log.hpp"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <sys/ioctl.h>
#include <unistd.h>

namespace weft::kernel {

namespace {

constexpr const char* erase_line = "\r\033[K";

std::size_t terminal_columns() {
    winsize size{};
    return ::ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

}  // namespace

Log::Log(int rank)
    : logger_(
          std::make_unique<spdlog::logger>("weft", std::make_shared<spdlog::sinks::stderr_color_sink_st>())),
      on_terminal_(::isatty(STDERR_FILENO) != 0) {
    logger_->set_pattern(rank == 0 ? "%T %^%l%$: %v" : "%T %^%l%$: rank " + std::to_string(rank) + ": %v");
    if (rank != 0) set_quiet(true);
}

Log::~Log() { end_progress(); }

void Log::set_quiet(bool quiet) {
    if (quiet) logger_->set_level(spdlog::level::warn);
}

std::unique_lock<std::mutex> Log::clear_line() {
    std::unique_lock lock(mutex_);
    if (std::exchange(line_shown_, false)) std::fputs(erase_line, stderr);
    return lock;
}

void Log::info(const std::string& message) {
    const auto lock = clear_line();
    logger_->log(spdlog::level::info, message);
}

void Log::warn(const std::string& message) {
    const auto lock = clear_line();
    logger_->log(spdlog::level::warn, message);
}

void Log::error(const std::string& message) {
    const auto lock = clear_line();
    logger_->log(spdlog::level::err, message);
}

void Log::progress(const std::string& line) {
    if (!on_terminal_ || !logger_->should_log(spdlog::level::info)) {
        info(line);
        return;
    }
    const std::lock_guard lock(mutex_);
    std::fputs((erase_line + line.substr(0, terminal_columns() - 1)).c_str(), stderr);
    line_shown_ = true;
}

void Log::end_progress() { clear_line(); }

}  // namespace weft::kernel
