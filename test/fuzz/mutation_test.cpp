// Gives each target its seeds, which it must accept, then seeded mutations of them, which it must accept or
// refuse with an InputError. The same mutations are drawn on every run.
#include <array>
#include <iostream>

#include "fuzz/targets.hpp"
#include "weft/random.hpp"
#include "weft/text.hpp"

namespace {

// All targets together take a second or two.
constexpr int trials = 600;

std::string mutated(std::string bytes, weft::Random& random) {
    using namespace std::string_view_literals;
    constexpr std::array pieces = {""sv,    ","sv,     "\n"sv,   " "sv,         "-"sv,  "0"sv,
                                   "9"sv,   "."sv,     "#"sv,    "="sv,         "\""sv, "\0"sv,
                                   "nan"sv, "1e308"sv, "\xFF"sv, "4294967296"sv};
    for (auto edits = 1 + random.below(3); edits > 0 && !bytes.empty(); --edits) {
        const std::size_t at = random.below(bytes.size());
        const std::size_t length = random.below(4);
        // Half of the edits keep the length, which binary formats need.
        if (random.chance(0.5))
            bytes[at] = static_cast<char>(bytes[at] ^ (1 << random.below(8)));
        else if (random.chance(0.2))
            bytes.insert(at, bytes.substr(random.below(bytes.size()), 16 * length));
        else
            bytes.replace(at, length, pieces[random.below(pieces.size())]);
    }
    return bytes;
}

bool holds(const weft::fuzz::Target& target) {
    std::cout << target.name << ": " << std::flush;
    std::string input;
    try {
        for (const std::string& seed : target.seeds) target.read(input = seed);
        if (target.mutated_elsewhere) {
            std::cout << "accepted its seeds\n";
            return true;
        }
        weft::Random random(1, 0);
        int refused = 0;
        for (int trial = 0; trial < trials; ++trial) {
            input = mutated(target.seeds[trial % target.seeds.size()], random);
            refused += target.accepts(input) ? 0 : 1;
        }
        std::cout << "refused " << refused << " of " << trials << '\n';
        return refused > 0;
    } catch (const std::exception& error) {
        std::cout << "FAILED with \"" << error.what() << "\" on " << weft::printable(input) << '\n';
        return false;
    }
}

}  // namespace

int main() {
    bool passed = true;
    for (const weft::fuzz::Target& target : weft::fuzz::targets()) passed &= holds(target);
    return passed ? 0 : 1;
}
