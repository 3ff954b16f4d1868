#include "kernel/daemon/run/model_inputs.hpp"

#include "kernel/daemon/inputs/agreement.hpp"

namespace weft::kernel {

std::vector<InputMark> ModelInputs::lend(const std::function<void(Builder::Services)>& build) {
    try {
        build({[this](const std::string& path) { return read(path); },
               [this](const std::string& path) { return open(path); }});
    } catch (const InputError&) {
        check_packing();
        throw;
    } catch (const Refusal& refusal) {
        // The ranks have met already, and must not vote again.
        try {
            if (refusal.code == ExitCode::bad_input) check_packing();
        } catch (const InputError& damage) {
            throw Refusal(refusal.code, damage.what());
        }
        throw;
    }
    if (marked_)
        for (const InParts& file : opened_) mark(file.index, InputMark::of(file.given, *file.parts));
    return marks_;
}

TextFile ModelInputs::read(const std::string& path) {
    TextFile file = inputs_.read(path);
    if (!marked_) return file;
    marks_.emplace_back();
    mark(marks_.size() - 1, InputMark::of(path, file));
    return file;
}

TextReader ModelInputs::open(const std::string& path) {
    auto [reader, parts] = inputs_.open(path, marked_ ? TextParts::Hashing::on : TextParts::Hashing::off);
    if (parts) opened_.push_back({path, marks_.size(), parts});
    if (marked_) marks_.emplace_back();
    return reader;
}

void ModelInputs::mark(std::size_t index, InputMark input) {
    if (resumption_ != nullptr) resumption_->check_input(index, input);
    marks_[index] = std::move(input);
}

void ModelInputs::check_packing() {
    for (const InParts& file : opened_) file.parts->check_packing();
}

}  // namespace weft::kernel
