/* Logs of sums of monomials, as `Sums` in layers.py has them. */

#define RESIDUE 1e-17

INLINE void linear_forward(const Layer *layer, Sweep sweep, long lanes) {
    for (long sum = 0; sum < layer->count; sum++) {
        double *out = row(sweep.nodes, layer->outputs[sum], sweep);
        log_of_monomial(layer->sides, sum, sweep, out, lanes);
    }
    if (!(layer->is_signed && sweep.negative)) return;
    for (long sum = 0; sum < layer->count; sum++) {
        double sign[MOST_LANES], *out = row(sweep.negative, layer->outputs[sum], sweep);
        sign_of_monomial(layer->sides, sum, sweep, sign, lanes);
        EACH_LANE out[lane] = sign[lane] < 0;
    }
}

INLINE void linear_backward(const Layer *layer, Sweep sweep, long lanes) {
    for (long sum = 0; sum < layer->count; sum++)
        pass_back(layer->sides, sum, sweep, row(sweep.slopes, layer->outputs[sum], sweep), lanes);
}

/* The end of a run of sums whose terms fit a chunk. It has one sum at least. */
INLINE long end_of_run(const Layer *layer, long first, long lanes) {
    const int32_t *groups = layer->sides->groups;
    long stop = first + 1;
    while (stop < layer->count && (groups[stop + 1] - groups[first]) * lanes <= CHUNK) stop++;
    return stop;
}

INLINE void sums_forward(const Layer *layer, Sweep sweep, long lanes) {
    const Monomials *all = layer->sides;
    const int is_signed = layer->is_signed && sweep.negative;
    double *totals = sweep.scratch, *tops = totals + CHUNK, *terms = tops + CHUNK;
    for (long first = 0, stop; first < layer->count; first = stop) {
        stop = end_of_run(layer, first, lanes);
        const long base = all->groups[first];
        for (long sum = first; sum < stop; sum++) {
            double top[MOST_LANES];
            EACH_LANE top[lane] = -INFINITY;
            for (long m = all->groups[sum]; m < all->groups[sum + 1]; m++) {
                double term[MOST_LANES];
                log_of_monomial(all, m, sweep, term, lanes);
                EACH_LANE top[lane] = term[lane] > top[lane] ? term[lane] : top[lane];
                EACH_LANE terms[(m - base) * lanes + lane] = term[lane];
            }
            for (long m = all->groups[sum]; m < all->groups[sum + 1]; m++)
                EACH_LANE terms[(m - base) * lanes + lane] -= top[lane];
            EACH_LANE tops[(sum - first) * lanes + lane] = top[lane];
        }
        exp_all(terms, (all->groups[stop] - base) * lanes);
        for (long sum = first; sum < stop; sum++) {
            double total[MOST_LANES], sign[MOST_LANES];
            EACH_LANE total[lane] = 0.0, sign[lane] = 1.0;
            for (long m = all->groups[sum]; m < all->groups[sum + 1]; m++) {
                if (is_signed) sign_of_monomial(all, m, sweep, sign, lanes);
                EACH_LANE total[lane] += sign[lane] * terms[(m - base) * lanes + lane];
            }
            if (is_signed) EACH_LANE {
                row(sweep.negative, layer->outputs[sum], sweep)[lane] = total[lane] < 0;
                total[lane] = fabs(total[lane]) < RESIDUE ? RESIDUE : fabs(total[lane]);
            }
            EACH_LANE totals[(sum - first) * lanes + lane] = total[lane];
        }
        log_all(totals, (stop - first) * lanes);
        for (long sum = first; sum < stop; sum++) {
            double *restrict out = row(sweep.nodes, layer->outputs[sum], sweep);
            const long at = (sum - first) * lanes;
            EACH_LANE out[lane] = tops[at + lane] + totals[at + lane];
        }
    }
}

INLINE void sums_backward(const Layer *layer, Sweep sweep, long lanes) {
    const Monomials *all = layer->sides;
    const int is_signed = layer->is_signed && sweep.negative;
    double *shares = sweep.scratch;
    for (long first = 0, stop; first < layer->count; first = stop) {
        stop = end_of_run(layer, first, lanes);
        const long base = all->groups[first];
        for (long sum = first; sum < stop; sum++) {
            double whole[MOST_LANES], term[MOST_LANES];
            EACH_LANE whole[lane] = row(sweep.nodes, layer->outputs[sum], sweep)[lane];
            for (long m = all->groups[sum]; m < all->groups[sum + 1]; m++) {
                log_of_monomial(all, m, sweep, term, lanes);
                EACH_LANE shares[(m - base) * lanes + lane] = term[lane] - whole[lane];
            }
        }
        exp_all(shares, (all->groups[stop] - base) * lanes);
        for (long sum = first; sum < stop; sum++) {
            double own[MOST_LANES], sign[MOST_LANES], slope[MOST_LANES];
            signed_slope(layer->outputs[sum], is_signed, sweep, own, lanes);
            for (long m = all->groups[sum]; m < all->groups[sum + 1]; m++) {
                EACH_LANE slope[lane] = own[lane] * shares[(m - base) * lanes + lane];
                if (is_signed) {
                    sign_of_monomial(all, m, sweep, sign, lanes);
                    EACH_LANE slope[lane] *= sign[lane];
                }
                pass_back(all, m, sweep, slope, lanes);
            }
        }
    }
}
