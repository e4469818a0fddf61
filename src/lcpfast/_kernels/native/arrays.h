/* Single passes over a vector. */

static int all_finite(const double *values, ptrdiff_t count)
{
    vec poison = splat(0.0);
    for (ptrdiff_t k = 0; k < count; k += LANES) {
        const vec entries = load_upto(values + k, count - k);
        poison += entries - entries;
    }
    return sum_lanes(poison) == 0;
}

/* out = clip(x), or clip(0) if x is NULL. Returns whether any of out is not zero. */
static int clip_all(ptrdiff_t n, const double *x, const lcp_box *box, double *out)
{
    vec size = splat(0.0);
    ptrdiff_t i = 0;
    for (; i + LANES <= n; i += LANES) {
        vec lower = box->step ? load(box->lower + i) : splat(*box->lower);
        vec upper = box->step ? load(box->upper + i) : splat(*box->upper);
        vec clipped = vmin(vmax(x ? load(x + i) : splat(0.0), lower), upper);
        store(out + i, clipped);
        size = vmax(vabs(clipped), size);
    }
    int nonzero = max_lanes(size) != 0;
    for (; i < n; i++) {
        out[i] = lcp_clip(x ? x[i] : 0, box->lower[i * box->step], box->upper[i * box->step]);
        nonzero |= out[i] != 0;
    }
    return nonzero;
}

static double largest_magnitude(const double *values, ptrdiff_t count)
{
    vec largest = splat(0.0);
    for (ptrdiff_t k = 0; k < count; k += LANES)
        largest = vmax(vabs(load_upto(values + k, count - k)), largest);
    return max_lanes(largest);
}

/* |a| @ |b| */
static double magnitudes_dot(const double *a, const double *b, ptrdiff_t count)
{
    vec sum = splat(0.0);
    for (ptrdiff_t k = 0; k < count; k += LANES)
        sum += vabs(load_upto(a + k, count - k) * load_upto(b + k, count - k));
    return sum_lanes(sum);
}
