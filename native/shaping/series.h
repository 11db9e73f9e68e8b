/* The closed-form costs of a sine-series slew (Moon, Suk and Kim), and the series that minimises their weighted sum.
 * Time is in units of the slew's duration, and torque in units of the height of a bang-bang. A mode's phase is its
 * frequency times the duration, and harmonic i has phase 2 pi i. A mode may lie exactly on a harmonic. */
#ifndef GYROSTAT_SHAPING_SERIES_H
#define GYROSTAT_SHAPING_SERIES_H

/* cffi:begin */
#define GS_SHAPING_MAX_TERMS 100

typedef struct {
    int modes;
    int terms;
    int inputs; /* the torque, then each piezo */
    double tolerance;
    double delta;
    double vibration; /* the weights */
    double residual;
    double torque;
    double voltage;
} gs_shaping_problem;

/* The series of a bang-bang that is off for a share `delta` of the slew. */
void gs_shaping_reference(double delta, int terms, double *series);

/* For each of `count` phases, the amplitude of modal rate that each harmonic of unit modal force leaves at the end. */
void gs_shaping_residual_gains(const double *phases, int count, int terms, double *gains);

/* With a series f of modal force, twice the mode's energy integrates over the slew to f M f. M is terms x terms. */
void gs_shaping_vibration(double phase, int terms, double *matrix);

/* `forces` is modes x inputs. With n = inputs x terms, `series` gets the n coefficients, input by input, and `basis`
 * (n x n-1, or NULL) directions that keep the angle: series + basis y costs |y|^2 more. `sizes` gets how much each
 * input bends the structure; a unit of a piezo's series is sizes[0] / sizes[input] volts. `work` holds 3 n^2. */
void gs_shaping_solve(const gs_shaping_problem *problem, const double *phases, const double *forces, double *series,
                      double *basis, double *sizes, double *work);
/* cffi:end */

#endif
