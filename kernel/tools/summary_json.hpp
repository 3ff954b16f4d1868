// Reads the JSON that a run left behind, and trusts none of it. Every failure is an InputError. Any thread
// may call these.
#pragma once

#include <nlohmann/json.hpp>

#include <functional>
#include <string>

#include "kernel/tools/findings.hpp"

namespace weft::kernel {

using FiguresJson = nlohmann::ordered_json;

// Calls `take` with the object in the file, unless the file is missing or still empty. It puts the path in
// front of every error.
void with_json(const std::string& path, const std::function<void(const FiguresJson&)>& take);

// A key that is missing or null gives `otherwise`, or something empty.
double number_at(const FiguresJson& object, const char* key, double otherwise = 0);
std::string text_at(const FiguresJson& object, const std::string& key);
const FiguresJson& array_at(const FiguresJson& object, const std::string& key);
const FiguresJson& object_at(const FiguresJson& object, const std::string& key);

// Empty for null, an array or an object.
std::string json_text(const FiguresJson& value);

// The members that have a text.
NamedTexts texts_in(const FiguresJson& object);

RunFindings read_run_findings(const FiguresJson& summary);
StudyFindings read_study_findings(const FiguresJson& summary);

}  // namespace weft::kernel
