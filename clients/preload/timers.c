/* Timers that raise a signal. The service keeps them, and a thread of the library's own delivers their expiries. */
#include "preload.h"

#include <stdatomic.h>
#include <sys/time.h>

#define MAX_TIMERS 4096
#define US_PER_S 1000000L
/* The number of the timer behind alarm and setitimer. */
#define ALARM 0

static struct timer {
  /* The process that made it, or 0. A child of fork inherits this table, but no timers. */
  atomic_long owner;
  /* One on a CPU-time clock stays real. */
  bool is_real;
  timer_t real;
  struct sigevent event;
  int overruns;
} timers[MAX_TIMERS];

/* The process whose delivering thread has started; a child of fork has none. */
static atomic_long delivering_for;

static void *notify(void *timer) {
  struct sigevent event = ((struct timer *)timer)->event;
  pthread_detach(pthread_self());
  event.sigev_notify_function(event.sigev_value);
  return NULL;
}

static void deliver(int number, int missed) {
  static int last_sender[NSIG];
  struct timer *timer = &timers[number];
  const struct sigevent *event = &timer->event;
  pthread_t thread;
  sigset_t pending;
  if (event->sigev_notify == SIGEV_NONE) return;
  /* A timer has one signal pending at most. */
  if (event->sigev_notify != SIGEV_THREAD && last_sender[event->sigev_signo] == number && sigpending(&pending) == 0 &&
      sigismember(&pending, event->sigev_signo)) {
    timer->overruns += 1 + missed;
    return;
  }
  timer->overruns = missed;
  if (event->sigev_notify == SIGEV_THREAD) {
    pthread_create(&thread, NULL, notify, timer);
    return;
  }
  last_sender[event->sigev_signo] = number;
  siginfo_t info = {.si_signo = event->sigev_signo, .si_code = SI_TIMER};
  info.si_timerid = number;
  info.si_overrun = missed;
  info.si_value = event->sigev_value;
  if (event->sigev_notify == SIGEV_SIGNAL) RAW(rt_sigqueueinfo, getpid(), info.si_signo, &info);
  else RAW(rt_tgsigqueueinfo, getpid(), event->_sigev_un._tid, info.si_signo, &info);
}

static void *deliver_expiries(void *unused) {
  for (int missed;;) {
    int number = ASK(await_timer, &missed);
    if (number == ALARM) RAW(kill, getpid(), SIGALRM);
    else if (number > 0 && timers[number].owner == process_id) deliver(number, missed);
  }
  return unused;
}

void start_delivering(void) {
  ensure_started();
  if (atomic_exchange(&delivering_for, process_id) == process_id) return;
  sigset_t all, before;
  pthread_t thread;
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  if (pthread_create(&thread, NULL, deliver_expiries, NULL) != 0) die("it cannot start a thread for its timers.");
  pthread_sigmask(SIG_SETMASK, &before, NULL);
}

static int set_timer(int number, int flags, const struct itimerspec *setting, struct itimerspec *old) {
  if (setting && (setting->it_value.tv_sec || setting->it_value.tv_nsec)) start_delivering();
  return ASK(timer_settime, number, flags, setting, old);
}

static struct timespec from_timeval(struct timeval time) {
  return (struct timespec){time.tv_sec, time.tv_usec < 0 || time.tv_usec >= US_PER_S ? -1 : time.tv_usec * 1000};
}

static int give_itimerval(int result, const struct itimerspec *setting, struct itimerval *out) {
  if (result != 0 || !out) return result;
  TIMESPEC_TO_TIMEVAL(&out->it_interval, &setting->it_interval);
  TIMESPEC_TO_TIMEVAL(&out->it_value, &setting->it_value);
  return 0;
}

WRAP(int, setitimer, int which, const struct itimerval *given, struct itimerval *out) {
  if (which != ITIMER_REAL) return RAW(setitimer, which, given, out);
  struct itimerspec setting = {0}, old;
  if (given) setting = (struct itimerspec){from_timeval(given->it_interval), from_timeval(given->it_value)};
  return give_itimerval(set_timer(ALARM, 0, &setting, &old), &old, out);
}

WRAP(int, getitimer, int which, struct itimerval *out) {
  if (which != ITIMER_REAL || !out) return RAW(getitimer, which, out);
  struct itimerspec setting;
  return give_itimerval(ASK(timer_gettime, ALARM, &setting), &setting, out);
}

WRAP(unsigned, alarm, unsigned seconds) {
  struct itimerspec old;
  set_timer(ALARM, 0, &(struct itimerspec){.it_value = {seconds, 0}}, &old);
  /* To the nearest second, but never 0 for an alarm that was pending. */
  struct timespec left = old.it_value;
  return left.tv_sec + (left.tv_nsec >= NS_PER_S / 2 || (left.tv_sec == 0 && left.tv_nsec > 0));
}

WRAP(useconds_t, ualarm, useconds_t us, useconds_t interval_us) {
  struct itimerval old;
  if (wrap_setitimer(ITIMER_REAL, &(struct itimerval){{0, interval_us}, {0, us}}, &old) < 0) return -1;
  return old.it_value.tv_sec * US_PER_S + old.it_value.tv_usec;
}

static bool is_valid(const struct sigevent *event) {
  if (event->sigev_notify == SIGEV_NONE || event->sigev_notify == SIGEV_THREAD) return true;
  if (event->sigev_signo <= 0 || event->sigev_signo >= NSIG) return false;
  return event->sigev_notify == SIGEV_SIGNAL ||
         (event->sigev_notify == SIGEV_THREAD_ID && RAW(tgkill, getpid(), event->_sigev_un._tid, 0) == 0);
}

WRAP(int, timer_create, clockid_t clock, struct sigevent *event, timer_t *id) {
  if (event && !is_valid(event)) return fail(EINVAL);
  ensure_started();
  long number = ALARM + 1;
  while (number < MAX_TIMERS && atomic_exchange(&timers[number].owner, process_id) == process_id) number++;
  if (number == MAX_TIMERS) return fail(EAGAIN);
  struct timer *timer = &timers[number];
  struct sigevent usual = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGALRM, .sigev_value.sival_int = number};
  timer->event = event ? *event : usual;
  timer->overruns = 0;
  timer->is_real = counts_cpu_time(clock);
  int result = timer->is_real ? REAL(timer_create)(clock, event, &timer->real) : ASK(timer_create, clock, number);
  if (result == 0) *id = (timer_t)number;
  else timer->owner = 0;
  return result;
}

/* The start of a wrapper that takes a timer. */
#define FIND_TIMER(name, ...)                                                                             \
  if (number <= ALARM || number >= MAX_TIMERS || timers[number].owner != process_id) return fail(EINVAL); \
  if (timers[number].is_real) return REAL(name)(timers[number].real, ##__VA_ARGS__)

WRAP(int, timer_settime, long number, int flags, const struct itimerspec *setting, struct itimerspec *old) {
  FIND_TIMER(timer_settime, flags, setting, old);
  return set_timer(number, flags, setting, old);
}

WRAP(int, timer_gettime, long number, struct itimerspec *setting) {
  FIND_TIMER(timer_gettime, setting);
  return ASK(timer_gettime, number, setting);
}

WRAP(int, timer_getoverrun, long number) {
  FIND_TIMER(timer_getoverrun);
  return timers[number].overruns;
}

static int delete_timer(long number) {
  FIND_TIMER(timer_delete);
  return ASK(timer_delete, number);
}

WRAP(int, timer_delete, long number) {
  int result = delete_timer(number);
  if (result == 0) timers[number].owner = 0;
  return result;
}
