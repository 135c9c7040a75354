/* The library copies arguments to the service and results back. What a call means is in src/abi. */
#pragma once
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS
#undef _TIME_BITS
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/capability.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

#include "protocol.h"

_Static_assert(sizeof(long) == 8 && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__,
               "phclab needs 64-bit little-endian Linux");

#define NS_PER_S 1000000000L
/* The ioctls from SIOCADDRT to this one act on interfaces and routes. */
#define LAST_INTERFACE_IOCTL 0x8bff
#define LENGTH(array) (sizeof(array) / sizeof *(array))

/* The library is there from the start, so its variables need no lookup, which a signal handler could not make. */
#define THREAD_LOCAL __thread __attribute__((tls_model("initial-exec")))

/* Defines libc's `name` as wrap_name, free of the header's prototype and its promises about NULL. */
#define WRAP(type, name, ...)                 \
  type wrap_##name(__VA_ARGS__) __asm__(#name); \
  type wrap_##name(__VA_ARGS__)
#define ALIAS(other, name) \
  extern __typeof__(wrap_##name) wrap_##other __asm__(#other) __attribute__((alias(#name)))

/* libc's own function. */
#define REAL(name)                                \
  ({                                              \
    static void *found;                           \
    if (!found) found = dlsym(RTLD_NEXT, #name);  \
    (__typeof__(&name))found;                     \
  })
/* A system call that no wrapper sees, and that is no cancellation point. */
#define RAW(name, ...) REAL(syscall)(SYS_##name, __VA_ARGS__)

/* The one optional argument of a variadic function. */
#define OPTIONAL_ARG(last)           \
  ({                                 \
    va_list list;                    \
    va_start(list, last);            \
    long value = va_arg(list, long); \
    va_end(list);                    \
    value;                           \
  })

#define AS_LONGS(a, b, c, d, e, f, ...) (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f)
#define ARGS(...) ((long[MAX_ARGS]){AS_LONGS(__VA_ARGS__, 0, 0, 0, 0, 0, 0)})
/* Makes a call that does not block. Returns its result, or -1 with errno set. */
#define ASK(name, ...) ask(CALL_##name, ARGS(__VA_ARGS__), NULL)
/* Makes a call that may block, and that SA_RESTART resumes. */
#define ASK_BLOCKING(name, ...) ask(CALL_##name, ARGS(__VA_ARGS__), &(struct waiting){.restarts = true})

/* A growable stretch of memory that is safe to use in a signal handler. */
struct buffer {
  char *bytes;
  size_t used, size;
};

/* A connection to the service. It carries one call at a time. */
struct channel {
  int fd; /* 0 while not connected */
  _Atomic bool taken;
  struct buffer out, in;
};

/* How a call waits. */
struct waiting {
  bool restarts;
  const sigset_t *mask;
  /* Real descriptors that end the wait too, followed by one spare entry. */
  struct pollfd *real;
  nfds_t real_count;
  /* Whether any of them is in use. */
  bool watches_real;
  /* Out: one of those ended it. */
  bool real_ready;
};

/* An epoll descriptor is MIXED: the kernel watches its real members and the service its emulated ones. */
enum fd_kind { FD_REAL, FD_MIXED, FD_EMULATED, FD_EMULATED_TIMER };

static inline int fail(int error) {
  errno = error;
  return -1;
}

static inline void remove_clock_capability(struct __user_cap_data_struct *sets) {
  sets->effective &= ~CAP_TO_MASK(CAP_SYS_TIME);
  sets->permitted &= ~CAP_TO_MASK(CAP_SYS_TIME);
  sets->inheritable &= ~CAP_TO_MASK(CAP_SYS_TIME);
}

/* Unlike pthread_cleanup_push's, these handlers also run when a signal handler leaves by longjmp. */
void _pthread_cleanup_push(struct _pthread_cleanup_buffer *buffer, void (*handler)(void *), void *arg);
void _pthread_cleanup_pop(struct _pthread_cleanup_buffer *buffer, int run);

void __chk_fail(void) __attribute__((noreturn));

#pragma GCC visibility push(hidden)

/* process.c */
extern char socket_variable[], program_variable[];
extern long program_id, process_id;
extern int in_lockstep;
pid_t thread_id(void);
void ensure_started(void);
int connect_heir(long *heir_id);
void die(const char *reason) __attribute__((noreturn));

/* channel.c */
struct channel *take_channel(void);
void return_channel(struct channel *channel);
void drop_channel(void *channel);
void reset_channels(int fd);
int duplicate_high(int fd, int command);
int connect_service(void);
bool is_channel(int fd);
int next_channel(unsigned from);
void move_channel(int fd);

/* keys.c: each path has room for PATH_MAX bytes */
enum { KEY_FOLDER, KEY_LIBRARY, KEY_COUNT };
extern int keys[KEY_COUNT];
void name_keys(const char *socket_path);
void recognise_key(int fd);
void open_missing_keys(void);
char *within_reach(char *path);
char *find_library(char *path);

/* call.c */
long ask(enum call call, const long *args, struct waiting *waiting);
long ask_on(int fd, enum call call, const long *args);
void begin_call(struct channel *channel, enum call call, const long *args);
long end_call(struct channel *channel, bool interrupts);
void add_memory(struct buffer *request, const void *address, size_t length);
void release_buffer(struct buffer *buffer);

/* prefetch.c */
void prefetch(struct buffer *request, enum call call, const long *args);

/* descriptors.c */
enum fd_kind kind_of(int fd);
void set_kind(int fd, enum fd_kind kind);
int ask_for_descriptor(enum call call, long *args, int flags, struct waiting *waiting);
static inline bool emulated(int fd) { return kind_of(fd) >= FD_EMULATED; }

/* timed-waits.c: returns an error number */
int await_futex(int *word, int operation, int value, const struct timespec *timeout, int bits);

/* board.c */
void map_board(void);
bool read_board_clock(struct timespec *now);
long take_offer(int fd, struct msghdr *message, int flags);
bool post_timer_setting(int fd, const struct itimerspec *setting);

/* clocks.c */
bool counts_cpu_time(clockid_t clock);

/* timers.c */
void start_delivering(void);

/* turns.c */
void take_turn(void);

/* paths.c */
bool is_system_path(const char *path);
bool redirect(const char **path, char *substitute);

#pragma GCC visibility pop
