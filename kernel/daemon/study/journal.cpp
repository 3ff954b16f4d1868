#include "kernel/daemon/study/journal.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/stat.h>

#include "kernel/base/crc32.hpp"

namespace weft::kernel {

namespace {

constexpr std::string_view journal_magic = "WEFTSTDY";

enum RecordType : std::uint8_t { header_record, input_record, run_record, clock_record };

struct RecordHead {
    std::uint32_t type;
    std::uint32_t inputs;  // records of that type before this one
    std::uint64_t length;
    std::uint32_t payload_crc;
    std::uint32_t crc;

    std::uint32_t due_crc() const {
        return crc_of(std::as_bytes(std::span(this, 1)).first(offsetof(RecordHead, crc)));
    }
};
static_assert(sizeof(RecordHead) == 24);

Bytes journal_preamble(std::uint32_t version) {
    Bytes bytes;
    comm::append(bytes, comm::as_bytes(journal_magic));
    comm::put(bytes, version);
    comm::put(bytes, crc_of(bytes));
    return bytes;
}

// Returns the bytes after it.
ByteView check_preamble(ByteView bytes) {
    const std::size_t size = journal_preamble(0).size();
    if (bytes.size() < size || !comm::as_text(bytes).starts_with(journal_magic))
        throw InputError("it does not begin as a study's journal does");
    const auto version = comm::Reader(bytes.subspan(journal_magic.size())).get<std::uint32_t>();
    if (!std::ranges::equal(bytes.first(size), journal_preamble(version)))
        throw InputError("its version fails its checksum");
    if (version != journal_version)
        throw InputError(fmt::format("it has format version {}, and this Weft reads version {}", version,
                                     journal_version));
    return bytes.subspan(size);
}

// The head of the record with which `bytes` begin, if all of that is sound.
std::optional<RecordHead> sound_record(ByteView bytes) {
    if (bytes.size() < sizeof(RecordHead)) return {};
    const auto head = comm::Reader(bytes).get<RecordHead>();
    if (head.type > clock_record || head.length > bytes.size() - sizeof head || head.crc != head.due_crc() ||
        head.payload_crc != crc_of(bytes.subspan(sizeof head, head.length)))
        return {};
    return head;
}

// False if it is of no use. Once an input is lost, nothing can tell whether later runs still hold.
bool take_record(Journal& journal, const RecordHead& head, ByteView payload) try {
    comm::Reader reader(payload);
    if (head.inputs != journal.inputs.size() || head.type == header_record) return false;
    if (head.type == run_record) journal.runs.push_back(get_replication(reader));
    if (head.type == clock_record) journal.wall_seconds = reader.get<double>();
    if (head.type == input_record) {
        InputMark input;
        input.given = reader.text();
        input.path = reader.text();
        input.size = reader.get<std::uint64_t>();
        input.hash = reader.get<std::uint64_t>();
        journal.inputs.push_back(std::move(input));
    }
    return true;
} catch (const std::out_of_range&) {
    return false;
}

}  // namespace

Bytes JournalHeader::encode() const {
    Bytes bytes;
    comm::put_text(bytes, model);
    for (const NamedValues* list : {&shape, &model_options, &kernel_options, &sweeps}) {
        comm::put(bytes, std::uint64_t{list->size()});
        for (const auto& [name, text] : *list) {
            comm::put_text(bytes, name);
            comm::put_text(bytes, text);
        }
    }
    return bytes;
}

JournalHeader JournalHeader::decode(ByteView bytes) try {
    comm::Reader reader(bytes);
    JournalHeader header;
    header.model = reader.text();
    for (NamedValues* list : {&header.shape, &header.model_options, &header.kernel_options, &header.sweeps}) {
        for (auto left = reader.get<std::uint64_t>(); left != 0; --left) {
            const std::string_view name = reader.text();
            list->emplace_back(name, reader.text());
        }
    }
    return header;
} catch (const std::out_of_range&) {
    throw InputError("its header ends too early");
}

Journal Journal::decode(ByteView bytes) {
    bytes = check_preamble(bytes);
    std::optional<RecordHead> head = sound_record(bytes);
    if (!head || head->type != header_record) throw InputError("its header is damaged");
    Journal journal;
    journal.header = JournalHeader::decode(bytes.subspan(sizeof *head, head->length));
    bytes = bytes.subspan(sizeof *head + head->length);
    while (!bytes.empty()) {
        head = sound_record(bytes);
        const std::size_t size = head ? sizeof *head + head->length : 1;
        if (!head || !take_record(journal, *head, bytes.subspan(sizeof *head, head->length)))
            journal.lost_bytes += size;
        bytes = bytes.subspan(size);
    }
    return journal;
}

// Without O_NONBLOCK, a pipe of that name would never open.
Journal Journal::read(const std::string& path) {
    const Descriptor file(::open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC));
    struct stat status{};
    if (!file || ::fstat(file.get(), &status) != 0) throw InputError(cannot("read", path));
    Bytes bytes(status.st_size);
    for (std::size_t done = 0; done < bytes.size();) {
        const ssize_t got = ::read(file.get(), bytes.data() + done, bytes.size() - done);
        if (got < 0) throw InputError(cannot("read", path));
        if (got == 0) bytes.resize(done);
        done += got;
    }
    try {
        return decode(bytes);
    } catch (const InputError& error) {
        throw InputError(fmt::format("cannot resume from {}: {}", printable(path), error.what()));
    }
}

JournalWriter::JournalWriter(const RunDirectory& directory, const Journal& start)
    : file_(directory.file(run_files::draft)) {
    file_.write(comm::as_text(journal_preamble(journal_version)));
    append(header_record, start.header.encode());
    for (const InputMark& input : start.inputs) add(input);
    for (const Replication& run : start.runs) add(run);
    sync(start.wall_seconds);
    const std::string path = directory.file(run_files::journal);
    if (::rename(directory.file(run_files::draft).c_str(), path.c_str()) != 0)
        throw std::runtime_error(cannot("write", path));
    sync_folder(directory.path());
}

void JournalWriter::add(const InputMark& input) {
    Bytes bytes;
    comm::put_text(bytes, input.given);
    comm::put_text(bytes, input.path);
    comm::put(bytes, std::array{input.size, input.hash});
    append(input_record, bytes);
    ++inputs_;
}

void JournalWriter::add(const Replication& run) {
    Bytes bytes;
    put_replication(bytes, run);
    append(run_record, bytes);
}

void JournalWriter::sync(double wall_seconds) {
    append(clock_record, comm::to_bytes(wall_seconds));
    file_.sync();
}

void JournalWriter::append(std::uint32_t type, ByteView payload) {
    RecordHead head{type, inputs_, payload.size(), crc_of(payload), 0};
    head.crc = head.due_crc();
    file_.write(comm::as_text(comm::to_bytes(head)));
    file_.write(comm::as_text(payload));
}

}  // namespace weft::kernel
