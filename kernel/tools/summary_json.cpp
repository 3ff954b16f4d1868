#include "kernel/tools/summary_json.hpp"

#include <fmt/format.h>

#include "kernel/daemon/inputs/inputs.hpp"

namespace weft::kernel {

namespace {

// A summary nests six deep. The JSON library copies values by recursion, so depth costs stack.
constexpr int deepest_run_json = 64;

// The parser's own callback could count too, but it takes quadratic time over an array of objects.
void check_run_json_depth(std::string_view text) {
    std::int64_t depth = 0;
    bool quoted = false;
    for (std::size_t at = 0; at < text.size(); ++at) {
        const char c = text[at];
        if (c == '"') quoted = !quoted;
        if (c == '\\') ++at;
        if (quoted) continue;
        if (c == ']' || c == '}') --depth;
        if ((c == '[' || c == '{') && ++depth > deepest_run_json)
            throw InputError(fmt::format("values may nest at most {} deep", deepest_run_json));
    }
}

const FiguresJson& member_at(const FiguresJson& object, const std::string& key, bool array) {
    static const FiguresJson no_items = FiguresJson::array(), no_members = FiguresJson::object();
    const FiguresJson& empty = array ? no_items : no_members;
    const auto value = object.find(key);
    if (value == object.end() || value->is_null()) return empty;
    if (value->type() != empty.type())
        throw InputError(fmt::format("{} must be an {}", printable(key), empty.type_name()));
    return *value;
}

}  // namespace

void with_json(const std::string& path, const std::function<void(const FiguresJson&)>& take) {
    const std::string text = is_readable_file(path) ? read_file(path) : "";
    if (text.empty()) return;
    try {
        check_run_json_depth(text);
        const FiguresJson json = FiguresJson::parse(text);
        if (!json.is_object()) throw InputError("expected a JSON object");
        take(json);
    } catch (const FiguresJson::exception& error) {
        const std::string_view cause = error.what();  // "[json.exception.NAME] CAUSE"
        throw InputError(printable(path) + ':' + printable(cause.substr(cause.find(']') + 1)));
    } catch (const InputError& error) {
        throw InputError(printable(path) + ": " + error.what());
    }
}

double number_at(const FiguresJson& object, const char* key, double otherwise) {
    const auto value = object.find(key);
    if (value == object.end() || value->is_null()) return otherwise;
    if (!value->is_number()) throw InputError(fmt::format("{} must be a number", key));
    return value->get<double>();
}

std::string text_at(const FiguresJson& object, const std::string& key) {
    const auto value = object.find(key);
    return value == object.end() ? "" : json_text(*value);
}

const FiguresJson& array_at(const FiguresJson& object, const std::string& key) {
    return member_at(object, key, true);
}

const FiguresJson& object_at(const FiguresJson& object, const std::string& key) {
    return member_at(object, key, false);
}

std::string json_text(const FiguresJson& value) {
    if (!value.is_primitive() || value.is_null()) return {};
    return value.is_string() ? value.get<std::string>() : value.dump();
}

NamedTexts texts_in(const FiguresJson& object) {
    NamedTexts texts;
    for (const auto& item : object.items())
        if (std::string text = json_text(item.value()); !text.empty())
            texts.emplace_back(item.key(), std::move(text));
    return texts;
}

}  // namespace weft::kernel
