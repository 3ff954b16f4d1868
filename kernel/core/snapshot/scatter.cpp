#include "kernel/core/snapshot/scatter.hpp"

namespace weft::kernel {

comm::Task<std::optional<Block>> ScatterSource::next() {
    if (job_.ranks.size() == 1) co_return read_();
    while (arrived_.empty() && more_) co_await round();
    if (arrived_.empty()) co_return std::nullopt;
    Block block = std::move(arrived_.front());
    arrived_.pop_front();
    co_return block;
}

// An all-to-all by Bruck et al. (1997): records take a hop for each set bit in the distance to their rank.
// The same messages tell every rank whether any had a block.
comm::Task<> ScatterSource::round() {
    comm::Communicator& ranks = job_.ranks;
    const int self = ranks.rank();
    const int size = ranks.size();
    std::multimap<int, Block> held;
    const std::optional<Block> read = read_();
    more_ = read.has_value();
    if (read) held.merge(split_by_rank(*read, job_));

    for (int hop = 1; hop < size; hop *= 2) {
        Bytes message = comm::to_bytes(more_);
        for (auto at = held.begin(); at != held.end();) {
            const auto& [rank, block] = *at;
            const bool hops = ((rank - self + size) % size & hop) != 0;
            if (hops) {
                comm::put(message, rank);
                comm::put(message, block.type);
                comm::put_sized(message, block.bytes);
            }
            at = hops ? held.erase(at) : std::next(at);
        }
        ranks.send((self + hop) % size, std::move(message));

        const Bytes received = co_await ranks.receive((self - hop + size) % size);
        comm::Reader reader(received);
        more_ |= reader.get<bool>();
        while (!reader.done()) {
            const auto rank = reader.get<int>();
            const auto type = reader.get<Block::Type>();
            const ByteView records = reader.sized();
            held.emplace(rank, Block{type, Bytes(records.begin(), records.end())});
        }
    }
    for (auto& [rank, block] : held) arrived_.push_back(std::move(block));
}

}  // namespace weft::kernel
