// Sorts a bucket in about linear time: a counting sort on the first word of the key in which its
// events differ, again within each crowded bin, and one insertion sort to finish.
#pragma once

#include "kernel/core/queues/bucket.hpp"
#include "kernel/core/queues/workspace.hpp"

namespace weft::kernel {

// Moves the events of `from` into `to`, which it overwrites, latest first.
void sort_latest_first(Bucket& from, Array<Event>& to, Workspace& workspace);

// The same for events that all have one time.
void sort_one_time(Bucket& from, Array<Event>& to, Workspace& workspace);

}  // namespace weft::kernel
