/* Makes this process known to the service: as it starts, and as it forks. */
#include "preload.h"

#include <dirent.h>
#include <sys/uio.h>
#include <sys/un.h>

/* sysexits.h's EX_UNAVAILABLE. */
#define EXIT_DETACHED 69
#define MAX_INHERITED 4096

/* As NAME=value, kept because the program may clear its environment. */
char socket_variable[160], program_variable[48];
long program_id, process_id;
/* Whether the lab runs in virtual time. The service sets it. */
int in_lockstep;

static struct {
  int32_t fd, emulated;
  uint64_t inode;
} sockets[MAX_INHERITED];

static bool started;
/* Whether it was started with an alarm set. The service says. */
static int has_alarm;
static THREAD_LOCAL pid_t own_thread;
static THREAD_LOCAL struct {
  int fd;
  long id;
} heir;

pid_t thread_id(void) { return own_thread ? own_thread : (own_thread = RAW(gettid, 0)); }

void die(const char *reason) {
  char line[512];
  int length = snprintf(line, sizeof line, "phclab: stopping %.100s: %.300s\n", program_invocation_short_name, reason);
  RAW(write, STDERR_FILENO, line, length);
  _exit(EXIT_DETACHED);
}

/* A channel for a process that is about to exist. It keeps this one's descriptors open for it. */
int connect_heir(long *heir_id) {
  ensure_started();
  int fd = connect_service();
  if (fd >= 0) *heir_id = ask_on(fd, CALL_fork, ARGS(program_id, process_id));
  return fd;
}

static void before_fork(void) {
  heir.id = 0;
  heir.fd = connect_heir(&heir.id);
}

static void after_fork_in_parent(void) {
  if (heir.fd >= 0) RAW(close, heir.fd);
}

static void after_fork_in_child(void) {
  own_thread = 0;
  process_id = heir.id;
  reset_channels(heir.fd);
  take_turn();
}

/* A vfork child would change its parent's table of descriptors. */
WRAP(pid_t, vfork, void) { return fork(); }

WRAP(pid_t, _Fork, void) {
  before_fork();
  pid_t (*real_fork)(void) = dlsym(RTLD_NEXT, "_Fork");
  pid_t pid = real_fork();
  (pid == 0 ? after_fork_in_child : after_fork_in_parent)();
  return pid;
}

/* A daemon that gives up root asks to keep CAP_SYS_TIME, which the guard has taken and the lab does not need. */
WRAP(int, capset, struct __user_cap_header_struct *header, const struct __user_cap_data_struct *wanted) {
  if (!header || !wanted) return fail(EFAULT);
  struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3] = {wanted[0]};
  if (header->version != _LINUX_CAPABILITY_VERSION_1) sets[1] = wanted[1];
  remove_clock_capability(sets);
  return RAW(capset, header, sets);
}

/* The channel that the previous program in this process left open, or -1. */
static int inherited_channel(const char *socket_path) {
  const char *number = getenv("PHCLAB_CHANNEL");
  if (!number) return -1;
  int fd = atoi(number);
  unsetenv("PHCLAB_CHANNEL");
  struct sockaddr_un peer = {0};
  socklen_t length = sizeof peer;
  if (RAW(getpeername, fd, &peer, &length) < 0 || strncmp(peer.sun_path, socket_path, sizeof peer.sun_path)) return -1;
  RAW(fcntl, fd, F_SETFD, FD_CLOEXEC);
  return fd;
}

/* Lists the sockets that this process was born with. The service knows its placeholders by inode. */
static size_t list_inherited(void) {
  size_t count = 0;
  _Alignas(struct dirent64) char entries[2048];
  int folder = RAW(openat, AT_FDCWD, "/proc/self/fd", O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (folder < 0) die("/proc is not mounted.");
  for (long size; (size = RAW(getdents64, folder, entries, sizeof entries)) > 0;) {
    for (long at = 0; at < size && count < MAX_INHERITED;) {
      struct dirent64 *entry = (void *)(entries + at);
      at += entry->d_reclen;
      struct stat status;
      int fd = atoi(entry->d_name);
      if (entry->d_name[0] == '.' || RAW(fstat, fd, &status) < 0) continue;
      if (fd > STDERR_FILENO) recognise_key(fd);
      if (!S_ISSOCK(status.st_mode)) continue;
      sockets[count].fd = fd;
      sockets[count++].inode = status.st_ino;
    }
  }
  RAW(close, folder);
  return count;
}

static void announce(int channel, size_t count) {
  process_id = ask_on(channel, CALL_start, ARGS(program_id, sockets, count, &in_lockstep, &has_alarm));
  while (count--)
    if (sockets[count].emulated) set_kind(sockets[count].fd, FD_EMULATED);
}

/* Another library's constructor may call a wrapper before this one has run. */
__attribute__((constructor)) void ensure_started(void) {
  if (started) return;
  started = true;
  int saved_errno = errno;
  const char *socket_path = getenv("PHCLAB_SOCKET"), *program = getenv("PHCLAB_PROGRAM");
  if (!socket_path || !program) die("it has the preload library but no service; start it with phclab exec.");
  snprintf(socket_variable, sizeof socket_variable, "PHCLAB_SOCKET=%s", socket_path);
  snprintf(program_variable, sizeof program_variable, "PHCLAB_PROGRAM=%s", program);
  program_id = atol(program);
  name_keys(socket_path);
  size_t count = list_inherited();
  open_missing_keys();
  int fd = inherited_channel(socket_path);
  if (fd < 0) fd = connect_service();
  if (fd < 0) die("the service cannot be reached.");
  announce(fd, count);
  reset_channels(fd);
  /* The output goes to a log: it should be there as time moves on, and when the program is killed. */
  if (in_lockstep) setvbuf(stdout, NULL, _IOLBF, 0);
  if (in_lockstep) map_board();
  pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
  if (has_alarm) start_delivering();
  errno = saved_errno;
}
