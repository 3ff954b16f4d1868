// Keeps the ranks in step while they set a run up, so that none waits for one that has given up.
//
// Every stage that talks to other ranks begins with confirm(), and a rank that fails anywhere inside
// agree_on() refuses. The two are one collective: wherever the others have got to, they meet, and all throw
// the same Refusal. Main thread only.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "comm/communicator.hpp"

namespace weft::kernel {

enum class ExitCode : std::uint8_t { finished = 0, failed = 1, bad_input = 2, interrupted = 75 };

// An error that every rank knows of, so one of them reports it and all exit in order.
class Refusal : public std::runtime_error {
public:
    Refusal(ExitCode exit_code, const std::string& message) : std::runtime_error(message), code(exit_code) {}

    ExitCode code;
};

// Names and values.
using NamedValues = std::vector<std::pair<std::string, std::string>>;

// Throws a Refusal if another rank has refused, or has other values.
void confirm(comm::Communicator& ranks, NamedValues values);

// Calls `stage`, and turns an exception on any rank into a Refusal on all.
void agree_on(comm::Communicator& ranks, const std::function<void()>& stage);

}  // namespace weft::kernel
