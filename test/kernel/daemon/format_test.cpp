#include "kernel/daemon/checkpoint/format.hpp"

#include "kernel/base/crc32.hpp"
#include "support/catch.hpp"
#include "support/checkpoint.hpp"

namespace weft::kernel {
namespace {

Bytes random_bytes(Random& random, std::size_t most) {
    Bytes bytes(random.below(most + 1));
    for (std::byte& byte : bytes) byte = static_cast<std::byte>(random.below(256));
    return bytes;
}

Checkpoint random_checkpoint(Random& random) {
    const auto text = [&] { return std::string(comm::as_text(random_bytes(random, 12))); };
    const auto number = [&] { return random.below(~std::uint64_t{0}); };
    Checkpoint checkpoint;
    CheckpointHeader& header = checkpoint.header;
    header.model = text();
    for (NamedValues* values : {&header.shape, &header.model_options, &header.run_options})
        for (auto count = random.below(4); count != 0; --count) values->emplace_back(text(), text());
    for (auto count = random.below(3); count != 0; --count)
        header.inputs.push_back({text(), text(), number(), number()});
    header.position = {{random.exponential(9), number(), number()}, {{}, random.exponential(9), number()}};
    for (const CounterField& field : counter_fields) header.position.totals.counters.*field.member = number();
    header.wall_seconds = random.exponential(100);
    header.output = {text(), number(), 7};
    header.trace = {text(), number(), 8};
    for (auto count = random.below(5); count != 0; --count)
        checkpoint.blocks.push_back(
            {static_cast<Block::Type>(1 + random.below(3)), random_bytes(random, 40)});
    return checkpoint;
}

// Empty if the file is whole.
std::string damage_in(ByteView file) {
    try {
        decode_checkpoint(file);
        return {};
    } catch (const DamagedCheckpoint& damage) {
        return damage.what();
    }
}

// Sets a field, and then the checksum that follows the `size` bytes from `start`.
void forge(Bytes& file, std::size_t start, std::size_t size, std::size_t offset, auto value) {
    std::memcpy(&file[start + offset], &value, sizeof value);
    const std::uint32_t crc = kernel::crc_of(ByteView(file).subspan(start, size));
    std::memcpy(&file[start + size], &crc, sizeof crc);
}

TEST_CASE("a build without zlib computes the same checksums") {
    CHECK(kernel::crc_by_tables(comm::as_bytes("123456789"), 0) == 0xcbf43926);
    Bytes bytes;
    for (Random random(1, 1); bytes.size() < 100; bytes.push_back(static_cast<std::byte>(random.below(256))))
        CHECK(kernel::crc_by_tables(bytes, 77) == kernel::crc_of(bytes, 77));
}

TEST_CASE("a checkpoint reads back as it was written") {
    Random random(1, 0);
    for (int trial = 0; trial < 200; ++trial) {
        const Checkpoint written = random_checkpoint(random);
        const Checkpoint read = decode_checkpoint(encode_checkpoint(written));
        REQUIRE(encode_checkpoint(read) == encode_checkpoint(written));
        REQUIRE(read.blocks.size() == written.blocks.size());
        REQUIRE(read.header.model_options == written.header.model_options);
        REQUIRE(read.header.position.gvt == written.header.position.gvt);
        REQUIRE(comm::to_bytes(read.header.position.totals) ==
                comm::to_bytes(written.header.position.totals));
    }
}

TEST_CASE("every flipped bit, every cut and any addition is damage") {
    Random random(2, 0);
    for (int trial = 0; trial < 3; ++trial) {
        Bytes file = encode_checkpoint(random_checkpoint(random));
        std::size_t missed = 0;
        for (std::size_t at = 0; at < file.size(); ++at) {
            const std::byte bit = std::byte{1} << random.below(8);
            file[at] ^= bit;
            missed += damage_in(file).empty() ? 1 : 0;
            file[at] ^= bit;
            missed += damage_in(ByteView(file).first(at)).empty() ? 1 : 0;
        }
        CHECK(missed == 0);
        CHECK(damage_in(file).empty());
        file.push_back({});
        CHECK(damage_in(file) == "it goes on after its end");
    }
}

TEST_CASE("sound checksums do not excuse a lost block, a vast length or another version") {
    Checkpoint checkpoint;
    checkpoint.blocks = {{Block::Type::lps, Bytes(8)}, {Block::Type::events, Bytes(8)}};
    Bytes file = encode_checkpoint(checkpoint);
    const std::size_t first_block = file.size() - 24 - 2 * 32;
    SECTION("a lost block") {
        file.erase(file.begin() + first_block, file.begin() + first_block + 32);
        CHECK(damage_in(file) == "a block is missing or out of order");
    }
    SECTION("a vast block") {
        forge(file, first_block, 20, 8, std::uint64_t{1} << 60);
        CHECK(damage_in(file) == "it is cut short");
    }
    SECTION("a vast header") {
        forge(file, 16, 20, 8, max_checkpoint_header_bytes + 1);
        CHECK(damage_in(file) == "its header is above 16 MiB");
    }
    SECTION("an unknown type") {
        forge(file, first_block, 20, 0, std::uint32_t{8});
        CHECK(damage_in(file) == "it has a block of an unknown type");
    }
    SECTION("another version is not damage, so nothing falls back past it") {
        forge(file, 0, 12, 8, std::uint32_t{5});
        CHECK_THROWS_WITH(damage_in(file), "it has format version 5, and this Weft reads versions 1 to 4");
    }
}

TEST_CASE("a counter that this release does not know is skipped") {
    CheckpointHeader header;
    header.position.totals.counters.lazy_hits = 5;
    header.position.totals.counters.queries = 6;
    Bytes bytes = encode_header(header);
    bytes[comm::as_text(bytes).find("lazy_hits")] = std::byte{'h'};
    const Counters counters = decode_header(bytes).position.totals.counters;
    CHECK(counters.lazy_hits == 0);
    CHECK(counters.queries == 6);
}

TEST_CASE("a scrambled header is refused, or reads as one that can be written again") {
    Random random(3, 0);
    int refused = 0;
    constexpr int trials = 2000;
    for (int trial = 0; trial < trials; ++trial) {
        Bytes bytes = encode_header(random_checkpoint(random).header);
        for (auto count = 1 + random.below(3); count != 0; --count)
            bytes[random.below(bytes.size())] = static_cast<std::byte>(random.below(256));
        try {
            const Bytes again = encode_header(decode_header(bytes));
            REQUIRE(encode_header(decode_header(again)) == again);
        } catch (const DamagedCheckpoint&) {
            ++refused;
        }
    }
    CHECK(refused > 0);
    CHECK(refused < trials);
}

}  // namespace
}  // namespace weft::kernel
