"""What the compiler says of a model: nothing, a warning that -Werror lets pass, or one error of Weft's."""

import os
import shutil

import pytest

from launch import ROOT, execute

COMPILER = [os.environ.get("CXX", "g++"), "-std=c++20", "-Wall", "-Wextra", "-Werror",
            f"-I{ROOT / 'kernel/include'}"]

MODEL = """
struct Tick {{}};
struct Job {{ std::string name; }};
{before}
struct Node {{ {members} }};
struct Net {{ void build(weft::Builder& builder) const {{ builder.add<Node>(1); }} }};
weft::Model net() {{ return weft::model<Net>("net", ""); }}
"""

HANDLE = "void handle(const Tick&, weft::Context&) {}"


def holding(kind):
    return f"{kind} x; void serialize(auto& archive) {{ archive(x); }} {HANDLE}"


@pytest.fixture(scope="module")
def compile_model(tmp_path_factory):
    """Weft's header is precompiled, which is most of the work."""
    folder = tmp_path_factory.mktemp("compile")
    header = folder / "all.hpp"
    header.write_text("#include <weft/weft.hpp>\n")
    run = execute([*COMPILER, "-x", "c++-header", str(header), "-o", f"{header}.gch"])
    assert run.code == 0, str(run)

    def compile_one(members, before="", precompiled=True):
        source = folder / "model.cpp"
        source.write_text(MODEL.format(before=before, members=members))
        first = header if precompiled else "weft/weft.hpp"
        return execute([*COMPILER, "-fsyntax-only", "-include", str(first), str(source)])

    yield compile_one
    shutil.rmtree(folder)


REFUSED = {
    "unique_ptr": (holding("std::unique_ptr<int>"), "no unique_ptr"),
    "nested unique_ptr": (holding("std::map<int, std::vector<std::unique_ptr<int>>>"), "Hold the value"),
    "pointers": (holding("std::tuple<int*, std::shared_ptr<int>, std::function<void()>>"), "Hold the value"),
    "no serialize": (holding("std::vector<std::optional<std::pair<int, Job>>>"), "void serialize("),
    "no default": ("struct Id { Id(int); Job job; void serialize(auto& a) { a(job.name); } };"
                   + holding("std::deque<Id>"), "default constructor"),
    "comparator": (holding("std::priority_queue<int, std::vector<int>, bool (*)(int, int)>"), "comparator"),
    "const": (f"std::string x; void serialize(auto& a) const {{ a(x); }} {HANDLE}", "Remove the const"),
    "event": ("void handle(const Job& job, weft::Context& c) { c.send(0, 1, job); }", "cannot be sent"),
    "start": (f"void start() {{}} {HANDLE}", "void start(weft::Context&)"),
    "finish": (f"void finish(weft::Results&) {{}} {HANDLE}", "void finish(weft::Results&) const"),
    "undo": (f"void undo(Tick&, weft::Undo&) {{}} {HANDLE}", "const reference"),
    "handle": ("void handle(const auto&, weft::Context&) {}", "using Events"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_one_error_says_what_to_do(compile_model, case):
    members, advice = REFUSED[case]
    run = compile_model(members)
    errors = [line for line in run.stderr.splitlines() if "error: " in line]
    assert run.code != 0 and len(errors) == 1, str(run)
    assert "weft: " in errors[0] and advice in errors[0], str(run)
    assert "cereal" not in run.stderr, str(run)


def test_what_is_saved_in_part_gets_a_warning_that_is_no_error(compile_model):
    run = compile_model(holding("std::pair<Line, std::string_view>"),
                        before="struct Line : std::deque<int> { int served; };", precompiled=False)
    assert run.code == 0, str(run)
    assert "only the standard base class" in run.stderr and "saved as an address" in run.stderr, str(run)


def test_a_model_may_include_the_headers_of_cereal(compile_model):
    names = ["bitset", "complex", "forward_list", "map", "queue", "stack", "valarray"]
    run = compile_model(
        holding("std::tuple<std::stack<std::multiset<int>>, std::forward_list<std::bitset<3>>, "
                "std::valarray<std::complex<double>>, std::multimap<int, int>>"),
        before="".join(f"#include <cereal/types/{name}.hpp>\n" for name in names))
    assert (run.code, run.stderr) == (0, ""), str(run)
