/* The wire format. src/abi/protocol.ts is the other side, and describes it. */
#pragma once
#include <stdint.h>

enum call {
  CALL_launch, CALL_start, CALL_join, CALL_fork, CALL_memory, CALL_interrupt,
  CALL_close, CALL_dup, CALL_set_nonblocking, CALL_ioctl, CALL_unsupported, CALL_mmap, CALL_munmap,
  CALL_read, CALL_write, CALL_readv, CALL_writev,
  CALL_socket, CALL_bind, CALL_connect, CALL_listen, CALL_accept, CALL_shutdown,
  CALL_getsockname, CALL_getpeername, CALL_setsockopt, CALL_getsockopt,
  CALL_sendto, CALL_recvfrom, CALL_sendmsg, CALL_recvmsg, CALL_sendmmsg, CALL_recvmmsg,
  CALL_poll, CALL_select, CALL_epoll_create, CALL_epoll_ctl, CALL_epoll_wait,
  CALL_clock_gettime, CALL_clock_getres, CALL_clock_settime, CALL_clock_adjtime, CALL_clock_nanosleep,
  CALL_timerfd_create, CALL_timerfd_settime, CALL_timerfd_gettime,
  CALL_timer_create, CALL_timer_settime, CALL_timer_gettime, CALL_timer_delete, CALL_await_timer,
  CALL_lookup, CALL_open, CALL_unlink, CALL_change_attributes,
  CALL_getifaddrs, CALL_if_nameindex, CALL_if_nametoindex, CALL_if_indextoname,
  CALL_turn, CALL_sched_yield, CALL_getrandom,
  CALL_COUNT
};

enum record { RECORD_RESULT, RECORD_WRITE, RECORD_FETCH, RECORD_SIGNAL, RECORD_NO_RESTART, RECORD_DETACH };

#define MAX_ARGS 8
/* A result that means: this is not the lab's, so make the real call. */
#define RESULT_REAL (-4096L)

struct request_header {
  uint32_t size;
  uint16_t call;
  uint8_t arg_count, watches_real;
  uint32_t thread;
};

/* Starts each stretch of memory in a request (where `kind` is 0), and each record in a reply. */
struct item_header {
  uint32_t kind, length;
  int64_t value;
};
