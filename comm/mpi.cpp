#include "comm/mpi.hpp"

#include <algorithm>
#include <array>
#include <cstdlib>
#include <numeric>

#include "comm/mpi_transport.hpp"

namespace weft::comm {

namespace {

constexpr std::array<int, 4> mpi_levels = {MPI_THREAD_SINGLE, MPI_THREAD_FUNNELED, MPI_THREAD_SERIALIZED,
                                           MPI_THREAD_MULTIPLE};

bool is_set(const char* name) { return std::getenv(name) != nullptr; }

// A batch script has SLURM_NTASKS too; only the tasks that srun starts have a step's count.
long tasks_in_slurm_step() {
    const char* count = std::getenv("SLURM_STEP_NUM_TASKS");
    return count == nullptr ? 0 : std::strtol(count, nullptr, 10);
}

ThreadLevel thread_level(int mpi_level) {
    return static_cast<ThreadLevel>(std::find(mpi_levels.begin(), mpi_levels.end(), mpi_level) -
                                    mpi_levels.begin());
}

int ask_mpi(int (*query)(int*)) {
    int answer = 0;
    query(&answer);
    return answer;
}

void check_borrowed(MPI_Comm communicator) {
    const auto require = [](bool holds, const char* complaint) {
        if (!holds) throw std::invalid_argument(complaint);
    };
    require(ask_mpi(MPI_Initialized) != 0 && ask_mpi(MPI_Finalized) == 0,
            "a run on a communicator must come between MPI_Init_thread and MPI_Finalize");
    const int level = ask_mpi(MPI_Query_thread);
    require(level >= MPI_THREAD_FUNNELED,
            "Weft has threads: start MPI with MPI_Init_thread and at least MPI_THREAD_FUNNELED");
    require(level > MPI_THREAD_FUNNELED || ask_mpi(MPI_Is_thread_main) != 0,
            "under MPI_THREAD_FUNNELED, only the thread that started MPI may start a run");
    require(communicator != MPI_COMM_NULL, "the communicator is MPI_COMM_NULL");
    int inter = 0;
    MPI_Comm_test_inter(communicator, &inter);
    require(inter == 0, "a run cannot use an intercommunicator");
}

}  // namespace

bool launched() {
    if (is_set("OMPI_COMM_WORLD_SIZE") || is_set("PMIX_RANK") || is_set("PMI_RANK")) return true;
    if (tasks_in_slurm_step() > 1)
        throw std::runtime_error(
            "srun started several tasks that cannot reach each other: use `srun --mpi=pmix`");
    return false;
}

struct Mpi::State {
    MPI_Comm communicator = MPI_COMM_NULL;
    ThreadLevel granted = ThreadLevel::single;
    bool borrowed = false;
    std::optional<MpiTransport> transport;
};

Mpi::Mpi(ThreadLevel wanted, MpiLimits limits) : state_(std::make_unique<State>()) {
    int granted = 0;
    MPI_Init_thread(nullptr, nullptr, mpi_levels.at(static_cast<std::size_t>(wanted)), &granted);
    state_->granted = thread_level(granted);
    MPI_Comm_dup(MPI_COMM_WORLD, &state_->communicator);
    state_->transport.emplace(state_->communicator, state_->granted, limits);
}

Mpi::Mpi(Borrowed borrowed) : state_(std::make_unique<State>()) {
    MPI_Comm theirs = *static_cast<const MPI_Comm*>(borrowed.communicator);
    check_borrowed(theirs);
    state_->borrowed = true;
    state_->granted = thread_level(ask_mpi(MPI_Query_thread));
    MPI_Comm_dup(theirs, &state_->communicator);
    // A duplicate inherits the program's handler, and nothing here looks at a return code.
    MPI_Comm_set_errhandler(state_->communicator, MPI_ERRORS_ARE_FATAL);
    state_->transport.emplace(state_->communicator, state_->granted, MpiLimits{});
}

Mpi::~Mpi() {
    MPI_Comm_free(&state_->communicator);
    if (!state_->borrowed) MPI_Finalize();
}

ThreadLevel Mpi::granted() const { return state_->granted; }

Transport& Mpi::transport() { return *state_->transport; }

Mpi::HostGroup Mpi::gather_on_host(const Bytes& mine) {
    MPI_Comm host = MPI_COMM_NULL;
    MPI_Comm_split_type(state_->communicator, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &host);
    int index = 0;
    int count = 0;
    MPI_Comm_rank(host, &index);
    MPI_Comm_size(host, &count);

    const int length = static_cast<int>(mine.size());
    std::vector<int> lengths(count);
    MPI_Allgather(&length, 1, MPI_INT, lengths.data(), 1, MPI_INT, host);
    std::vector<int> offsets(count);
    std::exclusive_scan(lengths.begin(), lengths.end(), offsets.begin(), 0);
    Bytes all(offsets.back() + lengths.back());
    MPI_Allgatherv(mine.data(), length, MPI_BYTE, all.data(), lengths.data(), offsets.data(), MPI_BYTE, host);
    MPI_Comm_free(&host);

    HostGroup group{{}, static_cast<std::size_t>(index)};
    for (int member = 0; member < count; ++member)
        group.members.emplace_back(all.begin() + offsets[member],
                                   all.begin() + offsets[member] + lengths[member]);
    return group;
}

void Mpi::abort(int code) {
    MPI_Abort(state_->communicator, code);
    std::_Exit(code);
}

}  // namespace weft::comm
