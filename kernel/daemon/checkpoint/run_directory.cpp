#include "kernel/daemon/checkpoint/run_directory.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/file.h>

#include <charconv>
#include <filesystem>

#include "kernel/daemon/checkpoint/parts.hpp"

namespace weft::kernel {

namespace {

constexpr std::string_view checkpoint_prefix = "checkpoint-";

std::string checkpoint_name(std::uint64_t number) {
    return fmt::format("{}{:08}.weft", checkpoint_prefix, number);
}

// Zero for any other file.
std::uint64_t checkpoint_number(std::string_view path) {
    const std::string_view name = path.substr(path.rfind('/') + 1);
    std::uint64_t number = 0;
    if (name.starts_with(checkpoint_prefix))
        std::from_chars(name.data() + checkpoint_prefix.size(), name.data() + name.size(), number);
    return name == checkpoint_name(number) ? number : 0;
}

}  // namespace

RunDirectory::RunDirectory(const std::string& path, const Warn& warn) : path_(absolute_path(path)) {
    constexpr mode_t as_umask_allows = 0666;
    lock_ = Descriptor(::open(file(run_files::lock).c_str(), O_RDWR | O_CREAT | O_CLOEXEC, as_umask_allows));
    if (!lock_) throw InputError(cannot("use the run directory", path));
    if (::flock(lock_.get(), LOCK_EX | LOCK_NB) != 0) {
        if (errno == EWOULDBLOCK)
            throw InputError(
                fmt::format("another run is live in {0}; `ctl {0} stop` ends it", printable(path)));
        warn(cannot("lock", path) + "; nothing keeps a second run out of it");
    }
    ::unlink(file(run_files::draft).c_str());
    OutputFile::check(file(run_files::draft));
}

RunDirectory RunDirectory::for_new_run(const std::string& path, bool overwrite, const Warn& warn) {
    std::error_code error;
    std::filesystem::create_directories(path, error);
    if (error)
        throw InputError(
            fmt::format("cannot make the run directory {}: {}", printable(path), error.message()));
    RunDirectory directory(path, warn);
    if (!overwrite && !directory.checkpoints().empty())
        throw InputError(
            fmt::format("{0} has the checkpoints of an earlier run; `resume {0}` continues it, and "
                        "--overwrite deletes them",
                        printable(path)));
    if (!overwrite && std::filesystem::exists(directory.file(run_files::journal), error))
        throw InputError(fmt::format(
            "{0} has the runs of an earlier study; `resume {0}` continues it, and --overwrite deletes them",
            printable(path)));
    return directory;
}

std::vector<std::string> RunDirectory::checkpoints() const {
    std::vector<std::string> paths;
    for (const auto& entry : std::filesystem::directory_iterator(path_))
        if (checkpoint_number(entry.path().native()) != 0) paths.push_back(entry.path());
    std::sort(paths.begin(), paths.end(), [](const std::string& a, const std::string& b) {
        return checkpoint_number(a) > checkpoint_number(b);
    });
    return paths;
}

void RunDirectory::prune_parts() {
    std::vector<PartsFolder> orphans = PartsFolder::list(path_);
    if (orphans.empty()) return;
    for (const std::string& path : checkpoints()) {
        try {
            const std::uint64_t id = read_header(path).parts_id;
            std::erase_if(orphans, [id](const PartsFolder& folder) { return folder.id == id; });
        } catch (const InputError&) {
            return;
        }
    }
    for (const PartsFolder& folder : orphans) folder.remove();
}

void RunDirectory::clear() {
    for (const std::string& path : checkpoints())
        if (::unlink(path.c_str()) != 0) throw InputError(cannot("remove", path));
    if (::unlink(file(run_files::journal).c_str()) != 0 && errno != ENOENT)
        throw InputError(cannot("remove", file(run_files::journal)));
    for (const char* name : {run_files::status, run_files::samples, run_files::summary})
        ::unlink(file(name).c_str());
    sync_folder(path_);
    prune_parts();
}

std::string RunDirectory::publish_draft() {
    const std::vector<std::string> older = checkpoints();
    const std::string path = file(checkpoint_name(older.empty() ? 1 : checkpoint_number(older.front()) + 1));
    if (::rename(file(run_files::draft).c_str(), path.c_str()) != 0)
        throw std::runtime_error(cannot("write", path));
    sync_folder(path_);
    for (const std::string& old : older)
        if (old != last_whole_) ::unlink(old.c_str());
    prune_parts();
    return last_whole_ = path;
}

void RunDirectory::replace(const char* name, std::string_view text) const {
    const std::string path = file(name);
    const std::string draft = path + ".tmp";
    try {
        OutputFile output(draft);
        output.write(text);
        output.close();
        if (::rename(draft.c_str(), path.c_str()) != 0) throw std::runtime_error(cannot("write", path));
    } catch (const std::runtime_error& error) {
        ::unlink(draft.c_str());
        throw std::runtime_error(error.what());  // never an InputError: the run has begun
    }
}

}  // namespace weft::kernel
