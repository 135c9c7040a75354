/*
 * usage: keeper SOCKET FOLDER
 *
 * The ancestor of every process in a run. It starts and signals programs as the service orders, reports how
 * they end, and when the service hangs up, kills them all and removes its folder.
 * src/abi/lockstep/keeper.ts is the other side.
 */
#include "../preload.h"

#include <ftw.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/un.h>
#include <sys/wait.h>

#define EXIT_CANNOT_RUN 126

/* With `signal` 0, `size` bytes of strings follow: the log, the folder, the arguments, the environment. */
struct order {
  uint32_t program, signal, arg_count, variable_count, size;
};

struct report {
  uint32_t program, wait_status;
};

/* The first process of each program, by its number. */
static pid_t *leaders;
static size_t leader_count;

static bool write_file(const char *path, const char *format, unsigned id) {
  int fd = open(path, O_WRONLY | O_CLOEXEC);
  bool written = fd >= 0 && dprintf(fd, format, id, id) > 0;
  if (fd >= 0) close(fd);
  return written;
}

/* From here on, children get process ids that count from 1. */
static bool enter_namespaces(void) {
  unsigned user = geteuid(), group = getegid();
  if (unshare(CLONE_NEWPID | CLONE_NEWNS) == 0) return true;
  return unshare(CLONE_NEWUSER | CLONE_NEWPID | CLONE_NEWNS) == 0 && write_file("/proc/self/setgroups", "deny", 0) &&
         write_file("/proc/self/uid_map", "%u %u 1", user) && write_file("/proc/self/gid_map", "%u %u 1", group);
}

static bool mount_own_proc(void) {
  return mount(NULL, "/", NULL, MS_REC | MS_SLAVE, NULL) == 0 &&
         mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL) == 0;
}

static int status_of(pid_t child) {
  int status;
  return child > 0 && waitpid(child, &status, 0) == child && WIFEXITED(status) ? WEXITSTATUS(status) : 1;
}

/* There is no way back from half of it, so a child tries first. */
static bool namespaces_work(void) {
  pid_t child = fork();
  if (child != 0) return status_of(child) == 0;
  if (!enter_namespaces()) _exit(1);
  child = fork();
  _exit(child == 0 ? !mount_own_proc() : status_of(child));
}

static char *take_strings(char *text, char **list, size_t count) {
  for (size_t at = 0; at < count; at++, text += strlen(text) + 1) list[at] = text;
  list[count] = NULL;
  return text;
}

static void become_program(const struct order *order, char *text) {
  char *places[3], *args[order->arg_count + 1], *variables[order->variable_count + 1];
  text = take_strings(take_strings(text, places, 2), args, order->arg_count);
  take_strings(text, variables, order->variable_count);
  sigset_t none;
  sigemptyset(&none);
  sigprocmask(SIG_SETMASK, &none, NULL);
  setsid();
  int log = open(places[0], O_WRONLY | O_APPEND | O_CLOEXEC);
  if (log >= 0 && dup2(log, STDOUT_FILENO) >= 0 && dup2(log, STDERR_FILENO) >= 0 && chdir(places[1]) == 0)
    execve(args[0], args, variables);
  perror("phclab: cannot start the program");
  _exit(EXIT_CANNOT_RUN);
}

static bool obey(int service) {
  struct order order;
  if (recv(service, &order, sizeof order, MSG_WAITALL) != sizeof order) return false;
  if (order.signal) {
    if (order.program < leader_count && leaders[order.program] > 0) kill(-leaders[order.program], order.signal);
    return true;
  }
  char *text = malloc(order.size);
  if (!text || recv(service, text, order.size, MSG_WAITALL) != order.size) return false;
  if (order.program != leader_count || !(leaders = reallocarray(leaders, ++leader_count, sizeof *leaders)))
    return false;
  if ((leaders[order.program] = fork()) == 0) become_program(&order, text);
  free(text);
  return leaders[order.program] > 0;
}

static void reap(int service, int signals) {
  struct signalfd_siginfo info;
  int status;
  if (read(signals, &info, sizeof info) < 0) return;
  for (pid_t child; (child = waitpid(-1, &status, WNOHANG)) > 0;) {
    for (size_t at = 0; at < leader_count; at++) {
      if (leaders[at] != child) continue;
      leaders[at] = 0;
      send(service, &(struct report){at, status}, sizeof(struct report), MSG_NOSIGNAL);
    }
  }
}

/* The children of each one that dies become this process's own. */
static void kill_descendants(void) {
  do {
    FILE *children = fopen("/proc/thread-self/children", "re");
    if (!children) return;
    for (pid_t child; fscanf(children, "%d", &child) == 1;) kill(child, SIGKILL);
    fclose(children);
  } while (wait(NULL) > 0);
}

static int keep(const char *socket_path) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  snprintf(address.sun_path, sizeof address.sun_path, "%s", socket_path);
  int service = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (connect(service, (struct sockaddr *)&address, sizeof address) < 0) return 1;
  sigset_t deaths;
  sigemptyset(&deaths);
  sigaddset(&deaths, SIGCHLD);
  struct pollfd watched[] = {{.fd = service, .events = POLLIN},
                             {.fd = signalfd(-1, &deaths, SFD_CLOEXEC), .events = POLLIN}};
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  /* Addresses show in logs, and decide the order of some hash tables. */
  personality(ADDR_NO_RANDOMIZE);
  /* A thread that is woken then waits until its waker blocks, which saves switches and keeps their order. */
  sched_setscheduler(0, SCHED_BATCH, &(struct sched_param){0});
  while (poll(watched, LENGTH(watched), -1) > 0 || errno == EINTR) {
    if (watched[1].revents) reap(service, watched[1].fd);
    if (watched[0].revents && !obey(service)) break;
  }
  kill_descendants();
  return 0;
}

static int remove_entry(const char *path, const struct stat *status __attribute__((unused)),
                        int kind __attribute__((unused)), struct FTW *place __attribute__((unused))) {
  remove(path);
  return 0;
}

int main(int argc, char **argv) {
  if (argc != 3) return 2;
  /* Only the service's hanging up ends it, so that it always clears up. */
  sigset_t all;
  sigfillset(&all);
  sigprocmask(SIG_SETMASK, &all, NULL);
  bool apart = namespaces_work() && enter_namespaces();
  pid_t child = fork();
  if (child == 0) return apart && !mount_own_proc() ? 1 : keep(argv[1]);
  int status = status_of(child);
  nftw(argv[2], remove_entry, 16, FTW_DEPTH | FTW_PHYS);
  return status;
}
