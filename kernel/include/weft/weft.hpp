// The one header that a model includes.
#pragma once

#include "weft/builder.hpp"
#include "weft/context.hpp"
#include "weft/model.hpp"
#include "weft/options.hpp"
#include "weft/random.hpp"
#include "weft/random_tables.hpp"
#include "weft/results.hpp"
#include "weft/statistics.hpp"
#include "weft/table.hpp"
#include "weft/text.hpp"
#include "weft/text_reader.hpp"
#include "weft/types.hpp"
