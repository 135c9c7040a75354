/* Reading, setting and sleeping on clocks; timerfd. */
#include "preload.h"

#include <sys/time.h>
#include <sys/timeb.h>
#include <sys/timerfd.h>
#include <sys/timex.h>

#define CLOCK_ID_KIND_MASK 7
#define CLOCK_ID_FROM_FD 3

/* The only clocks that stay real. */
bool counts_cpu_time(clockid_t clock) {
  if (clock < 0) return (clock & CLOCK_ID_KIND_MASK) != CLOCK_ID_FROM_FD;
  return clock == CLOCK_PROCESS_CPUTIME_ID || clock == CLOCK_THREAD_CPUTIME_ID;
}

WRAP(int, clock_gettime, clockid_t clock, struct timespec *now) {
  if (clock == CLOCK_MONOTONIC && now && read_board_clock(now)) return 0;
  return counts_cpu_time(clock) ? RAW(clock_gettime, clock, now) : ASK(clock_gettime, clock, now);
}

WRAP(int, clock_getres, clockid_t clock, struct timespec *resolution) {
  return counts_cpu_time(clock) ? RAW(clock_getres, clock, resolution) : ASK(clock_getres, clock, resolution);
}

WRAP(int, clock_settime, clockid_t clock, const struct timespec *time) { return ASK(clock_settime, clock, time); }
WRAP(int, clock_adjtime, clockid_t clock, struct timex *timex) { return ASK(clock_adjtime, clock, timex); }
WRAP(int, adjtimex, struct timex *timex) { return wrap_clock_adjtime(CLOCK_REALTIME, timex); }
ALIAS(ntp_adjtime, adjtimex);
ALIAS(__adjtimex, adjtimex);

static struct timespec realtime(void) {
  struct timespec now;
  wrap_clock_gettime(CLOCK_REALTIME, &now);
  return now;
}

WRAP(time_t, time, time_t *copy) {
  time_t now = realtime().tv_sec;
  if (copy) *copy = now;
  return now;
}

WRAP(int, gettimeofday, struct timeval *time, struct timezone *zone) {
  struct timespec now = realtime();
  if (time) *time = (struct timeval){now.tv_sec, now.tv_nsec / 1000};
  if (zone) *zone = (struct timezone){0, 0};
  return 0;
}
ALIAS(__gettimeofday, gettimeofday);

WRAP(int, timespec_get, struct timespec *now, int base) {
  if (base != TIME_UTC) return 0;
  *now = realtime();
  return base;
}

WRAP(int, ftime, struct timeb *time) {
  struct timespec now = realtime();
  *time = (struct timeb){.time = now.tv_sec, .millitm = now.tv_nsec / 1000000};
  return 0;
}

WRAP(int, settimeofday, const struct timeval *time, const struct timezone *zone) {
  if (zone) return ASK(unsupported, "settimeofday with a time zone", EINVAL);
  if (!time) return 0;
  if (time->tv_usec < 0 || time->tv_usec >= 1000000) return fail(EINVAL);
  return wrap_clock_settime(CLOCK_REALTIME, &(struct timespec){time->tv_sec, time->tv_usec * 1000});
}

WRAP(int, stime, const time_t *time) { return wrap_clock_settime(CLOCK_REALTIME, &(struct timespec){*time, 0}); }

WRAP(int, adjtime, const struct timeval *slew, struct timeval *left) {
  struct timex timex = {.modes = slew ? ADJ_OFFSET_SINGLESHOT : ADJ_OFFSET_SS_READ};
  if (slew && labs(slew->tv_sec) > INT_MAX / 1000000 - 2) return fail(EINVAL);
  if (slew) timex.offset = slew->tv_sec * 1000000 + slew->tv_usec;
  if (wrap_adjtimex(&timex) < 0) return -1;
  if (left) *left = (struct timeval){timex.offset / 1000000, timex.offset % 1000000};
  return 0;
}

WRAP(int, ntp_gettimex, struct ntptimeval *time) {
  struct timex timex = {0};
  int state = wrap_adjtimex(&timex);
  *time =
      (struct ntptimeval){.time = timex.time, .maxerror = timex.maxerror, .esterror = timex.esterror, .tai = timex.tai};
  return state;
}

WRAP(int, clock_nanosleep, clockid_t clock, int flags, const struct timespec *time, struct timespec *left) {
  if (counts_cpu_time(clock)) return REAL(clock_nanosleep)(clock, flags, time, left);
  return ask(CALL_clock_nanosleep, ARGS(clock, flags, time, left), &(struct waiting){0}) < 0 ? errno : 0;
}

WRAP(int, nanosleep, const struct timespec *time, struct timespec *left) {
  return wrap_clock_nanosleep(CLOCK_MONOTONIC, 0, time, left) ? -1 : 0;
}

WRAP(int, thrd_sleep, const struct timespec *time, struct timespec *left) {
  return wrap_nanosleep(time, left) == 0 ? 0 : errno == EINTR ? -1 : -2;
}

WRAP(int, usleep, useconds_t us) {
  return wrap_nanosleep(&(struct timespec){us / 1000000, us % 1000000 * 1000L}, NULL);
}

WRAP(unsigned, sleep, unsigned seconds) {
  struct timespec time = {seconds, 0};
  return wrap_nanosleep(&time, &time) < 0 ? time.tv_sec : 0;
}

WRAP(int, timerfd_create, int clock, int flags) {
  int fd = ask_for_descriptor(CALL_timerfd_create, ARGS(clock, flags), flags, NULL);
  if (fd >= 0) set_kind(fd, FD_EMULATED_TIMER);
  return fd;
}

WRAP(int, timerfd_settime, int fd, int flags, const struct itimerspec *setting, struct itimerspec *old) {
  if (kind_of(fd) == FD_EMULATED_TIMER && flags == 0 && setting && !old && post_timer_setting(fd, setting)) return 0;
  return emulated(fd) ? ASK(timerfd_settime, fd, flags, setting, old) : REAL(timerfd_settime)(fd, flags, setting, old);
}

WRAP(int, timerfd_gettime, int fd, struct itimerspec *setting) {
  return emulated(fd) ? ASK(timerfd_gettime, fd, setting) : REAL(timerfd_gettime)(fd, setting);
}
