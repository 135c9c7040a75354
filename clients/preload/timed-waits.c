/*
 * Waits on real things with a deadline on an emulated clock. The thread asks for a sleep, and makes the real
 * wait with a far deadline. The sleep's reply raises a signal, whose handler moves that deadline into the past.
 */
#include "preload.h"

#include <linux/futex.h>
#include <semaphore.h>
#include <threads.h>

#define REPLY_SIGNAL (SIGRTMAX - 1)
/* Where glibc keeps the clock of a condition variable. */
#define COND_IS_MONOTONIC(cond) ((cond)->__data.__wrefs & 2)

static const struct timespec PAST;

struct timed_wait {
  struct timespec until;
  struct channel *channel;
  sigset_t mask;
  /* A signal handler may wait while its thread does. */
  struct timed_wait *outer;
  struct _pthread_cleanup_buffer cleanup;
};

static THREAD_LOCAL struct timed_wait *innermost;

static void on_reply(int signal __attribute__((unused)), siginfo_t *info, void *context __attribute__((unused))) {
  for (struct timed_wait *wait = innermost; wait; wait = wait->outer)
    if (wait->channel->fd == info->si_fd) wait->until = PAST;
}

static void stop_listening(struct timed_wait *wait) {
  RAW(fcntl, wait->channel->fd, F_SETFL, 0);
  innermost = wait->outer;
  pthread_sigmask(SIG_SETMASK, &wait->mask, NULL);
}

static void abandon(void *wait) {
  stop_listening(wait);
  drop_channel(((struct timed_wait *)wait)->channel);
}

static void begin_wait(struct timed_wait *wait, clockid_t clock, int flags, const struct timespec *time) {
  *wait = (struct timed_wait){.until = {INT_MAX, 0}, .channel = take_channel(), .outer = innermost};
  innermost = wait;
  sigset_t reply;
  sigemptyset(&reply);
  sigaddset(&reply, REPLY_SIGNAL);
  sigaction(REPLY_SIGNAL, &(struct sigaction){.sa_sigaction = on_reply, .sa_flags = SA_SIGINFO | SA_RESTART}, NULL);
  pthread_sigmask(SIG_UNBLOCK, &reply, &wait->mask);
  _pthread_cleanup_push(&wait->cleanup, abandon, wait);
  int fd = wait->channel->fd;
  RAW(fcntl, fd, F_SETOWN_EX, &(struct f_owner_ex){F_OWNER_TID, thread_id()});
  RAW(fcntl, fd, F_SETSIG, REPLY_SIGNAL);
  RAW(fcntl, fd, F_SETFL, O_ASYNC);
  /* A deadline before 1970 has passed; it is not invalid, as it is for a sleep. */
  if (flags & TIMER_ABSTIME && time->tv_sec < 0) time = &PAST;
  begin_call(wait->channel, CALL_clock_nanosleep, ARGS(clock, flags, time));
}

/* Takes the error number of the real wait, and returns that of the whole. */
static int end_wait(struct timed_wait *wait, int error) {
  stop_listening(wait);
  _pthread_cleanup_pop(&wait->cleanup, false);
  bool expired = wait->until.tv_sec == 0;
  long result = end_call(wait->channel, !expired);
  return_channel(wait->channel);
  if (!expired || (error != ETIMEDOUT && error != EINTR)) return error;
  return result == 0 ? ETIMEDOUT : EINVAL;
}

/* `attempt` waits until `until` on the real monotonic clock, and gives an error number. */
#define WAIT(clock, flags, time, attempt)        \
  ({                                             \
    struct timed_wait wait;                      \
    const struct timespec *until = &wait.until;  \
    begin_wait(&wait, clock, flags, time);       \
    end_wait(&wait, attempt);                    \
  })

/* What is free at once needs no call. */
#define TRY_THEN_WAIT(clock, flags, time, attempt)                   \
  ({                                                                 \
    const struct timespec *until = &PAST;                            \
    int error = (attempt);                                           \
    error == ETIMEDOUT ? WAIT(clock, flags, time, attempt) : error;  \
  })

#define ERROR_OF(call) ((call) < 0 ? errno : 0)

#define WRAP_LOCK(timed, clocked, type)                                                                \
  WRAP(int, clocked, type *lock, clockid_t clock, const struct timespec *deadline) {                   \
    return TRY_THEN_WAIT(clock, TIMER_ABSTIME, deadline, REAL(clocked)(lock, CLOCK_MONOTONIC, until)); \
  }                                                                                                    \
  WRAP(int, timed, type *lock, const struct timespec *deadline) {                                      \
    return wrap_##clocked(lock, CLOCK_REALTIME, deadline);                                             \
  }

WRAP_LOCK(pthread_mutex_timedlock, pthread_mutex_clocklock, pthread_mutex_t)
WRAP_LOCK(pthread_rwlock_timedrdlock, pthread_rwlock_clockrdlock, pthread_rwlock_t)
WRAP_LOCK(pthread_rwlock_timedwrlock, pthread_rwlock_clockwrlock, pthread_rwlock_t)

WRAP(int, pthread_clockjoin_np, pthread_t thread, void **result, clockid_t clock, const struct timespec *deadline) {
  if (!deadline) return pthread_join(thread, result);
  return WAIT(clock, TIMER_ABSTIME, deadline, REAL(pthread_clockjoin_np)(thread, result, CLOCK_MONOTONIC, until));
}

WRAP(int, pthread_timedjoin_np, pthread_t thread, void **result, const struct timespec *deadline) {
  return wrap_pthread_clockjoin_np(thread, result, CLOCK_REALTIME, deadline);
}

WRAP(int, sem_clockwait, sem_t *semaphore, clockid_t clock, const struct timespec *deadline) {
  int error =
      TRY_THEN_WAIT(clock, TIMER_ABSTIME, deadline, ERROR_OF(REAL(sem_clockwait)(semaphore, CLOCK_MONOTONIC, until)));
  return error ? fail(error) : 0;
}

WRAP(int, sem_timedwait, sem_t *semaphore, const struct timespec *deadline) {
  return wrap_sem_clockwait(semaphore, CLOCK_REALTIME, deadline);
}

WRAP(int, pthread_cond_clockwait, pthread_cond_t *cond, pthread_mutex_t *mutex, clockid_t clock,
     const struct timespec *deadline) {
  return WAIT(clock, TIMER_ABSTIME, deadline, REAL(pthread_cond_clockwait)(cond, mutex, CLOCK_MONOTONIC, until));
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

static int await_signal(const sigset_t *set, siginfo_t *info, const struct timespec *timeout, int *signal) {
  *signal = REAL(sigtimedwait)(set, info, timeout);
  return *signal >= 0 ? 0 : errno == EAGAIN ? ETIMEDOUT : errno;
}

WRAP(int, sigtimedwait, const sigset_t *set, siginfo_t *info, const struct timespec *timeout) {
  if (!timeout || !set) return REAL(sigtimedwait)(set, info, timeout);
  sigset_t wanted = *set;
  sigdelset(&wanted, REPLY_SIGNAL);
  int signal, error = TRY_THEN_WAIT(CLOCK_MONOTONIC, 0, timeout, await_signal(&wanted, info, until, &signal));
  return error ? fail(error == ETIMEDOUT ? EAGAIN : error) : signal;
}

int await_futex(int *word, int operation, int value, const struct timespec *timeout, int bits) {
  bool relative = (operation & FUTEX_CMD_MASK) == FUTEX_WAIT;
  clockid_t clock = !relative && operation & FUTEX_CLOCK_REALTIME ? CLOCK_REALTIME : CLOCK_MONOTONIC;
  operation = FUTEX_WAIT_BITSET | (operation & FUTEX_PRIVATE_FLAG);
  if (relative) bits = FUTEX_BITSET_MATCH_ANY;
  return WAIT(clock, relative ? 0 : TIMER_ABSTIME, timeout,
              ERROR_OF(RAW(futex, word, operation, value, until, NULL, bits)));
}
