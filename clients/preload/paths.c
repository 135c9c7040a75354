/* Calls that name a file. The service may answer for it, or name a real file that stands in for it. */
#include "preload.h"

#include <dirent.h>
#include <glob.h>
#include <sys/un.h>
#include <sys/xattr.h>

bool is_system_path(const char *path) {
  if (!path || path[0] != '/') return false;
  while (path[0] == '/' || (path[0] == '.' && path[1] == '/')) path++;
  return !strncmp(path, "dev/", 4) || !strncmp(path, "sys/", 4) || !strncmp(path, "proc/", 5);
}

/* Points `path` at its stand-in, if it has one. Returns false, with errno set, if the lab has no such file. */
bool redirect(const char **path, char *substitute) {
  if (!*path || !**path) return true;
  int saved_errno = errno;
  /* Elsewhere, only a name that is not really there can be an emulated socket. */
  if (!is_system_path(*path) && RAW(faccessat, AT_FDCWD, *path, F_OK) == 0) return true;
  errno = saved_errno;
  long result = ASK(lookup, *path, substitute, PATH_MAX);
  if (result == 0) *path = within_reach(substitute);
  return result != -1;
}

/* The body of a wrapper that only looks at `path`. */
#define LOOK(failure, call)  \
  char substitute[PATH_MAX]; \
  return redirect(&path, substitute) ? call : failure

WRAP(int, fstatat, int folder, const char *path, struct stat *status, int flags) {
  LOOK(-1, RAW(newfstatat, folder, path, status, flags));
}
WRAP(int, stat, const char *path, struct stat *status) { return wrap_fstatat(AT_FDCWD, path, status, 0); }
WRAP(int, lstat, const char *path, struct stat *status) {
  return wrap_fstatat(AT_FDCWD, path, status, AT_SYMLINK_NOFOLLOW);
}
ALIAS(fstatat64, fstatat);
ALIAS(stat64, stat);
ALIAS(lstat64, lstat);

/* What programs built before glibc 2.33 call. */
WRAP(int, __xstat, int version __attribute__((unused)), const char *path, struct stat *status) {
  return wrap_stat(path, status);
}
WRAP(int, __lxstat, int version __attribute__((unused)), const char *path, struct stat *status) {
  return wrap_lstat(path, status);
}
ALIAS(__xstat64, __xstat);
ALIAS(__lxstat64, __lxstat);

WRAP(int, statx, int folder, const char *path, int flags, unsigned mask, void *status) {
  LOOK(-1, RAW(statx, folder, path, flags, mask, status));
}
WRAP(int, faccessat, int folder, const char *path, int mode, int flags) {
  LOOK(-1, REAL(faccessat)(folder, path, mode, flags));
}
WRAP(int, access, const char *path, int mode) { LOOK(-1, REAL(access)(path, mode)); }
WRAP(int, euidaccess, const char *path, int mode) { LOOK(-1, REAL(euidaccess)(path, mode)); }
ALIAS(eaccess, euidaccess);
WRAP(int, chdir, const char *path) { LOOK(-1, REAL(chdir)(path)); }
WRAP(DIR *, opendir, const char *path) { LOOK(NULL, REAL(opendir)(path)); }
WRAP(ssize_t, readlinkat, int folder, const char *path, char *target, size_t room) {
  LOOK(-1, REAL(readlinkat)(folder, path, target, room));
}
WRAP(ssize_t, readlink, const char *path, char *target, size_t room) {
  return wrap_readlinkat(AT_FDCWD, path, target, room);
}
WRAP(ssize_t, getxattr, const char *path, const char *name, void *value, size_t room) {
  LOOK(-1, REAL(getxattr)(path, name, value, room));
}
WRAP(ssize_t, lgetxattr, const char *path, const char *name, void *value, size_t room) {
  LOOK(-1, REAL(lgetxattr)(path, name, value, room));
}

WRAP(int, scandir, const char *path, struct dirent ***entries, int (*keep)(const struct dirent *),
     int (*compare)(const struct dirent **, const struct dirent **)) {
  LOOK(-1, REAL(scandir)(path, entries, keep, compare));
}
ALIAS(scandir64, scandir);

static void *open_folder(const char *path) { return wrap_opendir(path); }
static struct dirent *read_folder(void *folder) { return readdir(folder); }
static void close_folder(void *folder) { closedir(folder); }

WRAP(int, glob, const char *pattern, int flags, int (*on_error)(const char *, int), glob_t *found) {
  if (is_system_path(pattern) && !(flags & GLOB_ALTDIRFUNC)) {
    flags |= GLOB_ALTDIRFUNC;
    found->gl_opendir = open_folder;
    found->gl_readdir = read_folder;
    found->gl_closedir = close_folder;
    found->gl_stat = wrap_stat;
    found->gl_lstat = wrap_lstat;
  }
  return REAL(glob)(pattern, flags, on_error, found);
}
ALIAS(glob64, glob);

WRAP(int, openat, int folder, const char *path, int flags, ...) {
  mode_t mode = OPTIONAL_ARG(flags);
  char substitute[PATH_MAX];
  if (is_system_path(path)) {
    int fd = ask_for_descriptor(CALL_open, ARGS(path, flags), flags, NULL);
    if (fd != RESULT_REAL) return fd;
    if (!redirect(&path, substitute)) return -1;
  }
  return REAL(openat)(folder, path, flags, mode);
}
WRAP(int, open, const char *path, int flags, ...) { return wrap_openat(AT_FDCWD, path, flags, OPTIONAL_ARG(flags)); }
WRAP(int, __open_2, const char *path, int flags) { return wrap_openat(AT_FDCWD, path, flags, 0); }
WRAP(int, __openat_2, int folder, const char *path, int flags) { return wrap_openat(folder, path, flags, 0); }
WRAP(int, creat, const char *path, mode_t mode) { return wrap_open(path, O_CREAT | O_WRONLY | O_TRUNC, mode); }
ALIAS(openat64, openat);
ALIAS(open64, open);
ALIAS(__open64_2, __open_2);
ALIAS(__openat64_2, __openat_2);
ALIAS(creat64, creat);

/* Whether a real datagram socket is bound here, such as that of the machine's own ptp4l. */
static bool is_real_datagram_socket(const char *path) {
  struct stat status;
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  if (strlen(path) >= sizeof address.sun_path) return false;
  if (RAW(newfstatat, AT_FDCWD, path, &status, AT_SYMLINK_NOFOLLOW) < 0 || !S_ISSOCK(status.st_mode)) return false;
  strcpy(address.sun_path, path);
  int fd = RAW(socket, AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  bool bound = RAW(connect, fd, &address, sizeof address) == 0;
  RAW(close, fd);
  return bound;
}

/* The body of a wrapper that changes the file at `path`. */
#define CHANGE(name, call)                                   \
  long result = path ? ASK(name, path) : RESULT_REAL;        \
  if (result != RESULT_REAL) return result;                  \
  return path && is_real_datagram_socket(path) ? fail(ENOENT) : call

WRAP(int, unlinkat, int folder, const char *path, int flags) { CHANGE(unlink, REAL(unlinkat)(folder, path, flags)); }
WRAP(int, unlink, const char *path) { return wrap_unlinkat(AT_FDCWD, path, 0); }
WRAP(int, remove, const char *path) { CHANGE(unlink, REAL(remove)(path)); }
WRAP(int, fchmodat, int folder, const char *path, mode_t mode, int flags) {
  CHANGE(change_attributes, REAL(fchmodat)(folder, path, mode, flags));
}
WRAP(int, chmod, const char *path, mode_t mode) { return wrap_fchmodat(AT_FDCWD, path, mode, 0); }
WRAP(int, fchownat, int folder, const char *path, uid_t user, gid_t group, int flags) {
  CHANGE(change_attributes, REAL(fchownat)(folder, path, user, group, flags));
}
WRAP(int, chown, const char *path, uid_t user, gid_t group) { return wrap_fchownat(AT_FDCWD, path, user, group, 0); }
WRAP(int, lchown, const char *path, uid_t user, gid_t group) {
  return wrap_fchownat(AT_FDCWD, path, user, group, AT_SYMLINK_NOFOLLOW);
}
