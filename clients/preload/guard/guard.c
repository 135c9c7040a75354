/*
 * usage: guard LIBRARY PROGRAM [ARG...]
 *        guard --check PROGRAM
 *
 * Starts a program with the preload library, after taking from it, for good, the means to set the real clock
 * or reach the real network. That holds even for calls that the library never sees.
 */
#include "../preload.h"

#include <linux/audit.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <linux/sockios.h>
#include <stddef.h>
#include <sys/prctl.h>

#include "../program.h"

#if defined __x86_64__
#define NATIVE_ARCH AUDIT_ARCH_X86_64
#elif defined __aarch64__
#define NATIVE_ARCH AUDIT_ARCH_AARCH64
#else
#error "phclab attaches programs on x86-64 and arm64 only"
#endif

/* A shell's statuses. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127
#define FIRST_X32_CALL 0x40000000

#define LOAD(field) BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, field))
#define SKIP_IF(test, value, when_true, when_false) BPF_JUMP(BPF_JMP | test | BPF_K, value, when_true, when_false)
#define DENY(error) BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | error)
#define ALLOW BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)
#define DENY_CALL(name, error) SKIP_IF(BPF_JEQ, SYS_##name, 0, 1), DENY(error)

static bool filter_calls(void) {
  struct sock_filter rules[] = {
      LOAD(arch), SKIP_IF(BPF_JEQ, NATIVE_ARCH, 1, 0), DENY(ENOSYS),
      LOAD(nr), SKIP_IF(BPF_JGE, FIRST_X32_CALL, 0, 1), DENY(ENOSYS),
      DENY_CALL(settimeofday, EPERM), DENY_CALL(clock_settime, EPERM),
      DENY_CALL(adjtimex, EPERM), DENY_CALL(clock_adjtime, EPERM),
      /* A ring can open sockets. */
      DENY_CALL(io_uring_setup, ENOSYS),
      SKIP_IF(BPF_JEQ, SYS_socket, 0, 4),
      LOAD(args[0]), SKIP_IF(BPF_JEQ, AF_UNIX, 1, 0), DENY(EAFNOSUPPORT), ALLOW,
      /* The interface ioctls work on Unix sockets too. */
      SKIP_IF(BPF_JEQ, SYS_ioctl, 0, 4),
      LOAD(args[1]), SKIP_IF(BPF_JGE, SIOCADDRT, 0, 2), SKIP_IF(BPF_JGT, LAST_INTERFACE_IOCTL, 1, 0), DENY(ENOTTY),
      ALLOW,
  };
  return prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){LENGTH(rules), rules}) == 0;
}

static bool drop_clock_capability(void) {
  struct __user_cap_header_struct header = {.version = _LINUX_CAPABILITY_VERSION_3};
  struct __user_cap_data_struct sets[_LINUX_CAPABILITY_U32S_3];
  /* Only root may shrink the bounding set. For everyone, no_new_privs keeps exec from giving the right back. */
  prctl(PR_CAPBSET_DROP, CAP_SYS_TIME, 0, 0, 0);
  if (prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) < 0 || syscall(SYS_capget, &header, sets) < 0) return false;
  remove_clock_capability(sets);
  return syscall(SYS_capset, &header, sets) == 0;
}

static int cannot_run(const char *name) {
  if (errno == ENOENT) {
    fprintf(stderr, "phclab: cannot find the program %s; install it, or give its full path.\n", name);
    return EXIT_NOT_FOUND;
  }
  fprintf(stderr, "phclab: cannot run %s (%s); check that it is an executable file.\n", name, strerror(errno));
  return EXIT_CANNOT_RUN;
}

static bool is_runnable(const char *path) {
  struct stat status;
  if (stat(path, &status) < 0 || access(path, X_OK) < 0) return false;
  errno = EACCES;
  return S_ISREG(status.st_mode);
}

int main(int argc, char **argv) {
  char path[PATH_MAX], *preload;
  if (argc < 3) return EXIT_CANNOT_RUN;
  if (!find_program(argv[2], path)) return cannot_run(argv[2]);
  if (refuse_program(path)) return EXIT_CANNOT_RUN;
  if (!strcmp(argv[1], "--check")) return is_runnable(path) ? 0 : cannot_run(argv[2]);
  if (!drop_clock_capability() || !filter_calls()) {
    fprintf(
        stderr,
        "phclab: cannot shut %s off from the real clock and network (%s); it needs a kernel with seccomp filters.\n",
        argv[2], strerror(errno));
    return EXIT_CANNOT_RUN;
  }
  /* A killed phclab leaves no program behind. */
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const char *others = getenv("LD_PRELOAD");
  if (asprintf(&preload, "%s%s%s", argv[1], others ? ":" : "", others ? others : "") >= 0 &&
      setenv("LD_PRELOAD", preload, true) == 0)
    execvp(path, argv + 2);
  return cannot_run(argv[2]);
}
