/* Prints what the kernel says to calls that bypass every wrapper. None of them would change anything. */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timex.h>

static void show(const char *what, long result) { printf("%s %s\n", what, result < 0 ? strerrorname_np(errno) : "ok"); }

int main(void) {
  long (*direct)(long, ...) = dlsym(dlopen("libc.so.6", RTLD_LAZY), "syscall");
  show("inet", direct(SYS_socket, AF_INET, SOCK_DGRAM, 0));
  show("netlink", direct(SYS_socket, AF_NETLINK, SOCK_RAW, 0));
  show("unix", direct(SYS_socket, AF_UNIX, SOCK_STREAM, 0));
  show("adjtimex", direct(SYS_adjtimex, &(struct timex){0}));
}
