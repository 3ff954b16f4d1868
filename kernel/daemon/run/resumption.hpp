// The checkpoint that a run goes on from, and the checks that it is still the same run. Every rank has the
// header. The checks throw an InputError with the cause. Main thread only.
#pragma once

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/checkpoint/choice.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/run/setup.hpp"

namespace weft::kernel {

// The part of a header that options and model fix.
CheckpointHeader header_for(const Setup& setup, const Blueprint& model, std::vector<InputMark> inputs);

class Resumption {
public:
    // Locks the folder and chooses the checkpoint. Collective; throws a Refusal.
    Resumption(Launch& launch, std::string folder);

    const CheckpointHeader& header() const { return header_; }

    // Sets the stored options. Then, once the user's `given` ones are set too, review() checks them and
    // tells `inputs` where the files were.
    void inherit(Setup& setup);
    void review(Setup& setup, std::span<const Assignment> given, Inputs& inputs) const;

    // The model has read this as its input number `index`.
    void check_input(std::size_t index, const InputMark& input) const;
    void check_model(const Blueprint& model, std::size_t inputs, Time end) const;

    // On rank 0.
    RunDirectory take_directory() { return std::move(*directory_); }

    // Of those that this rank is to read, whichever ranks they are for.
    std::optional<Block> next_block();

private:
    std::string folder_;
    std::optional<RunDirectory> directory_;
    std::optional<CheckpointReader> reader_;
    CheckpointHeader header_;
    NamedValues inherited_;
};

}  // namespace weft::kernel
