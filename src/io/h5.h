/* A thin layer over HDF5 that remembers the first failure, so that a run of calls is checked once.
 * Everything but an independent write is collective, with the same arguments on every rank. */
#ifndef DP_IO_H5_H
#define DP_IO_H5_H

#include <hdf5.h>
#include <mpi.h>

#include "io/files.h"

typedef struct {
    MPI_Comm comm;
    int rank, rank_count;
    hid_t id;
    dp_path path;
    bool reserves; /* this rank holds disk space for it */
    dp_error *error;
    dp_status status; /* this rank's first failure, whose message is in `error` */
} dp_h5;

/* HDF5 can crash when it closes, at exit, a file that it has failed to write. A program calls this
 * before MPI starts, and HDF5 then leaves such a file alone. */
void dp_h5_skip_exit_handlers(void);

/* Makes sure first that there is room for `bytes`. These agree on their errors. */
dp_status dp_h5_create(dp_h5 *file, MPI_Comm comm, const char *path, int64_t bytes,
                       dp_error *error);
dp_status dp_h5_open(dp_h5 *file, MPI_Comm comm, const char *path, dp_error *error);

/* The first failure of any rank so far, on every rank. */
dp_status dp_h5_agree(dp_h5 *file);

/* These agree too. After a failure they do not touch the file again. */
dp_status dp_h5_flush(dp_h5 *file);
dp_status dp_h5_close(dp_h5 *file);

/* Passes on the result of an HDF5 call, and records it if it is a failure. */
hid_t dp_h5_check(dp_h5 *file, hid_t result);

/* Objects come back open, and dp_h5_release closes them. */
hid_t dp_h5_group(dp_h5 *file, hid_t parent, const char *name);
hid_t dp_h5_object(dp_h5 *file, hid_t parent, const char *name);
void dp_h5_release(dp_h5 *file, hid_t object);

/* With `chunk` NULL the dataset is contiguous, and undefined until it is written. Otherwise it
 * starts as zeros and can grow along its first axis. */
hid_t dp_h5_dataset(dp_h5 *file, hid_t parent, const char *name, hid_t type, int rank,
                    const hsize_t *shape, const hsize_t *chunk);

/* Writes the block at `start` of size `count`, which may be empty. */
void dp_h5_write(dp_h5 *file, hid_t dataset, hid_t type, const hsize_t *start, const hsize_t *count,
                 const void *values, bool collective);

/* Attributes, which replace any of the same name. A count of 0 makes a scalar. Strings have a fixed
 * length. */
void dp_h5_set(dp_h5 *file, hid_t object, const char *name, hid_t type, int count,
               const void *values);
void dp_h5_set_texts(dp_h5 *file, hid_t object, const char *name, int count,
                     const char *const *texts);
void dp_h5_set_text(dp_h5 *file, hid_t object, const char *name, const char *text);
void dp_h5_set_number(dp_h5 *file, hid_t object, const char *name, double value);

#endif
