// An open file descriptor that closes itself, and the words for a system call that failed.
#pragma once

#include <unistd.h>

#include <cerrno>
#include <string>
#include <system_error>
#include <utility>

#include "weft/text.hpp"

namespace weft::kernel {

class Descriptor {
public:
    // Takes what open() or the like returned, which may be -1.
    explicit Descriptor(int number = -1) : number_(number) {}
    Descriptor(Descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
    Descriptor& operator=(Descriptor&& other) noexcept {
        std::swap(number_, other.number_);
        return *this;
    }
    ~Descriptor() {
        if (number_ >= 0) ::close(number_);
    }

    int get() const { return number_; }
    explicit operator bool() const { return number_ >= 0; }

private:
    int number_;
};

// "cannot VERB PATH: REASON", from errno.
inline std::string cannot(const char* verb, const std::string& path) {
    const std::string reason = std::generic_category().message(errno);
    return std::string("cannot ") + verb + ' ' + printable(path) + ": " + reason;
}

}  // namespace weft::kernel
