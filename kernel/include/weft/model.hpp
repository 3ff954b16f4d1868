// A model: its options, and how to build its LPs from them.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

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

// Makes a Model of a struct with `void build(weft::Builder&) const` and, if it has any options,
// `void declare(weft::Options&)`.
template <class Definition>
Model model(std::string name, std::string about) {
    const auto instantiate = [] {
        const auto definition = std::make_shared<Definition>();
        const auto declare = [definition]([[maybe_unused]] Options& options) {
            if constexpr (requires { &Definition::declare; }) definition->declare(options);
        };
        return Model::Instance{declare, [definition](Builder& builder) { definition->build(builder); }};
    };
    return {std::move(name), std::move(about), instantiate};
}

// Weft's whole command line over `models`. Returns the exit code.
int main(int argc, char** argv, const std::vector<Model>& models);

}  // namespace weft
