/* In virtual time one thread runs at a time. These calls start or wake another, so the service has to know. */
#include "preload.h"

#include <threads.h>

void take_turn(void) {
  ensure_started();
  if (in_lockstep) ASK(turn, 0);
}

struct thread_start {
  void *(*run)(void *);
  void *arg;
};

static void *start_thread(void *given) {
  struct thread_start start = *(struct thread_start *)given;
  take_turn();
  free(given);
  return start.run(start.arg);
}

WRAP(int, pthread_create, pthread_t *thread, const pthread_attr_t *attributes, void *(*run)(void *), void *arg) {
  struct thread_start *start = malloc(sizeof *start);
  if (!start) return EAGAIN;
  *start = (struct thread_start){run, arg};
  take_turn();
  int error = REAL(pthread_create)(thread, attributes, start_thread, start);
  if (error) free(start);
  return error;
}

/* glibc keeps a C11 thread's result in the place of a POSIX thread's. */
WRAP(int, thrd_create, pthread_t *thread, void *(*run)(void *), void *arg) {
  int error = wrap_pthread_create(thread, NULL, run, arg);
  return error == 0 ? thrd_success : error == ENOMEM ? thrd_nomem : thrd_error;
}

#define IN_TURN(call) return take_turn(), call

WRAP(int, kill, pid_t process, int signal) { IN_TURN(RAW(kill, process, signal)); }
WRAP(int, killpg, pid_t group, int signal) { IN_TURN(REAL(killpg)(group, signal)); }
WRAP(int, tgkill, pid_t process, pid_t thread, int signal) { IN_TURN(RAW(tgkill, process, thread, signal)); }
WRAP(int, sigqueue, pid_t process, int signal, union sigval value) { IN_TURN(REAL(sigqueue)(process, signal, value)); }

/* A loop that waits for another thread this way has to let it run. */
WRAP(int, sched_yield, void) {
  ensure_started();
  return in_lockstep ? ASK(sched_yield, 0) : RAW(sched_yield, 0);
}
