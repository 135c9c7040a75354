/* Starting other programs. Whatever environment they are given, they stay attached. */
#include "preload.h"

#include <spawn.h>

#include "program.h"

#define PRELOAD "LD_PRELOAD="
#define LIBRARY_NAME "/libphclab.so"

/* One of the calls that start a program, less its environment. */
struct start {
  enum { EXEC, EXEC_OR_SHELL, EXEC_AT, SPAWN } how;
  const char *path;
  char *const *argv;
  int folder, flags;
  pid_t *pid;
  const posix_spawn_file_actions_t *actions;
  const posix_spawnattr_t *attributes;
};

static bool same_name(const char *variable, const char *other) {
  return !strncmp(variable, other, strcspn(other, "=") + 1);
}

static size_t preload_size(const char *others) { return sizeof PRELOAD + PATH_MAX + strlen(others); }

static void write_preload(char *variable, const char *others) {
  char library[PATH_MAX];
  find_library(library);
  /* The loader would complain of a name for the library that this user cannot open. */
  size_t first = strcspn(others, ": "), name = strlen(LIBRARY_NAME);
  if (first >= name && !strncmp(others + first - name, LIBRARY_NAME, name)) others += first + (others[first] != 0);
  if (strstr(others, library)) sprintf(variable, PRELOAD "%s", others);
  else sprintf(variable, PRELOAD "%s%s%s", library, *others ? ":" : "", others);
}

/* Returns an error number. The new program takes over `channel`, which holds its descriptors open meanwhile. */
static int start_on(int channel, const struct start *start, char *const *given) {
  size_t count = 0, kept = 0;
  const char *others = "";
  for (; given && given[count]; count++)
    if (same_name(given[count], PRELOAD)) others = given[count] + strlen(PRELOAD);
  char preload[preload_size(others)], channel_variable[32], *environment[count + 5];
  write_preload(preload, others);
  sprintf(channel_variable, "PHCLAB_CHANNEL=%d", channel);
  char *own[] = {preload, socket_variable, program_variable, channel_variable, NULL};
  for (size_t at = 0; at < count; at++) {
    char **same = own;
    while (*same && !same_name(given[at], *same)) same++;
    if (!*same) environment[kept++] = given[at];
  }
  memcpy(environment + kept, own, sizeof own);

  RAW(fcntl, channel, F_SETFD, 0);
  if (start->how == SPAWN)
    return REAL(posix_spawn)(start->pid, start->path, start->actions, start->attributes, start->argv, environment);
  if (start->how == EXEC_AT) RAW(execveat, start->folder, start->path, start->argv, environment, start->flags);
  else (start->how == EXEC ? REAL(execve) : REAL(execvpe))(start->path, start->argv, environment);
  return errno;
}

static int replace_process(const char *file, struct start start, char *const *environment) {
  if (!file) return fail(EFAULT);
  if (refuse_program(file)) return fail(EACCES);
  struct channel *channel = take_channel();
  int error = start_on(channel->fd, &start, environment);
  RAW(fcntl, channel->fd, F_SETFD, FD_CLOEXEC);
  return_channel(channel);
  return fail(error);
}

WRAP(int, execve, const char *path, char *const *argv, char *const *environment) {
  return replace_process(path, (struct start){.how = EXEC, .path = path, .argv = argv}, environment);
}

WRAP(int, execvpe, const char *name, char *const *argv, char *const *environment) {
  char path[PATH_MAX];
  if (!find_program(name, path)) return -1;
  return replace_process(path, (struct start){.how = EXEC_OR_SHELL, .path = path, .argv = argv}, environment);
}

WRAP(int, execveat, int folder, const char *path, char *const *argv, char *const *environment, int flags) {
  char file[PATH_MAX];
  snprintf(file, sizeof file, "/proc/self/fd/%d%s%s", folder, *path ? "/" : "", path);
  struct start start = {.how = EXEC_AT, .folder = folder, .path = path, .argv = argv, .flags = flags};
  return replace_process(*path == '/' || folder == AT_FDCWD ? path : file, start, environment);
}

WRAP(int, fexecve, int fd, char *const *argv, char *const *environment) {
  return wrap_execveat(fd, "", argv, environment, AT_EMPTY_PATH);
}

WRAP(int, execv, const char *path, char *const *argv) { return wrap_execve(path, argv, environ); }
WRAP(int, execvp, const char *name, char *const *argv) { return wrap_execvpe(name, argv, environ); }

#define WRAP_LISTED(name, call, environment)                              \
  WRAP(int, name, const char *path, char *first, ...) {                   \
    va_list list;                                                         \
    size_t count = 0;                                                     \
    va_start(list, first);                                                \
    for (char *arg = first; arg; arg = va_arg(list, char *)) count++;     \
    char *const *variables = environment;                                 \
    va_end(list);                                                         \
    char *argv[count + 1];                                                \
    argv[0] = first;                                                      \
    va_start(list, first);                                                \
    for (size_t at = 1; at <= count; at++) argv[at] = va_arg(list, char *); \
    va_end(list);                                                         \
    return call(path, argv, variables);                                   \
  }

WRAP_LISTED(execl, wrap_execve, environ)
WRAP_LISTED(execlp, wrap_execvpe, environ)
WRAP_LISTED(execle, wrap_execve, va_arg(list, char *const *))

WRAP(int, posix_spawn, pid_t *pid, const char *path, const posix_spawn_file_actions_t *actions,
     const posix_spawnattr_t *attributes, char *const *argv, char *const *environment) {
  if (refuse_program(path)) return EACCES;
  long heir_id;
  int channel = connect_heir(&heir_id);
  struct start start = {
      .how = SPAWN, .path = path, .argv = argv, .pid = pid, .actions = actions, .attributes = attributes};
  int error = start_on(channel, &start, environment);
  RAW(close, channel);
  return error;
}

WRAP(int, posix_spawnp, pid_t *pid, const char *name, const posix_spawn_file_actions_t *actions,
     const posix_spawnattr_t *attributes, char *const *argv, char *const *environment) {
  char path[PATH_MAX];
  return find_program(name, path) ? wrap_posix_spawn(pid, path, actions, attributes, argv, environment) : errno;
}

/* system and popen start their shell inside glibc, with this process's own environment. */
static void prepare_shell(void) {
  take_turn();
  const char *others = getenv("LD_PRELOAD") ? getenv("LD_PRELOAD") : "";
  char preload[preload_size(others)];
  write_preload(preload, others);
  if (strcmp(others, preload + strlen(PRELOAD))) setenv("LD_PRELOAD", preload + strlen(PRELOAD), true);
  if (!getenv("PHCLAB_SOCKET")) putenv(socket_variable);
  if (!getenv("PHCLAB_PROGRAM")) putenv(program_variable);
}

WRAP(int, system, const char *command) {
  prepare_shell();
  return REAL(system)(command);
}

WRAP(FILE *, popen, const char *command, const char *mode) {
  prepare_shell();
  return REAL(popen)(command, mode);
}
