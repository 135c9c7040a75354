/* Socket calls and their structs. Each case holds on Linux too. */
#include "check.h"

#include <linux/errqueue.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/net_tstamp.h>
#include <linux/netlink.h>
#include <linux/sockios.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <sys/un.h>

static void turn_on(int fd, int level, int name, int value) { CHECK(setsockopt(fd, level, name, &value, sizeof value) == 0); }

CASE(vectors_are_gathered_and_scattered) {
  struct pair pair = connected(SOCK_DGRAM);
  char head[2], tail[3];
  int queued;
  CHECK(writev(pair.tx, (struct iovec[]){{"abc", 3}, {NULL, 0}, {"defg", 4}}, 3) == 7);
  CHECK(ioctl(pair.rx, SIOCINQ, &queued) == 0 && queued == 7);
  volatile size_t room = sizeof head;
  CHECK(recv(pair.rx, head, room, MSG_PEEK | MSG_TRUNC) == 7);
  CHECK(readv(pair.rx, (struct iovec[]){{head, 2}, {tail, 3}}, 2) == 5 && !memcmp(head, "ab", 2) && !memcmp(tail, "cde", 3));
}

CASE(an_empty_write_is_a_datagram_but_an_empty_writev_is_not) {
  struct pair pair = connected(SOCK_DGRAM);
  char byte;
  CHECK(write(pair.tx, "", 0) == 0 && writev(pair.tx, &(struct iovec){"", 0}, 1) == 0 && write(pair.tx, "w", 1) == 1);
  CHECK(read(pair.rx, &byte, 1) == 0 && next_byte(pair.rx) == 'w');
}

CASE(bad_arguments_get_their_errno) {
  struct pair pair = connected(SOCK_DGRAM);
  void *volatile nowhere = NULL;
  FAILS(write(pair.tx, nowhere, 1), EFAULT);
  FAILS(sendmsg(pair.tx, nowhere, 0), EFAULT);
  FAILS(bind(socket(AF_INET, SOCK_DGRAM, 0), ADDRESS(&pair.address), 8), EINVAL);
  FAILS(bind(socket(AF_INET6, SOCK_DGRAM, 0), ADDRESS(&pair.address), sizeof pair.address), EINVAL);
  FAILS(setsockopt(pair.tx, SOL_SOCKET, SO_REUSEADDR, "", 1), EINVAL);
  FAILS(setsockopt(pair.tx, SOL_SOCKET, SO_RCVTIMEO, &(struct timeval){0, 1000000}, sizeof(struct timeval)), EDOM);
  FAILS(setsockopt(pair.tx, SOL_SOCKET, 9999, &(int){1}, 4), ENOPROTOOPT);
  FAILS(socket(AF_INET, SOCK_DGRAM | 0x100, 0), EINVAL);
  FAILS(shutdown(pair.tx, 7), EINVAL);
  FAILS(accept(pair.rx, NULL, NULL), EOPNOTSUPP);
}

CASE(a_connection_that_was_reset_is_still_accepted) {
  struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}}, own, peer;
  socklen_t length = sizeof address;
  int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
  CHECK(bind(listener, ADDRESS(&address), length) == 0 && listen(listener, 1) == 0 && getsockname(listener, ADDRESS(&address), &length) == 0);
  CHECK(connect(client, ADDRESS(&address), length) == 0 && getsockname(client, ADDRESS(&own), &length) == 0);
  CHECK(setsockopt(client, SOL_SOCKET, SO_LINGER, &(struct linger){1, 0}, sizeof(struct linger)) == 0 && close(client) == 0);
  int accepted = accept(listener, ADDRESS(&peer), &length);
  CHECK(accepted >= 0 && peer.sin_port == own.sin_port);
  FAILS(read(accepted, &peer, 1), ECONNRESET);
  FAILS(getpeername(accepted, ADDRESS(&peer), &length), ENOTCONN);
}

CASE(a_netlink_buffer_has_a_smallest_size) {
  int fd = socket(AF_NETLINK, SOCK_RAW, NETLINK_ROUTE), size;
  turn_on(fd, SOL_SOCKET, SO_RCVBUF, 0);
  CHECK(getsockopt(fd, SOL_SOCKET, SO_RCVBUF, &size, &(socklen_t){sizeof size}) == 0 && size == 2304);
}

CASE(many_messages_go_in_one_call) {
  struct pair pair = connected(SOCK_DGRAM);
  char in[4][8];
  struct iovec out[] = {{"one", 3}, {"three", 5}}, slots[4];
  struct mmsghdr sent[3] = {{{.msg_iov = out, .msg_iovlen = 1}}, {{.msg_iov = out + 1, .msg_iovlen = 1}}, {{.msg_iovlen = 1}}}, got[4];
  for (int at = 0; at < 4; at++) {
    slots[at] = (struct iovec){in[at], 8};
    got[at] = (struct mmsghdr){{.msg_iov = &slots[at], .msg_iovlen = 1}};
  }
  CHECK(sendmmsg(pair.tx, sent, 3, 0) == 2 && sent[1].msg_len == 5);
  CHECK(recvmmsg(pair.rx, got, 4, MSG_WAITFORONE, NULL) == 2 && got[0].msg_len == 3 && !memcmp(in[1], "three", 5));
  FAILS(recvmmsg(pair.rx, got, 4, MSG_DONTWAIT, NULL), EAGAIN);
}

CASE(control_messages_have_their_layout) {
  struct pair pair = connected(SOCK_DGRAM);
  _Alignas(struct cmsghdr) char control[256];
  struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
  turn_on(pair.tx, SOL_SOCKET, SO_TIMESTAMPING, SOF_TIMESTAMPING_TX_SOFTWARE | SOF_TIMESTAMPING_SOFTWARE | SOF_TIMESTAMPING_OPT_ID);
  turn_on(pair.rx, SOL_IP, IP_PKTINFO, 1);
  long before = now_ns(CLOCK_REALTIME);
  CHECK(write(pair.tx, "x", 1) == 1 && poll(&(struct pollfd){pair.tx, 0}, 1, -1) == 1);
  CHECK(recvmsg(pair.tx, &message, MSG_ERRQUEUE) == 0 && message.msg_flags == (MSG_ERRQUEUE | MSG_TRUNC));
  struct cmsghdr *header = CMSG_FIRSTHDR(&message);
  struct timespec *stamps = (void *)CMSG_DATA(header);
  long stamp = stamps[0].tv_sec * SECOND + stamps[0].tv_nsec;
  CHECK(header->cmsg_type == SCM_TIMESTAMPING && stamp >= before && stamp <= now_ns(CLOCK_REALTIME) && stamps[2].tv_sec == 0);
  struct sock_extended_err *error = (void *)CMSG_DATA(header = CMSG_NXTHDR(&message, header));
  CHECK(error->ee_errno == ENOMSG && error->ee_origin == SO_EE_ORIGIN_TIMESTAMPING && !CMSG_NXTHDR(&message, header));
  CHECK(recvmsg(pair.rx, &message, 0) == 0 && message.msg_controllen == CMSG_SPACE(sizeof(struct in_pktinfo)));
  struct in_pktinfo *info = (void *)CMSG_DATA(CMSG_FIRSTHDR(&message));
  CHECK(info->ipi_ifindex == 1 && info->ipi_addr.s_addr == htonl(INADDR_LOOPBACK));
}

#define BULK (12 << 20)

static void *write_bulk(void *fd) {
  uint32_t *data = malloc(BULK);
  for (int at = 0; at < BULK / 4; at++) data[at] = at;
  CHECK(write((long)fd, data, BULK) == BULK && close((long)fd) == 0);
  return NULL;
}

CASE(a_stream_carries_more_than_its_buffers_hold) {
  struct pair pair = connected(SOCK_STREAM);
  uint32_t *data = malloc(BULK + 8);
  pthread_t thread;
  CHECK(pthread_create(&thread, NULL, write_bulk, (void *)(long)pair.tx) == 0);
  CHECK(recv(pair.rx, data, BULK + 8, MSG_WAITALL) == BULK && read(pair.rx, data, 1) == 0);
  for (int at = 0; at < BULK / 4; at++) CHECK(data[at] == at);
}

static volatile int broken_pipes;
static void count_broken_pipe(int signal) { broken_pipes++; }

CASE(a_shut_stream_raises_sigpipe) {
  struct pair pair = connected(SOCK_STREAM);
  signal(SIGPIPE, count_broken_pipe);
  CHECK(shutdown(pair.tx, SHUT_WR) == 0);
  FAILS(send(pair.tx, "x", 1, MSG_NOSIGNAL), EPIPE);
  FAILS(write(pair.tx, "x", 1), EPIPE);
  CHECK(broken_pipes == 1);
}

CASE(connect_is_refused_by_a_closed_port_and_can_be_tried_again) {
  struct sockaddr_in address;
  int server = bound(SOCK_STREAM, &address), client = socket(AF_INET, SOCK_STREAM, 0);
  FAILS(connect(client, ADDRESS(&address), sizeof address), ECONNREFUSED);
  CHECK(listen(server, 1) == 0 && connect(client, ADDRESS(&address), sizeof address) == 0);
  FAILS(connect(client, ADDRESS(&address), sizeof address), EISCONN);
}

CASE(a_datagram_socket_shut_for_reading_gives_zero) {
  int fd = connected(SOCK_DGRAM).tx;
  char byte;
  CHECK(shutdown(fd, SHUT_RD) == 0 && read(fd, &byte, 1) == 0);
  FAILS(recv(fd, &byte, 1, MSG_DONTWAIT), EAGAIN);
}

CASE(a_packet_socket_takes_a_filter) {
  struct pair pair = connected(SOCK_DGRAM);
  struct sock_filter keep_20_bytes = BPF_STMT(BPF_RET | BPF_K, 20);
  struct sockaddr_ll address = {AF_PACKET, htons(0x800), 1};
  socklen_t length = sizeof address;
  char frame[100];
  int fd = socket(AF_PACKET, SOCK_RAW, 0);
  CHECK(setsockopt(fd, SOL_SOCKET, SO_ATTACH_FILTER, &(struct sock_fprog){1, &keep_20_bytes}, sizeof(struct sock_fprog)) == 0);
  CHECK(bind(fd, ADDRESS(&address), sizeof address) == 0 && write(pair.tx, "x", 1) == 1);
  CHECK(recvfrom(fd, frame, sizeof frame, 0, ADDRESS(&address), &length) == 20 && length == sizeof address);
  CHECK(address.sll_protocol == htons(0x800) && address.sll_hatype == 772 && address.sll_halen == 6);
}

CASE(a_unix_socket_has_a_file) {
  struct sockaddr_un address = {AF_UNIX, "socket"};
  struct stat status;
  int rx = socket(AF_UNIX, SOCK_DGRAM, 0), tx = socket(AF_UNIX, SOCK_DGRAM, 0);
  CHECK(bind(rx, ADDRESS(&address), sizeof address) == 0);
  CHECK(stat("socket", &status) == 0 && S_ISSOCK(status.st_mode) && chmod("socket", 0660) == 0);
  CHECK(sendto(tx, "u", 1, 0, ADDRESS(&address), sizeof address) == 1 && next_byte(rx) == 'u' && close(rx) == 0);
  FAILS(bind(tx, ADDRESS(&address), sizeof address), EADDRINUSE);
  CHECK(unlink("socket") == 0);
  FAILS(stat("socket", &status), ENOENT);
  FAILS(unlink("socket"), ENOENT);
}

CASE(syscall_reaches_the_same_sockets) {
  struct pair pair = connected(SOCK_DGRAM);
  int fd = syscall(SYS_socket, AF_INET, SOCK_DGRAM, 0);
  CHECK(syscall(SYS_sendto, fd, "y", 1, 0, &pair.address, sizeof pair.address) == 1 && next_byte(pair.rx) == 'y');
  CHECK(syscall(SYS_close, fd) == 0 && syscall(SYS_getpid) == getpid());
  FAILS(syscall(SYS_close, fd), EBADF);
}

CASE(a_ring_is_mapped_and_outlives_its_descriptor) {
  struct tpacket_req shape = {4096, 1, 2048, 2};
  int fd = socket(AF_PACKET, SOCK_DGRAM, htons(ETH_P_IP));
  CHECK(setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &shape, sizeof shape) == 0);
  CHECK(mmap(NULL, 8192, PROT_READ, MAP_SHARED, fd, 0) == MAP_FAILED && errno == EINVAL);
  char *ring = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
  CHECK(ring != MAP_FAILED);
  FAILS(setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &(struct tpacket_req){0}, sizeof shape), EBUSY);
  CHECK(munmap(ring, 4096) == 0 && setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &(struct tpacket_req){0}, sizeof shape) == 0);

  CHECK(setsockopt(fd, SOL_PACKET, PACKET_RX_RING, &shape, sizeof shape) == 0);
  CHECK((ring = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0)) != MAP_FAILED && close(fd) == 0);
  struct pair pair = connected(SOCK_DGRAM);
  CHECK(write(pair.tx, "r", 1) == 1 && next_byte(pair.rx) == 'r');
  struct tpacket_hdr *header = (void *)ring;
  CHECK(header->tp_status & TP_STATUS_USER && header->tp_len == 29 && ring[header->tp_net + 28] == 'r');
}

/* In virtual time the answer to a poll carries the message, which must make no difference. */
CASE(a_polled_message_is_read_once_whatever_the_buffers) {
  struct pair pair = connected(SOCK_DGRAM);
  struct pollfd readable = {pair.rx, POLLIN};
  turn_on(pair.rx, SOL_IP, IP_PKTINFO, 1);
  const struct {
    size_t room, control_room;
    int flags, cut;
  } reads[] = {{8, 64, MSG_PEEK, 0}, {8, 64, 0, 0}, {2, 64, 0, MSG_TRUNC}, {8, 20, 0, MSG_CTRUNC}, {8, 0, 0, MSG_CTRUNC}};
  for (int at = 1; at < 5; at++) CHECK(write(pair.tx, (char[]){'0' + at, 'b', 'c'}, 3) == 3);
  for (int at = 0; at < 5; at++) {
    char data[8];
    struct cmsghdr control[4];
    struct sockaddr_storage from;
    struct msghdr message = {&from, sizeof from, &(struct iovec){data, reads[at].room}, 1,
                             reads[at].control_room ? control : NULL, reads[at].control_room};
    CHECK(poll(&readable, 1, -1) == 1 && recvmsg(pair.rx, &message, reads[at].flags) == (reads[at].room < 3 ? 2 : 3));
    CHECK(data[0] == '0' + (at ? at : 1) && message.msg_flags == reads[at].cut);
    CHECK(message.msg_namelen == sizeof pair.address && from.ss_family == AF_INET);
    CHECK(message.msg_controllen == (reads[at].control_room < 32 ? reads[at].control_room : 32));
    CHECK(message.msg_controllen == 0 || control->cmsg_type == IP_PKTINFO);
  }
  CHECK(poll(&readable, 1, 0) == 0);
}
