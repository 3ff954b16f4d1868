// The files that a single run's model reads, and what a checkpoint remembers of them. Every rank calls it
// alike, inside agree_on().
#pragma once

#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/run/resumption.hpp"
#include "weft/builder.hpp"

namespace weft::kernel {

class ModelInputs {
public:
    ModelInputs(Inputs& inputs, bool marked, const Resumption* resumption)
        : inputs_(inputs), marked_(marked), resumption_(resumption) {}

    // Calls `build` with the means to read. Returns a mark for each file if they are `marked`, though only
    // rank 0 fills in those of the files that were read in parts.
    std::vector<InputMark> lend(const std::function<void(Builder::Services)>& build);

private:
    struct InParts {
        std::string given;
        std::size_t index;  // among the marks
        std::shared_ptr<TextParts> parts;
    };

    TextFile read(const std::string& path);
    TextReader open(const std::string& path);
    void mark(std::size_t index, InputMark input);
    void check_packing();

    Inputs& inputs_;
    const bool marked_;
    const Resumption* const resumption_;
    std::vector<InputMark> marks_;
    std::vector<InParts> opened_;  // on rank 0
};

}  // namespace weft::kernel
