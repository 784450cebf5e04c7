/* A thread pool and a clock. OpenMP is no option: libgomp hangs in a forked child. */
#ifndef SCFW_POOL_H
#define SCFW_POOL_H

#define MAX_TASKS 64

typedef void (*Task)(void *context, int index, int count);

/* Calls task(context, index, count) for each index below count, and waits for all of them.
 * The caller runs whatever no worker has taken, so a busy pool changes only the speed. */
void scfw_parallel(Task task, void *context, int count);

/* Monotonic seconds. */
double scfw_clock(void);

#endif
