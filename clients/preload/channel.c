/* A pool of connections to the service. Each thread, and each signal handler, takes one for a call. */
#include "preload.h"

#include <stdatomic.h>
#include <sys/resource.h>
#include <sys/un.h>

#define MAX_CHANNELS 1024
/* Channels keep clear of the low numbers that programs expect to be given. */
#define FIRST_CHANNEL_FD 900

static struct channel channels[MAX_CHANNELS];
static atomic_int channels_used;

int duplicate_high(int fd, int command) {
  struct rlimit limit;
  getrlimit(RLIMIT_NOFILE, &limit);
  int moved = RAW(fcntl, fd, command, limit.rlim_cur >= 1024 ? FIRST_CHANNEL_FD : limit.rlim_cur / 2);
  return moved >= 0 ? moved : RAW(fcntl, fd, command, 3);
}

int connect_service(void) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  char path[PATH_MAX];
  within_reach(strcpy(path, strchr(socket_variable, '=') + 1));
  memcpy(address.sun_path, path, strnlen(path, sizeof address.sun_path - 1));
  int low = RAW(socket, AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (low < 0) return -1;
  int fd = duplicate_high(low, F_DUPFD_CLOEXEC), result;
  RAW(close, low);
  if (fd < 0) return -1;
  do result = RAW(connect, fd, &address, sizeof address);
  while (result < 0 && errno == EINTR);
  if (result == 0) return fd;
  RAW(close, fd);
  return -1;
}

static void join(struct channel *channel) {
  int fd = connect_service();
  if (fd < 0) die("the service cannot be reached.");
  ask_on(fd, CALL_join, ARGS(program_id, process_id));
  channel->fd = fd;
  channel->in.used = 0;
}

/* Gives up a call halfway. The new connection comes first, since a process ends with its last one. */
void drop_channel(void *dropped) {
  struct channel *channel = dropped;
  int fd = channel->fd;
  join(channel);
  /* Until the service hangs up too, the old call could still take a message. */
  char unread[256];
  RAW(shutdown, fd, SHUT_WR);
  for (long length = 1; length > 0 || (length < 0 && errno == EINTR);) length = RAW(read, fd, unread, sizeof unread);
  RAW(close, fd);
  return_channel(channel);
}

struct channel *take_channel(void) {
  ensure_started();
  for (int at = 0; at < MAX_CHANNELS; at++) {
    struct channel *channel = &channels[at];
    if (atomic_exchange(&channel->taken, true)) continue;
    for (int used = channels_used; used <= at;) atomic_compare_exchange_weak(&channels_used, &used, at + 1);
    if (!channel->fd) join(channel);
    return channel;
  }
  die("too many of its threads are in emulated calls at once.");
}

void return_channel(struct channel *channel) { channel->taken = false; }

/* Leaves a new process with `fd` as its only channel. */
void reset_channels(int fd) {
  for (int at = 0; at < channels_used; at++) {
    if (channels[at].fd) RAW(close, channels[at].fd);
    channels[at].fd = 0;
    channels[at].in.used = 0;
    return_channel(&channels[at]);
  }
  channels[0].fd = fd < 0 ? 0 : fd;
  channels_used = 1;
}

/* The lowest descriptor of a channel or a key from `from` on, or -1. */
int next_channel(unsigned from) {
  int lowest = -1;
  for (int at = 0; at < KEY_COUNT + channels_used; at++) {
    int fd = at < KEY_COUNT ? keys[at] : channels[at - KEY_COUNT].fd;
    if (fd && (unsigned)fd >= from && (lowest < 0 || fd < lowest)) lowest = fd;
  }
  return lowest;
}

bool is_channel(int fd) { return fd > 0 && next_channel(fd) == fd; }

/* The program wants this number for itself. */
void move_channel(int fd) {
  for (int at = 0; at < channels_used; at++) {
    if (fd <= 0 || channels[at].fd != fd) continue;
    channels[at].fd = duplicate_high(fd, F_DUPFD_CLOEXEC);
    RAW(close, fd);
  }
  for (int key = 0; key < KEY_COUNT; key++) {
    if (fd <= 0 || keys[key] != fd) continue;
    keys[key] = duplicate_high(fd, F_DUPFD);
    RAW(close, fd);
  }
}
