// What a summary says of the model, as opposed to the kernel: a run's statistics, or a study's estimates.
// A number that is missing is NaN. Any thread may use these.
#pragma once

#include <cmath>
#include <map>
#include <string>
#include <utility>
#include <vector>

namespace weft::kernel {

using NamedTexts = std::vector<std::pair<std::string, std::string>>;

// A result, or the value of an option.
struct ShownValue {
    std::string text;
    double number = NAN;
};

struct RunFindings {
    enum class Kind { counter, mean, histogram, level };
    struct Bucket {
        double value, count;
    };
    struct Statistic {
        std::string name;
        Kind kind;
        std::vector<Bucket> buckets;  // ascending, and none is empty
    };
    struct Table {
        std::string name, file;
        NamedTexts columns;  // with their types
    };

    double warmup = 0;
    std::map<std::string, ShownValue> results;
    std::vector<Statistic> statistics;                  // in the model's order
    std::vector<double> times;                          // of the series' rows; they never fall
    std::map<std::string, std::vector<double>> series;  // each as long as `times`
    std::vector<Table> tables;
};

struct StudyFindings {
    struct Estimate {
        double mean, half_width, runs;
    };
    struct Sweep {
        std::string name;
        std::vector<ShownValue> values;  // one at least
    };
    struct Point {
        std::vector<std::size_t> choices;  // an index into each sweep's values
        std::size_t runs = 0;              // that finished
        std::map<std::string, Estimate> results;
    };
    struct Failure {
        std::string options, seed, message;
    };

    std::vector<Sweep> sweeps;
    std::vector<Point> points;  // exactly one if there is no sweep
    std::vector<Failure> failures;
    std::vector<std::string> warnings;
};

}  // namespace weft::kernel
