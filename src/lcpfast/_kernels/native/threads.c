#include "native.h"

#ifdef LCP_PTHREADS
#include <pthread.h>
#include <sched.h>

enum { MAX_THREADS = 256, SPINS_BEFORE_YIELD = 2000 };

typedef struct {
    lcp_task task;
    void *context;
    ptrdiff_t count, next;
} task_queue;

static void *drain(void *argument)
{
    task_queue *queue = argument;
    ptrdiff_t index;
    while ((index = __atomic_fetch_add(&queue->next, 1, __ATOMIC_RELAXED)) < queue->count)
        queue->task(queue->context, index);
    return NULL;
}

void lcp_parallel_for(lcp_task task, void *context, ptrdiff_t count, int workers)
{
    task_queue queue = {task, context, count, 0};
    pthread_t helpers[MAX_THREADS];
    int started = 0;
    /* A thread that cannot start leaves its share to the others. */
    while (started + 1 < workers && started + 1 < count && started < MAX_THREADS &&
           pthread_create(&helpers[started], NULL, drain, &queue) == 0)
        started++;
    drain(&queue);
    while (started > 0)
        pthread_join(helpers[--started], NULL);
}

void lcp_publish(ptrdiff_t *progress, ptrdiff_t value)
{
    __atomic_store_n(progress, value, __ATOMIC_RELEASE);
}

ptrdiff_t lcp_progress(const ptrdiff_t *progress)
{
    return __atomic_load_n(progress, __ATOMIC_ACQUIRE);
}

void lcp_await(const ptrdiff_t *progress, ptrdiff_t value)
{
    int spins = 0;
    while (lcp_progress(progress) < value) {
        if (spins < SPINS_BEFORE_YIELD)
            spins++;
        else
            sched_yield();
    }
}

#else /* Tasks run one after another, so whatever one waits for has already happened. */

void lcp_parallel_for(lcp_task task, void *context, ptrdiff_t count, int workers)
{
    (void)workers;
    for (ptrdiff_t index = 0; index < count; index++)
        task(context, index);
}

void lcp_publish(ptrdiff_t *progress, ptrdiff_t value) { *progress = value; }

ptrdiff_t lcp_progress(const ptrdiff_t *progress) { return *progress; }

void lcp_await(const ptrdiff_t *progress, ptrdiff_t value) { (void)progress, (void)value; }

#endif
