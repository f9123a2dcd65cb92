/* Products of polynomials held by their logs. convolutions.py explains the tilt and the scale. */

#define HEADROOM 340.0
#define TRUSTED 1.0611231537463512e-139 /* e^−320 */
#define NEGLIGIBLE -60.0
#define BLOCK 16 /* so many sums are kept in registers; a multiple of every number of lanes */

/* One operand of one line, by coefficient and lane. `scaled` has zeros on both sides. */
typedef struct {
    long first, length;
    double *logs, *signs, *scaled;
} Operand;

typedef struct {
    Operand sides[2];
    double tilt[MOST_LANES], scale[MOST_LANES];
    double *free; /* the rest of the scratch space */
} Line;

INLINE double *with_margins(double **free, long count) {
    double *start = *free + BLOCK;
    memset(start - BLOCK, 0, BLOCK * sizeof(double));
    memset(start + count, 0, BLOCK * sizeof(double));
    *free = start + count + BLOCK;
    return start;
}

/* Terms `start` to `stop` of a product. `a` has margins, and `out` has room for a block more. */
INLINE void multiply(const double *a, long a_length, const double *b, long b_length, long start,
                     long stop, double *restrict out, long lanes) {
    for (long term = start; term < stop; term += BLOCK / lanes) {
        double sums[BLOCK] = {0};
        const long last = term + BLOCK / lanes - 1;
        const long least = term < a_length ? 0 : term - a_length + 1;
        const long most = last < b_length ? last : b_length - 1;
        for (long j = least; j <= most; j++) {
            const double *window = a + (term - j) * lanes, *factor = b + j * lanes;
#pragma omp simd
            for (long at = 0; at < BLOCK; at++) sums[at] += window[at] * factor[at & (lanes - 1)];
        }
        memcpy(out + (term - start) * lanes, sums, sizeof sums);
    }
}

INLINE void read_line(const Layer *layer, long number, int is_signed, Sweep sweep, Line *line,
                      long lanes) {
    long run = 0;
    line->free = sweep.scratch;
    EACH_LANE line->tilt[lane] = line->scale[lane] = 0.0;
    for (int which = 0; which < 2; which++) {
        const Monomials *all = layer->sides + which;
        Operand *side = line->sides + which;
        side->first = all->groups[number];
        const long length = side->length = all->groups[number + 1] - side->first;
        side->logs = line->free, side->signs = side->logs + length * lanes;
        line->free = side->signs + length * lanes;
        side->scaled = with_margins(&line->free, length * lanes);
        for (long k = 0; k < length; k++) {
            log_of_monomial(all, side->first + k, sweep, side->logs + k * lanes, lanes);
            if (is_signed)
                sign_of_monomial(all, side->first + k, sweep, side->signs + k * lanes, lanes);
        }
        EACH_LANE line->tilt[lane] += side->logs[(length - 1) * lanes + lane] - side->logs[lane];
        run += length - 1;
    }
    EACH_LANE line->tilt[lane] /= run ? run : 1;
    for (int which = 0; which < 2; which++) {
        const Operand *side = line->sides + which;
        double top[MOST_LANES], tilt[MOST_LANES], *restrict scaled = side->scaled;
        EACH_LANE top[lane] = -INFINITY, tilt[lane] = line->tilt[lane];
        for (int k = 0; k < side->length; k++) EACH_LANE {
            const double level = side->logs[k * lanes + lane] - k * tilt[lane];
            top[lane] = level > top[lane] ? level : top[lane];
            scaled[k * lanes + lane] = level;
        }
        EACH_LANE top[lane] -= HEADROOM, line->scale[lane] += top[lane];
        for (long k = 0; k < side->length; k++) EACH_LANE scaled[k * lanes + lane] -= top[lane];
        exp_all(scaled, side->length * lanes);
    }
}

INLINE void take_signs(Line *line, long lanes) {
    for (Operand *side = line->sides; side < line->sides + 2; side++)
        for (long at = 0; at < side->length * lanes; at++) side->scaled[at] *= side->signs[at];
}

/* The terms of one sum of one lane, where scaling is not enough. */
#define EACH_TERM(a, b, place) \
    for (long i = place < b->length ? 0 : place - b->length + 1; i <= place && i < a->length; i++)

/* Gives the sum in units of its largest term, whose log goes to `top`. */
static double sum_in_logs(const Line *line, long place, long lane, int is_signed, double *top,
                          long lanes) {
    const Operand *a = line->sides, *b = a + 1;
    double total = 0.0, largest = -1e300;
    EACH_TERM(a, b, place) {
        const double term = a->logs[i * lanes + lane] + b->logs[(place - i) * lanes + lane];
        largest = term > largest ? term : largest;
    }
    EACH_TERM(a, b, place) {
        const long left = i * lanes + lane, right = (place - i) * lanes + lane;
        const double term = a->logs[left] + b->logs[right] - largest;
        if (!(term < NEGLIGIBLE))
            total += exp(term) * (is_signed ? a->signs[left] * b->signs[right] : 1.0);
    }
    *top = largest;
    return total;
}

static void slopes_in_logs(const Line *line, long place, long lane, int is_signed, double whole,
                           double own, double *const *slopes, long lanes) {
    const Operand *a = line->sides, *b = a + 1;
    EACH_TERM(a, b, place) {
        const long left = i * lanes + lane, right = (place - i) * lanes + lane;
        const double term = a->logs[left] + b->logs[right] - whole;
        if (term < NEGLIGIBLE) continue;
        const double share = own * exp(term) * (is_signed ? a->signs[left] * b->signs[right] : 1.0);
        slopes[0][left] += share, slopes[1][right] += share;
    }
}

INLINE void convolutions_forward(const Layer *layer, Sweep sweep, long lanes) {
    const int is_signed = layer->is_signed && sweep.negative;
    for (long number = 0; number < layer->count; number++) {
        const long first = layer->wanted[number], count = layer->wanted[number + 1] - first;
        if (!count) continue;
        const int32_t *places = layer->places + first, *outputs = layer->outputs + first;
        const long start = places[0], stop = places[count - 1] + 1;
        Line line;
        read_line(layer, number, is_signed, sweep, &line, lanes);
        const Operand *a = line.sides, *b = a + 1;
        const long room = (stop - start) * lanes + BLOCK;
        double *sizes = line.free, *products = sizes, *found = sizes + 2 * room;
        double *restrict lacking = found + room;
        multiply(a->scaled, a->length, b->scaled, b->length, start, stop, sizes, lanes);
        if (is_signed) {
            take_signs(&line, lanes);
            products = sizes + room;
            multiply(a->scaled, a->length, b->scaled, b->length, start, stop, products, lanes);
        }
        for (long out = 0; out < count; out++) {
            const long from = (places[out] - start) * lanes, to = out * lanes;
            long doubtful = 0;
            EACH_LANE found[to + lane] = products[from + lane];
            EACH_LANE lacking[to + lane] = line.scale[lane] + places[out] * line.tilt[lane];
            ONE_BY_ONE doubtful |= !(sizes[from + lane] >= TRUSTED);
            if (doubtful) ONE_BY_ONE if (!(sizes[from + lane] >= TRUSTED))
                found[to + lane] =
                    sum_in_logs(&line, places[out], lane, is_signed, lacking + to + lane, lanes);
            if (is_signed) EACH_LANE {
                const double size = fabs(found[to + lane]);
                row(sweep.negative, outputs[out], sweep)[lane] = found[to + lane] < 0;
                found[to + lane] = size < 1e-300 ? 1e-300 : size;
            }
        }
        log_all(found, count * lanes);
        for (long out = 0; out < count; out++) {
            double *restrict node = row(sweep.nodes, outputs[out], sweep);
            EACH_LANE node[lane] = found[out * lanes + lane] + lacking[out * lanes + lane];
        }
    }
}

/* ∂ log c[i + j] / ∂ log a[i] is a[i]·b[j] / c[i + j], so this is a correlation. */
INLINE void convolutions_backward(const Layer *layer, Sweep sweep, long lanes) {
    const int is_signed = layer->is_signed && sweep.negative;
    for (long number = 0; number < layer->count; number++) {
        const long first = layer->wanted[number], count = layer->wanted[number + 1] - first;
        if (!count) continue;
        const int32_t *places = layer->places + first, *outputs = layer->outputs + first;
        const long start = places[0], span = places[count - 1] + 1 - start;
        Line line;
        read_line(layer, number, is_signed, sweep, &line, lanes);
        if (is_signed) take_signs(&line, lanes);
        const long room = (line.sides[0].length + line.sides[1].length) * lanes + BLOCK;
        double *ratios = with_margins(&line.free, span * lanes), *restrict sizes = line.free;
        double *reversed = sizes + room, *slopes[2] = {reversed + room, reversed + 2 * room};
        for (long out = 0; out < count; out++) {
            const double *node = row(sweep.nodes, outputs[out], sweep);
            EACH_LANE sizes[out * lanes + lane] =
                node[lane] - (line.scale[lane] + places[out] * line.tilt[lane]);
        }
        exp_all(sizes, count * lanes);
        memset(ratios, 0, span * lanes * sizeof(double));
        long doubtful = 0;
        for (long out = 0; out < count; out++) {
            double own[MOST_LANES], *ratio = ratios + (places[out] - start) * lanes;
            const double *size = sizes + out * lanes;
            signed_slope(outputs[out], is_signed, sweep, own, lanes);
            EACH_LANE ratio[lane] = size[lane] >= TRUSTED ? own[lane] / size[lane] : 0.0;
            ONE_BY_ONE doubtful |= !(size[lane] >= TRUSTED);
        }
        for (int which = 0; which < 2; which++) {
            const Operand *side = line.sides + which, *other = line.sides + !which;
            for (long k = 0; k < other->length; k++) EACH_LANE
                reversed[k * lanes + lane] = other->scaled[(other->length - 1 - k) * lanes + lane];
            const long from = other->length - 1 - start;
            multiply(ratios, span, reversed, other->length, from, from + side->length,
                     slopes[which], lanes);
            for (long at = 0; at < side->length * lanes; at++) {
                const double slope = slopes[which][at] * side->scaled[at];
                slopes[which][at] = side->scaled[at] == side->scaled[at] ? slope : 0.0;
            }
        }
        for (long out = 0; doubtful && out < count; out++) {
            double own[MOST_LANES];
            const double *node = row(sweep.nodes, outputs[out], sweep);
            signed_slope(outputs[out], is_signed, sweep, own, lanes);
            ONE_BY_ONE if (!(sizes[out * lanes + lane] >= TRUSTED) && own[lane] != 0)
                slopes_in_logs(&line, places[out], lane, is_signed, node[lane], own[lane], slopes,
                               lanes);
        }
        for (int which = 0; which < 2; which++)
            for (long k = 0; k < line.sides[which].length; k++)
                pass_back(layer->sides + which, line.sides[which].first + k, sweep,
                          slopes[which] + k * lanes, lanes);
    }
}
