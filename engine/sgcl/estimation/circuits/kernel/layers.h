/* What a layer is to the kernel; `layout.py` fills these in.
 *
 * Nodes are an array by row and point. Every routine works on `lanes` neighbouring points, which
 * is a constant wherever it is inlined, so that loops over them become single instructions. */

#define MOST_LANES 16
#define CHUNK 2048 /* so many numbers at a time stay in the nearest cache */
#define ONE_BY_ONE for (long lane = 0; lane < lanes; lane++)
#define EACH_LANE _Pragma("omp simd") ONE_BY_ONE

/* Monomial m is its constant times the nodes from starts[m] to starts[m + 1], each to a power. */
typedef struct {
    const int32_t *starts, *nodes;
    const double *exponents, *logs, *negative;
    const int32_t *groups; /* where the monomials of each sum, or of each line, begin */
} Monomials;

typedef struct {
    int64_t kind, count, is_signed;
    const int32_t *outputs;
    const int32_t *operands; /* of a function, by operand and output */
    const int32_t *wanted;   /* of a convolution: where each line's outputs begin */
    const int32_t *places;   /* and which term of its line's product each output is */
    Monomials sides[2];
} Layer;

enum { LINEAR = -3, SUMS = -2, CONVOLUTIONS = -1 }; /* functions count up from 0 */

typedef struct {
    double *nodes, *negative, *slopes; /* with no `negative`, every sign is dropped */
    long points;
    double *scratch;
} Sweep;

INLINE double *row(double *array, int32_t node, Sweep sweep) {
    return array + (int64_t)node * sweep.points;
}

INLINE void log_of_monomial(const Monomials *all, long m, Sweep sweep, double *out, long lanes) {
    double sum[MOST_LANES];
    EACH_LANE sum[lane] = all->logs[m];
    for (long at = all->starts[m]; at < all->starts[m + 1]; at++) {
        const double *node = row(sweep.nodes, all->nodes[at], sweep), power = all->exponents[at];
        EACH_LANE sum[lane] += power * node[lane];
    }
    EACH_LANE out[lane] = sum[lane];
}

/* 1 or −1. A node that may be negative has a whole exponent. */
APART void sign_of_monomial(const Monomials *all, long m, Sweep sweep, double *out, long lanes) {
    double sign[MOST_LANES];
    EACH_LANE sign[lane] = (int64_t)all->negative[m] & 1 ? -1.0 : 1.0;
    for (long at = all->starts[m]; at < all->starts[m + 1]; at++) {
        if (!((int64_t)all->exponents[at] & 1)) continue;
        const double *negative = row(sweep.negative, all->nodes[at], sweep);
        EACH_LANE sign[lane] *= 1.0 - 2.0 * negative[lane];
    }
    EACH_LANE out[lane] = sign[lane];
}

INLINE void pass_back(const Monomials *all, long m, Sweep sweep, const double *given, long lanes) {
    double own[MOST_LANES];
    EACH_LANE own[lane] = given[lane];
    for (long at = all->starts[m]; at < all->starts[m + 1]; at++) {
        double *slope = row(sweep.slopes, all->nodes[at], sweep), power = all->exponents[at];
        EACH_LANE slope[lane] += power * own[lane];
    }
}

/* The slope by a node's log, times the node's sign. */
INLINE void signed_slope(int32_t node, int is_signed, Sweep sweep, double *out, long lanes) {
    EACH_LANE out[lane] = row(sweep.slopes, node, sweep)[lane];
    if (is_signed) EACH_LANE out[lane] *= 1.0 - 2.0 * row(sweep.negative, node, sweep)[lane];
}
