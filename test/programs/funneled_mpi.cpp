// Preloaded into a rank, it makes the real MPI one that grants no more than MPI_THREAD_FUNNELED, through
// MPI's profiling interface. Open MPI itself grants whatever is asked.
#include <algorithm>

// NOLINTBEGIN(readability-identifier-naming): the names are MPI's.
extern "C" int PMPI_Init_thread(int* argc, char*** argv, int required, int* provided);

extern "C" int MPI_Init_thread(int* argc, char*** argv, int required, int* provided) {
    constexpr int funneled = 1;  // in Open MPI and in MPICH
    return PMPI_Init_thread(argc, argv, std::min(required, funneled), provided);
}
// NOLINTEND(readability-identifier-naming)
