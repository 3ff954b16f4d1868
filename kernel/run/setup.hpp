// One model and the kernel, with their options bound and not yet set.
#pragma once

#include "kernel/settings/settings.hpp"
#include "weft/model.hpp"

namespace weft::kernel {

struct Setup {
    // Without a model it has the kernel's options alone.
    explicit Setup(const Model* chosen) : model(chosen) {
        if (model != nullptr) {
            instance = model->instantiate();
            instance.declare(options);
        }
        model_options = options.all().size();
        settings.declare(options);
    }

    Setup(const Setup&) = delete;
    Setup& operator=(const Setup&) = delete;

    const Model* model;
    Model::Instance instance;
    Settings settings;
    Options options;
    std::size_t model_options;  // the first so many
};

}  // namespace weft::kernel
