#include "preload.h"

#include <elf.h>
#include <sys/xattr.h>

#include "program.h"

/* As deep as Linux follows #! lines. */
#define MAX_INTERPRETERS 4

extern const Elf64_Ehdr __ehdr_start __attribute__((visibility("hidden")));

bool find_program(const char *name, char *found) {
  if (strchr(name, '/')) return snprintf(found, PATH_MAX, "%s", name) < PATH_MAX || !(errno = ENAMETOOLONG);
  const char *folders = getenv("PATH");
  int error = ENOENT;
  for (const char *folder = folders ? folders : "/bin:/usr/bin", *end; *name; folder = end + 1) {
    struct stat status;
    end = strchrnul(folder, ':');
    snprintf(found, PATH_MAX, "%.*s/%s", end > folder ? (int)(end - folder) : 1, end > folder ? folder : ".", name);
    if (RAW(newfstatat, AT_FDCWD, found, &status, 0) == 0 && S_ISREG(status.st_mode)) {
      if (RAW(faccessat, AT_FDCWD, found, X_OK) == 0) return true;
      error = EACCES;
    }
    if (!*end) break;
  }
  errno = error;
  return false;
}

static const char *elf_obstacle(int fd, const Elf64_Ehdr *header) {
  if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_machine != __ehdr_start.e_machine)
    return "is built for another architecture";
  for (int at = 0; at < header->e_phnum; at++) {
    Elf64_Phdr segment;
    char loader[256] = "";
    if (pread(fd, &segment, sizeof segment, header->e_phoff + at * sizeof segment) != sizeof segment) return NULL;
    if (segment.p_type != PT_INTERP) continue;
    bool is_musl = pread(fd, loader, sizeof loader - 1, segment.p_offset) > 0 && strstr(loader, "ld-musl");
    return is_musl ? "is linked against musl" : NULL;
  }
  return "is statically linked";
}

/* Leaves in `path` the file that is at fault. What exec itself would reject is left to it. */
static const char *obstacle(char *path, int depth) {
  struct stat status;
  if (RAW(newfstatat, AT_FDCWD, path, &status, 0) < 0 || !S_ISREG(status.st_mode)) return NULL;
  if (RAW(faccessat, AT_FDCWD, path, X_OK) < 0) return NULL;
  if (status.st_mode & S_ISUID) return "is setuid";
  if (status.st_mode & S_ISGID && status.st_mode & S_IXGRP) return "is setgid";
  if (getuid() != 0 && RAW(getxattr, path, "security.capability", NULL, 0) > 0) return "has file capabilities";
  int fd = RAW(openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return errno == EACCES ? "cannot be read to see how it is linked" : NULL;
  union {
    Elf64_Ehdr elf;
    char text[257];
  } start;
  memset(&start, 0, sizeof start);
  bool is_elf = pread(fd, &start, sizeof start.text - 1, 0) > 0 && !memcmp(start.text, ELFMAG, SELFMAG);
  const char *reason = is_elf ? elf_obstacle(fd, &start.elf) : NULL;
  RAW(close, fd);
  if (strncmp(start.text, "#!", 2) || depth == MAX_INTERPRETERS) return reason;
  char *interpreter = start.text + 2 + strspn(start.text + 2, " \t");
  interpreter[strcspn(interpreter, " \t\n")] = 0;
  return obstacle(strcpy(path, interpreter), depth + 1);
}

bool refuse_program(const char *path) {
  char culprit[PATH_MAX];
  snprintf(culprit, sizeof culprit, "%s", path);
  const char *reason = obstacle(culprit, 0);
  if (!reason) return false;
  bool itself = !strcmp(culprit, path);
  dprintf(STDERR_FILENO,
          "phclab: cannot attach %s: %s%s %s, so it would run without the preload library, on the real clock; "
          "use an ordinary, dynamically linked glibc program.\n",
          path, itself ? "it" : "its interpreter ", itself ? "" : culprit, reason);
  return true;
}
