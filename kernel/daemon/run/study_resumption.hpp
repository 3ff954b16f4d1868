// The journal that a study goes on from, and the checks that it is still the same study. Every rank has the
// header. The checks throw an InputError with the cause. Main thread only.
#pragma once

#include "kernel/base/assignment.hpp"
#include "kernel/daemon/dispatch/study_files.hpp"
#include "kernel/daemon/process/launch.hpp"
#include "kernel/daemon/run/setup.hpp"
#include "kernel/daemon/study/journal.hpp"

namespace weft::kernel {

// All of a header but the shape.
JournalHeader journal_header_for(const Setup& setup);

// Whether rank 0 finds a study's journal in `folder`. Collective.
bool holds_a_study(Launch& launch, const std::string& folder);

class StudyResumption {
public:
    // Locks the folder and reads the journal. Collective; throws a Refusal.
    StudyResumption(Launch& launch, std::string folder);

    // Only rank 0 has more than the header and the paths of the inputs.
    Journal& journal() { return journal_; }

    // Sets the stored options, and returns those assignments. Then, once the user's `given` ones are set too,
    // review() checks them, sets the sweeps, and tells `inputs` where the files were.
    std::vector<Assignment> inherit(Setup& setup);
    void review(Setup& setup, std::span<const Assignment> given, Inputs& inputs);

    // On rank 0. It reads every file that a finished run may have read.
    void check_inputs(StudyFiles& files) const;
    void check_shape(const NamedValues& shape) const;

    RunDirectory take_directory() { return std::move(*directory_); }

private:
    void review_sweeps(Setup& setup) const;

    std::string folder_;
    std::optional<RunDirectory> directory_;
    Journal journal_;
    JournalHeader inherited_;  // the journal's, with any options that the model has gained
};

}  // namespace weft::kernel
