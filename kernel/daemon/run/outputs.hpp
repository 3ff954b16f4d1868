// The files that a run was asked for. None is touched until all have been checked. Rank 0 alone has one, and
// one thread at a time may call it.
#pragma once

#include "kernel/daemon/checkpoint/run_directory.hpp"
#include "kernel/daemon/summary/summary.hpp"

namespace weft::kernel {

class Outputs {
public:
    // Throws an InputError unless each can be written, differs from the others and from `inputs`, and can
    // go on from `resumed`. Both pointers may be null.
    Outputs(const Settings& settings, const RunDirectory* directory, std::span<const std::string> inputs,
            const CheckpointHeader* resumed, std::span<const detail::TableType> tables = {});

    void open(const Blueprint& model);

    void write_output(std::string_view text) { output_->write(text); }
    void write_trace(std::string_view text) { trace_->write(text); }
    void write_per_lp(std::string_view text) { per_lp_->write(text); }
    void write_rows(std::uint32_t table, std::string_view text) {
        tables_[place_in_tables_[table]].file->write(text);
    }

    // Puts all that was written on disk, and notes in `header` how much that is.
    void mark(CheckpointHeader& header);

    // Throws the run's failure, if it has one, in place of writing the profile and the summaries.
    void close(const Summary& summary);
    void close(const Study& study) const;

private:
    struct TableFile {
        std::string path;
        std::string header;
        std::string identity;  // that a resume must find again
        std::optional<OutputFile> file{};
    };

    void check_continuation(const NamedValues& taken) const;

    const Settings& settings_;
    const RunDirectory* directory_;
    const CheckpointHeader* resumed_;
    std::string trace_description_;
    std::optional<OutputFile> output_;
    std::optional<OutputFile> trace_;
    std::optional<OutputFile> per_lp_;
    std::vector<TableFile> tables_;  // those that are written
    std::vector<std::size_t> place_in_tables_;
};

}  // namespace weft::kernel
