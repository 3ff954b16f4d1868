// Models for test/e2e/test_studies.py.
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <mutex>
#include <thread>
#include <weft/weft.hpp>

namespace {

constexpr weft::Level guests("guests");
constexpr weft::Counter arrivals("arrivals");

enum class Mishap : std::uint8_t { none, refusal, exception, crash, hoard, collapse, lock };

// An M/M/infinity queue. It starts empty, and in the steady state holds `rate` guests on average.
struct Lobby {
    struct Arrival {};
    struct Departure {};

    double rate = 0;
    Mishap mishap = Mishap::none;
    std::vector<std::vector<char>> hoard{};

    void serialize(auto& archive) { archive(rate, mishap, hoard); }

    void start(weft::Context& ctx) const {
        ctx.send(ctx.self(), ctx.random().exponential(1 / rate), Arrival{});
    }

    void handle(const Arrival& /*arrival*/, weft::Context& ctx) {
        if (mishap == Mishap::exception) throw std::runtime_error("the door jammed");
        if (mishap == Mishap::crash) std::abort();
        if (static std::mutex door; mishap == Mishap::lock) {
            const std::lock_guard held(door);
            std::abort();
        }
        if (mishap == Mishap::hoard) hoard.emplace_back(std::size_t{1} << 20, 'x');
        ctx.count(arrivals);
        ctx.change(guests, 1);
        ctx.send(ctx.self(), ctx.random().exponential(1), Departure{});
        start(ctx);
    }

    static void handle(const Departure& /*departure*/, weft::Context& ctx) { ctx.change(guests, -1); }

    using Events = weft::Events<Arrival, Departure>;
};

struct Hotel {
    double rate = 20;
    Mishap mishap = Mishap::none;
    bool lit = false;
    std::string sign;
    std::string menu;
    std::string folder;
    std::uint32_t page = 0;

    void declare(weft::Options& options) {
        options.add("rate", rate, "arrivals per unit of time").above(0);
        options.add("mishap", mishap, {"none", "refusal", "exception", "crash", "hoard", "collapse", "lock"},
                    "what goes wrong");
        options.add("lit", lit, "have a result that others lack");
        options.add("sign", sign, "any text");
        options.add_file("menu", menu, "its size is a result");
        options.add("folder", folder, "has the pages; each build adds a line to `builds` there");
        options.add("page", page, "read the file of this number in the folder; wait while N.hold is there");
    }

    void build(weft::Builder& builder) const {
        if (mishap == Mishap::refusal) throw weft::InputError("no room at the inn");
        if (mishap == Mishap::collapse) std::abort();
        std::size_t bytes = menu.empty() ? 0 : builder.read(menu).text().size();
        if (page != 0) {
            const std::string path = folder + '/' + std::to_string(page);
            std::ofstream(folder + "/builds", std::ios::app) << std::to_string(page) + '\n';
            while (std::filesystem::exists(path + ".hold"))
                std::this_thread::sleep_for(std::chrono::milliseconds(1));
            bytes += builder.read(path).text().size();
        }
        builder.declare(guests, arrivals);
        builder.add<Lobby>(4, [lobby = Lobby{rate, mishap}](weft::LpId) { return lobby; });
        builder.default_end(10);
        builder.conclude([*this, bytes](weft::Results& results) {
            results.add("bytes", bytes);
            results.add("rate", 2 * rate);
            if (lit) results.add("lamps", 3);
        });
    }
};

// It had these names before the kernel did.
struct Namesakes : Hotel {
    std::string sweep;
    double table = 0;
    double precision = 0;
    double warmup = 0;

    void declare(weft::Options& options) {
        Hotel::declare(options);
        options.add("sweep", sweep, "unused");
        options.add("table", table, "unused");
        options.add("precision", precision, "unused");
        options.add("warmup", warmup, "unused");
    }
};

}  // namespace

int main(int argc, char** argv) {
    return weft::main(
        argc, argv,
        {weft::model<Hotel>("hotel", "queues with endless room"),
         weft::model<Namesakes>("namesakes", "the same, with options named as the kernel's are")});
}
