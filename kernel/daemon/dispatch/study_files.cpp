#include "kernel/daemon/dispatch/study_files.hpp"

namespace weft::kernel {

TextFile StudyFiles::read(const std::string& path) {
    const Entry& entry = fetch(path);
    if (!entry.file) throw InputError(entry.error);
    return *entry.file;
}

const StudyFiles::Entry& StudyFiles::fetch(const std::string& path) {
    std::unique_lock lock(mutex_);
    const auto [place, is_new] = entries_.try_emplace(path);
    Entry& entry = place->second;
    const auto is_there = [&entry] { return entry.file || !entry.error.empty(); };
    if (is_there()) return entry;
    if (is_root_) {
        try {
            const std::string found = inputs_.locate(path);
            marks_.push_back(InputMark::of(path, entry.file.emplace(found, read_file(found))));
        } catch (const InputError& error) {
            entry.error = error.what();
        }
        return entry;
    }
    if (is_new) requests_.push_back(path);
    arrived_.wait(lock, [&] { return is_there() || closed_; });
    if (!is_there()) throw std::runtime_error("the study ended before " + printable(path) + " came");
    return entry;
}

void StudyFiles::add(const std::string& path, const TextFile& file) {
    const std::lock_guard lock(mutex_);
    if (entries_.try_emplace(path, Entry{file, {}}).second && is_root_)
        marks_.push_back(InputMark::of(path, file));
}

std::vector<InputMark> StudyFiles::marks(std::size_t first) const {
    const std::lock_guard lock(mutex_);
    return {marks_.begin() + static_cast<std::ptrdiff_t>(first), marks_.end()};
}

void StudyFiles::put_file(Bytes& message, const std::string& path) {
    const Entry& entry = fetch(path);
    comm::put_text(message, path);
    comm::put_text(message, entry.error);
    if (!entry.file) return;
    comm::put_text(message, entry.file->name());
    comm::put_text(message, entry.file->text());
}

std::vector<std::string> StudyFiles::take_requests() {
    const std::lock_guard lock(mutex_);
    return std::exchange(requests_, {});
}

void StudyFiles::take_file(comm::Reader& message) {
    const std::lock_guard lock(mutex_);
    Entry& entry = entries_[std::string(message.text())];
    entry.error = message.text();
    if (entry.error.empty()) {
        const std::string name(message.text());
        entry.file.emplace(name, std::string(message.text()));
    }
    arrived_.notify_all();
}

void StudyFiles::close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    arrived_.notify_all();
}

}  // namespace weft::kernel
