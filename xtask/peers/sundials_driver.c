/* Runs CVODE and IDA for `cargo xtask peers`. The problem file and the requests are described in
 * xtask/src/peers/exchange.rs and driver.rs. */

#include <cvode/cvode.h>
#include <ida/ida.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunlinsol/sunlinsol_klu.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>
#include <time.h>
#ifdef __SSE2__
#include <xmmintrin.h>
#endif

typedef struct {
  long length;
  double *at;
} Array;

typedef struct {
  long rows;
  int *start, *column;
  double *value;
} Matrix;

typedef struct {
  long states, ports, outputs, lower, upper;
  enum { IDENTITY, REGULAR, SINGULAR } mass;
  Matrix e, a, forcing_transposed, c, d, e_on_pencil, a_on_pencil;
  Array x0, times, edges, levels, terms, sizes;
} Problem;

/* What the callbacks need during one run. */
typedef struct {
  const Problem *problem;
  long segment;
  double *u;
  klu_common common;
  klu_symbolic *symbolic;
  klu_numeric *mass_factor;
} Run;

static Array read_array(FILE *file) {
  double length = 0;
  int whole = fread(&length, sizeof length, 1, file) == 1;
  Array array = {(long)length, calloc((size_t)length + 1, sizeof(double))};
  if (!whole || !array.at || (long)fread(array.at, sizeof(double), array.length, file) != array.length) {
    fputs("the problem file is cut off\n", stderr);
    exit(1);
  }
  return array;
}

static int *indices(Array array) {
  int *result = calloc(array.length + 1, sizeof(int));
  for (long k = 0; k < array.length; k++) result[k] = (int)array.at[k];
  free(array.at);
  return result;
}

static Problem read_problem(FILE *file) {
  const double *head = read_array(file).at;
  Problem p = {.states = head[0], .ports = head[1], .outputs = head[2],
               .mass = (int)head[3], .lower = head[4], .upper = head[5]};
  Matrix *matrices[] = {&p.e, &p.a, &p.forcing_transposed, &p.c, &p.d, &p.e_on_pencil, &p.a_on_pencil};
  for (size_t k = 0; k < sizeof matrices / sizeof *matrices; k++) {
    Array start = read_array(file);
    matrices[k]->rows = start.length - 1;
    matrices[k]->start = indices(start);
    matrices[k]->column = indices(read_array(file));
    matrices[k]->value = read_array(file).at;
  }
  Array *arrays[] = {&p.x0, &p.times, &p.edges, &p.levels, &p.terms, &p.sizes};
  for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) *arrays[k] = read_array(file);
  return p;
}

static inline double row_times(const Matrix *m, long row, const double *x) {
  double sum = 0;
  for (int k = m->start[row]; k < m->start[row + 1]; k++) sum += m->value[k] * x[m->column[k]];
  return sum;
}

static void set_input(Run *run, double t) {
  const Problem *p = run->problem;
  memcpy(run->u, p->levels.at + run->segment * p->ports, p->ports * sizeof(double));
  for (const double *term = p->terms.at; term < p->terms.at + p->terms.length; term += 4) {
    double a = term[2], b = term[3];
    run->u[(int)term[0]] += term[1] == 0 ? pow(sin(a * t), b) : exp(-(t - a) * (t - a) / b);
  }
}

/* f = A x + F u(t) */
static void force(Run *run, double t, const double *x, double *restrict f) {
  const Problem *p = run->problem;
  const Matrix *b = &p->forcing_transposed;
  set_input(run, t);
  for (long i = 0; i < p->states; i++) f[i] = row_times(&p->a, i, x);
  for (long port = 0; port < p->ports; port++)
    for (int k = b->start[port]; k < b->start[port + 1]; k++) f[b->column[k]] += b->value[k] * run->u[port];
}

static int slope(realtype t, N_Vector x, N_Vector f, void *data) {
  Run *run = data;
  force(run, t, NV_DATA_S(x), NV_DATA_S(f));
  /* KLU read the rows of E as columns. */
  if (run->mass_factor)
    klu_tsolve(run->symbolic, run->mass_factor, run->problem->states, 1, NV_DATA_S(f), &run->common);
  return 0;
}

static int residual(realtype t, N_Vector x, N_Vector dx, N_Vector r, void *data) {
  Run *run = data;
  double *f = NV_DATA_S(r);
  force(run, t, NV_DATA_S(x), f);
  for (long i = 0; i < run->problem->states; i++) f[i] = row_times(&run->problem->e, i, NV_DATA_S(dx)) - f[i];
  return 0;
}

/* m = alpha E - beta A */
static int fill_pencil(const Problem *p, double alpha, double beta, SUNMatrix m) {
  const Matrix *e = &p->e_on_pencil, *a = &p->a_on_pencil;
  SUNMatrix_ID kind = SUNMatGetID(m);
  if (kind != SUNMATRIX_SPARSE) SUNMatZero(m);
  for (long i = 0; i < p->states; i++) {
    for (int k = e->start[i]; k < e->start[i + 1]; k++) {
      double value = alpha * e->value[k] - beta * a->value[k];
      if (kind == SUNMATRIX_DENSE) SM_ELEMENT_D(m, i, e->column[k]) = value;
      else if (kind == SUNMATRIX_BAND) SM_ELEMENT_B(m, i, e->column[k]) = value;
      else SM_DATA_S(m)[k] = value, SM_INDEXVALS_S(m)[k] = e->column[k];
    }
    if (kind == SUNMATRIX_SPARSE) SM_INDEXPTRS_S(m)[i + 1] = e->start[i + 1];
  }
  return 0;
}

static int cvode_matrix(realtype t, N_Vector x, N_Vector f, SUNMatrix m, booleantype reuse, booleantype *current,
                        realtype gamma, void *data, N_Vector w1, N_Vector w2, N_Vector w3) {
  *current = SUNTRUE;
  return fill_pencil(((Run *)data)->problem, 1, gamma, m);
}

static int ida_matrix(realtype t, realtype alpha, N_Vector x, N_Vector dx, N_Vector r, SUNMatrix m, void *data,
                      N_Vector w1, N_Vector w2, N_Vector w3) {
  return fill_pencil(((Run *)data)->problem, alpha, 1, m);
}

static SUNLinearSolver linear_solver(const Problem *p, const char *name, N_Vector x, SUNMatrix *m, SUNContext context) {
  long n = p->states;
  if (!strcmp(name, "dense")) return SUNLinSol_Dense(x, *m = SUNDenseMatrix(n, n, context), context);
  if (!strcmp(name, "band")) return SUNLinSol_Band(x, *m = SUNBandMatrix(n, p->upper, p->lower, context), context);
  if (strcmp(name, "klu")) return NULL;
  *m = SUNSparseMatrix(n, n, p->e_on_pencil.start[n], CSR_MAT, context);
  SUNLinearSolver solver = SUNLinSol_KLU(x, *m, context);
  /* AMD fills less than the default, COLAMD, on these nearly symmetric patterns. */
  SUNLinSol_KLUSetOrdering(solver, 0);
  return solver;
}

static void record(Run *run, long sample, N_Vector x, double *y) {
  const Problem *p = run->problem;
  set_input(run, p->times.at[sample]);
  for (long j = 0; j < p->outputs; j++)
    y[sample * p->outputs + j] = row_times(&p->c, j, NV_DATA_S(x)) + row_times(&p->d, j, run->u);
}

/* The caller reports the flag, so the solvers need not print. */
static void stay_silent(int code, const char *module, const char *function, char *message, void *data) {}

/* Fills y with the outputs at the samples. Gives NULL, or the name of the flag it failed with. */
static char *solve(const Problem *p, const char *method, const char *linear, double tolerance, long sizes, double *y,
                   SUNContext context) {
  long n = p->states;
  int ida = !strcmp(method, "ida"), flag = 0;
  Run run = {.problem = p, .u = calloc(p->ports, sizeof(double))};
  if (p->mass == REGULAR) {
    klu_defaults(&run.common);
    run.symbolic = klu_analyze(n, p->e.start, p->e.column, &run.common);
    run.mass_factor = klu_factor(p->e.start, p->e.column, p->e.value, run.symbolic, &run.common);
  }
  N_Vector x = N_VNew_Serial(n, context);
  N_VEnableFusedOps_Serial(x, SUNTRUE);
  N_Vector dx = N_VClone(x), absolute = N_VClone(x);
  for (long i = 0; i < n; i++) {
    NV_Ith_S(x, i) = p->x0.at[i];
    NV_Ith_S(dx, i) = 0;
    NV_Ith_S(absolute, i) = tolerance * p->sizes.at[sizes * n + i];
  }
  SUNMatrix matrix = NULL;
  SUNLinearSolver solver = linear_solver(p, linear, x, &matrix, context);
  SUNNonlinearSolver iteration = solver ? NULL : SUNNonlinSol_FixedPoint(x, 0, context);

  void *memory = ida ? IDACreate(context) : CVodeCreate(strcmp(method, "bdf") ? CV_ADAMS : CV_BDF, context);
  if (ida) {
    IDAInit(memory, residual, 0, x, dx);
    IDASetErrHandlerFn(memory, stay_silent, NULL);
    IDASetUserData(memory, &run);
    IDASVtolerances(memory, tolerance, absolute);
    IDASetMaxNumSteps(memory, -1);
    IDASetMaxErrTestFails(memory, 50);
    IDASetLinearSolver(memory, solver, matrix);
    IDASetJacFn(memory, ida_matrix);
  } else {
    CVodeInit(memory, slope, 0, x);
    CVodeSetErrHandlerFn(memory, stay_silent, NULL);
    CVodeSetUserData(memory, &run);
    CVodeSVtolerances(memory, tolerance, absolute);
    CVodeSetMaxNumSteps(memory, -1);
    CVodeSetMaxErrTestFails(memory, 50);
    if (solver) {
      CVodeSetLinearSolver(memory, solver, matrix);
      CVodeSetLinSysFn(memory, cvode_matrix);
      /* The Jacobian is constant: only a change of step calls for new factors. */
      CVodeSetLSetupFrequency(memory, 1000000);
    } else {
      CVodeSetNonlinearSolver(memory, iteration);
    }
  }

  record(&run, 0, x, y);
  for (long sample = 1; run.segment + 1 < p->edges.length && flag >= 0; run.segment++) {
    double t = p->edges.at[run.segment], end = p->edges.at[run.segment + 1];
    if (ida) {
      /* A model with singular E starts at rest and has one segment. */
      if (p->mass != SINGULAR) slope(t, x, dx, &run);
      IDAReInit(memory, t, x, dx);
      IDASetStopTime(memory, end);
    } else {
      CVodeReInit(memory, t, x);
      CVodeSetStopTime(memory, end);
    }
    while (t < end && flag >= 0) {
      double next = fmin(p->times.at[sample], end);
      flag = ida ? IDASolve(memory, next, &t, x, dx, IDA_NORMAL) : CVode(memory, next, x, &t, CV_NORMAL);
      t = next;
      if (t == p->times.at[sample]) record(&run, sample++, x, y);
    }
  }

  if (ida) IDAFree(&memory);
  else CVodeFree(&memory);
  if (solver) SUNLinSolFree(solver), SUNMatDestroy(matrix);
  else SUNNonlinSolFree(iteration);
  if (run.mass_factor) klu_free_numeric(&run.mass_factor, &run.common), klu_free_symbolic(&run.symbolic, &run.common);
  N_VDestroy(x), N_VDestroy(dx), N_VDestroy(absolute);
  free(run.u);
  return flag >= 0 ? NULL : ida ? IDAGetReturnFlagName(flag) : CVodeGetReturnFlagName(flag);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int count, char **arguments) {
  FILE *file = count == 2 ? fopen(arguments[1], "rb") : NULL;
  SUNContext context;
  if (!file || SUNContext_Create(NULL, &context)) {
    fputs("usage: sundials_driver PROBLEM\n", stderr);
    return 2;
  }
  Problem problem = read_problem(file);
#ifdef __SSE2__
  /* Subnormals ahead of a travelling wave would slow every operation. */
  _mm_setcsr(_mm_getcsr() | 0x8040);
#endif
  long values = problem.times.length * problem.outputs, sizes;
  double *y = calloc(values, sizeof(double)), tolerance;
  char method[32], linear[32];
  puts("ready");
  while (fflush(stdout) == 0 && scanf("%31s %31s %lf %ld", method, linear, &tolerance, &sizes) == 4) {
    double start = now();
    char *failure = solve(&problem, method, linear, tolerance, sizes, y, context);
    double seconds = now() - start;
    if (failure) {
      printf("failed %s\n", failure);
      free(failure);
      continue;
    }
    printf("done %.17g", seconds);
    for (long k = 0; k < values; k++) printf(" %.17g", y[k]);
    putchar('\n');
  }
  return 0;
}
