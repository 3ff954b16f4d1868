// The flag, config key and help of each of the kernel's settings.
#pragma once

#include "kernel/base/settings.hpp"

namespace weft::kernel {

// Binds them to `settings`, which must outlive `options`.
void declare_kernel_options(Settings& settings, Options& options);

}  // namespace weft::kernel
