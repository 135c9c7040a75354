/*
 * Two descriptors that every process inherits: one of the service's folder, and one of this library. Both lie
 * in private folders, and through /proc a process that has changed its user can still reach them.
 */
#include "preload.h"

#define THROUGH_PROC "/proc/self/fd/"

int keys[KEY_COUNT];
static char paths[KEY_COUNT][PATH_MAX];

void name_keys(const char *socket_path) {
  Dl_info info;
  if (dladdr(keys, &info)) snprintf(paths[KEY_LIBRARY], PATH_MAX, "%s", info.dli_fname);
  if (!strncmp(paths[KEY_LIBRARY], THROUGH_PROC, strlen(THROUGH_PROC)))
    keys[KEY_LIBRARY] = atoi(paths[KEY_LIBRARY] + strlen(THROUGH_PROC));
  const char *last_slash = strrchr(socket_path, '/');
  if (last_slash) snprintf(paths[KEY_FOLDER], PATH_MAX, "%.*s", (int)(last_slash - socket_path), socket_path);
}

void recognise_key(int fd) {
  char link[32], target[PATH_MAX] = "";
  sprintf(link, THROUGH_PROC "%d", fd);
  if (!(RAW(fcntl, fd, F_GETFL) & O_PATH) || RAW(readlinkat, AT_FDCWD, link, target, sizeof target - 1) < 0) return;
  for (int key = 0; key < KEY_COUNT; key++)
    if (!strcmp(target, paths[key])) keys[key] = fd;
}

void open_missing_keys(void) {
  for (int key = 0; key < KEY_COUNT; key++) {
    int low = keys[key] ? -1 : RAW(openat, AT_FDCWD, paths[key], O_PATH);
    if (low < 0) continue;
    int fd = duplicate_high(low, F_DUPFD);
    keys[key] = fd < 0 ? 0 : fd;
    RAW(close, low);
  }
}

/* Changes a path at or under a key's, if this process may not use it, to one that it may. */
char *within_reach(char *path) {
  int saved_errno = errno;
  for (int key = 0; key < KEY_COUNT; key++) {
    struct stat status;
    size_t length = strlen(paths[key]);
    if (!keys[key] || strncmp(path, paths[key], length)) continue;
    /* stat goes by the rights that it has now, and access by those that it will have after exec. */
    if (RAW(newfstatat, AT_FDCWD, paths[key], &status, 0) == 0 && RAW(faccessat, AT_FDCWD, paths[key], F_OK) == 0)
      continue;
    char other[PATH_MAX];
    snprintf(other, sizeof other, THROUGH_PROC "%d%s", keys[key], path + length);
    strcpy(path, other);
  }
  errno = saved_errno;
  return path;
}

char *find_library(char *path) { return within_reach(strcpy(path, paths[KEY_LIBRARY])); }
