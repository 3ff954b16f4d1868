// A model: its options, and how to build its LPs from them.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "weft/detail/member_names.hpp"
#include "weft/detail/type_tag.hpp"

namespace weft {

class Builder;
class Options;

struct Model {
    // One set of option values. `build` reads what `declare` has bound.
    struct Instance {
        std::function<void(Options&)> declare;
        std::function<void(Builder&)> build;
    };

    std::string name;
    std::string about;
    std::function<Instance()> instantiate;
};

namespace detail {

void warn_of_declare(Builder& builder, const TypeTag& definition);

template <class Definition>
concept Declares = requires(Definition& definition, Options& options) { definition.declare(options); };

// A lone public declare() of the wrong form is an error. Any other that cannot be called gets a warning.
template <class Definition>
void declare_model(Definition& definition, Options& options) {
    if constexpr (Declares<Definition>)
        static_cast<void>(definition.declare(options));
    else
        static_assert(
            DeclareIsData<Definition> || !requires { &Definition::declare; },
            "weft: write `void declare(weft::Options&)`");
}

template <class Definition>
void build_model(Definition& definition, Builder& builder) {
    if constexpr (requires { requires !Declares<Definition> && NamesDeclare<Definition>; })
        warn_of_declare(builder, type_tag<Definition>);
    constexpr bool builds = requires { definition.build(builder); };
    static_assert(builds, "weft: a model needs a public `void build(weft::Builder&) const`");
    if constexpr (builds) definition.build(builder);
}

}  // namespace detail

// Makes a Model of a struct with `void build(weft::Builder&) const` and, if it has any options,
// `void declare(weft::Options&)`.
template <class Definition>
Model model(std::string name, std::string about) {
    const auto instantiate = [] {
        const auto definition = std::make_shared<Definition>();
        return Model::Instance{
            [definition](Options& options) { detail::declare_model(*definition, options); },
            [definition](Builder& builder) { detail::build_model(*definition, builder); }};
    };
    return {std::move(name), std::move(about), instantiate};
}

// Weft's whole command line over `models`. Returns the exit code.
int main(int argc, char** argv, const std::vector<Model>& models);

}  // namespace weft
