/* What only the emulated host has: the year 2001, a PHC, and eth0 at 192.0.2.1/24. */
#include "check.h"

#include <glob.h>
#include <ifaddrs.h>
#include <linux/capability.h>
#include <linux/ptp_clock.h>
#include <net/if.h>
#include <sys/timex.h>

#define START 978307200L
#define NEAR(seconds, expected) ((seconds) >= (expected) && (seconds) < (expected) + 600)
#define PHC_CLOCK(fd) ((~(clockid_t)(fd) << 3) | 3)

static void check_time(long expected) {
  struct timeval coarse;
  struct timespec fine;
  struct timex timex = {0};
  struct ntptimeval ntp;
  CHECK(NEAR(time(NULL), expected) && NEAR(now_ns(CLOCK_REALTIME_COARSE) / SECOND, expected));
  CHECK(gettimeofday(&coarse, NULL) == 0 && NEAR(coarse.tv_sec, expected));
  CHECK(timespec_get(&fine, TIME_UTC) && NEAR(fine.tv_sec, expected));
  CHECK(syscall(SYS_clock_gettime, CLOCK_REALTIME, &fine) == 0 && NEAR(fine.tv_sec, expected));
  CHECK(ntp_adjtime(&timex) >= 0 && NEAR(timex.time.tv_sec, expected));
  CHECK(ntp_gettime(&ntp) >= 0 && NEAR(ntp.time.tv_sec, expected));
}

CASE(every_way_to_read_the_time_agrees) {
  check_time(START);
  CHECK(NEAR(now_ns(CLOCK_MONOTONIC) / SECOND, 0) && now_ns(CLOCK_PROCESS_CPUTIME_ID) > 0);
  FAILS(clock_gettime(99, &(struct timespec){0}), EINVAL);
}

CASE(every_way_to_set_the_time_works) {
  CHECK(settimeofday(&(struct timeval){START + 1000}, NULL) == 0);
  check_time(START + 1000);
  CHECK(clock_settime(CLOCK_REALTIME, &(struct timespec){START + 2000}) == 0);
  check_time(START + 2000);
  CHECK(adjtimex(&(struct timex){.modes = ADJ_SETOFFSET, .time = {-3000}}) >= 0);
  check_time(START - 1000);
  struct timex timex = {0};
  CHECK(syscall(SYS_clock_adjtime, CLOCK_REALTIME, &(struct timex){.modes = ADJ_FREQUENCY, .freq = -65536}) >= 0);
  CHECK(adjtimex(&timex) == TIME_ERROR && timex.freq == -65536 && timex.tick == 10000);
  FAILS(clock_settime(CLOCK_MONOTONIC, &(struct timespec){5}), EINVAL);
}

CASE(a_phc_is_a_clock) {
  struct ptp_clock_caps caps;
  struct stat status;
  volatile int mode = O_RDWR;
  int fd = open("/dev/ptp0", mode);
  CHECK(ioctl(fd, PTP_CLOCK_GETCAPS, &caps) == 0 && caps.max_adj == 500000000);
  CHECK(clock_settime(PHC_CLOCK(fd), &(struct timespec){1234}) == 0);
  CHECK(NEAR(now_ns(PHC_CLOCK(fileno(fopen("/dev/ptp0", "r")))) / SECOND, 1234));
  CHECK(stat("/dev/ptp0", &status) == 0 && S_ISCHR(status.st_mode) && close(fd) == 0);
  FAILS(clock_gettime(PHC_CLOCK(fd), &(struct timespec){0}), EINVAL);
  FAILS(open("/dev/ptp1", O_RDWR), ENOENT);
}

CASE(the_interfaces_are_the_hosts) {
  char name[IF_NAMESIZE];
  struct if_nameindex *names = if_nameindex();
  CHECK(!strcmp(names[1].if_name, "eth0") && names[1].if_index == 2 && !names[2].if_name);
  if_freenameindex(names);
  CHECK(if_nametoindex("eth0") == 2 && !if_nametoindex("eth1") && !strcmp(if_indextoname(2, name), "eth0"));
  struct ifreq request = {.ifr_name = "eth0"};
  CHECK(ioctl(socket(AF_UNIX, SOCK_STREAM, 0), SIOCGIFADDR, &request) == 0);
  CHECK(((struct sockaddr_in *)&request.ifr_addr)->sin_addr.s_addr == inet_addr("192.0.2.1"));
  struct ifaddrs *list, *entry;
  CHECK(getifaddrs(&list) == 0);
  for (entry = list; entry->ifa_addr->sa_family != AF_INET || entry->ifa_flags & IFF_LOOPBACK;) entry = entry->ifa_next;
  CHECK(!strcmp(entry->ifa_name, "eth0") && !memcmp(entry->ifa_addr, &request.ifr_addr, sizeof request.ifr_addr));
  CHECK(((struct sockaddr_in *)entry->ifa_netmask)->sin_addr.s_addr == inet_addr("255.255.255.0"));
  freeifaddrs(list);
}

CASE(sysfs_shows_the_host) {
  int mtu;
  glob_t found;
  CHECK(fscanf(fopen("/sys/class/net/eth0/mtu", "r"), "%d", &mtu) == 1 && mtu == 1500);
  CHECK(glob("/sys/class/net/*/device/ptp/ptp*", 0, NULL, &found) == 0 && found.gl_pathc == 1);
  CHECK(!strcmp(found.gl_pathv[0], "/sys/class/net/eth0/device/ptp/ptp0"));
  FAILS(access("/sys/class/net/eth1", F_OK), ENOENT);
  FAILS(open("/sys/class/net/eth0/ifindex", O_WRONLY), EACCES);
}

CASE(a_sysctl_takes_the_kernels_spellings_of_a_number) {
  const char *path = "/proc/sys/net/core/xfrm_acq_expires";
  int value;
  CHECK(write(open(path, O_WRONLY), "010\n", 4) == 4 && fscanf(fopen(path, "r"), "%d", &value) == 1 && value == 8);
  FAILS(write(open(path, O_WRONLY), "1e1\n", 4), EINVAL);
}

CASE(a_daemon_may_ask_to_keep_the_clock_capability) {
  struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3};
  struct __user_cap_data_struct sets[2] = {{CAP_TO_MASK(CAP_SYS_TIME), CAP_TO_MASK(CAP_SYS_TIME)}};
  CHECK(syscall(SYS_capset, &header, sets) == 0 && syscall(SYS_capget, &header, sets) == 0 && sets[0].permitted == 0);
}
