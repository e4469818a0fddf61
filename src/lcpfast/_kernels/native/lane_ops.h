/* What it takes to give each lane of a `vec` a problem of its own: a choice for each lane, and
   moving between arrays by problem and vectors by entry.

   `gather` is `pick` for a sum that is still zero in the chosen lanes, which can be cheaper. */

#if defined(__AVX512F__)
typedef __mmask8 choice;
INLINE choice is_above(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_GT_OQ); }
INLINE choice is_at_least(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_GE_OQ); }
INLINE choice is_equal(vec a, vec b) { return _mm512_cmp_pd_mask(a, b, _CMP_EQ_OQ); }
INLINE vec pick(choice c, vec yes, vec no) { return _mm512_mask_blend_pd(c, no, yes); }
INLINE vec zero_where(choice c, vec a) { return _mm512_maskz_mov_pd((choice)~c, a); }
INLINE vec gather(choice c, vec a, vec sum) { return pick(c, a, sum); }
INLINE unsigned chosen_lanes(choice c) { return c; }

INLINE void transpose(vec v[8])
{
    vec pairs[8], quads[8];
    UNROLLED for (int k = 0; k < 8; k += 2) {
        pairs[k] = _mm512_unpacklo_pd(v[k], v[k + 1]);
        pairs[k + 1] = _mm512_unpackhi_pd(v[k], v[k + 1]);
    }
    UNROLLED for (int half = 0; half < 8; half += 4)
        UNROLLED for (int k = half; k < half + 2; k++) {
            quads[k] = _mm512_shuffle_f64x2(pairs[k], pairs[k + 2], 0x88);
            quads[k + 2] = _mm512_shuffle_f64x2(pairs[k], pairs[k + 2], 0xdd);
        }
    UNROLLED for (int k = 0; k < 4; k++) {
        v[k] = _mm512_shuffle_f64x2(quads[k], quads[k + 4], 0x88);
        v[k + 4] = _mm512_shuffle_f64x2(quads[k], quads[k + 4], 0xdd);
    }
}

INLINE void store_upto(double *p, vec value, ptrdiff_t left)
{
    _mm512_mask_storeu_pd(p, left >= LANES ? 0xff : (__mmask8)((1u << left) - 1), value);
}

#else
#ifdef __GNUC__
typedef int64_t choice __attribute__((vector_size(sizeof(vec))));
INLINE choice is_above(vec a, vec b) { return (choice)(a > b); }
INLINE choice is_at_least(vec a, vec b) { return (choice)(a >= b); }
INLINE choice is_equal(vec a, vec b) { return (choice)(a == b); }
INLINE vec zero_where(choice c, vec a) { return (vec)(~c & (choice)a); }
INLINE vec gather(choice c, vec a, vec sum) { return (vec)((c & (choice)a) | (choice)sum); }
#endif

#if defined(__AVX2__)
INLINE vec pick(choice c, vec yes, vec no) { return _mm256_blendv_pd(no, yes, (vec)c); }
INLINE unsigned chosen_lanes(choice c) { return (unsigned)_mm256_movemask_pd((vec)c); }

INLINE void transpose(vec v[4])
{
    const vec even01 = _mm256_unpacklo_pd(v[0], v[1]), odd01 = _mm256_unpackhi_pd(v[0], v[1]);
    const vec even23 = _mm256_unpacklo_pd(v[2], v[3]), odd23 = _mm256_unpackhi_pd(v[2], v[3]);
    v[0] = _mm256_permute2f128_pd(even01, even23, 0x20);
    v[1] = _mm256_permute2f128_pd(odd01, odd23, 0x20);
    v[2] = _mm256_permute2f128_pd(even01, even23, 0x31);
    v[3] = _mm256_permute2f128_pd(odd01, odd23, 0x31);
}

#elif defined(__GNUC__)
INLINE vec pick(choice c, vec yes, vec no) { return (vec)((c & (choice)yes) | (~c & (choice)no)); }
INLINE unsigned chosen_lanes(choice c) { return (unsigned)((c[0] & 1) | (c[1] & 2)); }

INLINE void transpose(vec v[2])
{
    const vec first = {v[0][0], v[1][0]}, second = {v[0][1], v[1][1]};
    v[0] = first, v[1] = second;
}

#else
typedef int choice; /* all bits or none, so that ~ negates it */
INLINE choice is_above(vec a, vec b) { return -(a > b); }
INLINE choice is_at_least(vec a, vec b) { return -(a >= b); }
INLINE choice is_equal(vec a, vec b) { return -(a == b); }
INLINE vec pick(choice c, vec yes, vec no) { return c ? yes : no; }
INLINE vec zero_where(choice c, vec a) { return c ? 0 : a; }
INLINE vec gather(choice c, vec a, vec sum) { return c ? a : sum; }
INLINE unsigned chosen_lanes(choice c) { return c & 1; }
INLINE void transpose(vec v[1]) { (void)v; }
#endif

INLINE void store_upto(double *p, vec value, ptrdiff_t left)
{
    double lanes[LANES];
    store(lanes, value);
    if (left >= LANES)
        store(p, value);
    else
        UNROLLED for (int k = 0; k < LANES - 1; k++)
            if (k < left)
                p[k] = lanes[k];
}
#endif

INLINE choice no_lanes(void) { return is_above(splat(0.0), splat(0.0)); }
INLINE vec only_where(choice c, vec a) { return gather(c, a, splat(0.0)); }
INLINE vec vclip(vec a, vec lower, vec upper) { return vmin(vmax(a, lower), upper); }

/* Lane l of out[e] gets rows[l * stride + e], for e below `count`. Lanes from `used` on repeat
   the last row. `out` has room for a multiple of LANES. */
INLINE void load_lanes(vec *out, const double *rows, ptrdiff_t stride, ptrdiff_t count, int used)
{
    for (ptrdiff_t e = 0; e < count; e += LANES) {
        vec block[LANES];
        UNROLLED for (int l = 0; l < LANES; l++)
            block[l] = load_upto(rows + (l < used ? l : used - 1) * stride + e, count - e);
        transpose(block);
        UNROLLED for (int l = 0; l < LANES; l++)
            out[e + l] = block[l];
    }
}

/* The reverse, for rows of `count` numbers that follow each other. */
INLINE void store_lanes(double *rows, const vec *in, ptrdiff_t count, int used)
{
    for (ptrdiff_t e = 0; e < count; e += LANES) {
        vec block[LANES];
        UNROLLED for (int l = 0; l < LANES; l++)
            block[l] = in[e + l < count ? e + l : e];
        transpose(block);
        UNROLLED for (int l = 0; l < LANES; l++)
            if (l < used)
                store_upto(rows + l * count + e, block[l], count - e);
    }
}
