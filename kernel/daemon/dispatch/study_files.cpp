#include "kernel/daemon/dispatch/study_files.hpp"

#include "kernel/daemon/inputs/agreement.hpp"

namespace weft::kernel {

namespace {

// A request is one of these, and then a path.
constexpr char whole_file = 'w';
constexpr char mark_of_parts = 'm';
constexpr char text_of_parts = 't';

struct TextWanted {
    bool by_any;

    void merge(const TextWanted& other) { by_any = by_any || other.by_any; }
};

}  // namespace

TextFile StudyFiles::read(const std::string& path) {
    const Entry& entry = fetch(whole_file + path);
    if (!entry.file) throw InputError(entry.error);
    return *entry.file;
}

TextReader StudyFiles::open(const std::string& path) {
    const Entry* entry = &fetch(mark_of_parts + path);
    if (entry->lacks_text()) entry = &fetch(text_of_parts + path);
    if (!entry->in_parts) throw InputError(entry->error);
    return entry->in_parts->open();
}

TextReader StudyFiles::open_together(comm::Communicator& ranks, const std::string& path) {
    const auto share = [&](const std::string& request) {
        Bytes message;
        if (is_root_) put_file(message, request);
        confirm(ranks, {{"the file to open", path}});
        message = ranks.wait(ranks.broadcast(std::move(message)));
        if (comm::Reader reader(message); !is_root_) take_file(reader);
    };
    if (ranks.size() > 1) {
        share(mark_of_parts + path);
        confirm(ranks, {});
        if (ranks.wait(ranks.all_reduce(TextWanted{fetch(mark_of_parts + path).lacks_text()})).by_any)
            share(text_of_parts + path);
    }
    return open(path);
}

const StudyFiles::Entry& StudyFiles::fetch(const std::string& request) {
    const std::string path = request.substr(1);
    std::unique_lock lock(mutex_);
    const auto [place, is_new] = entries_.try_emplace(request);
    Entry& entry = place->second;
    if (entry.is_there()) return entry;
    if (is_root_) {
        try {
            const std::string found = inputs_.locate(path);
            marks_.push_back(request.front() == whole_file
                                 ? InputMark::of(path, entry.file.emplace(found, read_file(found)))
                                 : entry.in_parts.emplace(found).mark(path));
        } catch (const InputError& error) {
            entry.error = error.what();
        }
        return entry;
    }
    if (is_new) requests_.push_back(request);
    arrived_.wait(lock, [&] { return entry.is_there() || closed_; });
    if (!entry.is_there()) throw std::runtime_error("the study ended before " + printable(path) + " came");
    return entry;
}

void StudyFiles::add(const std::string& path, const TextFile& file) {
    const std::lock_guard lock(mutex_);
    if (entries_.try_emplace(whole_file + path, Entry{file, {}, {}}).second && is_root_)
        marks_.push_back(InputMark::of(path, file));
}

// A mark does not say how its file was read, but the two ways give different hashes.
InputMark StudyFiles::recall(const InputMark& stored) {
    RereadFile file(inputs_.locate(stored.given));
    InputMark now = file.mark(stored.given);
    if (now.hash == stored.hash) {
        const std::lock_guard lock(mutex_);
        if (entries_.try_emplace(mark_of_parts + stored.given, Entry{{}, std::move(file), {}}).second)
            marks_.push_back(now);
    } else if (now.size == stored.size && now.size <= max_text_bytes) {
        TextReader reader = file.open();
        std::string text;
        for (TextPart part; reader.next(part);) text += part.text;
        const TextFile whole(reader.name(), std::move(text));
        add(stored.given, whole);
        now = InputMark::of(stored.given, whole);
    }
    return now;
}

std::vector<InputMark> StudyFiles::marks(std::size_t first) const {
    const std::lock_guard lock(mutex_);
    return {marks_.begin() + static_cast<std::ptrdiff_t>(first), marks_.end()};
}

void StudyFiles::put_file(Bytes& message, const std::string& request) {
    const bool text_wanted = request.front() == text_of_parts;
    const Entry& entry = fetch(text_wanted ? mark_of_parts + request.substr(1) : request);
    comm::put_text(message, request);
    const std::size_t start = message.size();
    comm::put_text(message, entry.error);
    if (entry.file) {
        comm::put_text(message, entry.file->name());
        comm::put_text(message, entry.file->text());
    }
    try {
        if (entry.in_parts) entry.in_parts->put(message, text_wanted);
    } catch (const InputError& error) {
        message.resize(start);
        comm::put_text(message, error.what());
    }
}

std::vector<std::string> StudyFiles::take_requests() {
    const std::lock_guard lock(mutex_);
    return std::exchange(requests_, {});
}

void StudyFiles::take_file(comm::Reader& message) {
    const std::string request(message.text());
    Entry entry{{}, {}, std::string(message.text())};
    if (entry.error.empty() && request.front() == whole_file) {
        const std::string name(message.text());
        entry.file.emplace(name, std::string(message.text()));
    } else if (entry.error.empty()) {
        entry.in_parts.emplace(message, inputs_.locate(request.substr(1)));
    }
    const std::lock_guard lock(mutex_);
    // The text goes to all ranks if one wants it.
    if (request.front() == text_of_parts && !entries_[mark_of_parts + request.substr(1)].lacks_text()) return;
    entries_[request] = std::move(entry);
    arrived_.notify_all();
}

void StudyFiles::close() {
    const std::lock_guard lock(mutex_);
    closed_ = true;
    arrived_.notify_all();
}

}  // namespace weft::kernel
