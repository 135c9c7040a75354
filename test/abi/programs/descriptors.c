/* The life of descriptors. Each case holds on Linux too. */
#include "check.h"

#include <spawn.h>

static int port_is_free(struct sockaddr_in *address) {
  int fd = socket(AF_INET, SOCK_DGRAM, 0), result = bind(fd, ADDRESS(address), sizeof *address);
  close(fd);
  return result == 0;
}

CASE(numbers_are_the_lowest_free) {
  int first = open("/dev/null", O_RDONLY);
  CHECK(socket(AF_INET, SOCK_DGRAM, 0) == first + 1 && open("/dev/null", O_RDONLY) == first + 2);
  struct stat status;
  CHECK(fstat(first + 1, &status) == 0 && S_ISSOCK(status.st_mode));
  CHECK(close(first + 1) == 0 && open("/dev/zero", O_RDONLY) == first + 1 && next_byte(first + 1) == 0);
}

CASE(a_socket_lives_until_its_last_copy_closes) {
  struct pair pair = connected(SOCK_DGRAM);
  int copies[] = {dup(pair.rx), dup2(pair.rx, 900), dup3(pair.rx, 41, O_CLOEXEC), fcntl(pair.rx, F_DUPFD, 50)};
  close(pair.rx);
  for (int at = 0; at < 4; at++) {
    CHECK(!port_is_free(&pair.address) && write(pair.tx, "d", 1) == 1 && next_byte(copies[at]) == 'd');
    CHECK(at % 2 ? close(copies[at]) == 0 : dup2(0, copies[at]) == copies[at]);
  }
  CHECK(port_is_free(&pair.address));
}

CASE(copies_share_nonblocking_mode) {
  struct pair pair = connected(SOCK_DGRAM);
  int copy = dup(pair.rx);
  char byte;
  CHECK(fcntl(pair.rx, F_SETFL, O_NONBLOCK) == 0 && fcntl(copy, F_GETFL) & O_NONBLOCK);
  FAILS(read(copy, &byte, 1), EAGAIN);
  CHECK(ioctl(copy, FIONBIO, &(int){0}) == 0);
  write_soon(pair.tx);
  CHECK(next_byte(pair.rx) == 'l');
}

CASE(closing_everything_keeps_the_program_attached) {
  struct pair pair = connected(SOCK_DGRAM);
  closefrom(3);
  CHECK(port_is_free(&pair.address));
  for (int fd = 3; fd < 1024; fd++) FAILS(close(fd), EBADF);
  CHECK(port_is_free(&pair.address));
}

CASE(a_child_keeps_what_its_parent_closes) {
  struct pair pair = connected(SOCK_DGRAM);
  pid_t child = fork();
  if (child == 0) _exit(next_byte(pair.rx) != 'p');
  close(pair.rx);
  CHECK(!port_is_free(&pair.address) && write(pair.tx, "p", 1) == 1);
  reap(child);
  CHECK(port_is_free(&pair.address));
}

CASE(a_killed_child_frees_its_sockets) {
  struct pair pair = connected(SOCK_DGRAM);
  pid_t child = fork();
  if (child == 0) _exit(next_byte(pair.rx));
  close(pair.rx);
  CHECK(kill(child, SIGKILL) == 0 && waitpid(child, NULL, 0) == child);
  while (!port_is_free(&pair.address)) usleep(1000);
}

CASE(exec_keeps_a_socket_in_an_empty_environment) {
  struct pair pair = connected(SOCK_DGRAM);
  pid_t child = vfork();
  if (child == 0) {
    dup2(pair.tx, 77);
    execle(self, self, "send", "77", NULL, (char *[]){NULL});
    _exit(1);
  }
  close(pair.tx);
  reap(child);
  CHECK(next_byte(pair.rx) == 'c');
}

CASE(exec_closes_a_cloexec_socket) {
  struct sockaddr_in address;
  int fd = bound(SOCK_DGRAM | SOCK_CLOEXEC, &address), to_child[2], from_child[2];
  CHECK(pipe2(to_child, O_CLOEXEC) == 0 && pipe2(from_child, O_CLOEXEC) == 0);
  pid_t child = fork();
  if (child == 0) {
    dup2(to_child[0], 0);
    dup2(from_child[1], 1);
    execlp("cat", "cat", NULL);
  }
  close(fd);
  CHECK(write(to_child[1], "e", 1) == 1 && next_byte(from_child[0]) == 'e' && port_is_free(&address));
  close(to_child[1]);
  reap(child);
}

CASE(posix_spawn_passes_a_socket_on) {
  struct pair pair = connected(SOCK_DGRAM);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, pair.tx, 9);
  pid_t child;
  CHECK(posix_spawn(&child, self, &actions, NULL, (char *[]){self, "send", "9", NULL}, (char *[]){NULL}) == 0);
  close(pair.tx);
  reap(child);
  CHECK(next_byte(pair.rx) == 'c');
  CHECK(posix_spawnp(&child, "no-such-program", NULL, NULL, (char *[]){"x", NULL}, environ) == ENOENT);
}

CASE(system_and_popen_survive_clearenv) {
  struct pair pair = connected(SOCK_DGRAM);
  char command[4096];
  snprintf(command, sizeof command, "'%s' send %d", self, pair.tx);
  clearenv();
  CHECK(system(command) == 0 && next_byte(pair.rx) == 'c');
  clearenv();
  CHECK(pclose(popen(command, "r")) == 0 && next_byte(pair.rx) == 'c');
}

CASE(stdio_works_on_a_socket) {
  struct pair pair = connected(SOCK_STREAM);
  FILE *out = fdopen(pair.tx, "w"), *in = fdopen(pair.rx, "r");
  char line[16];
  CHECK(fileno(out) == pair.tx && fputs("hello\n", out) >= 0 && fclose(out) == 0);
  CHECK(fgets(line, sizeof line, in) && !strcmp(line, "hello\n") && fgetc(in) == EOF);
}

static void *echo_many(void *unused) {
  struct pair pair = connected(SOCK_DGRAM);
  for (char byte = 0; byte < 50; byte++) CHECK(write(pair.tx, &byte, 1) == 1 && next_byte(pair.rx) == byte);
  return unused;
}

CASE(threads_call_at_once) {
  pthread_t threads[8];
  for (int at = 0; at < 8; at++) CHECK(pthread_create(&threads[at], NULL, echo_many, NULL) == 0);
  for (int at = 0; at < 8; at++) CHECK(pthread_join(threads[at], NULL) == 0);
}
