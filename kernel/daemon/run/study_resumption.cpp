#include "kernel/daemon/run/study_resumption.hpp"

#include <fmt/format.h>

#include "kernel/daemon/study/sweep.hpp"

namespace weft::kernel {

namespace {

constexpr const char* journal_origin = "the journal";

// The kernel's options that a resume inherits. Only the table may change.
constexpr std::array journal_options = {"end",       "seed", "warmup", "replications", "max-replications",
                                        "precision", "table"};

[[noreturn]] void refuse_change(const std::string& what, const std::string& was, const std::string& now) {
    throw InputError(fmt::format("{} was {} and cannot become {}: a resume continues the same study", what,
                                 was.empty() ? "not given" : quote(was), quote(now)));
}

}  // namespace

JournalHeader journal_header_for(const Setup& setup) {
    JournalHeader header;
    header.model = setup.model->name;
    for (std::size_t i = 0; i < setup.model_options; ++i)
        header.model_options.emplace_back(setup.options.all()[i].name(),
                                          to_text(setup.options.all()[i].value()));
    for (const std::string name : journal_options) {
        const std::string text = to_text(kernel_option(setup.options, name).value());
        header.kernel_options.emplace_back(name,
                                           name == "table" && !text.empty() ? absolute_path(text) : text);
    }
    for (const Sweep& sweep : setup.study.sweeps) header.sweeps.emplace_back(sweep.name, sweep_text(sweep));
    return header;
}

bool holds_a_study(Launch& launch, const std::string& folder) {
    const bool found = launch.is_root() && ::access((folder + '/' + run_files::journal).c_str(), F_OK) == 0;
    const Bytes of_root = launch.ranks().wait(launch.ranks().broadcast(comm::to_bytes(found)));
    return comm::Reader(of_root).get<bool>();
}

StudyResumption::StudyResumption(Launch& launch, std::string folder) : folder_(std::move(folder)) {
    comm::Communicator& ranks = launch.ranks();
    agree_on(ranks, [&] {
        if (!launch.is_root()) return;
        const std::string path = directory_.emplace(folder_, launch.log().warner()).file(run_files::journal);
        journal_ = Journal::read(path);
        if (journal_.lost_bytes != 0)
            launch.log().warn(
                fmt::format("{} bytes of {} are torn or damaged; any runs that they told of are repeated",
                            journal_.lost_bytes, printable(path)));
    });
    journal_.header = JournalHeader::decode(ranks.wait(ranks.broadcast(journal_.header.encode())));

    // A rank that has its own copy of an input compares it, and must look in the same place.
    Bytes places;
    for (const InputMark& input : journal_.inputs) {
        comm::put_text(places, input.given);
        comm::put_text(places, input.path);
    }
    places = ranks.wait(ranks.broadcast(std::move(places)));
    for (comm::Reader reader(places); !launch.is_root() && !reader.done();)
        journal_.inputs.push_back({std::string(reader.text()), std::string(reader.text())});
}

std::vector<Assignment> StudyResumption::inherit(Setup& setup) {
    std::vector<Assignment> stored;
    // A default need not be a value that the option accepts.
    const auto take = [&stored](const Option& option, const std::string& text) {
        if (to_text(option.value()) != text) stored.push_back({option.name(), text, journal_origin});
    };
    for (const auto& [name, text] : journal_.header.model_options) {
        const Option* const option = setup.options.find(name);
        if (option == nullptr || !option->long_name().empty())
            throw InputError("the model has changed since the study began: it has no --" + printable(name));
        take(*option, text);
    }
    for (const auto& [name, text] : journal_.header.kernel_options)
        if (std::ranges::find(journal_options, name) != journal_options.end())
            take(kernel_option(setup.options, name), text);
    assign(setup.options, stored);
    inherited_ = journal_header_for(setup);
    return stored;
}

void StudyResumption::review(Setup& setup, std::span<const Assignment> given, Inputs& inputs) {
    const JournalHeader now = journal_header_for(setup);
    std::map<std::string, std::string> moved;
    for (std::size_t i = 0; i < now.model_options.size(); ++i) {
        const auto& [name, text] = now.model_options[i];
        const std::string& was = inherited_.model_options[i].second;
        if (text == was) continue;
        if (!setup.options.all()[i].is_file() || text.empty() || was.empty())
            refuse_change("--" + name, was, text);
        moved[was] = text;
    }
    for (std::size_t i = 0; i < now.kernel_options.size(); ++i) {
        const auto& [name, text] = now.kernel_options[i];
        const std::string& was = inherited_.kernel_options[i].second;
        if (text != was && name != "table") refuse_change(kernel_flag(setup.options, name), was, text);
    }
    review_sweeps(setup);
    setup.settings.run_dir = folder_;

    for (InputMark& input : journal_.inputs) {
        const auto names_it = [&input](const Assignment& assignment) {
            return assignment.text == input.given;
        };
        if (const auto move = moved.find(input.given); move != moved.end())
            input.given = move->second;
        else if (is_readable_file(input.path) &&
                 (std::ranges::none_of(given, names_it) || !is_readable_file(inputs.locate(input.given))))
            inputs.relocate(input.given, input.path);
    }
}

void StudyResumption::review_sweeps(Setup& setup) const {
    const Setup scratch(setup.model);
    const Option& option = kernel_option(scratch.options, "sweep");
    std::vector<Assignment> assignments;
    for (const auto& [name, text] : journal_.header.sweeps)
        assignments.push_back({option.name(), text, journal_origin});
    std::vector<Sweep> stored = read_sweeps(scratch.options, scratch.model_options, assignments);
    for (const Sweep& sweep : setup.study.sweeps) {
        const auto old = std::ranges::find(stored, sweep.name, &Sweep::name);
        if (old == stored.end() || old->values != sweep.values)
            refuse_change("the sweep of " + sweep.name, old == stored.end() ? "" : sweep_text(*old),
                          sweep_text(sweep));
    }
    setup.study.sweeps = std::move(stored);
}

void StudyResumption::check_inputs(StudyFiles& files) const {
    for (const InputMark& stored : journal_.inputs) {
        const InputMark input = files.recall(stored);
        if (input.size != stored.size || input.hash != stored.hash)
            throw InputError(
                fmt::format("the input {} has changed since the study began{}", printable(input.path),
                            input.path == stored.path ? "" : ", when it was " + printable(stored.path)));
    }
}

void StudyResumption::check_shape(const NamedValues& shape) const {
    for (const auto& [name, was] : journal_.header.shape) {
        const auto now = std::ranges::find(shape, name, &NamedValues::value_type::first);
        if (now != shape.end() && now->second != was)
            throw InputError(
                fmt::format("the model has changed since the study began, in its {}: {} is now {}", name,
                            quote(was), quote(now->second)));
    }
}

}  // namespace weft::kernel
