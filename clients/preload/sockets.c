/* Socket calls, and reading and writing. */
#include "preload.h"

#include <sys/sendfile.h>
#include <sys/uio.h>

#define SOCKET_TYPE_MASK 0xf

/* The body of a wrapper whose first argument is the descriptor. */
#define FORWARD(how, name, fd, ...) return emulated(fd) ? how(name, fd, __VA_ARGS__) : REAL(name)(fd, __VA_ARGS__)

WRAP(int, socket, int domain, int type, int protocol) {
  /* Linux takes a raw Unix socket for a datagram one. */
  int kind = type & SOCKET_TYPE_MASK;
  if (domain == AF_UNIX && kind != SOCK_DGRAM && kind != SOCK_RAW) return REAL(socket)(domain, type, protocol);
  return ask_for_descriptor(CALL_socket, ARGS(domain, type, protocol), type, NULL);
}

WRAP(int, accept4, int fd, struct sockaddr *address, socklen_t *length, int flags) {
  if (!emulated(fd)) return REAL(accept4)(fd, address, length, flags);
  return ask_for_descriptor(CALL_accept, ARGS(fd, address, length, flags), flags, &(struct waiting){.restarts = true});
}

WRAP(int, accept, int fd, struct sockaddr *address, socklen_t *length) { return wrap_accept4(fd, address, length, 0); }
WRAP(int, bind, int fd, const struct sockaddr *address, socklen_t length) { FORWARD(ASK, bind, fd, address, length); }
WRAP(int, listen, int fd, int backlog) { FORWARD(ASK, listen, fd, backlog); }
WRAP(int, shutdown, int fd, int how) { FORWARD(ASK, shutdown, fd, how); }

WRAP(int, connect, int fd, const struct sockaddr *address, socklen_t length) {
  FORWARD(ASK_BLOCKING, connect, fd, address, length);
}

WRAP(int, getsockname, int fd, struct sockaddr *address, socklen_t *length) {
  FORWARD(ASK, getsockname, fd, address, length);
}

WRAP(int, getpeername, int fd, struct sockaddr *address, socklen_t *length) {
  FORWARD(ASK, getpeername, fd, address, length);
}

WRAP(int, setsockopt, int fd, int level, int name, const void *value, socklen_t length) {
  FORWARD(ASK, setsockopt, fd, level, name, value, length);
}

WRAP(int, getsockopt, int fd, int level, int name, void *value, socklen_t *length) {
  FORWARD(ASK, getsockopt, fd, level, name, value, length);
}

WRAP(ssize_t, sendto, int fd, const void *data, size_t size, int flags, const struct sockaddr *to, socklen_t length) {
  FORWARD(ASK_BLOCKING, sendto, fd, data, size, flags, to, length);
}

WRAP(ssize_t, recvfrom, int fd, void *data, size_t size, int flags, struct sockaddr *from, socklen_t *length) {
  FORWARD(ASK_BLOCKING, recvfrom, fd, data, size, flags, from, length);
}

WRAP(ssize_t, sendmsg, int fd, const struct msghdr *message, int flags) {
  FORWARD(ASK_BLOCKING, sendmsg, fd, message, flags);
}

WRAP(ssize_t, recvmsg, int fd, struct msghdr *message, int flags) {
  long length = emulated(fd) ? take_offer(fd, message, flags) : -1;
  if (length >= 0) return length;
  FORWARD(ASK_BLOCKING, recvmsg, fd, message, flags);
}

WRAP(int, sendmmsg, int fd, struct mmsghdr *messages, unsigned count, int flags) {
  FORWARD(ASK_BLOCKING, sendmmsg, fd, messages, count, flags);
}

WRAP(int, recvmmsg, int fd, struct mmsghdr *messages, unsigned count, int flags, struct timespec *timeout) {
  FORWARD(ASK_BLOCKING, recvmmsg, fd, messages, count, flags, timeout);
}

WRAP(ssize_t, send, int fd, const void *data, size_t size, int flags) {
  return wrap_sendto(fd, data, size, flags, NULL, 0);
}
WRAP(ssize_t, recv, int fd, void *data, size_t size, int flags) {
  return wrap_recvfrom(fd, data, size, flags, NULL, NULL);
}
WRAP(ssize_t, read, int fd, void *data, size_t size) { FORWARD(ASK_BLOCKING, read, fd, data, size); }
WRAP(ssize_t, write, int fd, const void *data, size_t size) { FORWARD(ASK_BLOCKING, write, fd, data, size); }
WRAP(ssize_t, readv, int fd, const struct iovec *vector, int count) { FORWARD(ASK_BLOCKING, readv, fd, vector, count); }
WRAP(ssize_t, writev, int fd, const struct iovec *vector, int count) {
  FORWARD(ASK_BLOCKING, writev, fd, vector, count);
}

WRAP(ssize_t, sendfile, int to, int from, off_t *offset, size_t size) {
  return emulated(to) || emulated(from) ? ASK(unsupported, "sendfile", EINVAL) : REAL(sendfile)(to, from, offset, size);
}
ALIAS(sendfile64, sendfile);

WRAP(ssize_t, __read_chk, int fd, void *data, size_t size, size_t room) {
  if (size > room) __chk_fail();
  return wrap_read(fd, data, size);
}

WRAP(ssize_t, __recvfrom_chk, int fd, void *data, size_t size, size_t room, int flags, struct sockaddr *from,
     socklen_t *length) {
  if (size > room) __chk_fail();
  return wrap_recvfrom(fd, data, size, flags, from, length);
}

WRAP(ssize_t, __recv_chk, int fd, void *data, size_t size, size_t room, int flags) {
  return wrap___recvfrom_chk(fd, data, size, room, flags, NULL, NULL);
}
