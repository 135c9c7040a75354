/* syscall(), sent on to the wrapper of the same name. */
#include "preload.h"

#include <linux/futex.h>

/* On 64-bit Linux every argument travels in a register, so one type fits all the wrappers. */
typedef long wrapper(long, long, long, long, long, long);

/* How a wrapper's result becomes that of the system call. */
enum result { INT, LONG, ERROR_NUMBER };

#define ROUTE_AS(call, name, result) [SYS_##call] = {#name, result}
#define ROUTE(name) [SYS_##name] = {#name, INT}
#define ROUTE_LONG(name) [SYS_##name] = {#name, LONG}

static const struct {
  const char *name;
  enum result result;
} ROUTES[] = {
    ROUTE(socket), ROUTE(bind), ROUTE(connect), ROUTE(listen), ROUTE(accept), ROUTE(accept4), ROUTE(shutdown),
    ROUTE(getsockname), ROUTE(getpeername), ROUTE(setsockopt), ROUTE(getsockopt), ROUTE(sendmmsg), ROUTE(recvmmsg),
    ROUTE_LONG(sendto), ROUTE_LONG(recvfrom), ROUTE_LONG(sendmsg), ROUTE_LONG(recvmsg),
    ROUTE_LONG(read), ROUTE_LONG(write), ROUTE_LONG(readv), ROUTE_LONG(writev),
    ROUTE(close), ROUTE(close_range), ROUTE(dup), ROUTE(dup3), ROUTE(fcntl), ROUTE(ioctl), ROUTE(capset),
    ROUTE(ppoll), ROUTE(epoll_create1), ROUTE(epoll_ctl), ROUTE(epoll_pwait),
    ROUTE(clock_gettime), ROUTE(clock_getres), ROUTE(clock_settime), ROUTE(clock_adjtime), ROUTE(adjtimex),
    ROUTE(gettimeofday), ROUTE(settimeofday), ROUTE(nanosleep),
    ROUTE_AS(clock_nanosleep, clock_nanosleep, ERROR_NUMBER),
    ROUTE(timerfd_create), ROUTE(timerfd_settime), ROUTE(timerfd_gettime), ROUTE(setitimer), ROUTE(getitimer),
    ROUTE_LONG(getrandom), ROUTE(kill), ROUTE(tgkill), ROUTE(sched_yield),
    ROUTE(openat), ROUTE(unlinkat), ROUTE(statx), ROUTE_AS(newfstatat, fstatat, INT), ROUTE(execve), ROUTE(execveat),
#ifdef SYS_epoll_pwait2
    ROUTE(epoll_pwait2),
#endif
#ifdef SYS_open /* Newer architectures lack these. */
    ROUTE(open), ROUTE(stat), ROUTE(lstat), ROUTE(access), ROUTE(unlink), ROUTE(chmod), ROUTE(dup2), ROUTE(fork),
    ROUTE(poll), ROUTE(select), ROUTE(epoll_create), ROUTE(epoll_wait), ROUTE_LONG(time), ROUTE(alarm),
#endif
};

static wrapper *wrappers[LENGTH(ROUTES)];

static wrapper *find_wrapper(long number) {
  Dl_info self;
  if (!wrappers[number] && dladdr(wrappers, &self))
    wrappers[number] = dlsym(dlopen(self.dli_fname, RTLD_LAZY | RTLD_NOLOAD), ROUTES[number].name);
  return wrappers[number];
}

WRAP(long, syscall, long number, long a, long b, long c, long d, long e, long f) {
  if (number == SYS_futex && d && ((b & FUTEX_CMD_MASK) == FUTEX_WAIT || (b & FUTEX_CMD_MASK) == FUTEX_WAIT_BITSET)) {
    int error = await_futex((int *)a, b, c, (const struct timespec *)d, f);
    return error ? fail(error) : 0;
  }
  /* Its last argument points to the mask's address and size. */
  if (number == SYS_pselect6)
    return pselect(a, (fd_set *)b, (fd_set *)c, (fd_set *)d, (struct timespec *)e, f ? *(sigset_t **)f : NULL);
  if (number < 0 || (size_t)number >= LENGTH(ROUTES) || !ROUTES[number].name)
    return REAL(syscall)(number, a, b, c, d, e, f);
  long result = find_wrapper(number)(a, b, c, d, e, f);
  if (ROUTES[number].result == ERROR_NUMBER) return (int)result ? fail(result) : 0;
  return ROUTES[number].result == LONG ? result : (int)result;
}
