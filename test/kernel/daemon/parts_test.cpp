#include "kernel/daemon/checkpoint/parts.hpp"

#include "support/catch.hpp"
#include "support/checkpoint.hpp"

namespace weft::kernel {
namespace {

// Part p has so many blocks, each of which holds its number in the whole.
CheckpointHeader write_numbered_parts(const PartsFolder& folder, const std::vector<int>& blocks) {
    CheckpointHeader header;
    header.parts_id = folder.id;
    int number = 0;
    for (std::uint32_t part = 0; part < blocks.size(); ++part) {
        BlockFileWriter file(folder.file(part), folder.label(part));
        for (int block = 0; block < blocks[part]; ++block)
            file.add({Block::Type::lps, comm::to_bytes(number++)});
        file.finish();
        header.part_checksums.push_back(file.checksum());
    }
    return header;
}

std::vector<int> numbers_in(const ScratchFolder& run, const CheckpointHeader& header, int share = 0,
                            int shares = 1) {
    std::vector<int> numbers;
    CheckpointReader reader(run.path + "/checkpoint", header, share, shares);
    while (const std::optional<Block> block = reader.next())
        numbers.push_back(comm::Reader(block->bytes).get<int>());
    std::ranges::sort(numbers);
    return numbers;
}

TEST_CASE("any number of readers share the blocks of the parts evenly, and take each once") {
    const ScratchFolder run;
    const std::vector<int> blocks = GENERATE(std::vector{12, 12, 12}, std::vector{0, 35, 1, 0});
    const CheckpointHeader header = write_numbered_parts(PartsFolder::make(run.path), blocks);
    for (int shares = 1; shares <= 40; ++shares) {
        CAPTURE(blocks, shares);
        int next = 0;
        for (int share = 0; share < shares; ++share) {
            const std::vector<int> numbers = numbers_in(run, header, share, shares);
            for (const int number : numbers) REQUIRE(number == next++);
            if (shares == std::ssize(blocks)) CHECK(std::ssize(numbers) == blocks[share]);
            if (blocks.front() != 0) CHECK(std::ssize(numbers) <= 36 / shares + 1);
        }
        CHECK(next == 36);
    }
}

TEST_CASE("a part that is missing, cut, swapped, stale or rewritten is damage, and is named") {
    namespace fs = std::filesystem;
    const ScratchFolder run;
    const PartsFolder folder = PartsFolder::make(run.path);
    const CheckpointHeader header = write_numbered_parts(folder, {2, 2});
    std::string cause = "it is another part, or one of another checkpoint";
    SECTION("missing") {
        fs::remove(folder.file(1));
        cause = "cannot read it: No such file or directory";
    }
    SECTION("cut") {
        fs::resize_file(folder.file(1), fs::file_size(folder.file(1)) - 24);
        cause = "it is cut short";
    }
    SECTION("swapped") {
        fs::copy_file(folder.file(0), folder.file(1), fs::copy_options::overwrite_existing);
    }
    SECTION("stale") {
        const PartsFolder older = PartsFolder::make(run.path);
        write_numbered_parts(older, {2, 2});
        fs::rename(older.file(1), folder.file(1));
    }
    SECTION("rewritten, with the same length") {
        BlockFileWriter file(folder.file(1), folder.label(1));
        for (const int number : {3, 2}) file.add({Block::Type::lps, comm::to_bytes(number)});
        file.finish();
        cause = "it is not the file that was written";
    }
    CHECK_THROWS_AS(numbers_in(run, header), DamagedCheckpoint);
    CHECK_THROWS_WITH(numbers_in(run, header), "its part " + folder.file(1) + ": " + cause);
    CHECK(numbers_in(run, header, 0, 2) == std::vector{0, 1});
}

}  // namespace
}  // namespace weft::kernel
