/* Which descriptors are emulated, and the calls that copy, change and close them. */
#include "preload.h"

#include <linux/sockios.h>
#include <sys/ioctl.h>

#define MAX_FDS (1 << 20)
#define CLOSE_RANGE_ONLY_CLOEXEC 4

static unsigned char kinds[MAX_FDS];
static _Atomic unsigned highest_fd;

enum fd_kind kind_of(int fd) {
  ensure_started();
  return fd >= 0 && fd < MAX_FDS ? kinds[fd] : FD_REAL;
}

void set_kind(int fd, enum fd_kind kind) {
  if (fd >= MAX_FDS) die("it has too many descriptors.");
  kinds[fd] = kind;
  if ((unsigned)fd > highest_fd) highest_fd = fd;
}

/*
 * Makes a call that opens a file. A real socket that leads nowhere holds its number and its close-on-exec
 * flag; the last two arguments tell the service that number, and the inode by which it is known after exec.
 */
int ask_for_descriptor(enum call call, long *args, int flags, struct waiting *waiting) {
  ensure_started();
  struct stat status;
  int fd = RAW(socket, AF_UNIX, SOCK_SEQPACKET | (flags & (O_CLOEXEC | O_NONBLOCK)), 0);
  if (fd < 0 || RAW(fstat, fd, &status) < 0) return -1;
  args[MAX_ARGS - 2] = fd;
  args[MAX_ARGS - 1] = status.st_ino;
  long result = ask(call, args, waiting);
  if (result < 0) {
    RAW(close, fd);
    return result;
  }
  set_kind(fd, FD_EMULATED);
  return fd;
}

static void forget(int fd) {
  if (kind_of(fd) == FD_REAL) return;
  set_kind(fd, FD_REAL);
  ASK(close, fd);
}

WRAP(int, close, int fd) {
  if (is_channel(fd)) return fail(EBADF);
  forget(fd);
  return REAL(close)(fd);
}

WRAP(int, close_range, unsigned first, unsigned last, int flags) {
  if (flags & CLOSE_RANGE_ONLY_CLOEXEC || first > last) return RAW(close_range, first, last, flags);
  for (unsigned fd = first; fd <= last && fd <= highest_fd; fd++) forget(fd);
  for (int kept; (kept = next_channel(first)) >= 0 && (unsigned)kept <= last; first = kept + 1)
    if ((unsigned)kept > first && RAW(close_range, first, kept - 1, flags) < 0) return -1;
  return first > last ? 0 : RAW(close_range, first, last, flags);
}

WRAP(void, closefrom, int first) {
  if (wrap_close_range(first < 0 ? 0 : first, ~0U, 0) == 0) return;
  for (long fd = first, end = sysconf(_SC_OPEN_MAX); fd < end; fd++) wrap_close(fd);
}

static int copied(int fd, int copy) {
  if (copy < 0 || copy == fd) return copy;
  if (kind_of(fd) == FD_REAL) {
    forget(copy);
  } else {
    ASK(dup, fd, copy);
    set_kind(copy, kind_of(fd));
  }
  return copy;
}

WRAP(int, dup, int fd) { return copied(fd, REAL(dup)(fd)); }

WRAP(int, dup2, int fd, int copy) {
  move_channel(copy);
  return copied(fd, REAL(dup2)(fd, copy));
}

WRAP(int, dup3, int fd, int copy, int flags) {
  move_channel(copy);
  return copied(fd, REAL(dup3)(fd, copy, flags));
}

WRAP(int, fcntl, int fd, int command, ...) {
  long arg = OPTIONAL_ARG(command);
  if (is_channel(fd)) return fail(EBADF);
  int result = REAL(fcntl)(fd, command, arg);
  if (command == F_DUPFD || command == F_DUPFD_CLOEXEC) return copied(fd, result);
  if (command == F_SETFL && result == 0 && emulated(fd))
    return ASK(set_nonblocking, fd, arg & O_NONBLOCK, arg & O_ASYNC);
  return result;
}
ALIAS(fcntl64, fcntl);

WRAP(int, ioctl, int fd, unsigned long wide_request, ...) {
  void *arg = (void *)OPTIONAL_ARG(wide_request);
  unsigned request = wide_request;
  /* Any socket, even a real Unix one, is a way to the interfaces. */
  struct stat status;
  bool for_interface = request >= SIOCADDRT && request <= LAST_INTERFACE_IOCTL && RAW(fstat, fd, &status) == 0 &&
                       S_ISSOCK(status.st_mode);
  if (request == FIONBIO && emulated(fd))
    return REAL(ioctl)(fd, request, arg) < 0 ? -1 : ASK(set_nonblocking, fd, *(int *)arg);
  if (request != FIOCLEX && request != FIONCLEX && (emulated(fd) || for_interface)) return ASK(ioctl, fd, request, arg);
  return REAL(ioctl)(fd, request, arg);
}
