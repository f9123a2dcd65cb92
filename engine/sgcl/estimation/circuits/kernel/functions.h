/* The functions that most models take for every row. Any other runs in numpy, between two calls
 * of the kernel. The table of functions defines them all, and the tests hold these to it. */

#define TINY 1e-300
#define ROUNDING 1e-12
#define STIRLING_FROM 100.0

#define FUNCTIONS(X) \
    X(product) X(power) X(log_sum) X(log_rising) /* two operands */ \
    X(exp) X(expm1) X(log) X(log_abs) X(log1p) X(logistic) X(log_logistic) X(log_rest) \
    X(log_any)
#define AS_KIND(name) F_##name,
enum { FUNCTIONS(AS_KIND) };

#define EACH for (long at = 0; at < count; at++)

INLINE double guarded_log(double x) {
    const double found = quick_log(x < TINY ? TINY : x);
    return x < -ROUNDING ? NAN : found;
}

INLINE double over(double x) { return fabs(x) > TINY ? 1.0 / x : 0.0; }

INLINE double logistic(double x) {
    const double small = quick_exp(-fabs(x));
    return (x > 0 ? 1.0 : small) / (1.0 + small);
}

static double log_rising(double x, double n) {
    const double y = x + n;
    if (n == 0) return 0;
    if (x < STIRLING_FROM || y < STIRLING_FROM) return lgamma(y) - lgamma(x < TINY ? TINY : x);
    const double u = 1 / y, v = 1 / x, u3 = u * u * u, v3 = v * v * v;
    const double series = (u - v) / 12 - (u3 - v3) / 360 + (u3 * u * u - v3 * v * v) / 1260;
    return (y - 0.5) * log1p(n / x) + n * (log(x) - 1) + series;
}

/* By ψ(x) = ψ(x + 1) − 1 / x and then the asymptotic series, for x of 0 or more. */
static double digamma(double x) {
    double shift = 0;
    if (x < 0) return NAN;
    for (; x < 12; x += 1) shift += 1 / x;
    const double s = 1 / (x * x);
    const double tail = 1.0 / 240 - s * (1.0 / 132 - s * (691.0 / 32760));
    return log(x) - 0.5 / x - s * (1.0 / 12 - s * (1.0 / 120 - s * (1.0 / 252 - s * tail))) - shift;
}

static void log_rising_slopes(double *by_x, double *by_n) {
    const double x = *by_x, n = *by_n, y = x + n, u = 1 / (y * y), v = 1 / (x * x);
    *by_n = digamma(y);
    *by_x = x < STIRLING_FROM || y < STIRLING_FROM
                ? *by_n - digamma(x)
                : log1p(n / x) + n / (2 * x * y) - (u - v) / 12 + (u * u - v * v) / 120;
}

APART void values_of(long kind, const double *restrict x, const double *restrict y,
                     double *restrict z, long count) {
    switch (kind) {
    case F_product: EACH z[at] = x[at] * y[at]; break;
    case F_power:
        EACH z[at] = y[at] == -1 ? 1 / x[at] : y[at] == 2 ? x[at] * x[at] : pow(x[at], y[at]);
        break;
    case F_log_rising: EACH z[at] = log_rising(x[at], y[at]); break;
    case F_exp:
        EACH z[at] = quick_exp(x[at]);
        EACH if (x[at] < LEAST_EXPONENT) z[at] = exp(x[at]);
        break;
    case F_expm1: EACH z[at] = quick_expm1(x[at]); break;
    case F_log: EACH z[at] = guarded_log(x[at]); break;
    case F_log_abs: EACH z[at] = guarded_log(fabs(x[at])); break;
    case F_log1p:
        EACH z[at] = quick_log1p(x[at]);
        EACH if (x[at] <= -1) z[at] = guarded_log(1 + x[at]);
        break;
    case F_logistic: EACH z[at] = logistic(x[at]); break;
    case F_log_logistic:
        EACH z[at] = quick_exp(-fabs(x[at]));
        EACH z[at] = (x[at] < 0 ? x[at] : 0.0) - quick_log1p(z[at]);
        break;
    case F_log_rest:
        EACH z[at] = x[at] < -0.7 ? -quick_exp(x[at]) : -quick_expm1(x[at] > 0 ? 0.0 : x[at]);
        EACH z[at] = x[at] < -0.7 ? quick_log1p(z[at]) : guarded_log(z[at]);
        break;
    case F_log_any:
        EACH z[at] = quick_exp(x[at]);
        EACH z[at] = z[at] > 0.7 ? quick_log1p(-quick_exp(-z[at])) : guarded_log(-quick_expm1(-z[at]));
        EACH z[at] = x[at] < -40 ? x[at] : z[at];
        break;
    case F_log_sum:
        EACH z[at] = quick_exp(x[at] == y[at] ? 0.0 : -fabs(x[at] - y[at]));
        EACH z[at] = (x[at] > y[at] ? x[at] : y[at]) + quick_log1p(z[at]);
        break;
    }
}

/* The slopes take the operands' place. */
APART void slopes_of(long kind, double *restrict x, double *restrict y, const double *restrict z,
                     long count) {
    switch (kind) {
    case F_product: EACH { const double first = x[at]; x[at] = y[at], y[at] = first; } break;
    case F_power:
        EACH {
            const double base = x[at], n = y[at];
            x[at] = n * (n == -1 ? z[at] * z[at] : n == 2 ? base : pow(base, n - 1));
            y[at] = base;
        }
        EACH y[at] = z[at] * guarded_log(fabs(y[at]));
        break;
    case F_log_rising: EACH log_rising_slopes(x + at, y + at); break;
    case F_exp: EACH x[at] = z[at]; break;
    case F_expm1: EACH x[at] = quick_exp(x[at]); break;
    case F_log: case F_log_abs: EACH x[at] = over(x[at]); break;
    case F_log1p: EACH x[at] = over(1 + x[at]); break;
    case F_logistic: EACH x[at] = z[at] * logistic(-x[at]); break;
    case F_log_logistic: EACH x[at] = logistic(-x[at]); break;
    case F_log_rest: EACH x[at] = -over(quick_expm1(x[at] > 0 ? 0.0 : -x[at])); break;
    case F_log_any: EACH x[at] = quick_exp(x[at] - quick_exp(x[at]) - z[at]); break;
    case F_log_sum:
        EACH { const double gap = x[at] - y[at]; x[at] = logistic(gap), y[at] = logistic(-gap); }
        break;
    }
}

INLINE void read_rows(const int32_t *rows, long count, Sweep sweep, double *restrict out,
                      long lanes) {
    EACH EACH_LANE out[at * lanes + lane] = row(sweep.nodes, rows[at], sweep)[lane];
}

INLINE void functions_sweep(const Layer *layer, Sweep sweep, long lanes) {
    const long arity = layer->kind <= F_log_rising ? 2 : 1, most = CHUNK / 2 / lanes;
    double *x = sweep.scratch, *y = x + CHUNK, *z = y + CHUNK;
    for (long first = 0; first < layer->count; first += most) {
        const long count = layer->count - first < most ? layer->count - first : most;
        const int32_t *outputs = layer->outputs + first, *operands = layer->operands + first;
        for (long which = 0; which < arity; which++)
            read_rows(operands + which * layer->count, count, sweep, which ? y : x, lanes);
        if (!sweep.slopes) {
            values_of(layer->kind, x, y, z, count * lanes);
            EACH memcpy(row(sweep.nodes, outputs[at], sweep), z + at * lanes, lanes * sizeof *z);
            continue;
        }
        read_rows(outputs, count, sweep, z, lanes);
        slopes_of(layer->kind, x, y, z, count * lanes);
        for (long which = 0; which < arity; which++) EACH {
            const double *own = row(sweep.slopes, outputs[at], sweep);
            const double *slope = (which ? y : x) + at * lanes;
            double passed[MOST_LANES];
            double *to = row(sweep.slopes, operands[which * layer->count + at], sweep);
            EACH_LANE passed[lane] = own[lane] * slope[lane];
            EACH_LANE passed[lane] = own[lane] == 0 ? 0.0 : passed[lane];
            EACH_LANE to[lane] += passed[lane];
        }
    }
}
