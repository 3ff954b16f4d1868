// The random models' own randomness: a pure function of a seed, so the same under every simulator.
#pragma once

#include <cstdint>
#include <initializer_list>

namespace reference {

// Folds `value` into `hash`; the order of the folds matters. It ends with SplitMix64's finaliser.
constexpr std::uint64_t fold(std::uint64_t hash, std::uint64_t value) {
    std::uint64_t bits = (hash + 1) * 0x9e3779b97f4a7c15 + value;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111eb;
    return bits ^ bits >> 31;
}

class Dice {
public:
    explicit Dice(std::uint64_t seed) : state_(seed) {}

    std::uint64_t bits() { return state_ = fold(state_, 1); }
    std::uint32_t below(std::uint64_t count) { return static_cast<std::uint32_t>(bits() % count); }
    double uniform() { return static_cast<double>(bits() >> 11) * 0x1p-53; }
    bool chance(double probability) { return uniform() < probability; }

    template <class T>
    T one_of(std::initializer_list<T> choices) {
        return choices.begin()[below(choices.size())];
    }

private:
    std::uint64_t state_;
};

}  // namespace reference
