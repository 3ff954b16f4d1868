#include "network.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace epidemic {

namespace {

void join(Neighbours& graph, weft::LpId a, weft::LpId b) {
    graph[a].push_back(b);
    graph[b].push_back(a);
}

bool joined(const Neighbours& graph, weft::LpId a, weft::LpId b) {
    return std::ranges::find(graph[a], b) != graph[a].end();
}

// Watts and Strogatz (1998): a ring lattice, each of whose links may move its far end.
Neighbours small_world(const NetworkShape& shape, std::uint32_t size, weft::Random& random) {
    Neighbours graph(size);
    const std::uint32_t reach = std::min((shape.degree + 1) / 2, size / 2);
    for (std::uint32_t step = 1; step <= reach; ++step)
        for (weft::LpId a = 0; a < (2 * step == size ? step : size); ++a) join(graph, a, (a + step) % size);
    if (2 * reach + 1 >= size) return graph;
    for (std::uint32_t step = 1; step <= reach; ++step)
        for (weft::LpId a = 0; a < size; ++a) {
            if (!random.chance(shape.rewiring) || graph[a].size() == size - 1) continue;
            weft::LpId fresh = a;
            while (fresh == a || joined(graph, a, fresh)) fresh = random.below(size);
            const weft::LpId old = (a + step) % size;
            std::erase(graph[a], old);
            std::erase(graph[old], a);
            join(graph, a, fresh);
        }
    return graph;
}

// Draws an index in proportion to its weight. Each inner node holds the sum of its two children.
class WeightTree {
public:
    explicit WeightTree(std::size_t size) : leaves_(std::bit_ceil(size)), sums_(2 * leaves_) {}

    void set(std::size_t index, double weight) {
        std::size_t node = leaves_ + index;
        sums_[node] = weight;
        for (node /= 2; node > 0; node /= 2) sums_[node] = sums_[2 * node] + sums_[2 * node + 1];
    }

    // Never an index of weight zero, whatever the rounding.
    weft::LpId draw(weft::Random& random) const {
        double rest = random.uniform() * sums_[1];
        std::size_t node = 1;
        while (node < leaves_) {
            node *= 2;
            if (rest >= sums_[node] && sums_[node + 1] > 0) rest -= sums_[node++];
        }
        return static_cast<weft::LpId>(node - leaves_);
    }

private:
    std::size_t leaves_;
    std::vector<double> sums_;
};

// Barabasi and Albert (1999): each newcomer joins m others, drawn by a power of their degree.
// They arrive in a random order, or the hubs would all have low ids and share one thread.
Neighbours scale_free(const NetworkShape& shape, std::uint32_t size, weft::Random& random) {
    Neighbours graph(size);
    if (shape.degree == 0) return graph;
    std::vector<weft::LpId> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (std::uint32_t i = 1; i < size; ++i) std::swap(order[i], order[random.below(i + 1)]);

    WeightTree weights(size);
    const auto weigh = [&](weft::LpId node) {
        const auto degree = static_cast<double>(std::max<std::size_t>(graph[node].size(), 1));
        weights.set(node, weft::exp(shape.exponent * weft::log(degree)));
    };
    for (std::uint32_t earlier = 0; earlier < size; ++earlier) {
        const weft::LpId newcomer = order[earlier];
        while (graph[newcomer].size() < std::min(shape.degree, earlier)) {
            const weft::LpId other = weights.draw(random);
            weights.set(other, 0);
            join(graph, newcomer, other);
        }
        for (const weft::LpId other : graph[newcomer]) weigh(other);
        weigh(newcomer);
    }
    return graph;
}

}  // namespace

Neighbours make_network(const NetworkShape& shape, std::uint32_t locations, weft::Random random) {
    return (shape.graph == Graph::watts_strogatz ? small_world : scale_free)(shape, locations, random);
}

}  // namespace epidemic
