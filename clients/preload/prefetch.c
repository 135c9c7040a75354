/* The memory that goes with a request. The service fetches whatever else it needs, at one more round trip. */
#include "preload.h"

#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/timex.h>
#include <sys/uio.h>

#define LOWEST_ADDRESS 4096UL
#define LONGEST_PREFETCH (256 * 1024UL)

struct input {
  enum { NONE, IS_FIXED, IS_ARRAY, IS_STRING, IS_VECTOR, IS_MESSAGES } shape;
  /* Which arguments hold the address and the count. Argument 0 is never a count. */
  int address, count;
  size_t size;
  /* Whether the buffers that it points to are read too. */
  bool deep;
};

#define FIXED(at, type) {IS_FIXED, at, 0, sizeof(type), false}
#define ARRAY(at, count, size) {IS_ARRAY, at, count, size, false}
#define STRING(at) {IS_STRING, at, 0, 1, false}
#define VECTOR(at, count, deep) {IS_VECTOR, at, count, sizeof(struct iovec), deep}
#define MESSAGES(at, count, type, deep) {IS_MESSAGES, at, count, sizeof(type), deep}

static const struct input INPUTS[CALL_COUNT][2] = {
    [CALL_start] = {ARRAY(1, 2, 16)},
    [CALL_unsupported] = {STRING(0)},
    [CALL_write] = {ARRAY(1, 2, 1)},
    [CALL_readv] = {VECTOR(1, 2, false)},
    [CALL_writev] = {VECTOR(1, 2, true)},
    [CALL_bind] = {ARRAY(1, 2, 1)},
    [CALL_connect] = {ARRAY(1, 2, 1)},
    [CALL_accept] = {FIXED(2, socklen_t)},
    [CALL_getsockname] = {FIXED(2, socklen_t)},
    [CALL_getpeername] = {FIXED(2, socklen_t)},
    [CALL_setsockopt] = {ARRAY(3, 4, 1)},
    [CALL_getsockopt] = {FIXED(4, socklen_t)},
    [CALL_sendto] = {ARRAY(1, 2, 1), ARRAY(4, 5, 1)},
    [CALL_recvfrom] = {FIXED(5, socklen_t)},
    [CALL_sendmsg] = {MESSAGES(1, 0, struct msghdr, true)},
    [CALL_recvmsg] = {MESSAGES(1, 0, struct msghdr, false)},
    [CALL_sendmmsg] = {MESSAGES(1, 2, struct mmsghdr, true)},
    [CALL_recvmmsg] = {MESSAGES(1, 2, struct mmsghdr, false), FIXED(4, struct timespec)},
    [CALL_poll] = {ARRAY(0, 1, sizeof(struct pollfd)), FIXED(2, struct timespec)},
    [CALL_select] = {ARRAY(0, 1, sizeof(struct pollfd)), FIXED(2, struct timespec)},
    [CALL_epoll_ctl] = {FIXED(3, struct epoll_event)},
    [CALL_epoll_wait] = {FIXED(3, struct timespec)},
    [CALL_clock_settime] = {FIXED(1, struct timespec)},
    [CALL_clock_adjtime] = {FIXED(1, struct timex)},
    [CALL_clock_nanosleep] = {FIXED(2, struct timespec)},
    [CALL_timerfd_settime] = {FIXED(2, struct itimerspec)},
    [CALL_timer_settime] = {FIXED(2, struct itimerspec)},
    [CALL_lookup] = {STRING(0)},
    [CALL_open] = {STRING(0)},
    [CALL_unlink] = {STRING(0)},
    [CALL_change_attributes] = {STRING(0)},
    [CALL_if_nametoindex] = {STRING(0)},
};

static bool add(struct buffer *request, const void *address, size_t count, size_t size) {
  if ((size_t)address < LOWEST_ADDRESS || count == 0 || count > LONGEST_PREFETCH / size) return false;
  add_memory(request, address, count * size);
  return true;
}

static void add_vector(struct buffer *request, const struct iovec *vector, size_t count, bool deep) {
  if (count > IOV_MAX || !add(request, vector, count, sizeof *vector) || !deep) return;
  for (size_t at = 0; at < count && request->used < 64 * LONGEST_PREFETCH; at++)
    add(request, vector[at].iov_base, vector[at].iov_len, 1);
}

static void add_message(struct buffer *request, const struct msghdr *message, bool deep) {
  add_vector(request, message->msg_iov, message->msg_iovlen, deep);
  if (!deep) return;
  if (message->msg_namelen <= sizeof(struct sockaddr_storage)) add(request, message->msg_name, message->msg_namelen, 1);
  add(request, message->msg_control, message->msg_controllen, 1);
}

static void add_input(struct buffer *request, const struct input *input, const long *args) {
  const char *address = (const char *)args[input->address];
  size_t count = input->count ? (size_t)args[input->count] : 1;
  if (input->shape == NONE || (size_t)address < LOWEST_ADDRESS) return;
  if (input->shape == IS_STRING) count = strlen(address) + 1;
  if (input->shape == IS_MESSAGES && count > IOV_MAX) count = IOV_MAX;
  if (input->shape == IS_VECTOR) add_vector(request, (const void *)address, count, input->deep);
  else if (add(request, address, count, input->size) && input->shape == IS_MESSAGES)
    for (size_t at = 0; at < count; at++) add_message(request, (const void *)(address + at * input->size), input->deep);
}

void prefetch(struct buffer *request, enum call call, const long *args) {
  for (size_t at = 0; at < LENGTH(INPUTS[call]); at++) add_input(request, &INPUTS[call][at], args);
  /* A PTP ioctl's number gives the size of the struct that it points to, unless it takes a plain int. */
  if (call == CALL_ioctl && _IOC_TYPE(args[1]) == '=' && _IOC_DIR(args[1]) & _IOC_WRITE &&
      _IOC_SIZE(args[1]) > sizeof(int))
    add(request, (void *)args[2], _IOC_SIZE(args[1]), 1);
}
