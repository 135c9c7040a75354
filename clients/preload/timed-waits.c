/* Waits on real things with a deadline on an emulated clock. The service says how long to wait, and when to stop. */
#include "preload.h"

#include <linux/futex.h>
#include <semaphore.h>
#include <threads.h>

/* How often a wait looks whether the lab's pace or the clock has changed. */
#define SLICE_NS 50000000L
/* Where glibc keeps the clock of a condition variable. */
#define COND_IS_MONOTONIC(cond) ((cond)->__data.__wrefs & 2)

static struct timespec later(struct timespec time, time_t seconds, long ns) {
  ns += time.tv_nsec;
  return (struct timespec){time.tv_sec + seconds + ns / NS_PER_S, ns % NS_PER_S};
}

/* Sets `until` on the real monotonic clock. Returns the real time to wait: 0 past the deadline, -1 if it is invalid. */
static long next_wait(clockid_t clock, const struct timespec *deadline, long longest_ns, struct timespec *until) {
  long ns = ASK(patience, clock, deadline);
  if (ns > longest_ns) ns = longest_ns;
  RAW(clock_gettime, CLOCK_MONOTONIC, until);
  if (ns > 0) *until = later(*until, 0, ns);
  return ns;
}

/* The body of a wrapper that returns an error number. `attempt` waits until `until`, or for `wait_ns`. */
#define WAIT_IN_SLICES(clock, deadline, attempt)                 \
  for (;;) {                                                     \
    struct timespec until;                                       \
    long wait_ns = next_wait(clock, deadline, SLICE_NS, &until); \
    int error = (attempt);                                       \
    if (error != ETIMEDOUT || wait_ns == 0) return error;        \
    if (wait_ns < 0) return EINVAL;                              \
  }

#define WRAP_LOCK(timed, clocked, type)                                              \
  WRAP(int, clocked, type *lock, clockid_t clock, const struct timespec *deadline) { \
    WAIT_IN_SLICES(clock, deadline, REAL(clocked)(lock, CLOCK_MONOTONIC, &until))    \
  }                                                                                  \
  WRAP(int, timed, type *lock, const struct timespec *deadline) {                    \
    return wrap_##clocked(lock, CLOCK_REALTIME, deadline);                           \
  }

WRAP_LOCK(pthread_mutex_timedlock, pthread_mutex_clocklock, pthread_mutex_t)
WRAP_LOCK(pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock, pthread_rwlock_t)
WRAP_LOCK(pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock, pthread_rwlock_t)

WRAP(int, pthread_clockjoin_np, pthread_t thread, void **result, clockid_t clock, const struct timespec *deadline) {
  if (!deadline) return pthread_join(thread, result);
  WAIT_IN_SLICES(clock, deadline, REAL(pthread_clockjoin_np)(thread, result, CLOCK_MONOTONIC, &until))
}

WRAP(int, pthread_timedjoin_np, pthread_t thread, void **result, const struct timespec *deadline) {
  return wrap_pthread_clockjoin_np(thread, result, CLOCK_REALTIME, deadline);
}

static int await_semaphore(sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
  WAIT_IN_SLICES(clock, deadline, REAL(sem_clockwait)(semaphore, CLOCK_MONOTONIC, &until) < 0 ? errno : 0)
}

WRAP(int, sem_clockwait, sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
  int error = await_semaphore(semaphore, clock, deadline);
  return error ? fail(error) : 0;
}

WRAP(int, sem_timedwait, sem_t *semaphore, const struct timespec *deadline) {
  return wrap_sem_clockwait(semaphore, CLOCK_REALTIME, deadline);
}

/* Waiting again could miss a signal, so a wait that ends early is a spurious wake-up. */
WRAP(int, pthread_cond_clockwait, pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
     const struct timespec *deadline) {
  struct timespec until;
  if (next_wait(clock, deadline, LONG_MAX / 2, &until) < 0) return EINVAL;
  int error = REAL(pthread_cond_clockwait)(cond, mutex, CLOCK_MONOTONIC, &until);
  return error == ETIMEDOUT && ASK(patience, clock, deadline) > 0 ? 0 : error;
}

WRAP(int, pthread_cond_timedwait, pthread_cond_t *cond, pthread_mutex_t *mutex, const struct timespec *deadline) {
  return wrap_pthread_cond_clockwait(cond, mutex, COND_IS_MONOTONIC(cond) ? CLOCK_MONOTONIC : CLOCK_REALTIME, deadline);
}

static int c11_result(int error) { return error == 0 ? thrd_success : error == ETIMEDOUT ? thrd_timedout : thrd_error; }

WRAP(int, cnd_timedwait, pthread_cond_t *cond, pthread_mutex_t *mutex, const struct timespec *deadline) {
  return c11_result(wrap_pthread_cond_timedwait(cond, mutex, deadline));
}

WRAP(int, mtx_timedlock, pthread_mutex_t *mutex, const struct timespec *deadline) {
  return c11_result(wrap_pthread_mutex_timedlock(mutex, deadline));
}

static struct timespec deadline_after(const struct timespec *timeout) {
  struct timespec now;
  ASK(clock_gettime, CLOCK_MONOTONIC, &now);
  if (timeout->tv_sec < 0 || timeout->tv_nsec < 0 || timeout->tv_nsec >= NS_PER_S) return (struct timespec){0, -1};
  return later(now, timeout->tv_sec < INT_MAX ? timeout->tv_sec : INT_MAX, timeout->tv_nsec);
}

static int await_signal(const sigset_t *set, siginfo_t *info, struct timespec deadline, int *signal) {
  WAIT_IN_SLICES(CLOCK_MONOTONIC, &deadline,
                 (*signal = REAL(sigtimedwait)(set, info, &(struct timespec){0, wait_ns})) >= 0 ? 0
                 : errno == EAGAIN                                                              ? ETIMEDOUT
                                                                                                : errno)
}

WRAP(int, sigtimedwait, const sigset_t *set, siginfo_t *info, const struct timespec *timeout) {
  if (!timeout) return REAL(sigtimedwait)(set, info, NULL);
  int signal, error = await_signal(set, info, deadline_after(timeout), &signal);
  return error ? fail(error == ETIMEDOUT ? EAGAIN : error) : signal;
}

int await_futex(int *word, int operation, int value, const struct timespec *timeout, int bits) {
  bool relative = (operation & FUTEX_CMD_MASK) == FUTEX_WAIT;
  struct timespec deadline = relative ? deadline_after(timeout) : *timeout;
  clockid_t clock = !relative && operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
  operation = FUTEX_WAIT_BITSET | (operation & FUTEX_PRIVATE_FLAG);
  if (relative) bits = FUTEX_BITSET_MATCH_ANY;
  WAIT_IN_SLICES(clock, &deadline, RAW(futex, word, operation, value, &until, NULL, bits) < 0 ? errno : 0)
}
