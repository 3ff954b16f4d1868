// The input files of a study's runs. Rank 0 reads each once, when some run first asks for it, and sends it to
// the ranks that need it. So all runs see one version, and no point is built only to learn its files. A file
// that is read in parts is opened again for each run, where a rank has it. Any thread may call it.
#pragma once

#include <condition_variable>
#include <mutex>

#include "kernel/base/common.hpp"
#include "kernel/daemon/inputs/inputs.hpp"
#include "kernel/daemon/inputs/reread_file.hpp"

namespace weft::kernel {

class StudyFiles {
public:
    StudyFiles(const Inputs& inputs, bool is_root) : inputs_(inputs), is_root_(is_root) {}

    // Throws an InputError if rank 0 cannot read it. On another rank it waits for take_file(), or close().
    TextFile read(const std::string& path);
    TextReader open(const std::string& path);

    // Before the runs begin: every rank calls it alike, inside agree_on().
    TextReader open_together(comm::Communicator& ranks, const std::string& path);

    // One that all ranks have read together.
    void add(const std::string& path, const TextFile& file);

    // On rank 0: reads a file that a journal names, as it was read then, and returns its mark of today.
    InputMark recall(const InputMark& stored);

    // On rank 0: the marks of the files read so far, from the `first` on; and a file for another rank.
    std::vector<InputMark> marks(std::size_t first = 0) const;
    void put_file(Bytes& message, const std::string& request);

    // On the others.
    std::vector<std::string> take_requests();
    void take_file(comm::Reader& message);
    void close();

private:
    // It has nothing while it is on its way.
    struct Entry {
        std::optional<TextFile> file;
        std::optional<RereadFile> in_parts;
        std::string error;

        bool is_there() const { return file || in_parts || !error.empty(); }
        bool lacks_text() const { return in_parts && !in_parts->can_open(); }
    };

    // What it returns never changes again.
    const Entry& fetch(const std::string& request);

    const Inputs& inputs_;
    const bool is_root_;

    mutable std::mutex mutex_;  // guards all below
    std::condition_variable arrived_;
    std::map<std::string, Entry> entries_;  // by request
    std::vector<InputMark> marks_;
    std::vector<std::string> requests_;
    bool closed_ = false;
};

}  // namespace weft::kernel
