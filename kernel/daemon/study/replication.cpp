#include "kernel/daemon/study/replication.hpp"

namespace weft::kernel {

namespace {

void put_result(Bytes& bytes, const Value& value) {
    comm::put(bytes, static_cast<std::uint8_t>(value.index()));
    std::visit(
        [&bytes]<class T>(const T& held) {
            if constexpr (std::is_same_v<T, std::string>)
                comm::put_text(bytes, held);
            else
                comm::put(bytes, held);
        },
        value);
}

Value get_result(comm::Reader& reader) {
    switch (reader.get<std::uint8_t>()) {
        case 0:
            return reader.get<std::uint8_t>() != 0;
        case 1:
            return reader.get<std::int64_t>();
        case 2:
            return reader.get<std::uint64_t>();
        case 3:
            return reader.get<double>();
        case 4:
            return std::string(reader.text());
        default:
            throw std::out_of_range("a result has an unknown type");
    }
}

}  // namespace

void put_replication(Bytes& bytes, const Replication& run) {
    comm::put(bytes, run.id);
    comm::put(bytes, run.stop_reason);
    comm::put(bytes, std::array{run.seed, run.digest, run.fingerprint, run.committed_events});
    comm::put(bytes, std::array{run.gvt, run.warmup, run.end});
    comm::put(bytes, std::uint64_t{run.results.size()});
    for (const auto& [name, value] : run.results) {
        comm::put_text(bytes, name);
        put_result(bytes, value);
    }
    comm::put(bytes, std::uint64_t{run.batches.size()});
    for (const auto& [name, values] : run.batches) {
        comm::put_text(bytes, name);
        comm::put(bytes, std::uint64_t{values.size()});
        for (const double value : values) comm::put(bytes, value);
    }
    comm::put(bytes, std::uint64_t{run.warnings.size()});
    for (const std::string& warning : run.warnings) comm::put_text(bytes, warning);
    comm::put_text(bytes, run.failure);
    comm::put(bytes, run.refused);
}

// No count is believed: a list grows only as its items are read.
Replication get_replication(comm::Reader& reader) {
    Replication run;
    run.id = reader.get<RunId>();
    run.stop_reason = reader.get<StopReason>();
    if (run.stop_reason > StopReason::model) throw std::out_of_range("a run ended for an unknown reason");
    for (std::uint64_t* field : {&run.seed, &run.digest, &run.fingerprint, &run.committed_events})
        *field = reader.get<std::uint64_t>();
    for (Time* field : {&run.gvt, &run.warmup, &run.end}) *field = reader.get<Time>();
    for (auto left = reader.get<std::uint64_t>(); left != 0; --left) {
        Value& result = run.results[std::string(reader.text())];
        result = get_result(reader);
    }
    for (auto left = reader.get<std::uint64_t>(); left != 0; --left) {
        std::vector<double>& values = run.batches[std::string(reader.text())];
        for (auto count = reader.get<std::uint64_t>(); count != 0; --count)
            values.push_back(reader.get<double>());
    }
    for (auto left = reader.get<std::uint64_t>(); left != 0; --left) run.warnings.emplace_back(reader.text());
    run.failure = reader.text();
    run.refused = reader.get<std::uint8_t>() != 0;
    return run;
}

}  // namespace weft::kernel
