// One model and the kernel, with their options bound and not yet set.
#pragma once

#include "kernel/daemon/inputs/kernel_options.hpp"
#include "weft/model.hpp"

namespace weft::kernel {

struct Setup {
    // Rank 0 holds the results of them all.
    static constexpr double most_replications = 1e6;

    // Without a model it has the kernel's options alone.
    explicit Setup(const Model* chosen) : model(chosen) {
        if (model != nullptr) {
            instance = model->instantiate();
            instance.declare(options);
        }
        model_options = options.all().size();
        declare_kernel_options(settings, options);
        options
            .add("replications", replications,
                 "run this many seeds from --seed on, and give each result's mean; 0 for one plain run")
            .at_most(most_replications);
    }

    Setup(const Setup&) = delete;
    Setup& operator=(const Setup&) = delete;

    const Model* model;
    Model::Instance instance;
    Settings settings;
    std::uint32_t replications = 0;
    Options options;
    std::size_t model_options;  // the first so many
};

}  // namespace weft::kernel
