// The folder of one run, locked for as long as the run lives. A checkpoint has its name only once it is
// whole and on disk, and an older one goes only after that. Rank 0 alone has one. Any thread may call the
// const functions; one at a time the others.
#pragma once

#include "kernel/daemon/checkpoint/format.hpp"

namespace weft::kernel {

namespace run_files {
inline constexpr const char* lock = "lock";
inline constexpr const char* socket = "control.sock";
inline constexpr const char* status = "status.json";
inline constexpr const char* samples = "samples.csv";
inline constexpr const char* summary = "summary.json";
inline constexpr const char* draft = "checkpoint.tmp";
inline constexpr const char* journal = "study.journal";
}  // namespace run_files

class RunDirectory {
public:
    using Warn = std::function<void(const std::string&)>;

    // Throws an InputError if the folder is missing, cannot be written, or has a live run.
    RunDirectory(const std::string& path, const Warn& warn);

    // The same for a new run: it makes the folder, and refuses one with checkpoints or a study's journal
    // unless `overwrite`.
    static RunDirectory for_new_run(const std::string& path, bool overwrite, const Warn& warn);

    const std::string& path() const { return path_; }
    std::string file(std::string_view name) const { return path_ + '/' + std::string(name); }

    // Newest first.
    std::vector<std::string> checkpoints() const;

    // That checkpoint has been read through, so it is to outlast the next.
    void note_whole(std::string path) { last_whole_ = std::move(path); }

    // Removes the parts that no checkpoint names; none, while some checkpoint's header cannot be read.
    void prune_parts();

    // Removes what an earlier run left.
    void clear();

    // Names the synced draft as the newest checkpoint, and keeps one other: the last known to be whole.
    std::string publish_draft();

    // Readers see the old text or the new, never a part.
    void replace(const char* name, std::string_view text) const;

    void unlock() { lock_ = Descriptor(); }

private:
    std::string path_;
    Descriptor lock_;
    std::string last_whole_;
};

}  // namespace weft::kernel
