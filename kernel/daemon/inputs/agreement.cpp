#include "kernel/daemon/inputs/agreement.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "kernel/core/lps/executor.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

namespace {

struct Vote {
    int rank;
    ExitCode code;
    std::string message;
    NamedValues values;
};

Bytes encode(const Vote& vote) {
    Bytes bytes;
    comm::put(bytes, vote.rank);
    comm::put(bytes, vote.code);
    comm::put_text(bytes, vote.message);
    for (const auto& [name, value] : vote.values) {
        comm::put_text(bytes, name);
        comm::put_text(bytes, value);
    }
    return bytes;
}

Vote decode(ByteView bytes) {
    comm::Reader reader(bytes);
    Vote vote{reader.get<int>(), reader.get<ExitCode>(), std::string(reader.text()), {}};
    while (!reader.done()) {
        const std::string_view name = reader.text();
        vote.values.emplace_back(name, reader.text());
    }
    return vote;
}

std::string disagreement(const Vote& a, const Vote& b) {
    const auto [ours, theirs] =
        std::mismatch(a.values.begin(), a.values.end(), b.values.begin(), b.values.end());
    if (ours == a.values.end() || theirs == b.values.end() || ours->first != theirs->first)
        return fmt::format("ranks {} and {} do not set the run up alike; are they the same program?", a.rank,
                           b.rank);
    return fmt::format("the ranks disagree about {}: rank {} has {}, and rank {} has {}", ours->first, a.rank,
                       quote(ours->second), b.rank, quote(theirs->second));
}

void combine(Bytes& left, ByteView right) {
    const Vote a = decode(left);
    const Vote b = decode(right);
    if (a.code != ExitCode::finished) return;
    if (b.code != ExitCode::finished)
        left = encode(b);
    else if (a.values != b.values)
        left = encode({0, ExitCode::bad_input, disagreement(a, b), {}});
}

comm::Task<> cast(comm::Communicator& ranks, Vote mine) {
    const comm::Communicator::Combine how = combine;
    const Bytes bytes = co_await ranks.all_reduce(encode(mine), how);
    const Vote all = decode(bytes);
    if (all.code == ExitCode::finished) co_return;
    throw Refusal(all.code,
                  all.rank == 0 ? all.message : fmt::format("on rank {}: {}", all.rank, all.message));
}

}  // namespace

comm::Task<> confirm(comm::Communicator& ranks, NamedValues values) {
    return cast(ranks, {ranks.rank(), ExitCode::finished, {}, std::move(values)});
}

comm::Task<> refuse(comm::Communicator& ranks, ExitCode code, std::string message) {
    return cast(ranks, {ranks.rank(), code, std::move(message), {}});
}

void agree_on(comm::Communicator& ranks, const std::function<void()>& stage) {
    try {
        stage();
    } catch (const Refusal&) {
        throw;
    } catch (const InputError& error) {
        ranks.wait(refuse(ranks, ExitCode::bad_input, error.what()));
    } catch (...) {
        ranks.wait(refuse(ranks, ExitCode::failed, current_failure()));
    }
    ranks.wait(confirm(ranks, {}));
}

}  // namespace weft::kernel
