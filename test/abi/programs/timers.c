/* Timers that raise signals. Each case holds on Linux too. */
#include "check.h"

#include <semaphore.h>

static sigset_t blocked(int signal) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, signal);
  CHECK(sigprocmask(SIG_BLOCK, &set, NULL) == 0);
  return set;
}

CASE(an_alarm_tells_what_is_left) {
  struct itimerval left;
  CHECK(alarm(1000) == 0 && getitimer(ITIMER_REAL, &left) == 0 && left.it_value.tv_sec > 900);
  CHECK(alarm(0) > 900 && alarm(0) == 0);
  FAILS(setitimer(ITIMER_REAL, &(struct itimerval){.it_value = {0, 1000000}}, NULL), EINVAL);
}

CASE(an_alarm_lasts_through_exec_but_not_fork) {
  int status;
  alarm(1000);
  pid_t child = fork();
  if (child == 0) {
    CHECK(alarm(0) == 0);
    ualarm(200000, 0);
    execlp("sleep", "sleep", "30", NULL);
  }
  CHECK(waitpid(child, &status, 0) == child && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM);
}

CASE(a_timer_signals_its_value_at_its_deadline) {
  sigset_t set = blocked(SIGRTMIN);
  struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN, .sigev_value.sival_int = 7};
  struct itimerspec setting = {.it_value = after(CLOCK_TAI, 30 * MS)};
  timer_t timer;
  siginfo_t info;
  CHECK(timer_create(CLOCK_TAI, &event, &timer) == 0 && timer_settime(timer, TIMER_ABSTIME, &setting, NULL) == 0);
  CHECK(sigwaitinfo(&set, &info) == SIGRTMIN && info.si_code == SI_TIMER && info.si_value.sival_int == 7);
  CHECK(now_ns(CLOCK_TAI) >= setting.it_value.tv_sec * SECOND + setting.it_value.tv_nsec);
  CHECK(timer_gettime(timer, &setting) == 0 && setting.it_value.tv_sec == 0 && setting.it_value.tv_nsec == 0);
  CHECK(timer_delete(timer) == 0);
  FAILS(timer_delete(timer), EINVAL);
}

CASE(a_child_has_none_of_its_parents_timers) {
  timer_t timer, own;
  CHECK(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0);
  pid_t child = fork();
  if (child == 0) {
    FAILS(timer_getoverrun(timer), EINVAL);
    _exit(timer_create(CLOCK_MONOTONIC, NULL, &own) || timer_delete(own));
  }
  reap(child);
  CHECK(timer_getoverrun(timer) == 0);
}

CASE(a_timer_counts_overruns_while_its_signal_is_pending) {
  sigset_t set = blocked(SIGALRM);
  timer_t timer;
  CHECK(timer_create(CLOCK_MONOTONIC, NULL, &timer) == 0);
  CHECK(timer_settime(timer, 0, &(struct itimerspec){{0, 10 * MS}, {0, 10 * MS}}, NULL) == 0);
  do usleep(100000);
  while (sigwaitinfo(&set, NULL) == SIGALRM && timer_getoverrun(timer) < 5);
}

static void post(union sigval semaphore) { sem_post(semaphore.sival_ptr); }

CASE(a_timer_starts_a_thread) {
  sem_t fired;
  timer_t timer;
  sem_init(&fired, 0, 0);
  struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = post, .sigev_value.sival_ptr = &fired};
  long start = now_ns(CLOCK_MONOTONIC);
  CHECK(timer_create(CLOCK_REALTIME, &event, &timer) == 0);
  CHECK(timer_settime(timer, 0, &(struct itimerspec){.it_value = {0, 20 * MS}}, NULL) == 0);
  CHECK(sem_wait(&fired) == 0 && now_ns(CLOCK_MONOTONIC) - start >= 20 * MS);
}
