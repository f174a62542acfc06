#include "io/h5.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "base/agree.h"

#ifndef H5_HAVE_PARALLEL
#error "driftpic needs an HDF5 that was built with MPI"
#endif

void dp_h5_skip_exit_handlers(void) {
    (void)H5dont_atexit();
    (void)H5open(); /* before MPI_Init, it does not attach itself to MPI_Finalize either */
}

/* The walk starts at the innermost call, which knows the cause. */
static herr_t describe_failure(unsigned depth, const H5E_error2_t *entry, void *context) {
    if (depth > 0 || !entry->desc)
        return 0;
    dp_h5 *file = context;
    static const char marker[] = "errno = ";
    const char *number = strstr(entry->desc, marker);
    const char *cause =
        number ? strerror((int)strtol(number + strlen(marker), NULL, 10)) : entry->desc;
    dp_error_set(file->error, DP_FAILED, "cannot write %s: %s", file->path.text, cause);
    return 0;
}

hid_t dp_h5_check(dp_h5 *file, hid_t result) {
    if (result < 0 && file->status == DP_OK) {
        file->status = dp_fail(file->error, DP_FAILED, "cannot write %s", file->path.text);
        (void)H5Ewalk2(H5E_DEFAULT, H5E_WALK_UPWARD, describe_failure, file);
    }
    return result;
}

dp_status dp_h5_agree(dp_h5 *file) {
    file->status = dp_ranks_agree(file->comm, file->status, file->error);
    return file->status;
}

static void file_begin(dp_h5 *file, MPI_Comm comm, const char *path, dp_error *error) {
    *file = (dp_h5){
        .comm = comm, .id = H5I_INVALID_HID, .path = dp_path_format("%s", path), .error = error};
    MPI_Comm_rank(comm, &file->rank);
    MPI_Comm_size(comm, &file->rank_count);
    dp_h5_check(file, H5Eset_auto2(H5E_DEFAULT, NULL, NULL));
}

static dp_status file_attach(dp_h5 *file, bool create) {
    const hid_t access = dp_h5_check(file, H5Pcreate(H5P_FILE_ACCESS));
    /* One rank does without MPI-IO, which is slow to open a file. */
    if (file->rank_count > 1)
        dp_h5_check(file, H5Pset_fapl_mpio(access, file->comm, MPI_INFO_NULL));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
    /* Cluster file systems often have no locks, and nobody reads a file under its working name. */
    dp_h5_check(file, H5Pset_file_locking(access, false, true));
#endif
    const char *path = file->path.text;
    file->id = dp_h5_check(file, create ? H5Fcreate(path, H5F_ACC_TRUNC, H5P_DEFAULT, access)
                                        : H5Fopen(path, H5F_ACC_RDWR, access));
    dp_h5_release(file, access);
    return dp_h5_agree(file);
}

dp_status dp_h5_create(dp_h5 *file, MPI_Comm comm, const char *path, int64_t bytes,
                       dp_error *error) {
    file_begin(file, comm, path, error);
    if (file->rank == 0 && file->status == DP_OK)
        file->status = dp_file_probe_space(path, bytes, error);
    DP_TRY(dp_h5_agree(file));
    DP_TRY(file_attach(file, true));
    /* Parallel HDF5 hangs if a rank cannot write its metadata, so hold on to the space. */
    file->reserves = file->rank == 0 && file->rank_count > 1;
    if (file->reserves)
        file->status = dp_file_reserve(path, bytes, error);
    return dp_h5_agree(file);
}

dp_status dp_h5_open(dp_h5 *file, MPI_Comm comm, const char *path, dp_error *error) {
    file_begin(file, comm, path, error);
    return file_attach(file, false);
}

dp_status dp_h5_flush(dp_h5 *file) {
    DP_TRY(dp_h5_agree(file));
    dp_h5_check(file, H5Fflush(file->id, H5F_SCOPE_LOCAL));
    if (file->rank == 0 && file->status == DP_OK)
        file->status = dp_file_sync(file->path.text, file->error);
    return dp_h5_agree(file);
}

dp_status dp_h5_close(dp_h5 *file) {
    DP_TRY(dp_h5_agree(file));
    dp_h5_check(file, H5Fclose(file->id));
    file->id = H5I_INVALID_HID;
    DP_TRY(dp_h5_agree(file));
    if (file->reserves)
        file->status = dp_file_trim(file->path.text, file->error);
    return dp_h5_agree(file);
}

/* Without time stamps, equal runs give equal objects. */
static hid_t creation_list(dp_h5 *file, hid_t kind) {
    const hid_t list = dp_h5_check(file, H5Pcreate(kind));
    dp_h5_check(file, H5Pset_obj_track_times(list, false));
    return list;
}

hid_t dp_h5_group(dp_h5 *file, hid_t parent, const char *name) {
    const hid_t creation = creation_list(file, H5P_GROUP_CREATE);
    const hid_t group =
        dp_h5_check(file, H5Gcreate2(parent, name, H5P_DEFAULT, creation, H5P_DEFAULT));
    dp_h5_release(file, creation);
    return group;
}

hid_t dp_h5_object(dp_h5 *file, hid_t parent, const char *name) {
    return dp_h5_check(file, H5Oopen(parent, name, H5P_DEFAULT));
}

void dp_h5_release(dp_h5 *file, hid_t object) {
    if (object >= 0)
        dp_h5_check(file, H5Idec_ref(object));
}

hid_t dp_h5_dataset(dp_h5 *file, hid_t parent, const char *name, hid_t type, int rank,
                    const hsize_t *shape, const hsize_t *chunk) {
    hsize_t largest[H5S_MAX_RANK];
    memcpy(largest, shape, (size_t)rank * sizeof *shape);
    const hid_t creation = creation_list(file, H5P_DATASET_CREATE);
    if (chunk) {
        largest[0] = H5S_UNLIMITED;
        dp_h5_check(file, H5Pset_chunk(creation, rank, chunk));
    }
    dp_h5_check(file,
                H5Pset_fill_time(creation, chunk ? H5D_FILL_TIME_ALLOC : H5D_FILL_TIME_NEVER));
    /* MPI-IO needs it, and this lets any number of ranks carry on with a file. */
    dp_h5_check(file, H5Pset_alloc_time(creation, H5D_ALLOC_TIME_EARLY));
    const hid_t space = dp_h5_check(file, H5Screate_simple(rank, shape, largest));
    const hid_t dataset = dp_h5_check(
        file, H5Dcreate2(parent, name, type, space, H5P_DEFAULT, creation, H5P_DEFAULT));
    dp_h5_release(file, space);
    dp_h5_release(file, creation);
    return dataset;
}

void dp_h5_write(dp_h5 *file, hid_t dataset, hid_t type, const hsize_t *start, const hsize_t *count,
                 const void *values, bool collective) {
    const hid_t space = dp_h5_check(file, H5Dget_space(dataset));
    const int rank = (int)dp_h5_check(file, H5Sget_simple_extent_ndims(space));
    const hid_t memory = dp_h5_check(file, H5Screate_simple(rank, count, NULL));
    if (dp_h5_check(file, H5Sget_simple_extent_npoints(memory)) > 0) {
        dp_h5_check(file, H5Sselect_hyperslab(space, H5S_SELECT_SET, start, NULL, count, NULL));
    } else {
        dp_h5_check(file, H5Sselect_none(space));
        dp_h5_check(file, H5Sselect_none(memory));
        values = count; /* HDF5 wants an address even so */
    }
    const hid_t transfer = dp_h5_check(file, H5Pcreate(H5P_DATASET_XFER));
    if (collective && file->rank_count > 1)
        dp_h5_check(file, H5Pset_dxpl_mpio(transfer, H5FD_MPIO_COLLECTIVE));
    dp_h5_check(file, H5Dwrite(dataset, type, memory, space, transfer, values));
    dp_h5_release(file, transfer);
    dp_h5_release(file, memory);
    dp_h5_release(file, space);
}

void dp_h5_set(dp_h5 *file, hid_t object, const char *name, hid_t type, int count,
               const void *values) {
    if (dp_h5_check(file, H5Aexists(object, name)) > 0)
        dp_h5_check(file, H5Adelete(object, name));
    const hsize_t length = (hsize_t)count;
    const hid_t space =
        dp_h5_check(file, count ? H5Screate_simple(1, &length, NULL) : H5Screate(H5S_SCALAR));
    const hid_t attribute =
        dp_h5_check(file, H5Acreate2(object, name, type, space, H5P_DEFAULT, H5P_DEFAULT));
    dp_h5_check(file, H5Awrite(attribute, type, values));
    dp_h5_release(file, attribute);
    dp_h5_release(file, space);
}

void dp_h5_set_texts(dp_h5 *file, hid_t object, const char *name, int count,
                     const char *const *texts) {
    const size_t items = count ? (size_t)count : 1;
    size_t width = 1;
    for (size_t i = 0; i < items; i++)
        width = strlen(texts[i]) > width ? strlen(texts[i]) : width;
    char *packed = dp_allocate(items, width, "an HDF5 attribute", file->error);
    if (!packed) {
        file->status = DP_FAILED;
        return;
    }
    for (size_t i = 0; i < items; i++)
        memcpy(packed + i * width, texts[i], strlen(texts[i]));
    const hid_t type = dp_h5_check(file, H5Tcopy(H5T_C_S1));
    dp_h5_check(file, H5Tset_size(type, width));
    dp_h5_check(file, H5Tset_strpad(type, H5T_STR_NULLPAD));
    dp_h5_set(file, object, name, type, count, packed);
    dp_h5_release(file, type);
    free(packed);
}

void dp_h5_set_text(dp_h5 *file, hid_t object, const char *name, const char *text) {
    dp_h5_set_texts(file, object, name, 0, &text);
}

void dp_h5_set_number(dp_h5 *file, hid_t object, const char *name, double value) {
    dp_h5_set(file, object, name, H5T_NATIVE_DOUBLE, 0, &value);
}
