// What the random models' LPs send to each other.
#pragma once

#include <array>

#include "support/reference/containers.hpp"

namespace reference {

// A token goes from LP to LP as one of these three: small, large and plain, or with containers.
struct Token {
    std::uint64_t value;
};
struct Crate {
    std::array<std::uint64_t, 5> values;
};
struct Parcel {
    std::uint64_t value;
    Containers contents;

    void serialize(auto& archive) { archive(value, contents); }
};

// A reply, an alarm or an aside. It causes less than one more on average.
struct Note {
    std::uint64_t value;
};

struct Tick {};
struct Permit {
    std::uint64_t value;
};

// The two queries.
struct Question {
    std::uint64_t value;
    std::uint64_t hops_left;
};
struct Survey {
    Question question;
    Containers contents;

    void serialize(auto& archive) { archive(question, contents); }
};

template <template <class...> class List>
using AllEvents = List<Token, Crate, Parcel, Note, Tick, Permit, Question, Survey>;

}  // namespace reference
