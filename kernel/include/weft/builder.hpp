// What a model's build() uses to lay out its LPs. Every rank calls build() with the same options,
// and it must do the same on each, apart from what it leaves out because of holds().
#pragma once

#include <functional>
#include <memory>
#include <string>

// First, so that their errors come first, and with a short list of includes.
#include "weft/detail/compiler.hpp"
#include "weft/detail/refusal.hpp"

#include "weft/detail/lp_type.hpp"
#include "weft/model.hpp"
#include "weft/table.hpp"
#include "weft/text.hpp"
#include "weft/text_reader.hpp"

namespace weft {

class Builder {
public:
    using ReadText = std::function<TextFile(const std::string& path)>;

    // What the kernel lends to build(). `read` alone will do for one rank and one thread.
    struct Services {
        ReadText read;
        std::function<TextReader(const std::string& path)> open{};
        std::function<bool(LpId lp, LpId lps)> holds{};
        unsigned threads = 1;
    };

    Builder(detail::Blueprint& blueprint, std::uint64_t seed, ReadText read)
        : Builder(blueprint, Services{std::move(read)}, seed) {}
    Builder(detail::Blueprint& blueprint, Services services, std::uint64_t seed)
        : blueprint_(blueprint), seed_(seed), services_(std::move(services)) {}

    // Adds `count` LPs, where `make(index)` returns the one of that index, counted from zero. A rank
    // calls `make` for its own LPs alone, after build() has returned, and from several threads.
    template <class Lp, class Make>
    LpRange add(std::uint64_t count, Make make) {
        constexpr bool savable = std::is_copy_constructible_v<Lp> && detail::Serialisable<Lp>;
        if constexpr (!savable) detail::refuse<Lp, detail::Reason::lp>();
        static_assert(alignof(Lp) <= 64, "weft: align an LP to at most 64 bytes");
        check_can_add();
        if constexpr (savable)
            return blueprint_.add(detail::erase<Lp>(), count, [make = std::move(make)](void* at, LpId index) {
                new (at) Lp(make(index));
            });
        else
            return {};
    }

    template <class Lp>
    LpRange add(std::uint64_t count) {
        return add<Lp>(count, [](LpId) { return Lp{}; });
    }

    // Keeps one read-only `value` per rank, which LPs reach as `ctx.shared<T>()`. An LP's state must
    // hold no pointer to it, for the state may be restored in another process.
    template <class T>
    const T& share(T value) {
        const auto held = std::make_shared<const T>(std::move(value));
        keep({&detail::type_tag<T>, held});
        return *held;
    }

    // The statistics and the tables that the LPs will use, any number at a time.
    template <class... Declared>
    void declare(const Declared&... each) {
        (declare_one(each), ...);
    }

    // Declares a file, which begins with `header`. With an empty path, what is written to it goes nowhere.
    void write_file(const File& file, std::string path, std::string header = "");

    // An input file. Rank 0 reads it for all, so the others need not be able to.
    TextFile read(const std::string& path) const { return services_.read(path); }

    // The same for a file of any size, to be read in parts before build() returns.
    TextReader open(const std::string& path) const;

    // Whether this rank may ever run `lp`, and so needs its data. Add all LPs first: a later add() throws.
    // Any thread may ask.
    bool holds(LpId lp) const;

    // Calls `work` with each index below `count`, on as many threads as the run will have, and rethrows the
    // exception of the lowest index. Index 0 runs on this thread, so it may read from a TextReader.
    void in_parallel(std::size_t count, const std::function<void(std::size_t index)>& work) const;

    // A random stream for building, fixed by --seed and distinct from every LP's.
    Random random(std::uint32_t stream = 0) const { return {seed_, ~std::uint64_t{stream}}; }

    // The end time when --end is not given. Without either, the run lasts while there are events.
    void default_end(Time end) { blueprint_.default_end = end; }

    // The warm-up when --warmup is not given.
    void default_warmup(Time warmup);

    // Promises that every event for another LP, and every stop, has at least this delay.
    // Events that close to GVT then run with no state saved, and --sync conservative becomes possible.
    // Breaking the promise is an error under every engine. If the ranks differ, the least holds on all.
    void lookahead(Time least_delay);

    // A checkpoint resumes only under the same revision. Change it with the meaning of state or events.
    void revision(std::string name) {
        if (!blueprint_.adopts_revision) blueprint_.revision = std::move(name);
    }

    // Whether the run resumes a checkpoint of that earlier revision. If so it goes on under that one, and the
    // model must add LP and event types that are laid out as they were then; their names may differ.
    bool resumes(std::string_view earlier_revision);

    // The first line of the --output file.
    void output_header(const std::string& line) { blueprint_.output_header = line + '\n'; }

    // Makes the --output file a CSV of declared counters and levels, summed over the LPs, with a row at each
    // multiple of `interval` before the end. Counters count from time zero. An interval of zero gives no
    // rows.
    void output_series(Time interval, const std::vector<Statistic>& columns);

    // Called once with the results of all LPs, to derive further ones.
    void conclude(std::function<void(Results&)> derive) { blueprint_.conclude = std::move(derive); }

private:
    friend void detail::warn_of_declare(Builder& builder, const detail::TypeTag& definition);

    void check_can_add() const;
    void keep(detail::Shared shared);
    void declare_one(const Statistic& statistic);
    void declare_table(const detail::Name& name, std::span<const detail::Name> headings,
                       std::span<const detail::Cell> examples);

    template <class... Column>
    void declare_one(const Table<Column...>& table) {
        declare_table(table.name(), table.headings(),
                      detail::row_of<Column...>(detail::CellArgument<Column>{}...));
    }

    detail::Blueprint& blueprint_;
    std::uint64_t seed_;
    Services services_;
    mutable bool lps_are_fixed_ = false;  // by holds(), through a std::atomic_ref
};

}  // namespace weft
