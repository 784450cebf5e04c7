/* Checks the thread pool, and each table of kernels that the CPU can run, against plain C. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "kernels/kernels.h"
#include "kernels/pool.h"

enum { ROWS = 1003, TASKS = 4, ROUNDS = 2000 };

static double z[ROWS], ones[ROWS];
static int passed, failed;

static void expect(const char *table, const char *what, double got, double wanted) {
    int close = fabs(got - wanted) <= 1e-12 * fabs(wanted);
    if (!close) printf("%s, %s: %.17g is not %.17g\n", table, what, got, wanted);
    passed += close, failed += !close;
}

static double loss_value(const Kernels *table, const char *name) {
    const LossKernel *kernel = table->losses;
    while (strcmp(kernel->name, name)) kernel++;
    const Loss loss = {.w = ones, .y = ones};
    return kernel->run(&loss, &(LossCall){.op = OP_VALUE, .z = z}, 0, ROWS).first;
}

static void check_table(const Kernels *table) {
    double squares = 0, logs = 0, logistic = 0;
    for (int i = 0; i < ROWS; i++)
        squares += z[i] * z[i], logs -= log(z[i]), logistic += log1p(exp(-z[i]));
    expect(table->name, "dot", table->dot(z, z, ROWS), squares);
    expect(table->name, "log", loss_value(table, "log"), logs);
    expect(table->name, "logistic", loss_value(table, "logistic"), logistic);
}

/* Code that assumes an aligned stack can pass by luck, so it is called at each offset. */
static void check_at_depth(const Kernels *table, int depth) {
    volatile char padding[16 * depth];
    padding[0] = 0;
    check_table(table);
    (void)padding[0];
}

/* Nothing here is atomic: only the pool orders these reads and writes. */
typedef struct { int round; double sums[TASKS]; } Rounds;

static void add_round(void *context, int index, int count) {
    Rounds *rounds = context;
    for (int i = 0; i < ROWS; i++) rounds->sums[index] += rounds->round * ones[i];
}

static void check_pool(void) {
    Rounds rounds = {0};
    for (rounds.round = 1; rounds.round <= ROUNDS; rounds.round++) {
        scfw_parallel(add_round, &rounds, TASKS);
        if (rounds.round % 50 == 0) /* long enough for the workers to fall asleep */
            for (double start = scfw_clock(); scfw_clock() < start + 0.01;) {}
    }
    for (int index = 0; index < TASKS; index++)
        expect("pool", "sum", rounds.sums[index], ROWS * (ROUNDS * (ROUNDS + 1.0) / 2));
}

int main(void) {
    for (int i = 0; i < ROWS; i++) z[i] = 0.01 * (i + 1), ones[i] = 1;
    for (int lanes = 2; lanes <= 8; lanes *= 2) {
        printf("up to %d lanes: %s\n", lanes, scfw_kernels(lanes)->name);
        for (int depth = 1; depth <= 4; depth++) check_at_depth(scfw_kernels(lanes), depth);
    }
    check_pool();
    printf("%d passed, %d failed\n", passed, failed);
    return failed != 0;
}
