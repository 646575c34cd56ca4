/* Runs CVODE, IDA and ARKODE for `cargo xtask peers`. The problem file and the requests are
 * described in xtask/src/peers/exchange.rs and driver.rs. */

#include <arkode/arkode_arkstep.h>
#include <arkode/arkode_erkstep.h>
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
  Matrix e, a, forcing_transposed, c, d, e_on_pencil, a_on_pencil, levels;
  Array slopes, jumps, x0, times, edges, waves, sizes;
} Problem;

typedef struct {
  double start, level, slope;
} Line;

/* What the callbacks need during one run. */
typedef struct {
  const Problem *problem;
  Line *lines; /* The one that holds on each port. */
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
  Matrix *matrices[] = {&p.e, &p.a, &p.forcing_transposed, &p.c, &p.d, &p.e_on_pencil, &p.a_on_pencil, &p.levels};
  for (size_t k = 0; k < sizeof matrices / sizeof *matrices; k++) {
    Array start = read_array(file);
    matrices[k]->rows = start.length - 1;
    matrices[k]->start = indices(start);
    matrices[k]->column = indices(read_array(file));
    matrices[k]->value = read_array(file).at;
  }
  Array *arrays[] = {&p.slopes, &p.jumps, &p.x0, &p.times, &p.edges, &p.waves, &p.sizes};
  for (size_t k = 0; k < sizeof arrays / sizeof *arrays; k++) *arrays[k] = read_array(file);
  return p;
}

static inline double row_times(const Matrix *m, long row, const double *x) {
  double sum = 0;
  for (int k = m->start[row]; k < m->start[row + 1]; k++) sum += m->value[k] * x[m->column[k]];
  return sum;
}

/* Takes up the lines that start with a segment. Tells whether the input jumps there. */
static int enter(Run *run, long segment) {
  const Problem *p = run->problem;
  int jumps = 0;
  for (int k = p->levels.start[segment]; k < p->levels.start[segment + 1]; k++) {
    run->lines[p->levels.column[k]] = (Line){p->edges.at[segment], p->levels.value[k], p->slopes.at[k]};
    jumps |= p->jumps.at[k] != 0;
  }
  return jumps;
}

static void set_input(Run *run, double t) {
  const Problem *p = run->problem;
  for (long port = 0; port < p->ports; port++) {
    const Line *line = &run->lines[port];
    run->u[port] = line->level + line->slope * (t - line->start);
  }
  for (const double *wave = p->waves.at; wave < p->waves.at + p->waves.length; wave += 4) {
    double a = wave[2], b = wave[3];
    run->u[(int)wave[0]] += wave[1] == 0 ? pow(sin(a * t), b) : exp(-(t - a) * (t - a) / b);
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

static int forces(realtype t, N_Vector x, N_Vector f, void *data) {
  force(data, t, NV_DATA_S(x), NV_DATA_S(f));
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

static int arkode_matrix(realtype t, N_Vector x, N_Vector f, SUNMatrix m, SUNMatrix mass, booleantype reuse,
                         booleantype *current, realtype gamma, void *data, N_Vector w1, N_Vector w2, N_Vector w3) {
  return cvode_matrix(t, x, f, m, reuse, current, gamma, data, w1, w2, w3);
}

static int arkode_mass(realtype t, SUNMatrix m, void *data, N_Vector w1, N_Vector w2, N_Vector w3) {
  return fill_pencil(((Run *)data)->problem, 1, 0, m);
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

/* One of the four integrators, with what it owns. */
typedef struct {
  enum { CVODE, IDA, ERK, DIRK } kind;
  void *memory;
  N_Vector x, dx, absolute;
  SUNMatrix matrix, mass;
  SUNLinearSolver solver, mass_solver;
  SUNNonlinearSolver iteration;
} Integrator;

/* The settings that all four take under the same names. */
#define CONFIGURE(prefix, memory, run, tolerance, absolute) \
  (prefix##SetErrHandlerFn(memory, stay_silent, NULL), prefix##SetUserData(memory, run), \
   prefix##SVtolerances(memory, tolerance, absolute), prefix##SetMaxNumSteps(memory, -1), \
   prefix##SetMaxErrTestFails(memory, 50))

static Integrator create(Run *run, const char *method, const char *linear, double tolerance, long sizes,
                         SUNContext context) {
  const Problem *p = run->problem;
  long n = p->states;
  Integrator s = {.x = N_VNew_Serial(n, context)};
  s.kind = !strcmp(method, "ida") ? IDA : !strcmp(method, "dirk") ? DIRK : !strncmp(method, "erk", 3) ? ERK : CVODE;
  N_VEnableFusedOps_Serial(s.x, SUNTRUE);
  s.dx = N_VClone(s.x), s.absolute = N_VClone(s.x);
  for (long i = 0; i < n; i++) {
    NV_Ith_S(s.x, i) = p->x0.at[i];
    NV_Ith_S(s.dx, i) = 0;
    NV_Ith_S(s.absolute, i) = tolerance * p->sizes.at[sizes * n + i];
  }
  s.solver = linear_solver(p, linear, s.x, &s.matrix, context);
  if (p->mass == REGULAR && s.kind != DIRK) {
    klu_defaults(&run->common);
    run->symbolic = klu_analyze(n, p->e.start, p->e.column, &run->common);
    run->mass_factor = klu_factor(p->e.start, p->e.column, p->e.value, run->symbolic, &run->common);
  }

  /* The Jacobian is constant: only a change of step calls for new factors. */
  const int never = 1000000;
  switch (s.kind) {
  case CVODE:
    s.memory = CVodeCreate(strcmp(method, "bdf") ? CV_ADAMS : CV_BDF, context);
    CVodeInit(s.memory, slope, 0, s.x);
    CONFIGURE(CVode, s.memory, run, tolerance, s.absolute);
    if (s.solver) {
      CVodeSetLinearSolver(s.memory, s.solver, s.matrix);
      CVodeSetLinSysFn(s.memory, cvode_matrix);
      CVodeSetLSetupFrequency(s.memory, never);
    } else {
      CVodeSetNonlinearSolver(s.memory, s.iteration = SUNNonlinSol_FixedPoint(s.x, 0, context));
    }
    break;
  case IDA:
    s.memory = IDACreate(context);
    IDAInit(s.memory, residual, 0, s.x, s.dx);
    CONFIGURE(IDA, s.memory, run, tolerance, s.absolute);
    IDASetLinearSolver(s.memory, s.solver, s.matrix);
    IDASetJacFn(s.memory, ida_matrix);
    break;
  case ERK:
    s.memory = ERKStepCreate(slope, 0, s.x, context);
    CONFIGURE(ERKStep, s.memory, run, tolerance, s.absolute);
    ERKStepSetOrder(s.memory, atoi(method + 3));
    ERKStepSetInterpolantDegree(s.memory, 5);
    break;
  case DIRK:
    s.memory = ARKStepCreate(NULL, forces, 0, s.x, context);
    CONFIGURE(ARKStep, s.memory, run, tolerance, s.absolute);
    ARKStepSetOrder(s.memory, 5);
    ARKStepSetLinearSolver(s.memory, s.solver, s.matrix);
    if (p->mass == REGULAR) {
      s.mass_solver = linear_solver(p, linear, s.x, &s.mass, context);
      ARKStepSetMassLinearSolver(s.memory, s.mass_solver, s.mass, SUNFALSE);
      ARKStepSetMassFn(s.memory, arkode_mass);
    }
    ARKStepSetLinSysFn(s.memory, arkode_matrix);
    ARKStepSetLinear(s.memory, 0);
    ARKStepSetLSetupFrequency(s.memory, never);
  }
  return s;
}

/* Forgets the steps before t. */
static void restart(Integrator *s, Run *run, double t) {
  switch (s->kind) {
  case CVODE: CVodeReInit(s->memory, t, s->x); break;
  case ERK: ERKStepReInit(s->memory, slope, t, s->x); break;
  case DIRK: ARKStepReInit(s->memory, NULL, forces, t, s->x); break;
  case IDA:
    /* A model with singular E starts in a steady state, and its input has no jump. */
    if (run->problem->mass != SINGULAR) slope(t, s->x, s->dx, run);
    IDAReInit(s->memory, t, s->x, s->dx);
  }
}

/* Sets x to the state at t, with no step beyond `end`. Gives the integrator's flag. */
static int advance(Integrator *s, double t, double end) {
  double reached;
  switch (s->kind) {
  case CVODE: return CVodeSetStopTime(s->memory, end), CVode(s->memory, t, s->x, &reached, CV_NORMAL);
  case IDA: return IDASetStopTime(s->memory, end), IDASolve(s->memory, t, &reached, s->x, s->dx, IDA_NORMAL);
  case ERK: return ERKStepSetStopTime(s->memory, end), ERKStepEvolve(s->memory, t, s->x, &reached, ARK_NORMAL);
  default: return ARKStepSetStopTime(s->memory, end), ARKStepEvolve(s->memory, t, s->x, &reached, ARK_NORMAL);
  }
}

static void destroy(Integrator *s) {
  void (*const release[])(void **) = {[CVODE] = CVodeFree, [IDA] = IDAFree, [ERK] = ERKStepFree, [DIRK] = ARKStepFree};
  release[s->kind](&s->memory);
  if (s->solver) SUNLinSolFree(s->solver), SUNMatDestroy(s->matrix);
  if (s->mass_solver) SUNLinSolFree(s->mass_solver), SUNMatDestroy(s->mass);
  if (s->iteration) SUNNonlinSolFree(s->iteration);
  N_VDestroy(s->x), N_VDestroy(s->dx), N_VDestroy(s->absolute);
}

/* Fills y with the outputs at the samples. Gives NULL, or the name of the flag it failed with. */
static char *solve(const Problem *p, const char *method, const char *linear, double tolerance, long sizes, double *y,
                   SUNContext context) {
  Run run = {.problem = p, .lines = calloc(p->ports, sizeof(Line)), .u = calloc(p->ports, sizeof(double))};
  Integrator s = create(&run, method, linear, tolerance, sizes, context);
  int flag = 0;
  enter(&run, 0);
  record(&run, 0, s.x, y);
  for (long segment = 0, sample = 1; segment + 1 < p->edges.length && flag >= 0; segment++) {
    double t = p->edges.at[segment], end = p->edges.at[segment + 1];
    if (enter(&run, segment) || segment == 0) restart(&s, &run, t);
    while (t < end && flag >= 0) {
      t = fmin(p->times.at[sample], end);
      flag = advance(&s, t, end);
      if (t == p->times.at[sample]) record(&run, sample++, s.x, y);
    }
  }

  destroy(&s);
  if (run.mass_factor) klu_free_numeric(&run.mass_factor, &run.common), klu_free_symbolic(&run.symbolic, &run.common);
  free(run.lines), free(run.u);
  if (flag >= 0) return NULL;
  return s.kind == CVODE ? CVodeGetReturnFlagName(flag)
         : s.kind == IDA ? IDAGetReturnFlagName(flag)
                         : ARKStepGetReturnFlagName(flag);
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
  while (fflush(stdout) == 0 && scanf("%31s %31s %lf %ld %*f", method, linear, &tolerance, &sizes) == 4) {
    puts("started"), fflush(stdout);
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
