// Every reader of untrusted bytes, as a function that libFuzzer and the mutation test both call.
// A target returns, or throws an InputError; anything else is a bug. Main thread only, and with the
// project's root as the working directory.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <vector>

namespace weft::fuzz {

struct Target {
    std::string name;
    std::function<void(const std::string& bytes)> read;
    std::vector<std::string> seeds;  // each is accepted
    bool mutated_elsewhere = false;  // the reader's own tests have a seeded mutation test

    bool accepts(const std::string& bytes) const;
};

std::vector<Target> targets();

// The targets for a checkpoint: as it is, with its checksums made right, and that in parts.
Target checkpoint_target();
Target sealed_checkpoint_target();
Target checkpoint_parts_target();

// A GOAL schedule, read whole and a line at a time.
Target goal_target();

}  // namespace weft::fuzz
