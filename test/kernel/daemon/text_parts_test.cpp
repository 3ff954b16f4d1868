#include "kernel/daemon/inputs/text_parts.hpp"

#include <filesystem>
#include <fstream>
#include <set>

#include "kernel/daemon/inputs/reread_file.hpp"
#include "support/catch.hpp"
#include "support/checkpoint.hpp"
#include "weft_libraries.hpp"

namespace weft::kernel {
namespace {

using namespace std::string_literals;

struct PartedFile {
    ScratchFolder folder;
    std::string path = folder.path + "/f";

    void write(const std::string& bytes) const {
        std::filesystem::remove(path);
        std::ofstream(path, std::ios::binary) << bytes;
    }

    // The text, or the error.
    std::string whole() const {
        try {
            return TextFile(path, read_file(path)).text();
        } catch (const InputError& error) {
            return error.what();
        }
    }

    std::string in_parts(std::size_t part_bytes, std::set<std::uint64_t>& hashes) const {
        try {
            TextParts parts(path, TextParts::Hashing::on, part_bytes);
            std::string text;
            std::uint64_t line = 1;
            for (TextPart part; parts.next(part); text += part.text) {
                if (part.first_line != line || (!text.empty() && !text.ends_with('\n'))) return "a bad cut";
                line += count_line_ends(part.text);
            }
            hashes.insert(parts.hash());
            return parts.size() == text.size() ? text : "a bad size";
        } catch (const InputError& error) {
            return error.what();
        }
    }
};

std::string widened(const std::string& ascii, bool big_endian) {
    std::string units;
    for (const char c : ascii) units += big_endian ? std::string{'\0', c} : std::string{c, '\0'};
    return units;
}

TEST_CASE("a file in parts has the text, the errors and one hash, wherever it is cut") {
    const PartedFile file;
    // The first read takes this much, whatever the size of a part.
    const std::string start = std::string(detail::utf16_sample_bytes - 8, 'x') + '\n';
    const std::vector<std::string> narrow = {
        "a", "\n", "\r", "\r\n", "\r\r\n", "\xE9", "\xC3\xA9", "\xEF\xBB\xBF", "\xF0\x9F\x98\x80", "\x1A"};
    Random random(1, 0);
    for (int trial = 0; trial < 300; ++trial) {
        const int encoding = trial % 3;
        const bool big = encoding == 2;
        std::string bytes = encoding == 0 ? start : widened(start.substr(start.size() / 2), big);
        if (random.chance(0.5))
            bytes.insert(0, std::array{"\xEF\xBB\xBF", "\xFF\xFE", "\xFE\xFF"}.at(encoding));
        for (auto count = random.below(30); count > 0; --count) {
            const std::string& piece = narrow[random.below(narrow.size())];
            const std::string pair = big ? "\xD8\x3D\xDE\x01" : "\x3D\xD8\x01\xDE";
            bytes += encoding == 0 ? piece : piece.size() == 4 ? pair : widened(piece, big);
            if (random.chance(0.01)) bytes += "\0\0"s;
            if (random.chance(0.01)) bytes += "\xD8\xD8";
        }
        file.write(bytes);
        const std::string expected = file.whole();
        std::set<std::uint64_t> hashes;
        for (const std::size_t part_bytes : {1, 2, 3, 7, 5000}) {
            CAPTURE(trial, part_bytes);
            REQUIRE(file.in_parts(part_bytes, hashes) == expected);
        }
        CHECK(hashes.size() <= 1);
    }
}

TEST_CASE("the hash of a file in parts follows its text and not its encoding") {
    const PartedFile file;
    std::set<std::uint64_t> hashes;
    const std::string text = "more than sixteen bytes\n";
    for (const std::string& bytes : {text, widened(text, true), "more than sixteen bytes\r\n"s, ""s,
                                     "M" + text.substr(1), text + "1", text + "2"}) {
        file.write(bytes);
        file.in_parts(4, hashes);
    }
    CHECK(hashes.size() == 5);
}

TEST_CASE("the lines before a NUL come before its error") {
    const PartedFile file;
    file.write("one\ntwo\nthr\0ee\n"s);
    TextParts parts(file.path);
    TextPart part;
    REQUIRE(parts.next(part));
    CHECK(part.text == "one\ntwo\n");
    CHECK_THROWS_AS(parts.next(part), NotText);
    CHECK_THROWS_WITH(parts.next(part), file.path + ":3: found a NUL byte, so this is not a text file");
}

TEST_CASE("gzip is unpacked, or its fault is named") {
    const PartedFile file;
    const std::string member =
        "\x1F\x8B\x08\0\0\0\0\0\0\x03\xCB\xC8\xE4\x02\0\x7A\x7A\x6F\xED\x03\0\0\0"s;  // "hi\n"
    const auto outcome = [&](const std::string& bytes) {
        file.write(bytes);
        std::set<std::uint64_t> hashes;
        CHECK(file.in_parts(5, hashes) == file.whole());
        return file.whole();
    };
    if (WEFT_HAS_ZLIB == 0) {
        CHECK_THAT(outcome(member), Catch::Contains("without zlib") && Catch::Contains("zcat"));
        return;
    }
    CHECK(outcome(member) == "hi\n");
    CHECK(outcome(member + member + "\0\0\0"s) == "hi\nhi\n");
    for (std::size_t size = 1; size < member.size(); ++size)
        CHECK(outcome(member + member.substr(0, size)) == file.path + ": the gzip data is cut short");
    CHECK(outcome(member + "more") == file.path + ": the gzip data is followed by something else");
    std::string damaged = member;
    damaged[16] ^= 1;
    CHECK_THAT(outcome(damaged), Catch::StartsWith(file.path + ": the gzip data is damaged: "));
}

TEST_CASE("a study's file is opened again where a rank has it, and must not change") {
    const PartedFile file;
    const auto text_of = [](const RereadFile& reread) {
        TextReader reader = reread.open();
        std::string text;
        for (TextPart part; reader.next(part);) text += part.text;
        return text;
    };
    file.write("1\n2\n");
    const RereadFile first(file.path);
    const auto sent = [&first](bool with_text, const std::string& local_path) {
        Bytes message;
        first.put(message, with_text);
        comm::Reader reader(message);
        return RereadFile(reader, local_path);
    };
    CHECK(text_of(sent(false, file.path)) == "1\n2\n");
    CHECK_FALSE(sent(false, file.path + "-missing").can_open());
    const RereadFile kept = sent(true, file.path);
    file.write("1\n3\n");
    CHECK(text_of(kept) == "1\n2\n");
    CHECK_FALSE(sent(false, file.path).can_open());
    CHECK_THROWS_WITH(text_of(first), "the input " + file.path + " has changed since the study began");
}

}  // namespace
}  // namespace weft::kernel
