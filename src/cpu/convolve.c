/* Convolution along x1 with FFTW, a row at a time so that it stays in cache. */
#include <fftw3.h>
#include <omp.h>
#include <stdlib.h>

#include "cpu/state.h"

#if DP_DOUBLE
#define FFTW(name) fftw_##name
#else
#define FFTW(name) fftwf_##name
#endif

struct dp_transforms {
    FFTW(plan) forward, backward;
    size_t line_size, row_size; /* in reals, whole cache lines */
    dp_real *responses;         /* [response][line_size], over the length */
    dp_real *work;              /* per thread: a line, its spectrum and a row of results */
};

static size_t whole_lines(int count) {
    return 16 * (size_t)dp_ceil_div(count, 16);
}

dp_status dp_cpu_transforms_create(dp_cpu *cpu) {
    const dp_line_transform *transform = &cpu->base.config.transform;
    dp_error *error = cpu->base.config.error;
    if (transform->length == 0)
        return DP_OK;
    struct dp_transforms *self = dp_allocate(1, sizeof *self, "the filter", error);
    if (!self)
        return DP_FAILED;
    cpu->transforms = self;
    self->line_size = whole_lines(transform->length + 2);
    self->row_size = whole_lines(dp_box_width(cpu->layout.owned, 0));
    self->responses = FFTW(alloc_real)(DP_RESPONSE_COUNT * self->line_size);
    self->work =
        FFTW(alloc_real)((size_t)cpu->base.threads * (2 * self->line_size + self->row_size));
    if (!self->responses || !self->work)
        return dp_fail(error, DP_FAILED, "out of memory for the filter's transforms");
    for (int response = 0; response < DP_RESPONSE_COUNT; response++)
        for (int n = 0; transform->response[response] && n < 2 * (transform->length / 2 + 1); n++)
            self->responses[response * self->line_size + n] =
                (dp_real)(transform->response[response][n] / transform->length);
    /* A measured plan would vary from run to run, and its rounding with it. */
    FFTW(complex) *spectrum = (FFTW(complex) *)(self->work + self->line_size);
    self->forward = FFTW(plan_dft_r2c_1d)(transform->length, self->work, spectrum,
                                          FFTW_ESTIMATE | FFTW_DESTROY_INPUT);
    self->backward = FFTW(plan_dft_c2r_1d)(transform->length, spectrum, self->work, FFTW_ESTIMATE);
    if (!self->forward || !self->backward)
        return dp_fail(error, DP_FAILED, "FFTW has no plan for length %d", transform->length);
    return DP_OK;
}

void dp_cpu_transforms_destroy(dp_cpu *cpu) {
    struct dp_transforms *self = cpu->transforms;
    if (!self)
        return;
    FFTW(destroy_plan)(self->forward);
    FFTW(destroy_plan)(self->backward);
    FFTW(free)(self->responses);
    FFTW(free)(self->work);
    free(self);
}

/* Copies `count` values and pads them with zeros. Returns whether any is not zero. */
static bool load_line(dp_real *line, const dp_real *source, int count, int length) {
    int any = 0;
#pragma omp simd reduction(| : any)
    for (int i = 0; i < count; i++) {
        line[i] = source[i];
        any |= source[i] != 0;
    }
    memset(line + count, 0, (size_t)(length - count) * sizeof *line);
    return any;
}

static void filter_line(const struct dp_transforms *self, const dp_real *response, int length,
                        dp_real *line, dp_real *spectrum) {
    FFTW(execute_dft_r2c)(self->forward, line, (FFTW(complex) *)spectrum);
#pragma omp simd
    for (int64_t mode = 0; mode <= length / 2; mode++) {
        const dp_real real = spectrum[2 * mode], imaginary = spectrum[2 * mode + 1];
        spectrum[2 * mode] = real * response[2 * mode] - imaginary * response[2 * mode + 1];
        spectrum[2 * mode + 1] = real * response[2 * mode + 1] + imaginary * response[2 * mode];
    }
    FFTW(execute_dft_c2r)(self->backward, (FFTW(complex) *)spectrum, line);
}

static void convolve_row(const dp_cpu *cpu, const dp_convolution *job, int j, int k,
                         dp_real *work) {
    const struct dp_transforms *self = cpu->transforms;
    const dp_line_transform *transform = &cpu->base.config.transform;
    const int lo = cpu->layout.owned.lo[0], width = dp_box_width(cpu->layout.owned, 0);
    const dp_real *source = dp_cpu_at(cpu, job->source, lo, j, k);
    dp_real *line = work, *spectrum = work + self->line_size, *results = work + 2 * self->line_size;
    for (int first = 0; first < width; first += transform->tile) {
        const int count = dp_min(transform->tile, width - first), reach = transform->reach;
        if (load_line(line, source + first - reach, count + 2 * reach, transform->length))
            filter_line(self, self->responses + job->response * self->line_size, transform->length,
                        line, spectrum);
        memcpy(results + first, line + reach, (size_t)count * sizeof *line);
    }
    memcpy(dp_cpu_at(cpu, job->target, lo, j, k), results, (size_t)width * sizeof *results);
}

dp_status dp_cpu_convolve(dp_backend *self, const dp_convolution *jobs, int count) {
    const dp_cpu *cpu = dp_cpu_of(self);
    const dp_box box = cpu->layout.owned;
    const size_t work_size = 2 * cpu->transforms->line_size + cpu->transforms->row_size;
#pragma omp parallel num_threads(self->threads) if (dp_box_cells(box) >= DP_PARALLEL_CELLS / 4)
    {
        const uint64_t denormals = dp_denormals_flush();
        dp_real *work = cpu->transforms->work + work_size * (size_t)omp_get_thread_num();
#pragma omp for collapse(3) schedule(static) nowait
        for (int k = box.lo[2]; k < box.hi[2]; k++)
            for (int j = box.lo[1]; j < box.hi[1]; j++)
                for (int n = 0; n < count; n++)
                    convolve_row(cpu, &jobs[n], j, k, work);
        dp_denormals_restore(denormals);
    }
    return DP_OK;
}
