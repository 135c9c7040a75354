/* A program of named cases. It runs the one that its argument names, and prints "ok". */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <signal.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define MS 1000000L
#define SECOND (1000 * MS)
#define ADDRESS(pointer) ((struct sockaddr *)(pointer))
#define CHECK(condition)                                                           \
  do {                                                                             \
    if (condition) break;                                                          \
    fprintf(stderr, "%s:%d: %s (errno: %m)\n", __FILE__, __LINE__, #condition);    \
    exit(1);                                                                       \
  } while (0)
#define FAILS(call, error) CHECK((call) == -1 && errno == (error))

static void (*chosen)(void);
static char *self;

#define CASE(name)                                                            \
  static void name(void);                                                     \
  __attribute__((constructor)) static void add_##name(int argc, char **argv) { \
    if (argc > 1 && !strcmp(argv[1], #name)) chosen = name;                   \
  }                                                                           \
  static void name(void)

int main(int argc, char **argv) {
  self = argv[0];
  CHECK(argc > 1);
  /* As a child, it sends one byte on the descriptor that it is told of. */
  if (!strcmp(argv[1], "send")) return write(atoi(argv[2]), "c", 1) != 1;
  CHECK(chosen);
  chosen();
  puts("ok");
}

static inline long now_ns(clockid_t clock) {
  struct timespec time;
  CHECK(clock_gettime(clock, &time) == 0);
  return time.tv_sec * SECOND + time.tv_nsec;
}

static inline struct timespec after(clockid_t clock, long ns) {
  ns += now_ns(clock);
  return (struct timespec){ns / SECOND, ns % SECOND};
}

static inline int bound(int type, struct sockaddr_in *address) {
  int fd = socket(AF_INET, type, 0);
  *address = (struct sockaddr_in){.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  CHECK(bind(fd, ADDRESS(address), sizeof *address) == 0);
  CHECK(getsockname(fd, ADDRESS(address), &(socklen_t){sizeof *address}) == 0);
  return fd;
}

struct pair {
  int tx, rx;
  struct sockaddr_in address;
};

static inline struct pair connected(int type) {
  struct pair pair = {.tx = socket(AF_INET, type, 0)};
  int server = bound(type, &pair.address);
  if (type == SOCK_STREAM) CHECK(listen(server, 1) == 0);
  CHECK(connect(pair.tx, ADDRESS(&pair.address), sizeof pair.address) == 0);
  CHECK((pair.rx = type == SOCK_STREAM ? accept(server, NULL, NULL) : server) >= 0);
  return pair;
}

static inline char next_byte(int fd) {
  char byte;
  CHECK(read(fd, &byte, 1) == 1);
  return byte;
}

static inline void reap(pid_t child) {
  int status;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static inline void *send_later(void *fd) {
  usleep(30000);
  CHECK(write((long)fd, "l", 1) == 1);
  return NULL;
}

static inline pthread_t write_soon(long fd) {
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, send_later, (void *)fd) == 0);
  return thread;
}
