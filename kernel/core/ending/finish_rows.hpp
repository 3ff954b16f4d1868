// The rows and lines that finish() and conclude write, held until rank 0 can write them in the order of the
// LPs. One thread at a time may use an object.
#pragma once

#include "kernel/core/ending/complaints.hpp"
#include "kernel/core/faults/fault_trap.hpp"
#include "kernel/core/job/local_model.hpp"
#include "kernel/core/statistics/recorder.hpp"
#include "weft/results.hpp"

namespace weft::kernel {

class FinishRows final : public detail::Findings {
public:
    // The complaints are the warnings, then the failures.
    FinishRows(const LocalModel& local, std::array<Complaints, 2>& complaints)
        : local_(local), complaints_(complaints) {}

    // What follows is from that LP's finish(), which may record values; or from conclude, which may read all.
    void enter(Slot slot, Recorder& recorder, FaultTrap& trap);
    void enter_conclusion(const StatisticsStore& all);

    void write(const detail::Name& table, std::span<const detail::Cell> row) override;
    void output(std::string_view line) override;
    void order_as(std::uint32_t number) override { order_ = order_of(number, lp_); }
    void complain(std::string_view message, bool fails) override;
    void record(const Mean& statistic, double value) override;
    double quantile(const Histogram& histogram, double share) const override;

    void add_per_lp(std::string_view line) { keep(per_lp_file, line); }

    // Of all that it was given, whether or not that is to be written. The digests of several add up.
    std::uint64_t digest() const { return digest_; }

    // Those of several may be put end to end, and then written on rank 0.
    Bytes take_records() { return std::exchange(records_, {}); }
    static void write_out(const LocalModel& local, ByteView records);

private:
    // In place of a table.
    static constexpr std::uint32_t output_file = ~std::uint32_t{0};
    static constexpr std::uint32_t per_lp_file = output_file - 1;

    static std::uint64_t order_of(std::uint32_t number, LpId lp) { return std::uint64_t{number} << 32 | lp; }

    void note(std::uint64_t hash);
    void keep(std::uint32_t file, std::string_view text);

    const LocalModel& local_;
    std::array<Complaints, 2>& complaints_;
    Recorder* recorder_ = nullptr;
    FaultTrap* trap_ = nullptr;
    const StatisticsStore* all_ = nullptr;
    Slot slot_ = 0;
    LpId lp_ = 0;
    std::uint64_t order_ = 0;  // of that LP, as are the next two
    std::uint64_t noted_ = 0;
    std::uint64_t complained_ = 0;
    std::uint64_t digest_ = 0;
    Bytes records_;
};

}  // namespace weft::kernel
