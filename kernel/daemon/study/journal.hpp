// The file in a study's run directory that has each finished run; docs/studies.md specifies it. Records are
// only ever appended, and a damaged one costs no more than the runs that it may tell of. One thread at a time
// may call a writer.
#pragma once

#include "kernel/daemon/checkpoint/run_directory.hpp"
#include "kernel/daemon/study/replication.hpp"

namespace weft::kernel {

inline constexpr std::uint32_t journal_version = 1;

// What makes two studies the same, besides their inputs. Values are as they would be typed.
struct JournalHeader {
    std::string model;
    NamedValues shape;  // of the first point that could be built
    NamedValues model_options;
    NamedValues kernel_options;  // by the names that they have if the model takes none
    NamedValues sweeps;          // the option, and all that --sweep was given

    Bytes encode() const;
    static JournalHeader decode(ByteView bytes);
};

struct Journal {
    JournalHeader header;
    std::vector<InputMark> inputs;
    std::vector<Replication> runs;
    double wall_seconds = 0;
    std::uint64_t lost_bytes = 0;  // torn or damaged

    // Throws an InputError with the cause if there is no sound header of a known version.
    static Journal decode(ByteView bytes);
    static Journal read(const std::string& path);
};

class JournalWriter {
public:
    // Replaces the directory's journal with `start`, in one step.
    JournalWriter(const RunDirectory& directory, const Journal& start);

    // An input must come before the runs that have read it.
    void add(const InputMark& input);
    void add(const Replication& run);

    // What was added outlasts the process after the first, and the machine after the second.
    void flush() { file_.flush(); }
    void sync(double wall_seconds);

private:
    void append(std::uint32_t type, ByteView payload);

    OutputFile file_;
    std::uint32_t inputs_ = 0;
};

}  // namespace weft::kernel
