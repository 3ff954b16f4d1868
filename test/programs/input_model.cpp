// A model that reads a number for each LP from a file in parts, and keeps only those of its rank's LPs.
#include <map>

#include <weft/weft.hpp>

namespace {

constexpr weft::LpId lps = 6;

using Sums = std::map<weft::LpId, std::uint64_t>;

struct Summer {
    std::uint64_t got = 0;
    std::uint64_t held = 0;

    void start(weft::Context& ctx) {
        held = ctx.shared<Sums>().size();
        ctx.send((ctx.self() + 1) % lps, ctx.self() + 1, ctx.shared<Sums>().at(ctx.self()));
    }
    void handle(const std::uint64_t& sum, weft::Context& ctx) { got = sum * (ctx.self() + 1); }
    void finish(weft::Results& results) const {
        results.add("weighted", got);
        results.add("held", held);
    }
};

struct Adding {
    std::string numbers;
    std::string whole;
    bool first_part_only = false;
    double promise = 1;

    void declare(weft::Options& options) {
        options.add_file("numbers", numbers, "lines that go to the LPs in turn");
        options.add_file("whole", whole, "a file that is only read");
        options.add("first-part-only", first_part_only, "leave the rest unread");
        options.add("promise", promise, "the lookahead of the rank that holds the last LP");
    }

    void build(weft::Builder& builder) const {
        builder.add<Summer>(lps);
        Sums sums;
        for (weft::LpId lp = 0; lp < lps; ++lp)
            if (builder.holds(lp)) sums[lp] = 0;
        weft::TextReader reader = builder.open(numbers);
        for (weft::TextPart part; reader.next(part);) {
            for (const auto [line, text] : part.lines({.comment = '#'})) {
                const auto sum = sums.find((line - 1) % lps);
                if (sum == sums.end()) continue;
                sum->second += reader.whole_number(line, text, "a line");
            }
            if (first_part_only) break;
        }
        if (!whole.empty()) builder.read(whole);
        builder.lookahead(sums.contains(lps - 1) ? promise : 1);
        builder.share(std::move(sums));
    }
};

}  // namespace

int main(int argc, char** argv) {
    return weft::main(argc, argv, {weft::model<Adding>("adding", "sums a file")});
}
