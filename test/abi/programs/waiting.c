/* Blocking, signals and readiness. Each case holds on Linux too. */
#include "check.h"

#include <semaphore.h>
#include <setjmp.h>
#include <sys/epoll.h>
#include <sys/timerfd.h>

static int handler_fd;
static sigjmp_buf escape;

static void ignore(int signal) { (void)now_ns(CLOCK_MONOTONIC); }
static void send_byte(int signal) { CHECK(write(handler_fd, "s", 1) == 1); }
static void jump(int signal) { siglongjmp(escape, 1); }

/* It repeats, since one signal could come before the call. */
static void keep_signalling(void (*handler)(int), int flags) {
  CHECK(sigaction(SIGALRM, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL) == 0);
  CHECK(setitimer(ITIMER_REAL, &(struct itimerval){{0, 20000}, {0, 20000}}, NULL) == 0);
}

static void set_timeout(int fd, long us) {
  CHECK(setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){us / 1000000, us % 1000000}, sizeof(struct timeval)) == 0);
}

CASE(a_signal_interrupts_blocking_calls) {
  struct pair pair = connected(SOCK_DGRAM);
  struct timespec left;
  char byte;
  keep_signalling(ignore, 0);
  FAILS(recv(pair.rx, &byte, 1, 0), EINTR);
  FAILS(poll(&(struct pollfd){pair.rx, POLLIN}, 1, -1), EINTR);
  FAILS(nanosleep(&(struct timespec){1000}, &left), EINTR);
  CHECK(left.tv_sec > 900 && left.tv_sec <= 1000);
}

CASE(sa_restart_resumes_only_a_read_without_timeout) {
  struct pair pair = connected(SOCK_DGRAM), idle = connected(SOCK_DGRAM);
  char byte;
  handler_fd = pair.tx;
  keep_signalling(send_byte, SA_RESTART);
  CHECK(next_byte(pair.rx) == 's');
  FAILS(poll(&(struct pollfd){idle.rx, POLLIN}, 1, -1), EINTR);
  set_timeout(idle.rx, 1000000000);
  FAILS(read(idle.rx, &byte, 1), EINTR);
}

CASE(ppoll_lets_a_blocked_signal_in) {
  sigset_t blocked, none;
  sigemptyset(&none);
  sigfillset(&blocked);
  signal(SIGUSR1, ignore);
  sigprocmask(SIG_BLOCK, &blocked, NULL);
  raise(SIGUSR1);
  FAILS(ppoll(&(struct pollfd){connected(SOCK_DGRAM).rx, POLLIN}, 1, NULL, &none), EINTR);
}

CASE(a_handler_may_jump_out_of_a_read) {
  static struct pair pair;
  pair = connected(SOCK_DGRAM);
  if (!sigsetjmp(escape, 1)) {
    signal(SIGALRM, jump);
    ualarm(100000, 0);
    next_byte(pair.rx);
  }
  CHECK(write(pair.tx, "j", 1) == 1 && next_byte(pair.rx) == 'j');
}

static void *read_forever(void *fd) { return (void *)(long)next_byte((long)fd); }

CASE(a_blocked_thread_can_be_cancelled) {
  struct pair pair = connected(SOCK_DGRAM);
  pthread_t thread;
  void *result;
  CHECK(pthread_create(&thread, NULL, read_forever, (void *)(long)pair.rx) == 0);
  usleep(20000);
  CHECK(pthread_cancel(thread) == 0 && pthread_join(thread, &result) == 0 && result == PTHREAD_CANCELED);
  CHECK(write(pair.tx, "t", 1) == 1 && next_byte(pair.rx) == 't');
}

CASE(a_read_times_out) {
  int fd = connected(SOCK_DGRAM).rx;
  char byte;
  set_timeout(fd, 40000);
  long start = now_ns(CLOCK_MONOTONIC);
  FAILS(read(fd, &byte, 1), EAGAIN);
  CHECK(now_ns(CLOCK_MONOTONIC) - start >= 30 * MS);
}

/* Makes a pipe ready, and then a socket. `await` returns the descriptor that it finds ready, or -1. */
static void wake_by_each(int (*await)(int first, int second, int ms)) {
  struct pair pair = connected(SOCK_DGRAM);
  int ends[2];
  CHECK(pipe(ends) == 0);
  long start = now_ns(CLOCK_MONOTONIC);
  CHECK(await(ends[0], pair.rx, 0) == -1 && await(ends[0], pair.rx, 20) == -1 && now_ns(CLOCK_MONOTONIC) - start >= 20 * MS);
  write_soon(ends[1]);
  errno = 0;
  CHECK(await(ends[0], pair.rx, 100000) == ends[0] && errno == 0);
  CHECK(await(ends[0], pair.rx, 0) == ends[0] && next_byte(ends[0]));
  write_soon(pair.tx);
  CHECK(await(ends[0], pair.rx, 100000) == pair.rx && await(ends[0], pair.rx, 0) == pair.rx);
}

static int by_poll(int first, int second, int ms) {
  struct pollfd fds[] = {{first, POLLIN}, {-1, POLLIN}, {second, POLLIN}};
  volatile nfds_t count = 3;
  int ready = poll(fds, count, ms);
  CHECK(ready == (fds[0].revents == POLLIN) + (fds[2].revents == POLLIN));
  return !ready ? -1 : fds[0].revents ? first : second;
}

static int by_select(int first, int second, int ms) {
  fd_set set;
  FD_ZERO(&set);
  FD_SET(first, &set);
  FD_SET(second, &set);
  struct timeval timeout = {ms / 1000, ms % 1000 * 1000};
  int ready = select(FD_SETSIZE, &set, NULL, NULL, &timeout);
  CHECK(ready == FD_ISSET(first, &set) + FD_ISSET(second, &set));
  CHECK(ready && ms ? timeout.tv_sec > 0 : !timerisset(&timeout));
  return !ready ? -1 : FD_ISSET(first, &set) ? first : second;
}

static int watching(int first, int second) {
  int epoll = epoll_create1(0);
  CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, first, &(struct epoll_event){EPOLLIN, {.fd = first}}) == 0);
  CHECK(epoll_ctl(epoll, EPOLL_CTL_ADD, second, &(struct epoll_event){EPOLLIN, {.fd = second}}) == 0);
  return epoll;
}

static int by_epoll(int first, int second, int ms) {
  struct epoll_event events[2];
  int ready = epoll_wait(watching(first, second), events, 2, ms);
  CHECK(ready == 0 || ready == 1);
  return ready ? events[0].data.fd : -1;
}

static int by_polling_epoll(int first, int second, int ms) {
  return poll(&(struct pollfd){watching(first, second), POLLIN}, 1, ms) == 1 ? by_epoll(first, second, 0) : -1;
}

CASE(poll_takes_pipes_and_sockets) { wake_by_each(by_poll); }
CASE(select_takes_pipes_and_sockets) { wake_by_each(by_select); }
CASE(epoll_takes_pipes_and_sockets) { wake_by_each(by_epoll); }
CASE(an_epoll_descriptor_can_be_polled) { wake_by_each(by_polling_epoll); }

CASE(epoll_starves_neither_kind) {
  struct pair pair = connected(SOCK_DGRAM);
  struct epoll_event one, two;
  int ends[2];
  CHECK(pipe(ends) == 0 && write(ends[1], "x", 1) == 1 && write(pair.tx, "x", 1) == 1);
  int epoll = watching(ends[0], pair.rx);
  CHECK(epoll_wait(epoll, &one, 1, -1) == 1 && epoll_wait(epoll, &two, 1, -1) == 1 && one.data.fd != two.data.fd);
}

CASE(select_ignores_a_hang_up_that_it_was_not_asked_about) {
  int ends[2];
  fd_set set;
  CHECK(pipe(ends) == 0 && close(ends[1]) == 0);
  FD_ZERO(&set);
  FD_SET(ends[0], &set);
  CHECK(select(ends[0] + 1, NULL, NULL, &set, &(struct timeval){0, 10000}) == 0);
  FD_SET(ends[1], &set);
  FAILS(select(ends[1] + 1, &set, NULL, NULL, NULL), EBADF);
}

/* As select(getdtablesize(), ...) does where the limit is high. */
CASE(select_reads_no_further_than_the_descriptor_table) {
  static fd_set sets[64];
  int fd = connected(SOCK_DGRAM).tx;
  memset(sets + 1, 0xff, sizeof sets - sizeof *sets);
  FD_SET(fd, sets);
  CHECK(select(4096, NULL, sets, NULL, NULL) == 1 && select(1 << 20, NULL, sets, NULL, NULL) == 1);
  CHECK(FD_ISSET(fd, sets));
}

CASE(a_timerfd_counts_its_expiries) {
  int fd = timerfd_create(CLOCK_MONOTONIC, 0);
  uint64_t count;
  struct itimerspec setting;
  CHECK(timerfd_settime(fd, 0, &(struct itimerspec){{0, 5 * MS}, {0, 5 * MS}}, NULL) == 0);
  CHECK(read(fd, &count, 8) == 8 && count >= 1);
  usleep(30000);
  CHECK(read(fd, &count, 8) == 8 && count >= 5);
  FAILS(read(fd, &count, 4), EINVAL);
  CHECK(timerfd_gettime(fd, &setting) == 0 && setting.it_interval.tv_nsec == 5 * MS);
}

#define TIMES_OUT(clock, condition)                                            \
  do {                                                                         \
    struct timespec deadline = after(clock, 30 * MS);                          \
    CHECK(condition);                                                          \
    CHECK(now_ns(clock) >= deadline.tv_sec * SECOND + deadline.tv_nsec);       \
  } while (0)

static int await_cond(clockid_t clock, struct timespec *deadline) {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  pthread_condattr_t attributes;
  pthread_cond_t cond;
  int error;
  pthread_condattr_init(&attributes);
  pthread_condattr_setclock(&attributes, clock);
  pthread_cond_init(&cond, &attributes);
  pthread_mutex_lock(&mutex);
  while (!(error = pthread_cond_timedwait(&cond, &mutex, deadline)));
  return error;
}

CASE(timed_waits_end_at_their_deadline) {
  pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
  sem_t semaphore;
  sigset_t none;
  sem_init(&semaphore, 0, 0);
  sigemptyset(&none);
  pthread_mutex_lock(&mutex);
  TIMES_OUT(CLOCK_REALTIME, clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, &deadline, NULL) == 0);
  TIMES_OUT(CLOCK_REALTIME, sem_timedwait(&semaphore, &deadline) == -1 && errno == ETIMEDOUT);
  TIMES_OUT(CLOCK_MONOTONIC, sem_clockwait(&semaphore, CLOCK_MONOTONIC, &deadline) == -1 && errno == ETIMEDOUT);
  TIMES_OUT(CLOCK_REALTIME, pthread_mutex_timedlock(&mutex, &deadline) == ETIMEDOUT);
  TIMES_OUT(CLOCK_REALTIME, await_cond(CLOCK_REALTIME, &deadline) == ETIMEDOUT);
  TIMES_OUT(CLOCK_MONOTONIC, await_cond(CLOCK_MONOTONIC, &deadline) == ETIMEDOUT);
  TIMES_OUT(CLOCK_MONOTONIC, sigtimedwait(&none, NULL, &(struct timespec){0, 30 * MS}) == -1 && errno == EAGAIN);
  /* 9 is FUTEX_WAIT_BITSET. */
  TIMES_OUT(CLOCK_MONOTONIC, syscall(SYS_futex, &(int){0}, 9, 0, &deadline, NULL, ~0) == -1 && errno == ETIMEDOUT);
}
