// The loads of parts or ranks while a plan takes shape, and which is lightest. Only its owner may call it.
#pragma once

#include <cstdint>
#include <set>
#include <vector>

namespace weft::kernel {

class PartLoads {
public:
    explicit PartLoads(std::uint32_t parts) : loads_(parts) {
        for (std::uint32_t part = 0; part < parts; ++part) by_load_.emplace(0, part);
    }

    double operator[](std::uint32_t part) const { return loads_[part]; }
    std::uint32_t lightest() const { return by_load_.begin()->second; }

    void add(std::uint32_t part, double load) {
        auto node = by_load_.extract({loads_[part], part});
        node.value().first = loads_[part] += load;
        by_load_.insert(std::move(node));
    }

private:
    std::vector<double> loads_;
    std::set<std::pair<double, std::uint32_t>> by_load_;
};

}  // namespace weft::kernel
