#include "kernel/core/ending/finish_rows.hpp"

#include <fmt/format.h>

#include "kernel/base/hash.hpp"
#include "kernel/core/output/rows.hpp"
#include "weft/text.hpp"

namespace weft::kernel {

void FinishRows::enter(Slot slot, Recorder& recorder, FaultTrap& trap) {
    recorder_ = &recorder;
    trap_ = &trap;
    slot_ = slot;
    lp_ = local_.placement.lp_at(slot);
    order_ = order_of(lp_, lp_);
    noted_ = 0;
    complained_ = 0;
}

void FinishRows::enter_conclusion(const StatisticsStore& all) {
    all_ = &all;
    lp_ = local_.model.lp_count;
    order_ = order_of(~std::uint32_t{0}, lp_);
}

void FinishRows::note(std::uint64_t hash) { digest_ += mix(hash + noted_++, order_); }

void FinishRows::keep(std::uint32_t file, std::string_view text) {
    std::optional<FaultTrap::KernelCall> call;
    if (trap_ != nullptr) call.emplace(*trap_);
    comm::put(records_, order_);
    comm::put(records_, file);
    comm::put_text(records_, text);
}

void FinishRows::write(const detail::Name& table, std::span<const detail::Cell> row) {
    const std::uint32_t place = local_.model.places.place_of(table);
    const detail::TableType& type = local_.model.tables[place];
    if (local_.fingerprints(type)) note(hash_row(table, row));
    if (local_.writes(type)) keep(place, row_text(type, row));
}

void FinishRows::complain(std::string_view message, bool fails) {
    complaints_.at(fails ? 1 : 0)
        .add(order_, complained_++, message.empty() ? "no cause given" : printable(message));
}

void FinishRows::output(std::string_view line) {
    note(hash_bytes(comm::as_bytes(line)));
    if (local_.write_output) keep(output_file, std::string(line) + '\n');
}

void FinishRows::record(const Mean& statistic, double value) {
    const std::uint32_t place = local_.model.places.place_of(statistic.name());
    if (all_ != nullptr)
        throw std::logic_error("the statistics are complete by now; record() is for finish()");
    if (!std::isfinite(value))
        throw std::invalid_argument(
            fmt::format("gave the statistic {} the value {}; an observation must be finite",
                        quote(statistic.name().text()), value));
    if (recorder_ == nullptr) return;
    const FaultTrap::KernelCall call(*trap_);
    recorder_->record(slot_, place, value + 0.0);
}

double FinishRows::quantile(const Histogram& histogram, double share) const {
    if (all_ == nullptr) throw std::logic_error("a quantile is of all LPs, so only conclude may ask for one");
    return all_->find(StatisticsStore::address(local_.model.places.place_of(histogram.name())))
        .quantile(share);
}

// Records of one order are adjacent as a rule, and then need only one entry in the index.
void FinishRows::write_out(const LocalModel& local, ByteView records) {
    std::vector<std::pair<std::uint64_t, std::size_t>> starts;
    for (comm::Reader reader(records); !reader.done(); reader.text()) {
        const std::size_t offset = records.size() - reader.rest().size();
        const auto order = reader.get<std::uint64_t>();
        if (starts.empty() || starts.back().first != order) starts.emplace_back(order, offset);
        reader.get<std::uint32_t>();
    }
    if (!std::ranges::is_sorted(starts)) std::ranges::sort(starts);
    for (const auto& [order, offset] : starts) {
        for (comm::Reader reader(records.subspan(offset));
             !reader.done() && reader.get<std::uint64_t>() == order;) {
            if (const auto file = reader.get<std::uint32_t>(); file < per_lp_file)
                local.write_rows(file, reader.text());
            else
                (file == output_file ? local.write_output : local.write_per_lp)(reader.text());
        }
    }
}

}  // namespace weft::kernel
