#include <weft/text.hpp>

#include <random>
#include <string>
#include <vector>

#include "support/catch.hpp"

namespace {

using namespace std::string_literals;
using Strings = std::vector<std::string>;

std::string decoded(const std::string& bytes) { return weft::TextFile("f", bytes).text(); }

std::string utf16(std::u16string_view text, bool big_endian) {
    std::string bytes;
    for (const char16_t unit : text) {
        bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
        bytes += static_cast<char>(big_endian ? unit : unit >> 8);
    }
    return bytes;
}

Strings lines_of(const std::string& bytes, weft::LineRules rules) {
    const weft::TextFile file("f", bytes);
    Strings lines;
    for (const auto [number, text] : file.lines(rules))
        lines.push_back(std::to_string(number) + ':' + std::string(text));
    return lines;
}

Strings fields_of(std::string_view line) {
    Strings all;
    for (weft::Fields fields(line); !fields.done();) all.emplace_back(fields.next());
    return all;
}

}  // namespace

TEST_CASE("text: every encoding and line end decodes to the same text") {
    const std::string clean = "# caf\u00e9 \u20ac \U0001F600\nab\n";
    CHECK(decoded(clean) == clean);
    CHECK(decoded("\xEF\xBB\xBF" + clean) == clean);
    for (const bool big_endian : {false, true}) {
        const std::u16string wide = u"# caf\u00e9 \u20ac \U0001F600\r\nab\r\n";
        CHECK(decoded(utf16(wide, big_endian)) == clean);
        CHECK(decoded(utf16(u"\uFEFF" + wide, big_endian)) == clean);
    }
    CHECK(decoded("a\r\nb\rc\r\r\nd\r\re\r") == "a\nb\nc\nd\n\ne\n");
    CHECK(decoded("a\n\x1A") == "a\n");
    CHECK(decoded("").empty());
}

TEST_CASE("text: bytes that are not UTF-8 are read as Latin-1") {
    CHECK(decoded("# caf\xE9\nx\xE8") == "# caf\u00e9\nx\u00e8");
    CHECK(weft::valid_utf8("\xC0\xAF") == "\u00c0\u00af");            // overlong
    CHECK(weft::valid_utf8("\xED\xA0\xA1") == "\u00ed\u00a0\u00a1");  // a surrogate
}

TEST_CASE("text: what is not text is refused with its line") {
    CHECK_THROWS_WITH(decoded("one\r\ntwo\r\nth\0ee"s), mentions("f:3: found a NUL"));
    CHECK_THROWS_WITH(decoded(std::string(64, '\0')), mentions("f:1: found a NUL"));
    CHECK_THROWS_WITH(decoded(utf16(u"\uFEFFa\nb", false) + 'c'), mentions("f:2: the UTF-16 text is"));
    CHECK_THROWS_WITH(decoded("\xFE\xFF\xD8\x01\0a"s), mentions("f:1: the UTF-16 text is"));
    CHECK_THROWS_WITH(decoded("\xFF\xFE\0\0z\0\0\0"s), mentions("UTF-32"));
    CHECK_NOTHROW(weft::check_text_size("f", weft::max_text_bytes));
    CHECK_THROWS_WITH(weft::check_text_size("f", weft::max_text_bytes + 1), mentions("limit is 2 GiB"));
}

TEST_CASE("text: lines are numbered and trimmed") {
    const std::string text = " a b\t\n\n# note\n\u00a0\u00e0\u00a0# note\nlast";
    CHECK(lines_of(text, {.comment = '#'}) == Strings{"1:a b", "4:\u00e0", "5:last"});
    CHECK(lines_of("a\n \n#\n", {.keep_blank = true}) == Strings{"1:a", "2:", "3:#"});
    CHECK(lines_of("", {.keep_blank = true}).empty());
}

TEST_CASE("text: space or a comma separates fields") {
    CHECK(fields_of(" a, b\tc\u00a0d ,,\u00e0,") == Strings{"a", "b", "c", "d", "", "\u00e0", ""});
    CHECK(fields_of(" ").empty());
}

TEST_CASE("text: a number is read whole or refused") {
    const weft::TextFile file("f", "");
    CHECK(file.whole_number(1, "+042", "a part", 42) == 42);
    CHECK(file.real_number(1, "-2.5e1", "a rate") == -25);
    for (const char* bad : {"", "43", "-1", "1.0", "1x", "0x1", "99999999999999999999"})
        CHECK_THROWS_WITH(file.whole_number(7, bad, "a part", 42),
                          "f:7: a part must be a whole number from 0 to 42, not '"s + bad + "'");
    for (const char* bad : {"", "1,5", "nan", "inf", "1e999", "+-1"})
        CHECK_THROWS_WITH(file.real_number(7, bad, "a rate"), mentions("f:7: a rate must be a finite"));
}

TEST_CASE("text: quoted text is short, visible and valid") {
    CHECK(weft::quote("a\t\x1B[0m\u00a0\xE9\n") == "'a\\t\\x1b[0m\\u00a0\u00e9\\n'");
    const std::string longest(weft::max_quoted_characters, 'x');
    CHECK(weft::quote(longest) == "'" + longest + "'");
    CHECK(weft::quote(longest + "y") == "'" + longest + "...'");
    CHECK_THROWS_WITH(weft::TextFile("a\nb", "").fail("is empty"), "a\\nb: is empty");
}

TEST_CASE("text: any bytes give clean text or an InputError") {
    const std::string alphabet = "a ,#\r\n\0\xA0\xBB\xBF\xC2\xD8\xDC\xED\xEF\xF0\xFE\xFF"s;
    std::mt19937 random(1);
    int accepted = 0;
    for (int round = 0; round < 5000; ++round) {
        std::string bytes(random() % 16, ' ');
        for (char& byte : bytes) byte = alphabet[random() % alphabet.size()];
        CAPTURE(round);
        std::string text;
        try {
            text = decoded(bytes);
        } catch (const weft::InputError&) {
            continue;
        }
        ++accepted;
        REQUIRE(text.find_first_of("\r\0"s) == std::string::npos);
        for (const std::string& field : fields_of(text)) REQUIRE(weft::valid_utf8(field) == field);
    }
    CHECK(accepted > 1000);
}
