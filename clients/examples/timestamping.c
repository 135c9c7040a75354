/* Plain SO_TIMESTAMPING: sends three datagrams, and prints each one's hardware TX stamp.
 * Nothing here knows of phclab.
 *
 *   cc -o timestamping timestamping.c
 *   phclab exec --host app -- ./timestamping eth0 192.0.2.1
 */
#include <arpa/inet.h>
#include <net/if.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <time.h>

#include <linux/errqueue.h>
#include <linux/net_tstamp.h>
#include <linux/sockios.h>

static void check(int result, const char *what) {
  if (result >= 0) return;
  perror(what);
  exit(1);
}

/* A NIC has one configuration for all programs, so this keeps the RX filter that it finds. */
static void enable_tx_stamps(int fd, const char *interface) {
  struct hwtstamp_config config = {0};
  struct ifreq request = {.ifr_data = (char *)&config};
  snprintf(request.ifr_name, sizeof request.ifr_name, "%s", interface);
  check(ioctl(fd, SIOCGHWTSTAMP, &request), "SIOCGHWTSTAMP");
  if (config.tx_type == HWTSTAMP_TX_OFF) config.tx_type = HWTSTAMP_TX_ON;
  check(ioctl(fd, SIOCSHWTSTAMP, &request), "SIOCSHWTSTAMP");

  int flags = SOF_TIMESTAMPING_TX_HARDWARE | SOF_TIMESTAMPING_RAW_HARDWARE | SOF_TIMESTAMPING_OPT_ID |
              SOF_TIMESTAMPING_OPT_TSONLY;
  check(setsockopt(fd, SOL_SOCKET, SO_TIMESTAMPING, &flags, sizeof flags), "SO_TIMESTAMPING");
}

static void print_next_stamp(int fd) {
  /* The error queue never blocks, and poll reports POLLERR without being asked. */
  struct pollfd waiting = {.fd = fd};
  check(poll(&waiting, 1, 1000), "poll");
  _Alignas(struct cmsghdr) char control[256];
  struct msghdr message = {.msg_control = control, .msg_controllen = sizeof control};
  check(recvmsg(fd, &message, MSG_ERRQUEUE), "recvmsg");

  struct scm_timestamping stamps = {0};
  struct sock_extended_err error = {0};
  for (struct cmsghdr *c = CMSG_FIRSTHDR(&message); c; c = CMSG_NXTHDR(&message, c)) {
    if (c->cmsg_level == SOL_SOCKET && c->cmsg_type == SO_TIMESTAMPING) memcpy(&stamps, CMSG_DATA(c), sizeof stamps);
    if (c->cmsg_level == SOL_IP && c->cmsg_type == IP_RECVERR) memcpy(&error, CMSG_DATA(c), sizeof error);
  }
  printf("datagram %u left at %lld.%09ld\n", error.ee_data, (long long)stamps.ts[2].tv_sec, stamps.ts[2].tv_nsec);
}

int main(int argc, char **argv) {
  struct sockaddr_in to = {.sin_family = AF_INET, .sin_port = htons(9)};
  if (argc != 3 || inet_pton(AF_INET, argv[2], &to.sin_addr) != 1) {
    fprintf(stderr, "usage: %s INTERFACE IPV4-ADDRESS\n", argv[0]);
    return 2;
  }
  int fd = socket(AF_INET, SOCK_DGRAM, 0);
  check(fd, "socket");
  enable_tx_stamps(fd, argv[1]);
  for (int i = 0; i < 3; i++) {
    check(sendto(fd, "hello", 5, 0, (struct sockaddr *)&to, sizeof to), "sendto");
    print_next_stamp(fd);
  }
  return 0;
}
