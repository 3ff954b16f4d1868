// Decodes a local file or pipe a part at a time. End to end, the parts are the text that a TextFile would
// hold, wherever they are cut. One thread at a time may call it.
#pragma once

#include <exception>
#include <memory>
#include <optional>

#include "kernel/api/decoding.hpp"
#include "kernel/daemon/inputs/input_file.hpp"
#include "weft/text_reader.hpp"

namespace weft::kernel {

class TextParts {
public:
    enum class Hashing : std::uint8_t { off, on };

    // Enough to share among threads, and little enough to stay in a cache until they have parsed it.
    static constexpr std::size_t usual_bytes = std::size_t{4} << 20;

    explicit TextParts(const std::string& path, Hashing hashing = Hashing::off,
                       std::size_t part_bytes = usual_bytes);

    const std::string& name() const { return name_; }

    // As TextReader's.
    bool next(TextPart& part);
    void skip_rest();

    // Throws an InputError if the rest of a gzip file fails its checks, which come at its end. Garbled text
    // is then no fault of whoever wrote it.
    void check_packing();

    // Of the text so far. Stored checkpoints depend on every bit of the hash.
    std::uint64_t size() const { return size_; }
    std::uint64_t hash() const;

private:
    void read_lines(std::string& text);
    std::size_t read_more(std::string& text, std::size_t size);
    void decode(std::string& text);
    void absorb(std::string_view text);

    const std::string name_;
    const Hashing hashing_;
    const std::size_t part_bytes_;
    std::optional<InputFile> file_;  // until it has ended
    bool begun_ = false;
    std::optional<detail::ByteOrder> utf16_;
    std::string half_unit_;      // of UTF-16
    std::string half_line_;      // read, but not yet given
    std::exception_ptr damage_;  // found just after the text that has been read
    bool utf16_damaged_ = false;
    std::uint64_t line_ = 1;
    std::uint64_t size_ = 0;
    std::uint64_t hash_ = 0;
    std::string unhashed_;  // less than a block
};

TextReader reader_of(const std::shared_ptr<TextParts>& parts);

}  // namespace weft::kernel
