// One model and the kernel, with their options bound and not yet set.
#pragma once

#include "kernel/daemon/inputs/kernel_options.hpp"
#include "kernel/daemon/study/study_options.hpp"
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
        declare_kernel_options(settings, options);
        study.declare(options);
    }

    Setup(const Setup&) = delete;
    Setup& operator=(const Setup&) = delete;

    const Model* model;
    Model::Instance instance;
    Settings settings;
    StudyOptions study;
    Options options;
    std::size_t model_options;  // the first so many
};

}  // namespace weft::kernel
