/* poll, select and epoll. The service watches the emulated descriptors and the timeout; the kernel, the rest. */
#include "preload.h"

#include <sys/epoll.h>
#include <sys/select.h>

#define MAX_POLLED 65536
#define SELECT_READ (POLLIN | POLLRDNORM | POLLRDBAND | POLLHUP | POLLERR)
#define SELECT_WRITE (POLLOUT | POLLWRNORM | POLLWRBAND | POLLERR)
#define MILLISECONDS(ms) ((ms) < 0 ? NULL : &(struct timespec){(ms) / 1000, (ms) % 1000 * 1000000L})

static const struct timespec NO_TIME;

static bool is_zero(const struct timespec *timeout) { return timeout && !timeout->tv_sec && !timeout->tv_nsec; }

/* The service leaves the time that remains in `timeout`. For select, `events` is all that counts as ready. */
static int poll_both(enum call call, struct pollfd *fds, nfds_t count, struct timespec *timeout, const sigset_t *mask) {
  if (count > MAX_POLLED) return fail(EINVAL);
  /* Python goes by errno, and not by the result, to see whether a signal came. */
  int saved_errno = errno;
  struct pollfd real[count + 1];
  bool any_real = false, any_emulated = false;
  for (nfds_t at = 0; at < count; at++) {
    fds[at].revents = 0;
    real[at] = fds[at];
    if (emulated(fds[at].fd)) real[at].fd = -1;
    any_real |= real[at].fd >= 0;
    any_emulated |= kind_of(fds[at].fd) != FD_REAL;
  }
  for (;;) {
    struct waiting waiting = {.mask = mask, .real = real, .real_count = count, .watches_real = any_real};
    bool asks = any_emulated || !is_zero(timeout);
    long result = asks ? ask(call, ARGS(fds, count, timeout), &waiting) : 0;
    if (result < 0 && errno != EINTR) return -1;
    if (any_real || !asks)
      while (REAL(ppoll)(real, count, &NO_TIME, asks ? NULL : mask) < 0)
        if (!asks || errno != EINTR) return -1;
    int ready = 0;
    for (nfds_t at = 0; at < count; at++) {
      short events = real[at].revents & (call == CALL_select ? fds[at].events | POLLNVAL : ~0);
      /* A hang-up that select ignores would end every wait at once. */
      if (real[at].revents && !events) real[at].fd = -1;
      ready += (fds[at].revents |= events) != 0;
    }
    errno = saved_errno;
    if (ready > 0 || result == 0) return ready;
    if (!waiting.real_ready) return fail(EINTR);
  }
}

WRAP(int, ppoll, struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask) {
  struct timespec left = timeout ? *timeout : NO_TIME;
  return poll_both(CALL_poll, fds, count, timeout ? &left : NULL, mask);
}

WRAP(int, poll, struct pollfd *fds, nfds_t count, int ms) { return wrap_ppoll(fds, count, MILLISECONDS(ms), NULL); }

WRAP(int, __ppoll_chk, struct pollfd *fds, nfds_t count, const struct timespec *timeout, const sigset_t *mask,
     size_t room) {
  if (room / sizeof *fds < count) __chk_fail();
  return wrap_ppoll(fds, count, timeout, mask);
}

WRAP(int, __poll_chk, struct pollfd *fds, nfds_t count, int ms, size_t room) {
  return wrap___ppoll_chk(fds, count, MILLISECONDS(ms), NULL, room);
}

/* Programs pass sets both smaller and larger than an fd_set. */
#define WORD(set, fd) ((unsigned long *)(set))[(fd) / 64]
#define BIT(fd) (1UL << (fd) % 64)

/* Linux reads a set only as far as the process's descriptor table goes, and some programs rely on that. */
static int within_table(int end) {
  if (end <= FD_SETSIZE) return end;
  char status[1024] = "";
  int saved_errno = errno, fd = RAW(openat, AT_FDCWD, "/proc/thread-self/status", O_RDONLY | O_CLOEXEC);
  if (fd >= 0) {
    RAW(read, fd, status, sizeof status - 1);
    RAW(close, fd);
  }
  errno = saved_errno;
  const char *line = strstr(status, "\nFDSize:");
  int size = line ? atoi(strchr(line, ':') + 1) : end;
  return size < end ? size : end;
}

static int select_both(int end, fd_set *sets[3], struct timespec *timeout, const sigset_t *mask) {
  static const short EVENTS[3] = {SELECT_READ, SELECT_WRITE, POLLPRI};
  end = within_table(end);
  if (end < 0 || end > MAX_POLLED) return fail(EINVAL);
  struct pollfd fds[end + 1];
  int count = 0, ready = 0;
  for (int fd = 0; fd < end; fd++) {
    short events = 0;
    for (int set = 0; set < 3; set++)
      if (sets[set] && WORD(sets[set], fd) & BIT(fd)) events |= EVENTS[set];
    if (events) fds[count++] = (struct pollfd){.fd = fd, .events = events};
  }
  if (poll_both(CALL_select, fds, count, timeout, mask) < 0) return -1;
  for (int at = 0; at < count; at++)
    if (fds[at].revents & POLLNVAL) return fail(EBADF);
  for (int at = 0; at < count; at++) {
    for (int set = 0, fd = fds[at].fd; set < 3; set++) {
      if (!sets[set] || !(WORD(sets[set], fd) & BIT(fd))) continue;
      if (fds[at].revents & EVENTS[set]) ready++;
      else WORD(sets[set], fd) &= ~BIT(fd);
    }
  }
  return ready;
}

WRAP(int, pselect, int end, fd_set *in, fd_set *out, fd_set *except, const struct timespec *timeout,
     const sigset_t *mask) {
  struct timespec left = timeout ? *timeout : NO_TIME;
  return select_both(end, (fd_set *[]){in, out, except}, timeout ? &left : NULL, mask);
}

WRAP(int, select, int end, fd_set *in, fd_set *out, fd_set *except, struct timeval *timeout) {
  struct timespec left = NO_TIME;
  if (timeout)
    left = (struct timespec){timeout->tv_sec + timeout->tv_usec / 1000000, timeout->tv_usec % 1000000 * 1000};
  int ready = select_both(end, (fd_set *[]){in, out, except}, timeout ? &left : NULL, NULL);
  if (timeout) *timeout = (struct timeval){left.tv_sec, left.tv_nsec / 1000};
  return ready;
}

WRAP(int, epoll_create1, int flags) {
  ensure_started();
  int fd = REAL(epoll_create1)(flags);
  if (fd < 0) return -1;
  ASK(epoll_create, fd);
  set_kind(fd, FD_MIXED);
  return fd;
}

WRAP(int, epoll_create, int size) { return size > 0 ? wrap_epoll_create1(0) : fail(EINVAL); }

WRAP(int, epoll_ctl, int epoll, int operation, int fd, struct epoll_event *event) {
  if (!emulated(fd) && REAL(epoll_ctl)(epoll, operation, fd, event) < 0) return -1;
  return kind_of(fd) == FD_REAL ? 0 : ASK(epoll_ctl, epoll, operation, fd, operation == EPOLL_CTL_DEL ? NULL : event);
}

WRAP(int, epoll_pwait2, int epoll, struct epoll_event *events, int room, const struct timespec *timeout,
     const sigset_t *mask) {
  struct timespec left = timeout ? *timeout : NO_TIME;
  int saved_errno = errno;
  /* When there is no room for all that is ready, the two sides take turns to go first. */
  static THREAD_LOCAL bool real_first;
  if (real_first) {
    real_first = false;
    int ready = REAL(epoll_wait)(epoll, events, room, 0);
    if (ready != 0) return ready;
  }
  for (;;) {
    struct pollfd real[2] = {{.fd = epoll, .events = POLLIN}};
    struct waiting waiting = {.mask = mask, .real = real, .real_count = 1, .watches_real = true};
    long result = ask(CALL_epoll_wait, ARGS(epoll, events, room, timeout ? &left : NULL), &waiting);
    if (result < 0 && errno != EINTR) return -1;
    int ready = result < 0 ? 0 : result;
    real_first = ready == room;
    int more = real_first ? 0 : REAL(epoll_wait)(epoll, events + ready, room - ready, 0);
    if (more < 0 && ready == 0) return -1;
    if (more > 0) ready += more;
    errno = saved_errno;
    if (ready > 0 || result == 0) return ready;
    if (!waiting.real_ready) return fail(EINTR);
  }
}

WRAP(int, epoll_pwait, int epoll, struct epoll_event *events, int room, int ms, const sigset_t *mask) {
  return wrap_epoll_pwait2(epoll, events, room, MILLISECONDS(ms), mask);
}

WRAP(int, epoll_wait, int epoll, struct epoll_event *events, int room, int ms) {
  return wrap_epoll_pwait(epoll, events, room, ms, NULL);
}
