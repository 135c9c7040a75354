/* The PTP ioctls, with the kernel's own headers. ptp0 is ideal, with SDP0 wired to SDP1; ptp1 is an i210. */
#include "check.h"
#include <linux/net_tstamp.h>
#include <linux/ptp_clock.h>
#include <sys/timex.h>

#define CLOCK_OF(fd) ((~(clockid_t)(fd) * 8) | 3)
#define TAI_NS (37 * SECOND)

static long ns_of(struct ptp_clock_time time) { return time.sec * SECOND + time.nsec; }

static int store(const char *path, const char *text) {
  int fd = open(path, O_WRONLY);
  CHECK(fd >= 0);
  int result = write(fd, text, strlen(text));
  return result < 0 ? result : close(fd);
}

static const char *show(const char *path) {
  static char text[64];
  int fd = open(path, O_RDONLY), length = read(fd, text, sizeof text - 1);
  CHECK(length >= 0 && close(fd) == 0);
  text[length] = 0;
  return text;
}

CASE(capabilities) {
  struct ptp_clock_caps caps;
  CHECK(ioctl(open("/dev/ptp0", O_RDONLY), PTP_CLOCK_GETCAPS2, &caps) == 0);
  CHECK(caps.cross_timestamping == 1 && caps.adjust_phase == 1);
  CHECK(ioctl(open("/dev/ptp1", O_RDONLY), PTP_CLOCK_GETCAPS, &caps) == 0);
  CHECK(caps.max_adj == 62499999 && caps.n_ext_ts == 2 && caps.n_per_out == 2 && caps.n_pins == 4);
  CHECK(caps.pps == 1 && !caps.n_alarm && !caps.cross_timestamping && !caps.adjust_phase);
  CHECK(!strcmp(show("/sys/class/ptp/ptp1/n_programmable_pins"), "4\n"));
}

CASE(offsets_take_their_time) {
  int fd = open("/dev/ptp1", O_RDONLY);
  struct ptp_sys_offset basic = {.n_samples = 25};
  long before = now_ns(CLOCK_REALTIME);
  CHECK(ioctl(fd, PTP_SYS_OFFSET, &basic) == 0);
  CHECK(ns_of(basic.ts[0]) >= before && ns_of(basic.ts[50]) <= now_ns(CLOCK_REALTIME));
  CHECK(ns_of(basic.ts[50]) - ns_of(basic.ts[0]) == 25 * 2000);

  struct ptp_sys_offset_extended extended = {.n_samples = 2};
  CHECK(ioctl(fd, PTP_SYS_OFFSET_EXTENDED2, &extended) == 0);
  CHECK(ns_of(extended.ts[1][1]) - ns_of(extended.ts[1][0]) == TAI_NS + 1000);
  extended.n_samples = 26;
  FAILS(ioctl(fd, PTP_SYS_OFFSET_EXTENDED, &extended), EINVAL);

  struct ptp_sys_offset_precise precise;
  FAILS(ioctl(fd, PTP_SYS_OFFSET_PRECISE, &precise), EOPNOTSUPP);
  CHECK(ioctl(open("/dev/ptp0", O_RDONLY), PTP_SYS_OFFSET_PRECISE, &precise) == 0);
  CHECK(ns_of(precise.device) - ns_of(precise.sys_realtime) == TAI_NS);
}

CASE(a_slow_read_holds_the_program_up) {
  int fd = open("/dev/ptp2", O_RDONLY);
  long before = now_ns(CLOCK_MONOTONIC);
  now_ns(CLOCK_OF(fd));
  CHECK(now_ns(CLOCK_MONOTONIC) - before >= 3 * MS);
}

CASE(pins_and_events) {
  int fd = open("/dev/ptp0", O_RDWR | O_NONBLOCK);
  struct ptp_pin_desc pin = {.index = 1, .func = PTP_PF_EXTTS, .chan = 2, .rsv = {1}};
  FAILS(ioctl(open("/dev/ptp0", O_RDONLY), PTP_PIN_SETFUNC, &pin), EACCES);
  FAILS(ioctl(fd, PTP_PIN_SETFUNC2, &pin), EINVAL);
  CHECK(ioctl(fd, PTP_PIN_SETFUNC, &pin) == 0);
  pin = (struct ptp_pin_desc){.index = 1};
  CHECK(ioctl(fd, PTP_PIN_GETFUNC2, &pin) == 0);
  CHECK(!strcmp(pin.name, "SDP1") && pin.func == PTP_PF_EXTTS && pin.chan == 2);
  CHECK(ioctl(fd, PTP_PIN_SETFUNC2, &(struct ptp_pin_desc){.func = PTP_PF_PEROUT, .chan = 1}) == 0);

  struct ptp_extts_request input = {.index = 2, .flags = PTP_ENABLE_FEATURE};
  FAILS(ioctl(fd, PTP_EXTTS_REQUEST2, &input), EINVAL);
  input.flags |= PTP_FALLING_EDGE;
  CHECK(ioctl(fd, PTP_EXTTS_REQUEST2, &input) == 0);
  struct ptp_perout_request output = {.index = 1, .period = {1}, .phase = {0, 300 * MS}, .on = {0, 20}};
  output.flags = PTP_PEROUT_PHASE | PTP_PEROUT_DUTY_CYCLE;
  CHECK(ioctl(fd, PTP_PEROUT_REQUEST2, &output) == 0);

  struct ptp_extts_event events[4];
  FAILS(read(fd, events, 33), EINVAL);
  CHECK(read(fd, events, sizeof events) == sizeof *events);
  CHECK(events[0].index == 2 && events[0].flags == 1 && events[0].t.nsec == 300 * MS + 20);
  CHECK(poll(&(struct pollfd){fd, POLLIN, 0}, 1, 900) == 0);
  CHECK(poll(&(struct pollfd){fd, POLLIN, 0}, 1, 900) == 1);
}

CASE(pins_through_sysfs) {
  CHECK(store("/sys/class/ptp/ptp0/pins/SDP0", "2 0\n") == 0);
  CHECK(store("/sys/class/ptp/ptp0/pins/SDP1", "1 3\n") == 0);
  CHECK(!strcmp(show("/sys/class/ptp/ptp0/pins/SDP1"), "1 3\n"));
  FAILS(store("/sys/class/ptp/ptp0/extts_enable", "3"), EINVAL);
  CHECK(store("/sys/class/ptp/ptp0/extts_enable", "3 1") == 0);
  CHECK(store("/sys/class/ptp/ptp0/period", "0 1767225638 5 10 0") == 0);
  sleep(2);
  CHECK(!strcmp(show("/sys/class/ptp/ptp0/fifo"), "3 1767225638 5\n"));
  CHECK(!strcmp(show("/sys/class/ptp/ptp0/fifo"), ""));
}

CASE(virtual_clocks) {
  FAILS(store("/sys/class/ptp/ptp0/n_vclocks", "21"), EINVAL);
  CHECK(store("/sys/class/ptp/ptp0/n_vclocks", "2\n") == 0);
  CHECK(!strcmp(show("/sys/class/ptp/ptp0/n_vclocks"), "2\n"));
  CHECK(!strcmp(show("/sys/class/ptp/ptp0/ptp4/clock_name"), "ptp0_virt\n"));
  int fd = open("/dev/ptp4", O_RDWR);
  CHECK(now_ns(CLOCK_OF(fd)) < SECOND);
  FAILS(clock_settime(CLOCK_OF(open("/dev/ptp0", O_RDWR)), &(struct timespec){1}), EBUSY);

  int udp = socket(AF_INET, SOCK_DGRAM, 0);
  struct so_timestamping stamping = {SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_BIND_PHC, 4};
  CHECK(setsockopt(udp, SOL_SOCKET, SO_BINDTODEVICE, "eth0", 5) == 0);
  CHECK(setsockopt(udp, SOL_SOCKET, SO_TIMESTAMPING, &stamping, sizeof stamping) == 0);

  CHECK(store("/sys/class/ptp/ptp0/n_vclocks", "0") == 0);
  FAILS(clock_gettime(CLOCK_OF(fd), &(struct timespec){0}), ENODEV);
  FAILS(open("/dev/ptp4", O_RDWR), ENOENT);
}

CASE(adjtime_slews) {
  struct timeval left;
  long ahead = now_ns(CLOCK_MONOTONIC) - now_ns(CLOCK_MONOTONIC_RAW);
  CHECK(adjtime(&(struct timeval){0, 1200}, NULL) == 0);
  usleep(1500000);
  CHECK(adjtime(NULL, &left) == 0 && left.tv_usec == 700);
  sleep(5);
  CHECK(labs(now_ns(CLOCK_MONOTONIC) - now_ns(CLOCK_MONOTONIC_RAW) - ahead - 1200000) < 10);
}
