#include "kernel/daemon/study/range.hpp"

#include <algorithm>
#include <charconv>

#include "weft/text.hpp"

namespace weft::kernel {

namespace {

__extension__ using Digits = __int128;

// With room left for the difference of two.
constexpr Digits too_many_digits = Digits{1'000'000'000'000'000'000} * 1'000'000'000'000'000'000;

// Beyond this a value is written with an exponent.
constexpr int most_zeros = 20;

// digits * 10^exponent
struct Decimal {
    Digits digits = 0;
    int exponent = 0;
};

Digits magnitude(Digits digits) { return digits < 0 ? -digits : digits; }

Digits times_ten(Digits digits) {
    if (magnitude(digits) >= too_many_digits / 10) throw InputError("a range may span at most 36 digits");
    return 10 * digits;
}

std::optional<Decimal> read_decimal(std::string_view text) {
    const bool negative = text.starts_with('-');
    if (negative || text.starts_with('+')) text.remove_prefix(1);
    Decimal number;
    if (const std::size_t mark = text.find_first_of("eE"); mark != std::string_view::npos) {
        std::string_view power = text.substr(mark + 1);
        if (power.starts_with('+')) power.remove_prefix(1);
        std::int16_t exponent = 0;
        const auto [end, error] = std::from_chars(power.data(), power.data() + power.size(), exponent);
        if (error != std::errc() || end != power.data() + power.size()) return {};
        number.exponent = exponent;
        text = text.substr(0, mark);
    }
    if (text.find_first_not_of("0123456789.") != std::string_view::npos || text.empty() || text == "." ||
        text.find('.') != text.rfind('.'))
        return {};
    bool after_point = false;
    for (const char letter : text) {
        if (letter == '.') {
            after_point = true;
            continue;
        }
        number.digits = times_ten(number.digits) + (letter - '0');
        number.exponent -= after_point ? 1 : 0;
    }
    if (negative) number.digits = -number.digits;
    return number;
}

std::string decimal_text(Decimal number) {
    if (number.digits == 0) return "0";
    for (; number.digits % 10 == 0; number.digits /= 10) ++number.exponent;
    std::string text;
    for (Digits rest = magnitude(number.digits); rest != 0; rest /= 10)
        text += static_cast<char>('0' + static_cast<int>(rest % 10));
    const auto places = static_cast<std::size_t>(std::abs(number.exponent));
    const bool plain = places <= most_zeros;
    if (plain && number.exponent < 0) {
        text.resize(std::max(text.size(), places + 1), '0');
        text.insert(places, 1, '.');
    }
    if (number.digits < 0) text += '-';
    std::ranges::reverse(text);
    if (!plain) return text + 'e' + std::to_string(number.exponent);
    return text.append(number.exponent > 0 ? places : 0, '0');
}

// Empty unless all are numbers.
std::vector<Decimal> numbers_of_range(std::string_view text) {
    std::string parts(text);
    if (parts.find("...") != std::string::npos) return {};
    if (const std::size_t dots = parts.find(".."); dots < parts.find(':')) parts.replace(dots, 2, 1, ':');
    std::vector<Decimal> numbers;
    if (parts.find(':') == std::string::npos) return numbers;
    for (std::size_t start = 0; start <= parts.size();) {
        const std::size_t end = std::min(parts.find(':', start), parts.size());
        const std::optional<Decimal> number =
            read_decimal(trim(std::string_view(parts).substr(start, end - start)));
        if (!number) return {};
        numbers.push_back(*number);
        start = end + 1;
    }
    return numbers;
}

}  // namespace

std::optional<std::vector<std::string>> expand_range(std::string_view text, std::size_t most) {
    std::vector<Decimal> numbers = numbers_of_range(text);
    if (numbers.size() == 2) numbers.push_back({1, 0});
    if (numbers.size() != 3) return {};
    if (numbers[2].digits == 0) throw InputError("the step must not be 0");
    int exponent = numbers[2].exponent;
    for (const Decimal& number : numbers)
        if (number.digits != 0) exponent = std::min(exponent, number.exponent);
    for (Decimal& number : numbers)
        for (; number.exponent > exponent; --number.exponent) number.digits = times_ten(number.digits);

    const Digits span = numbers[1].digits - numbers[0].digits;
    const Digits step = magnitude(numbers[2].digits);
    if (span > 0 && numbers[2].digits < 0) throw InputError("the step leads away from the last value");
    // Most likely FIRST:STEP:LAST, as some languages have it.
    if (span != 0 && step > magnitude(span))
        throw InputError("the step of " + decimal_text({step, exponent}) +
                         " is longer than the range; write FIRST:LAST:STEP");
    const Digits count = magnitude(span) / step + 1;
    if (count > static_cast<Digits>(most))
        throw InputError("too many values: a study may have at most 1,000,000 runs");
    std::vector<std::string> values;
    values.reserve(static_cast<std::size_t>(count));
    for (Digits i = 0; i < count; ++i)
        values.push_back(decimal_text({numbers[0].digits + i * (span < 0 ? -step : step), exponent}));
    return values;
}

}  // namespace weft::kernel
