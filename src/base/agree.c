#include "base/agree.h"

#include <limits.h>

dp_status dp_ranks_agree(MPI_Comm comm, dp_status status, dp_error *error) {
    int rank = 0;
    MPI_Comm_rank(comm, &rank);
    int first_failed = status == DP_OK ? INT_MAX : rank;
    MPI_Allreduce(MPI_IN_PLACE, &first_failed, 1, MPI_INT, MPI_MIN, comm);
    if (first_failed == INT_MAX)
        return status;
    error->status = status;
    MPI_Bcast(error, (int)sizeof *error, MPI_BYTE, first_failed, comm);
    error->on_all_ranks = true;
    return error->status;
}
