/*
 * In virtual time, a few calls need no round trip. The service leaves what they need on a shared page as it
 * answers, and finds there afterwards which were made. src/abi/lockstep/board.ts is the other side.
 */
#include "preload.h"

#include <sys/mman.h>

#define BOARD_NAME "board"
#define OFFER_SIZE 2048

static volatile struct {
  /* The thread that may use it, or 0. */
  int32_t holder;
  int32_t allowed_calls, made_calls, call_ns;
  int64_t monotonic_ns;
  int64_t posted_count;
  /* The next message of the socket that a poll has found readable: its name, control messages and data. */
  struct {
    int32_t fd, taken, name_length, control_length;
    int64_t length;
    char bytes[OFFER_SIZE];
  } offer;
  struct {
    int64_t fd;
    struct itimerspec setting;
  } posted[];
} *board;

void map_board(void) {
  long fd = RAW(openat, keys[KEY_FOLDER], BOARD_NAME, O_RDWR | O_CLOEXEC);
  if (fd < 0) return;
  long address = RAW(mmap, NULL, 4096L, (long)(PROT_READ | PROT_WRITE), (long)MAP_SHARED, fd, 0L);
  if (address != -1) board = (void *)address;
  RAW(close, fd);
}

/* Returns the call's number since the last answer, counted from 1, or 0 if it has to be sent. */
static int claim_call(void) {
  if (!board || board->holder != thread_id() || board->made_calls >= board->allowed_calls) return 0;
  return ++board->made_calls;
}

bool read_board_clock(struct timespec *now) {
  int number = claim_call();
  if (number == 0) return false;
  long ns = board->monotonic_ns + number * board->call_ns;
  *now = (struct timespec){ns / NS_PER_S, ns % NS_PER_S};
  return true;
}

/* Returns the message's length, or -1 unless it is on offer and fits whole. A NULL control buffer wants none. */
long take_offer(int fd, struct msghdr *message, int flags) {
  if (!board || board->offer.fd != fd || board->offer.taken || flags & ~MSG_DONTWAIT || !message) return -1;
  const struct iovec *data = message->msg_iov;
  size_t name = board->offer.name_length, control = board->offer.control_length, length = board->offer.length;
  if (message->msg_iovlen != 1 || !data || !data->iov_base || (ssize_t)data->iov_len < (ssize_t)length ||
      (message->msg_name && (int)message->msg_namelen < (int)name) ||
      (message->msg_control && (ssize_t)message->msg_controllen < (ssize_t)control) || claim_call() == 0)
    return -1;
  const char *bytes = (const char *)board->offer.bytes;
  if (message->msg_name) memcpy(message->msg_name, bytes, message->msg_namelen = name);
  if (message->msg_control) memcpy(message->msg_control, bytes + name, control);
  message->msg_controllen = message->msg_control ? control : 0;
  message->msg_flags = !message->msg_control && control > 0 ? MSG_CTRUNC : 0;
  memcpy(data->iov_base, bytes + name + control, length);
  board->offer.taken = true;
  return length;
}

static bool is_valid(struct timespec time) { return time.tv_sec >= 0 && time.tv_nsec >= 0 && time.tv_nsec < NS_PER_S; }

/* Only a setting that cannot fail may be posted. */
bool post_timer_setting(int fd, const struct itimerspec *setting) {
  if (!is_valid(setting->it_value) || !is_valid(setting->it_interval) || claim_call() == 0) return false;
  long at = board->posted_count++;
  board->posted[at].fd = fd;
  board->posted[at].setting = *setting;
  return true;
}
