// The libFuzzer program. WEFT_FUZZ_TARGET names the target to run. With WEFT_FUZZ_SEEDS set instead, it
// writes each target's seeds into a folder of the target's name under that path, and exits.
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <iostream>

#include "fuzz/targets.hpp"

namespace {

void write_seeds(const std::filesystem::path& corpus) {
    for (const weft::fuzz::Target& target : weft::fuzz::targets()) {
        std::filesystem::create_directories(corpus / target.name);
        for (std::size_t i = 0; i < target.seeds.size(); ++i)
            std::ofstream(corpus / target.name / ("seed-" + std::to_string(i)), std::ios::binary)
                << target.seeds[i];
    }
}

// NOLINTBEGIN(concurrency-mt-unsafe,readability-identifier-naming): one thread, and libFuzzer's names
weft::fuzz::Target choose_target() {
    if (const char* const corpus = std::getenv("WEFT_FUZZ_SEEDS")) {
        write_seeds(corpus);
        std::exit(0);
    }
    const char* const name = std::getenv("WEFT_FUZZ_TARGET");
    std::string names;
    for (const weft::fuzz::Target& target : weft::fuzz::targets()) {
        if (name != nullptr && target.name == name) return target;
        names += ' ' + target.name;
    }
    std::cerr << "set WEFT_FUZZ_TARGET to one of:" << names << '\n';
    std::exit(2);
}

const weft::fuzz::Target& chosen_target() {
    static const weft::fuzz::Target target = choose_target();
    return target;
}

}  // namespace

extern "C" int LLVMFuzzerInitialize(int* /*argc*/, char*** /*argv*/) {
    chosen_target();
    return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    chosen_target().accepts({data, data + size});
    return 0;
}
// NOLINTEND(concurrency-mt-unsafe,readability-identifier-naming)
