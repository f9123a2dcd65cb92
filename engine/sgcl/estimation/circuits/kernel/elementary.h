/* exp and log with no branch and no call, so that a compiler can take several at once.
 * Both are within two units of the last place. */

#include <math.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline))
#define APART static __attribute__((noinline)) /* a loop that is not worth compiling many times */

#define LN2_HIGH 0x1.62e42feep-1 /* its product with an exponent is exact */
#define LN2_LOW 0x1.a39ef35793c76p-33
#define WHOLE 0x1.8p52 /* adding it rounds to a whole number, which lands in the low bits */
#define LEAST_EXPONENT -708.0

INLINE uint64_t bits_of(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}

INLINE double from_bits(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}

/* e^x = 2^k·e^r for |r| ≤ log(2) / 2. Gives e^r − 1 by Taylor's series, and half of 2^k, as
 * 2^1024 is no double. */
INLINE double reduced_exp(double x, double *half_power) {
    double within = x < LEAST_EXPONENT ? LEAST_EXPONENT : x;
    within = within > 710.0 ? 710.0 : within;
    double shifted = within * 0x1.71547652b82fep0 + WHOLE, k = shifted - WHOLE;
    double r = (within - k * LN2_HIGH) - k * LN2_LOW, square = r * r;
    double even = 1.0 / 479001600, odd = 1.0 / 6227020800;
    even = even * square + 1.0 / 3628800, odd = odd * square + 1.0 / 39916800;
    even = even * square + 1.0 / 40320, odd = odd * square + 1.0 / 362880;
    even = even * square + 1.0 / 720, odd = odd * square + 1.0 / 5040;
    even = even * square + 1.0 / 24, odd = odd * square + 1.0 / 120;
    even = even * square + 1.0 / 2, odd = odd * square + 1.0 / 6;
    *half_power = from_bits((bits_of(shifted) + 1022) << 52);
    return r + square * (even + r * odd);
}

/* Below LEAST_EXPONENT it is 0. */
INLINE double quick_exp(double x) {
    double half, rest = reduced_exp(x, &half), found = (2.0 + 2.0 * rest) * half;
    return x < LEAST_EXPONENT ? 0.0 : found;
}

INLINE double quick_expm1(double x) {
    double half, rest = reduced_exp(x, &half);
    return fabs(x) < 1e-20 ? x : 2.0 * (rest * half + (half - 0.5));
}

/* log(2^k·m) for m within a factor √2 of 1, by the series of 2·atanh((m − 1) / (m + 1)).
 * x is not negative, and not subnormal. */
INLINE double quick_log(double x) {
    const uint64_t root_of_half = 0x3fe6a09e667f3bcdULL, one = 0x3ff0000000000000ULL;
    uint64_t moved = bits_of(x) + (one - root_of_half);
    double k = from_bits((moved >> 52) | bits_of(0x1p52)) - (0x1p52 + 1023);
    double f = from_bits((moved & 0x000fffffffffffffULL) + root_of_half) - 1.0;
    double s = f / (2.0 + f), square = s * s, fourth = square * square;
    double even = 2.0 / 19, odd = 2.0 / 21;
    even = even * fourth + 2.0 / 15, odd = odd * fourth + 2.0 / 17;
    even = even * fourth + 2.0 / 11, odd = odd * fourth + 2.0 / 13;
    even = even * fourth + 2.0 / 7, odd = odd * fourth + 2.0 / 9;
    even = even * fourth + 2.0 / 3, odd = odd * fourth + 2.0 / 5;
    double found = k * LN2_HIGH + (f + (k * LN2_LOW - s * (f - square * even - fourth * odd)));
    found = x == 0.0 ? -INFINITY : found;
    return x < INFINITY ? found : x;
}

/* For x above −1. The second term puts back what rounding took from 1 + x. */
INLINE double quick_log1p(double x) {
    double sum = 1.0 + x, found = quick_log(sum) + (x - (sum - 1.0)) / sum;
    return x < INFINITY ? found : x;
}

APART void exp_all(double *restrict values, long count) {
    for (long at = 0; at < count; at++) values[at] = quick_exp(values[at]);
}

APART void log_all(double *restrict values, long count) {
    for (long at = 0; at < count; at++) values[at] = quick_log(values[at]);
}
