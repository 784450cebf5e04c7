#if defined(__linux__) && !defined(_GNU_SOURCE)
#define _GNU_SOURCE
#endif

#include "pool.h"

#include <stdatomic.h>
#include <stddef.h>

/* A worker stays awake this long after a task: a solve's passes come faster than a wake-up. */
#define SPIN_SECONDS 3e-4

static void serve(void *argument);

#ifdef _WIN32
#include <windows.h>

typedef HANDLE Bell;
typedef DWORD Thread;
static void bell_init(Bell *bell) { *bell = CreateSemaphore(NULL, 0, 1, NULL); }
static void bell_ring(Bell *bell) { ReleaseSemaphore(*bell, 1, NULL); }
static void bell_wait(Bell *bell) { WaitForSingleObject(*bell, INFINITE); }
static void give_way(void) { SwitchToThread(); }
static void relax(void) { YieldProcessor(); }
static DWORD WINAPI thread_main(void *argument) { serve(argument); return 0; }

static int spawn(Thread *thread, void *argument) {
    HANDLE handle = CreateThread(NULL, 0, thread_main, argument, 0, thread);
    return handle && CloseHandle(handle);
}

double scfw_clock(void) {
    LARGE_INTEGER ticks, rate;
    QueryPerformanceCounter(&ticks);
    QueryPerformanceFrequency(&rate);
    return (double)ticks.QuadPart / (double)rate.QuadPart;
}
#else
#include <pthread.h>
#include <sched.h>
#include <time.h>

typedef pthread_t Thread;
typedef struct { pthread_mutex_t mutex; pthread_cond_t condition; int rung; } Bell;

static void bell_init(Bell *bell) {
    pthread_mutex_init(&bell->mutex, NULL);
    pthread_cond_init(&bell->condition, NULL);
    bell->rung = 0;
}

static void bell_ring(Bell *bell) {
    pthread_mutex_lock(&bell->mutex);
    bell->rung = 1;
    pthread_mutex_unlock(&bell->mutex);
    pthread_cond_signal(&bell->condition);
}

static void bell_wait(Bell *bell) {
    pthread_mutex_lock(&bell->mutex);
    while (!bell->rung) pthread_cond_wait(&bell->condition, &bell->mutex);
    bell->rung = 0;
    pthread_mutex_unlock(&bell->mutex);
}

static void give_way(void) { sched_yield(); }

static void relax(void) {
#if defined(__x86_64__)
    __builtin_ia32_pause();
#elif defined(__aarch64__)
    __asm__ volatile("yield");
#endif
}

static void *thread_main(void *argument) { serve(argument); return NULL; }

static int spawn(Thread *thread, void *argument) {
    return pthread_create(thread, NULL, thread_main, argument) == 0 && pthread_detach(*thread) == 0;
}

static void forget_workers(void);

__attribute__((constructor)) static void watch_forks(void) {
    pthread_atfork(NULL, NULL, forget_workers);
}

double scfw_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}
#endif

typedef struct { Thread thread; Bell bell; atomic_int asleep; int avoided_core; } Worker;

/* Linux wakes a thread on its waker's core when the others look busy: halted by the hypervisor, or
 * spinning in BLAS. The two would then take turns there for many milliseconds. */
static void keep_apart(Worker *worker) {
#ifdef __linux__
    cpu_set_t cores;
    int core = sched_getcpu();
    if (core == worker->avoided_core || sched_getaffinity(0, sizeof cores, &cores)) return;
    if (CPU_COUNT(&cores) > 1 && core >= 0) CPU_CLR(core, &cores);
    pthread_setaffinity_np(worker->thread, sizeof cores, &cores);
    worker->avoided_core = core;
#endif
}

/* The atomics are sequentially consistent. `unclaimed` publishes the plain fields to the workers,
 * and `unfinished` publishes their results. */
static struct {
    atomic_int busy, unclaimed, unfinished;
    Task task;
    void *context;
    int count, n_workers;
    Worker workers[MAX_TASKS];
} pool;

#ifndef _WIN32
/* A forked child inherits the pool's state and none of its threads. */
static void forget_workers(void) {
    pool.n_workers = 0;
    atomic_store(&pool.unclaimed, 0);
    atomic_store(&pool.busy, 0);
}
#endif

static int run_one(void) {
    int index = atomic_load(&pool.unclaimed);
    while (index > 0 && !atomic_compare_exchange_weak(&pool.unclaimed, &index, index - 1)) {}
    if (index <= 0) return 0;
    pool.task(pool.context, index, pool.count);
    atomic_fetch_sub(&pool.unfinished, 1);
    return 1;
}

/* A BLAS thread that spins on the same core keeps it for milliseconds, so it is seldom offered. */
static void pause_briefly(unsigned spins) {
    if (spins % 4096 == 0) give_way();
    else relax();
}

static void serve(void *argument) {
    Worker *self = argument;
    for (;;) {
        double deadline = scfw_clock() + SPIN_SECONDS;
        for (unsigned spins = 1; spins % 64 || scfw_clock() < deadline; spins++) {
            if (run_one()) deadline = scfw_clock() + SPIN_SECONDS;
            else pause_briefly(spins);
        }
        atomic_store(&self->asleep, 1);
        /* Whoever clears the flag decides: if the caller did, its ring must be consumed. */
        if (atomic_load(&pool.unclaimed) == 0 || !atomic_exchange(&self->asleep, 0))
            bell_wait(&self->bell);
    }
}

static void wake_workers(int wanted) {
    while (pool.n_workers < wanted) {
        Worker *worker = &pool.workers[pool.n_workers];
        bell_init(&worker->bell);
        atomic_store(&worker->asleep, 0);
        worker->avoided_core = -1;
        if (!spawn(&worker->thread, worker)) break;
        pool.n_workers++;
    }
    for (int i = 0; i < wanted && i < pool.n_workers; i++) {
        Worker *worker = &pool.workers[i];
        keep_apart(worker);
        if (atomic_load(&worker->asleep) && atomic_exchange(&worker->asleep, 0))
            bell_ring(&worker->bell);
    }
}

void scfw_parallel(Task task, void *context, int count) {
    if (count == 1 || atomic_exchange(&pool.busy, 1)) {
        for (int index = 0; index < count; index++) task(context, index, count);
        return;
    }
    pool.task = task, pool.context = context, pool.count = count;
    atomic_store(&pool.unfinished, count - 1);
    atomic_store(&pool.unclaimed, count - 1);
    wake_workers(count - 1);
    task(context, 0, count);
    while (run_one()) {}
    for (unsigned spins = 1; atomic_load(&pool.unfinished); spins++) pause_briefly(spins);
    atomic_store(&pool.busy, 0);
}
