/* The Numba peer's hand-derived steps, vectorised: as few as reach 1e-8 here, and no checks. */
#include <math.h>
#include <stddef.h>

#define STEPS 2

void solve(size_t rows, const double *const *columns, double *restrict out) {
    const double *restrict pi = columns[0], *restrict rho = columns[1], *restrict n = columns[2];
    const double *restrict v = columns[3], *restrict K = columns[4], *restrict h = columns[5];
    const double *restrict b = columns[6], *restrict c = columns[7], *restrict p = columns[8];
    const double *restrict z = columns[9], *restrict tax = columns[10], *restrict Ke = columns[11];
    const double *restrict he = columns[12], *restrict ce = columns[13], *restrict pe = columns[14];
    const double *restrict ze = columns[15], *restrict r = columns[16];
    const double *restrict alpha = columns[17], *restrict beta = columns[18];
    const double *restrict lam = columns[19], *restrict w0 = columns[20];
    const double *restrict w1 = columns[21], *restrict x = columns[22], *restrict cv = columns[23];

#pragma omp parallel for simd schedule(static)
    for (size_t i = 0; i < rows; i++) {
        double m = 1 - x[i];
        double ratio = alpha[i] * beta[i] / ((alpha[i] - w1[i]) * (1 + beta[i]));
        double fed = alpha[i] / lam[i] * log(ratio);
        double animal = (p[i] + tax[i] * pe[i]) * w0[i] + (c[i] + tax[i] * ce[i]) * fed;
        double unit = (animal / w1[i] + z[i] + tax[i] * ze[i] - v[i] * x[i]) / m;
        double setup = K[i] + tax[i] * Ke[i], hold = h[i] + tax[i] * he[i], pace = 1 / r[i];
        double share = hold / (hold + b[i]);
        /* The lot cost is sqrt(P) for a cubic P = D (a1 + a2 D + a3 D^2), while D < r. */
        double scale = 2 * setup * hold, per_m2 = 1 / (m * m);
        double a1 = scale * (1 + cv[i] * x[i] * cv[i] * x[i] * per_m2 - share);
        double a2 = scale * 2 * pace * (x[i] * per_m2 + share);
        double a3 = -scale * share * pace * pace;

        double lost = pi[i] / (n[i] + 1);
        double s = exp(log(lost / rho[i]) / n[i]);
#pragma GCC unroll 8
        for (int k = 0; k < STEPS; k++) {
            double D = pi[i] - lost;
            double per_cost = 1 / sqrt(D * (a1 + D * (a2 + D * a3)));
            double cost1 = (a1 + D * (2 * a2 + 3 * a3 * D)) * per_cost / 2;
            double cost2 = (a2 + 3 * a3 * D - cost1 * cost1) * per_cost;
            double D1 = -n[i] * lost, margin = s - unit - cost1;
            double slope = s * D + D1 * margin;
            double step = -slope / (s * (D + 2 * D1) + D1 * (n[i] * margin - D1 * cost2));
            /* The last step is so small that exp is linear over it. */
            s *= k < STEPS - 1 ? exp(step) : 1 + step;
            lost *= k < STEPS - 1 ? exp(n[i] * step) : 1 + n[i] * step;
        }

        double D = pi[i] - lost;
        double cost = sqrt(D * (a1 + D * (a2 + D * a3)));
        double lot = 2 * setup * D / cost;
        out[i] = lot / (m * w1[i]);
        out[rows + i] = lot * share * (1 - D * pace);
        out[2 * rows + i] = s;
        out[3 * rows + i] = D * (s - unit) - cost;
    }
}
