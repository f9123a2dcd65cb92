/* The layers of a circuit as compiled loops. It is optional: numpy gives the same numbers.
 *
 * It is a plain library that ctypes loads, so it needs no Python headers, and serves every
 * version of Python. */

#include <stdlib.h>

#include "elementary.h"
#include "layers.h"

#include "convolutions.h"
#include "functions.h"
#include "sums.h"

INLINE void sweep_lanes(const Layer *layers, long count, Sweep sweep, long first, long lanes) {
    sweep.nodes += first;
    if (sweep.negative) sweep.negative += first;
    if (sweep.slopes) sweep.slopes += first;
    for (long number = 0; number < count; number++) {
        const Layer *layer = layers + (sweep.slopes ? count - 1 - number : number);
        if (layer->kind == LINEAR) {
            if (sweep.slopes) linear_backward(layer, sweep, lanes);
            else linear_forward(layer, sweep, lanes);
        } else if (layer->kind == SUMS) {
            if (sweep.slopes) sums_backward(layer, sweep, lanes);
            else sums_forward(layer, sweep, lanes);
        } else if (layer->kind == CONVOLUTIONS) {
            if (sweep.slopes) convolutions_backward(layer, sweep, lanes);
            else convolutions_forward(layer, sweep, lanes);
        } else {
            functions_sweep(layer, sweep, lanes);
        }
    }
}

/* Forwards, or backwards if there are `slopes`. `longest` is the most monomials of any one sum or
 * line. Gives 0 if there is not enough memory. */
int sgcl_sweep(const Layer *layers, int64_t count, int64_t longest, double *nodes,
               double *negative, double *slopes, int64_t points) {
    const int64_t lanes = points < MOST_LANES ? points : MOST_LANES;
    double *scratch = malloc((3 * CHUNK + 8 * longest * lanes + 16 * BLOCK) * sizeof(double));
    if (!scratch) return 0;
    const Sweep sweep = {nodes, negative, slopes, points, scratch};
    long first = 0;
    for (; first + MOST_LANES <= points; first += MOST_LANES)
        sweep_lanes(layers, count, sweep, first, MOST_LANES);
    for (; first + 4 <= points; first += 4) sweep_lanes(layers, count, sweep, first, 4);
    for (; first < points; first++) sweep_lanes(layers, count, sweep, first, 1);
    free(scratch);
    return 1;
}

/* In the order of their kinds, each with a space after it. None on a processor that lacks the
 * instructions for which the kernel is compiled. */
const char *sgcl_functions(void) {
#ifdef __x86_64__
    if (!(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))) return "";
#endif
#define AS_NAME(name) #name " "
    return FUNCTIONS(AS_NAME);
}
